#include "adapt/grading.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "solver/memory.hpp"

#include <steklov/refiner.hpp>

#include <chrono>

namespace steklov {

using namespace detail;

struct Refiner::State {
  std::chrono::steady_clock::time_point started = std::chrono::steady_clock::now();
  std::shared_ptr<const Discretization> discretization;
  std::unique_ptr<Policy> policy;
  double tol = 0;
  Index budget = 0;
  std::string budget_name; // the limit that `budget` stands for
  std::string obstacle;
  std::vector<Point> near;
  std::vector<Round> history;

  [[nodiscard]] std::optional<int> threads() const { return discretization->options.threads; }

  void limit_by_memory(Index leaves) {
    if (leaves >= budget) return;
    budget = leaves;
    const auto& limit = discretization->options.max_memory;
    budget_name = limit ? text("more leaves would pass max_memory = ",
                               bytes_text(static_cast<double>(*limit)))
                        : "more leaves would not fit in the memory available";
  }

  void check(const Tree& tree) const {
    if (tree.domain() != discretization->problem.domain)
      invalid("tree is on another domain than the problem");
  }

  void check(const Solution& u) const {
    check(u.tree());
    if (u.order() != discretization->options.order)
      invalid("u is of another order than this refiner");
  }
};

namespace {

constexpr Index default_nodes = Index{1} << 23U;
constexpr std::size_t most_rounds = 200;

} // namespace

Refiner::Refiner(const Problem& problem, double tol, const RefinerOptions& options)
    : state_(std::make_shared<State>()) {
  const Team team(options.solver.threads);
  State& state = *state_;
  check_tolerance(tol);
  if (options.max_leaves && *options.max_leaves < 1)
    invalid("max_leaves must be at least 1, not ", *options.max_leaves);
  if (!problem.source.is_constant() && problem.source.function() == nullptr)
    invalid("source is an array of samples, which fits only one mesh: give a function, or use a "
            "Solver");
  for (const Point point : options.refine_near)
    if (!problem.domain.contains(point.x, point.y))
      invalid("refine_near has ", point, ", which is outside the domain");

  state.discretization = std::make_shared<Discretization>(problem, options.solver);
  state.tol = tol;
  const Index order = options.solver.order;
  state.budget =
      std::min(options.max_leaves.value_or(default_nodes / (order * order)), Tree::most_leaves / 4);
  state.budget_name = text("it has reached max_leaves = ", state.budget);
  const double bytes_a_leaf =
      3 * solve_bytes(*state.discretization->scheme, Tree::uniform(problem.domain, 0)) /
      static_cast<double>(problem.domain.layout().cells().size());
  state.limit_by_memory(std::lround(room_for_build(options.solver, 0) / bytes_a_leaf));
  state.policy = options.strategy == Strategy::automatic
                     ? automatic_policy(state.discretization, tol)
                     : paper_policy(state.discretization, tol);
  state.near = options.refine_near;
}

Tree Refiner::resolve_data(const std::optional<Tree>& tree) {
  State& state = *state_;
  const Team team(state.threads());
  Tree start = tree ? *tree : state.policy->first_tree();
  if (!tree && start.size() > state.budget) start = Tree::uniform(start.domain(), 0);
  state.check(start);
  return state.policy->resolve_data(refine_near(start, state.near, state.budget), state.budget);
}

void Refiner::expect_size(double size) {
  if (!(size > 0 && std::isfinite(size))) invalid("size must be positive and finite, not ", size);
  state_->policy->expect_size(size);
}

std::optional<double> Refiner::source_error() const { return state_->policy->source_error(); }

Solver Refiner::start(const std::optional<Tree>& tree) {
  State& state = *state_;
  const Index fewest = tree ? tree->size() : std::ssize(state.discretization->layout().cells());
  while (true) {
    const Tree resolved = resolve_data(tree);
    try {
      const Team team(state.threads());
      return {std::make_shared<Factorization>(state.discretization, resolved),
              state.policy->survey(), state.tol};
    } catch (const ResourceLimitError&) {
      if (resolved.size() <= fewest) throw;
      state.limit_by_memory(std::min(state.budget, 2 * resolved.size()) * 3 / 4);
    }
  }
}

Solution Refiner::solve(const Solver& solver) {
  State& state = *state_;
  const Team team(state.threads());
  const auto factors = solver.factors();
  state.check(factors->tree());
  const Scheme& scheme = *state.discretization->scheme;
  if (factors->scheme().order() != scheme.order() ||
      factors->scheme().is_collocation() != scheme.is_collocation())
    invalid("solver is of another order or problem than this refiner");
  const auto [outcome, estimate] = state.policy->solve(*factors);
  state.history.push_back(
      {outcome.tree.size(), estimate,
       std::chrono::duration<double>(std::chrono::steady_clock::now() - state.started).count()});
  Solution u = solver.wrap(outcome.tree, outcome.field);
  u.accuracy_ = {estimate <= state.tol, estimate, {}, state.history};
  u.assessment_ = outcome.assessment;
  return u;
}

std::vector<Axes> Refiner::mark(const Solution& u) const {
  const Team team(state_->threads());
  state_->check(u);
  return state_->policy->mark({u.tree(), u.field_, u.assessment_});
}

Tree Refiner::split(const Tree& tree, const std::vector<Axes>& marks) const {
  state_->check(tree);
  if (std::ssize(marks) != tree.size())
    invalid("marks has ", marks.size(), " entries, but the tree has ", tree.size(), " leaves");
  return state_->policy->split(tree, marks);
}

double Refiner::compare(const Solution& coarse, const Solution& fine) const {
  const Team team(state_->threads());
  state_->check(coarse.tree());
  state_->check(fine.tree());
  return state_->policy->compare({coarse.tree(), coarse.field_, nullptr},
                                 {fine.tree(), fine.field_, nullptr});
}

bool Refiner::advance(Solver& solver, const Solution& u) {
  State& state = *state_;
  state.check(u);
  if (u.converged()) return false;
  if (state.history.size() >= most_rounds) {
    state.obstacle = text("it has taken ", most_rounds, " rounds");
    return false;
  }
  while (true) {
    state.obstacle.clear();
    const Tree next = [&] {
      const Team team(state.threads());
      return state.policy->refine({u.tree(), u.field_, u.assessment_}, state.budget,
                                  state.obstacle);
    }();
    if (next.size() == u.tree().size()) {
      if (state.obstacle.empty()) state.obstacle = state.budget_name;
      return false;
    }
    try {
      solver.update(next);
      return true;
    } catch (const ResourceLimitError&) {
      // A last few leaves are not worth a round.
      const Index growth = (next.size() - u.tree().size()) / 2;
      state.limit_by_memory(u.tree().size() + (growth > u.tree().size() / 20 ? growth : 0));
    }
  }
}

Solution Refiner::conclude(const Solution& u) const {
  const Team team(state_->threads());
  state_->check(u);
  Solution result = u;
  Accuracy accuracy = u.accuracy();
  accuracy.history = state_->history;
  if (!accuracy.converged) {
    result.diagnosis_ = state_->policy->explain({u.tree(), u.field_, u.assessment_});
    result.obstacle_ = state_->obstacle.empty() ? "the loop was stopped" : state_->obstacle;
    accuracy.warning =
        shortfall(state_->tol, accuracy.error_estimate, result.obstacle_) + result.diagnosis_;
  }
  result.accuracy_ = std::move(accuracy);
  return result;
}

Solution solve(const Problem& problem, double tol, const SolveOptions& options) {
  Refiner refiner(problem, tol, options.refiner);
  Solver solver = refiner.start(options.tree);
  while (true) {
    const Solution u = refiner.solve(solver);
    if (options.progress) options.progress(u.accuracy().history.back());
    if (!refiner.advance(solver, u)) return refiner.conclude(u);
  }
}

} // namespace steklov
