#include "adapt/strategy.hpp"
#include "api/requests.hpp"
#include "equations/system.hpp"
#include "newton/continuation.hpp"
#include "runtime/parallel.hpp"

#include <mutex>

namespace steklov {

using namespace detail;

struct Solver::State {
  struct Factored {
    std::shared_ptr<const Factorization> factors;
    std::shared_ptr<const OperatorSurvey> survey; // null without a tolerance
  };

  std::mutex mutex; // guards only the swap of factors: a solve keeps the ones it started with
  std::shared_ptr<const Factorization> factors;
  std::shared_ptr<const OperatorSurvey> survey;
  std::optional<double> tol;
  Factored weak; // on the same mesh, once a solver that collocates has been given a point source

  void adopt(std::shared_ptr<const Factorization> others) {
    const std::scoped_lock lock(mutex);
    factors.swap(others);
    weak = {};
  }

  /// Those that take this point source, on the mesh of `held`, which collocates.
  Factored in_weak_form(const std::shared_ptr<const Factorization>& held,
                        const PointSource& point) {
    if (const std::scoped_lock lock(mutex); weak.factors && factors == held) return weak;
    if (!held->discretization()->samples.empty())
      invalid("with sampled coefficients, a point source needs a problem that has one");
    System system = held->discretization()->system;
    system.forcing.source = {point};
    const auto discretization =
        std::make_shared<Discretization>(std::move(system), held->discretization()->options);
    Factored made{
        std::make_shared<Factorization>(discretization, held->mesh(), nullptr, held->bytes()),
        tol ? std::make_shared<OperatorSurvey>(discretization) : nullptr};
    if (const std::scoped_lock lock(mutex); factors == held) weak = made;
    return made;
  }
};

namespace {

Forcing forcing_of(const System& system, const Load& load) {
  Forcing forcing{load.source ? sources_of(system.equation, *load.source) : system.forcing.source,
                  load.boundary ? conditions_of(system.equation, *load.boundary)
                                : system.forcing.boundary};
  if (load.boundary && (forcing.is_nonlinear() || system.forcing.is_nonlinear()))
    invalid("where a Flux takes u, a solver cannot be given another boundary: make a new Solver");
  if (forcing.is_nonlinear())
    refuse_point_sources(forcing.source[0], "a nonlinear problem's source");
  return forcing;
}

bool needs_other_factors(const Discretization& discretization, const Load& load) {
  return discretization.choices.method == Method::collocation && load.source &&
         !load.source->point_sources().empty();
}

/// How many of the leading loads need the same factors as the first.
Index count_alike(const Discretization& discretization, std::span<const Load> loads) {
  const bool other = needs_other_factors(discretization, loads[0]);
  Index count = 1;
  while (count < std::ssize(loads) && needs_other_factors(discretization, loads[count]) == other)
    ++count;
  return count;
}

} // namespace

Solver::Solver(std::shared_ptr<const Factorization> factors,
               std::shared_ptr<const OperatorSurvey> survey, std::optional<double> tol)
    : state_(std::make_shared<State>()) {
  state_->factors = std::move(factors);
  state_->survey = std::move(survey);
  state_->tol = state_->survey ? tol : std::nullopt;
}

Solver::Solver(const Problem& problem, const Tree& tree, const SolverOptions& options,
               std::optional<double> tol, const std::vector<int>& orders)
    : Solver(nullptr, nullptr, {}) {
  options.comm.ranks().call("Solver", options.threads, [&] {
    const Mesh mesh = checked_mesh(problem, tree, options.order, orders);
    if (tol) check_tolerance(*tol);
    const auto discretization = std::make_shared<Discretization>(system_of(problem), options);
    state_->factors = discretization->system.is_nonlinear()
                          ? first_factors(discretization, mesh, 0)
                          : std::make_shared<Factorization>(discretization, mesh);
    state_->survey = tol ? std::make_shared<OperatorSurvey>(discretization) : nullptr;
    state_->tol = tol;
  });
}

std::shared_ptr<const Factorization> Solver::factors() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->factors;
}

