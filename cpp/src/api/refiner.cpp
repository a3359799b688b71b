#include "adapt/strategy.hpp"
#include "adapt/toward_points.hpp"
#include "adapt/tuning.hpp"
#include "equations/system.hpp"
#include "newton/continuation.hpp"
#include "runtime/parallel.hpp"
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
  Shortfall limit; // the one that `budget` stands for
  Shortfall obstacle = because_of(Obstacle::stopped);
  std::vector<Position> near;
  std::vector<Round> history;
  std::size_t rounds = 0;
  std::optional<Mesh> last_solved;  // before `advance` moved on
  std::optional<SolvedMesh> best;   // of a nonlinear problem
  std::optional<Shortfall> retreat; // why the last round went back to one of those
  bool is_credible = false;         // that `best` is near a solution, and not an artefact of a mesh

  [[nodiscard]] const Ranks& ranks() const { return discretization->ranks(); }

  const Round& record(Index leaves, double estimate, int newton_step) {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - started;
    return history.emplace_back(Round{leaves, estimate, elapsed.count(), newton_step});
  }

  [[nodiscard]] Shortfall out_of_memory() const {
    const auto& bytes = discretization->options.max_memory;
    return {.reason = Obstacle::max_memory,
            .cause = bytes ? text("more leaves would pass max_memory = ",
                                  bytes_text(static_cast<double>(*bytes)))
                           : "more leaves would not fit in the memory available"};
  }

  void limit_by_memory(Index leaves) {
    if (leaves >= budget) return;
    budget = leaves;
    limit = out_of_memory();
  }

  void remember_if_best(const SolvedMesh& solved) {
    const ErrorEstimate& found = *solved.estimate;
    const auto agree = [](double a, double b) { return std::abs(a - b) <= tuning::same_size * a; };
    is_credible = is_credible || found.relative_error() < tuning::first_digits ||
                  (best && best->tree != solved.tree &&
                   std::ranges::equal(found.sizes, best->estimate->sizes, agree));
    if (!best || found.relative_error() < best->estimate->relative_error()) best = solved;
  }

  void check(const Tree& tree) const {
    if (tree.domain() != discretization->system.domain)
      invalid("tree is on another domain than the problem");
  }

  /// The tree to start from, with `refine_near` applied.
  [[nodiscard]] Tree graded(const std::optional<Tree>& given) const {
    Tree tree = given ? *given : policy->first_tree();
    if (!given && tree.size() > budget) tree = Tree::uniform(tree.domain(), 0);
    check(tree);
    return refine_near(tree, near, tuning::nearest_refinement, budget);
  }

  void check(const Solution& u) const {
    check(u.tree());
    if (u.order() != discretization->options.order)
      invalid("u is of another order than this refiner");
  }
};

Refiner::Refiner(const Problem& problem, double tol, const RefinerOptions& options)
    : state_(std::make_shared<State>()) {
  options.solver.comm.ranks().call("Refiner", options.solver.threads, [&] {
    State& state = *state_;
    check_tolerance(tol);
    check_order(options.solver.order);
    if (options.min_order < lowest_leaf_order || options.min_order > options.solver.order)
      invalid("min_order must be from ", lowest_leaf_order, " to order = ", options.solver.order,
              ", not ", options.min_order);
    if (options.max_leaves && *options.max_leaves < 1)
      invalid("max_leaves must be at least 1, not ", *options.max_leaves);
    System system = system_of(problem);
    if (std::ranges::any_of(system.forcing.source, [](const Datum& own) {
          return own.function() == nullptr && own.values()->size() != 1;
        }))
      invalid("source is an array of samples, which fits only one mesh: give a function, or use a "
              "Solver");
    if (options.strategy != Strategy::automatic && (!system.is_operator || system.is_nonlinear()))
      invalid("the paper's strategy is for a linear, scalar Operator: use the default strategy");
    if (options.strategy != Strategy::automatic && !problem.source.point_sources().empty())
      invalid("the paper's strategy cannot judge a point source: use the default strategy");
    const int d = problem.domain.dimension();
    state.near = options.refine_near_positions;
    if (d == 3 && !options.refine_near.empty())
      invalid("refine_near has points of the plane: in three dimensions use refine_near_positions");
    for (const auto& [x, y] : options.refine_near) state.near.push_back({x, y});
    for (const Position& point : state.near)
      if (!problem.domain.contains(point))
        invalid("refine_near has ", Place{point, point[1] == 0 ? d : std::max(d, 2)},
                ", which is outside the domain");
    state.discretization = std::make_shared<Discretization>(std::move(system), options.solver);
    state.tol = tol;
    state.budget = std::min(
        options.max_leaves.value_or(tuning::default_nodes(state.discretization->iterates()) /
                                    power(options.solver.order, d) /
                                    power(state.discretization->equation().fields(), 2)),
        Tree::most_leaves / 4);
    state.limit = {.reason = Obstacle::max_leaves,
                   .cause = text("it has reached max_leaves = ", state.budget)};
    // A checked solve holds the solution, its correction and the surveys.
    state.limit_by_memory(std::llround(state.ranks().size() * room_for_build(options.solver, 0) /
                                       solve_bytes(*state.discretization, 3)));
    state.policy = options.strategy == Strategy::automatic
                       ? automatic_policy(state.discretization, tol, options.min_order)
                       : paper_policy(state.discretization, tol);
  });
}