Solution Solver::wrap(const Tree& tree, std::shared_ptr<const Field> field) const {
  Solution u(tree, std::move(field));
  const SolverOptions& options = factors()->discretization()->options;
  u.threads_ = options.threads ? options.threads : options.comm.ranks().threads();
  u.has_pressure_ = factors()->equation().has_pressure();
  u.is_vector_ = factors()->equation().medium() != Medium::scalars;
  u.solver_ = std::make_shared<Solver>(*this);
  return u;
}

Solution Solver::solve(const Load& load, bool check) const { return solve_many({load}, check)[0]; }

std::vector<Solution> Solver::solve_many(const std::vector<Load>& loads, bool check) const {
  return solve_each(loads, check, true, std::vector(loads.size(), state_->tol.value_or(0)));
}

std::vector<Solution> Solver::solve_unchecked(const std::vector<Load>& loads,
                                              const std::vector<double>& tols) const {
  if (tols.size() != loads.size())
    invalid("there are ", loads.size(), " loads, but ", tols.size(), " tolerances");
  for (const double tol : tols) check_tolerance(tol);
  return solve_each(loads, false, false, tols);
}

std::vector<Solution> Solver::solve_each(const std::vector<Load>& loads, bool check, bool for_users,
                                         const std::vector<double>& tols) const {
  const State::Factored usual{factors(), state_->survey};
  const Discretization& discretization = *usual.factors->discretization();
  const System& system = discretization.system;
  const auto finish = [&](const State::Factored& factored, const Forcing& forcing,
                          Response response) {
    const auto& [held, op] = factored;
    if (!check || !state_->tol) {
      check_balance(*held, forcing, response);
      Solution u = wrap(held->tree(), held->field(std::move(response.values)));
      // On several ranks it is found at once, so that one of them may ask for it alone.
      if (response.unconverged > 0 || (u.field_->is_spread() && for_users))
        u.accuracy_ = {false, response.unconverged +
                                  relative_error_from_tails(held->layout(), *u.field_,
                                                            u.components(), u.is_vector_)};
      return u;
    }
    const double tol = *state_->tol;
    const ForcingSurvey survey(forcing, held->discretization());
    const auto estimate =
        std::make_shared<ErrorEstimate>(estimate_error(*held, *op, survey, tol, response));
    Solution u = wrap(held->tree(), held->field(std::move(response.values)));
    Accuracy accuracy{estimate->relative_error() <= tol, estimate->relative_error()};
    if (!accuracy.converged) {
      u.shortfall_ =
          because_of(estimate->source_unseen ? Obstacle::unseen_source : Obstacle::unresolved_data);
      diagnose({held->tree(), u.field_, estimate}, tol, interior_surveys(*op, survey),
               u.shortfall_);
      accuracy.warning = warning_for(u.shortfall_, tol, accuracy.error_estimate) +
                         " To refine it, solve the new problem with tree=solver.tree.";
    }
    u.accuracy_ = std::move(accuracy);
    u.estimate_ = estimate;
    return u;
  };

  return discretization.call("solve", [&] {
    std::vector<Solution> solutions;
    if (system.is_nonlinear()) {
      for (std::size_t k = 0; k < loads.size(); ++k) {
        const Forcing forcing = forcing_of(system, loads[k]);
        NewtonResult found =
            solve_nonlinear(usual.factors, forcing, tols[k] > 0 ? tols[k] : full_accuracy, 0, {});
        solutions.push_back(
            finish({found.factors, usual.survey}, forcing, std::move(found.solution).value()));
      }
      return solutions;
    }
    const Index step = batch_size(*usual.factors, std::ssize(loads), check && state_->tol);
    for (std::span rest(loads); !rest.empty();) {
      const bool other = needs_other_factors(discretization, rest[0]);
      const Index count = count_alike(discretization, rest.first(std::min(step, std::ssize(rest))));
      std::vector<Forcing> forcings;
      for (const Load& load : rest.first(count)) forcings.push_back(forcing_of(system, load));
      const State::Factored factored =
          other ? state_->in_weak_form(usual.factors, forcings[0].source[0].point_sources()[0])
                : usual;
      std::vector<RightHandSide> sides;
      for (Index k = 0; k < count; ++k) {
        sides.push_back(factored.factors->right_hand_side(forcings[k]));
        sides.back().accuracy = accuracy_for(tols[solutions.size() + k], forcings[k]);
      }
      auto responses = factored.factors->solve(sides);
      for (Index k = 0; k < count; ++k) {
        solutions.push_back(finish(factored, forcings[k], std::move(responses[k])));
        solutions.back().from_other_factors_ = other;
      }
      rest = rest.subspan(count);
    }
    return solutions;
  });
}

UpdateReport Solver::update(const Tree& tree) {
  const auto old = factors();
  check_domain(old->tree().domain(), tree);
  std::vector<int> orders;
  orders.reserve(tree.size());
  for (const DyadicBox& box : tree.boxes()) {
    const Index kept = old->tree().partition()->find(box);
    orders.push_back(kept >= 0 ? old->mesh().orders[kept] : old->discretization()->options.order);
  }
  return update(tree, orders);
}

UpdateReport Solver::update(const Tree& tree, const std::vector<int>& orders) {
  const auto old = factors();
  check_domain(old->tree().domain(), tree);
  check_orders(orders, tree.size(), old->discretization()->options.order);
  return move_to({tree, orders}, nullptr);
}

UpdateReport Solver::move_to(const Mesh& mesh, const Solution* near) const {
  const auto old = factors();
  if (!old->discretization()->samples.empty())
    invalid("a solver whose coefficients are samples cannot move to another mesh");
  return old->discretization()->call("update", [&] {
    FactorsPointer updated;
    if (const auto& at = old->plan().linearization.at)
      updated = near != nullptr ? carried_factors(*old, mesh, near->field_, near->estimate().sizes)
                                : carried_factors(*old, mesh, at, {});
    else updated = std::make_shared<Factorization>(old->discretization(), mesh, old.get());
    adopt(updated);
    return updated->plan().report;
  });
}

void Solver::adopt(std::shared_ptr<const Factorization> factors) const {
  state_->adopt(std::move(factors));
}

void Solver::start_afresh(const Mesh& mesh) const {
  Linearization near = factors()->plan().linearization;
  near.staleness = 0;
  adopt(std::make_shared<Factorization>(factors()->discretization(), mesh, nullptr, 0,
                                        std::move(near)));
}

BoundaryMap Solver::dtn() const {
  const auto held = factors();
  require_scalar(*held->discretization(), "dtn");
  return held->discretization()->call("dtn", [&] { return boundary_map(*held, {1, 0}, {0, 1}); });
}

BoundaryMap Solver::iti(Complex eta) const {
  if (eta == 0.0 || !std::isfinite(std::abs(eta)))
    invalid("eta must be finite and not zero, not ", eta);
  const auto held = factors();
  require_scalar(*held->discretization(), "iti");
  return held->discretization()->call("iti", [&] {
    const Complex shift = Complex(0, 1) * eta;
    return boundary_map(*held, {shift, 1}, {-shift, 1});
  });
}

std::vector<double> Solver::areas() const {
  const auto held = factors();
  return sample_areas(*held->discretization(), held->tree());
}

Tree Solver::tree() const { return factors()->tree(); }
std::vector<int> Solver::orders() const { return factors()->mesh().orders; }
const std::vector<double>& Solver::nodes() const {
  return factors()->discretization()->highest().samples().nodes;
}
bool Solver::is_floating() const { return factors()->is_floating(); }
bool Solver::is_complex() const { return factors()->plan().saw_complex; }
std::size_t Solver::nbytes() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->factors->all_bytes() +
         (state_->weak.factors ? state_->weak.factors->all_bytes() : 0);
}
UpdateReport Solver::last_build() const { return factors()->plan().report; }
double Solver::last_flops() const { return factors()->flops(); }

double Solver::exercise_leaves() const {
  const auto held = factors();
  const Team team(held->discretization()->options.threads);
  return held->iteration() != nullptr ? held->iteration()->model()->exercise_leaves() : 0;
}

} // namespace steklov