Tree Refiner::resolve_data(const std::optional<Tree>& tree) {
  State& state = *state_;
  return state.discretization->call(
      "resolve_data", [&] { return state.policy->resolve_data(state.graded(tree), state.budget); });
}

void Refiner::expect_size(double size) {
  if (!(size > 0 && std::isfinite(size))) invalid("size must be positive and finite, not ", size);
  state_->policy->expect_size(size);
}

std::optional<double> Refiner::source_error() const { return state_->policy->source_error(); }

Solver Refiner::start(const std::optional<Tree>& tree) {
  State& state = *state_;
  state.best.reset();
  state.is_credible = false;
  const Index fewest = tree ? tree->size() : state.discretization->layout().cell_count();
  return state.discretization->call("start", [&] {
    while (true) {
      const Mesh resolved = state.policy->first_mesh(state.graded(tree), state.budget);
      try {
        const FactorsPointer factors =
            state.ranks().together("first mesh", [&]() -> FactorsPointer {
              if (state.discretization->system.is_nonlinear())
                return first_factors(state.discretization, resolved, state.budget);
              return std::make_shared<Factorization>(state.discretization, resolved);
            });
        return Solver(factors, state.policy->survey(), state.tol);
      } catch (const ResourceLimitError&) {
        if (resolved.size() <= fewest) throw;
        state.limit_by_memory(std::min(state.budget, 2 * resolved.size()) * 3 / 4);
      }
    }
  });
}

Solution Refiner::solve(const Solver& solver, const std::function<void(const Round&)>& progress) {
  State& state = *state_;
  return state.discretization->call("solve", [&] {
    state.check(solver.tree());
    const auto given = solver.factors()->discretization();
    if (&given->ranks() != &state.ranks()) invalid("solver has another comm than this refiner");
    if (given->options.order != state.discretization->options.order ||
        given->choices.method != state.discretization->choices.method)
      invalid("solver is of another order or problem than this refiner");
    int steps = 0;
    const StepReport report = [&](Index leaves, double size) {
      const Round step = state.record(leaves, size, ++steps);
      if (progress) progress(step);
    };
    const auto solve_once = [&] {
      if (!given->system.is_nonlinear()) return state.policy->solve(*solver.factors(), {});
      NewtonResult found =
          solve_nonlinear(solver.factors(), given->system.forcing, state.tol, state.budget, report);
      solver.adopt(found.factors);
      auto result = state.policy->solve(*found.factors, std::move(found.solution));
      state.remember_if_best(result.first);
      return result;
    };
    const auto [solved, estimate] = [&] {
      try {
        return state.ranks().together("round", solve_once);
      } catch (const ResourceLimitError&) {
        // Only while it solves does an iteration find out how much it must factor.
        if (!state.last_solved) throw;
        solver.start_afresh(*std::exchange(state.last_solved, {}));
        state.retreat = state.out_of_memory();
        return solve_once();
      } catch (const ConvergenceError&) {
        if (!state.is_credible) throw;
        solver.adopt(carried_factors(*solver.factors(), state.best->mesh(), state.best->field, {}));
        state.retreat = because_of(Obstacle::newton);
        return std::pair(*state.best, state.best->estimate->relative_error());
      }
    }();
    state.record(solved.tree.size(), estimate, 0);
    ++state.rounds;
    Solution u = solver.wrap(solved.tree, solved.field);
    u.accuracy_ = {estimate <= state.tol, estimate, {}, state.history};
    u.estimate_ = solved.estimate;
    return u;
  });
}

std::vector<Axes> Refiner::mark(const Solution& u) const {
  return state_->discretization->call("mark", [&] {
    state_->check(u);
    return state_->policy->mark({u.tree(), u.field_, u.estimate_});
  });
}

Tree Refiner::split(const Tree& tree, const std::vector<Axes>& marks) const {
  state_->check(tree);
  if (std::ssize(marks) != tree.size())
    invalid("marks has ", marks.size(), " entries, but the tree has ", tree.size(), " leaves");
  return state_->policy->split(tree, marks);
}

double Refiner::compare(const Solution& coarse, const Solution& fine) const {
  return state_->discretization->call("compare", [&] {
    state_->check(coarse.tree());
    state_->check(fine.tree());
    return state_->policy->compare({coarse.tree(), whole_on_all(coarse.field_), nullptr},
                                   {fine.tree(), whole_on_all(fine.field_), nullptr});
  });
}

bool Refiner::advance(Solver& solver, const Solution& u) {
  State& state = *state_;
  state.check(u);
  if (u.converged()) return false;
  if (auto reason = std::exchange(state.retreat, {})) {
    state.obstacle = std::move(*reason);
    return false;
  }
  if (state.rounds >= tuning::most_rounds) {
    state.obstacle = {.reason = Obstacle::rounds,
                      .cause = text("it has taken ", tuning::most_rounds, " rounds")};
    return false;
  }
  const SolvedMesh solved{u.tree(), u.field_, u.estimate_};
  while (true) {
    Shortfall obstacle;
    const Mesh next = state.discretization->call(
        "refine", [&] { return state.policy->refine(solved, state.budget, obstacle); });
    if (next == solved.mesh()) {
      state.obstacle = obstacle.reason == Obstacle::none ? state.limit : obstacle;
      return false;
    }
    try {
      solver.move_to(next, &u);
      state.last_solved = solved.mesh();
      state.obstacle = because_of(Obstacle::stopped);
      return true;
    } catch (const ResourceLimitError&) {
      const Index leaves = u.tree().size();
      if (next.size() == leaves) {
        state.obstacle = state.out_of_memory();
        return false;
      }
      const Index growth = (next.size() - leaves) / 2;
      const bool worth_a_round =
          static_cast<double>(growth) > tuning::least_growth * static_cast<double>(leaves);
      state.limit_by_memory(leaves + (worth_a_round ? growth : 0));
    }
  }
}

Solution Refiner::conclude(const Solution& u) const {
  return state_->discretization->call("conclude", [&] {
    state_->check(u);
    Solution result = u;
    Accuracy accuracy = u.accuracy();
    accuracy.history = state_->history;
    if (!accuracy.converged) {
      result.shortfall_ = state_->obstacle;
      state_->policy->diagnose({u.tree(), u.field_, u.estimate_}, result.shortfall_);
      accuracy.warning = warning_for(result.shortfall_, state_->tol, accuracy.error_estimate);
    }
    result.accuracy_ = std::move(accuracy);
    return result;
  });
}

Solution solve(const Problem& problem, double tol, const SolveOptions& options) {
  const Ranks& ranks = options.refiner.solver.comm.ranks();
  const auto progress = ranks.is_first() ? options.progress : nullptr;
  return ranks.together("adaptive solve", [&] {
    Refiner refiner(problem, tol, options.refiner);
    Solver solver = refiner.start(options.tree);
    while (true) {
      const Solution u = refiner.solve(solver, progress);
      if (progress) progress(u.accuracy().history.back());
      if (!refiner.advance(solver, u)) return refiner.conclude(u);
    }
  });
}

} // namespace steklov
