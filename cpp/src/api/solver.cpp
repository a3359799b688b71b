#include "adapt/strategy.hpp"
#include "equations/scalar.hpp"
#include "equations/system.hpp"
#include "newton/continuation.hpp"
#include "runtime/parallel.hpp"
#include "solver/memory.hpp"
#include "solver/quadrature.hpp"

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

void check_domain(const Domain& domain, const Tree& tree) {
  if (tree.domain() != domain) invalid("tree is on another domain than the problem");
}

void require_scalar(const Factorization& factors, const char* call) {
  const System& system = factors.discretization()->system;
  if (!system.is_operator || system.is_nonlinear())
    invalid(
        call,
        " is for a scalar Operator with linear conditions, and not for a system or an Equation");
}

void require_linear(const Factorization& factors, const char* call) {
  if (factors.discretization()->system.is_nonlinear()) invalid(call, " is for a linear problem");
}

/// Copies `count` entries.
void copy_entries(const Values& from, Index first, Index count, Values& to, Index target) {
  Grid::slice(from, first, {{count, 1, 1}}).store(to, target);
}

/// A field has its components leaf by leaf, and any pressure. Users get all of one component after
/// all of another. The transpose goes back.
Values by_component(const Factorization& factors, Values values, Op op) {
  const Scheme& scheme = factors.discretization()->highest();
  if (scheme.fields() == 1) return values;
  const Index each = scheme.grid_shape().size();
  const Index leaves = factors.tree().size();
  Values result =
      Values::zeros((op == Op::plain ? scheme.components() : scheme.fields()) * leaves * each,
                    values.is_complex());
  for (Index leaf = 0; leaf < leaves; ++leaf) {
    for (int k = 0; k < scheme.components(); ++k) {
      const Index in_field = (leaf * scheme.fields() + k) * each;
      const Index for_users = (k * leaves + leaf) * each;
      if (op == Op::plain) copy_entries(values, in_field, each, result, for_users);
      else copy_entries(values, for_users, each, result, in_field);
    }
  }
  return result;
}

void check_weights(const Factorization& factors, const Values& weights) {
  const Index expected = factors.equation().components() * factors.tree().size() *
                         factors.discretization()->highest().grid_shape().size();
  if (weights.size() != expected ||
      (weights.is_complex() && weights.imag.size() != weights.real.size()))
    invalid("weights has ", weights.size(), " entries, but a solution has ", expected, " values");
  for (Index i = 0; i < expected; ++i)
    if (!std::isfinite(modulus(weights[i])))
      invalid("weights must be finite, but entry ", i, " is not");
}

/// How many of `count` right-hand sides go through the tree together.
Index batch_size(const Factorization& factors, Index count, bool checked) {
  constexpr Index most = 32;     // more gain nothing
  constexpr double trifle = 1e7; // bytes; to ask the system would take longer than to solve
  const double each = 2 * solve_bytes(*factors.discretization(), factors.tree().size());
  if (count == 1 || static_cast<double>(count) * each < trifle) return std::min(count, most);
  // A checked solution keeps its correction too.
  const double results = static_cast<double>(count) * each / 7 * (checked ? 2 : 1);
  if (const auto available = static_cast<double>(available_memory()); results > available)
    throw ResourceLimitError(text(count, " solutions need ", bytes_text(results), ", but ",
                                  bytes_text(available), " is available"));
  return std::clamp<Index>(
      std::lround(room_for_build(factors.discretization()->options, factors.bytes()) / each / 2), 1,
      most);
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
  const Team team(options.threads);
  check_domain(problem.domain, tree);
  if (tol) check_tolerance(*tol);
  check_order(options.order);
  if (!orders.empty()) check_orders(orders, tree.size(), options.order);
  const auto discretization = std::make_shared<Discretization>(system_of(problem), options);
  const Mesh mesh = orders.empty() ? Mesh::at_one_order(tree, options.order) : Mesh{tree, orders};
  state_->factors = discretization->system.is_nonlinear()
                        ? first_factors(discretization, mesh, 0)
                        : std::make_shared<Factorization>(discretization, mesh);
  state_->survey = tol ? std::make_shared<OperatorSurvey>(discretization) : nullptr;
  state_->tol = tol;
}

std::shared_ptr<const Factorization> Solver::factors() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->factors;
}

Solution Solver::wrap(const Tree& tree, std::shared_ptr<const Field> field) const {
  Solution u(tree, std::move(field));
  u.threads_ = factors()->discretization()->options.threads;
  u.has_pressure_ = factors()->equation().has_pressure();
  u.is_vector_ = factors()->equation().medium() != Medium::scalars;
  u.solver_ = std::make_shared<Solver>(*this);
  return u;
}

Solution Solver::solve(const Load& load, bool check) const { return solve_many({load}, check)[0]; }

std::vector<Solution> Solver::solve_many(const std::vector<Load>& loads, bool check) const {
  return solve_each(loads, check, std::vector(loads.size(), state_->tol.value_or(0)));
}

std::vector<Solution> Solver::solve_unchecked(const std::vector<Load>& loads,
                                              const std::vector<double>& tols) const {
  if (tols.size() != loads.size())
    invalid("there are ", loads.size(), " loads, but ", tols.size(), " tolerances");
  for (const double tol : tols) check_tolerance(tol);
  return solve_each(loads, false, tols);
}

std::vector<Solution> Solver::solve_each(const std::vector<Load>& loads, bool check,
                                         const std::vector<double>& tols) const {
  const State::Factored usual{factors(), state_->survey};
  const Discretization& discretization = *usual.factors->discretization();
  const Team team(discretization.options.threads);
  const System& system = discretization.system;
  const auto forcing_of = [&](const Load& load) {
    Forcing forcing{load.source ? sources_of(system.equation, *load.source) : system.forcing.source,
                    load.boundary ? conditions_of(system.equation, *load.boundary)
                                  : system.forcing.boundary};
    if (load.boundary && (forcing.is_nonlinear() || system.forcing.is_nonlinear()))
      invalid("where a Flux takes u, a solver cannot be given another boundary: make a new Solver");
    if (forcing.is_nonlinear())
      refuse_point_sources(forcing.source[0], "a nonlinear problem's source");
    return forcing;
  };
  const auto needs_other_factors = [&](const Load& load) {
    return discretization.choices.method == Method::collocation && load.source &&
           !load.source->point_sources().empty();
  };

  const auto finish = [&](const State::Factored& factored, const Forcing& forcing,
                          Response response) {
    const auto& [held, op] = factored;
    if (!check || !state_->tol) {
      check_balance(*held, forcing, response);
      Solution u = wrap(held->tree(), held->field(std::move(response.values)));
      if (response.unconverged > 0)
        u.accuracy_ = {false, u.error_estimate() + response.unconverged};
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

  std::vector<Solution> solutions;
  if (system.is_nonlinear()) {
    for (std::size_t k = 0; k < loads.size(); ++k) {
      const Forcing forcing = forcing_of(loads[k]);
      NewtonResult found =
          solve_nonlinear(usual.factors, forcing, tols[k] > 0 ? tols[k] : full_accuracy, 0, {});
      solutions.push_back(
          finish({found.factors, usual.survey}, forcing, std::move(found.solution).value()));
    }
    return solutions;
  }
  const Index step = batch_size(*usual.factors, std::ssize(loads), check && state_->tol);
  for (std::span rest(loads); !rest.empty();) {
    const bool other = needs_other_factors(rest[0]);
    Index count = 1;
    while (count < std::min(step, std::ssize(rest)) && needs_other_factors(rest[count]) == other)
      ++count;
    const State::Factored factored =
        other
            ? state_->in_weak_form(usual.factors, forcing_of(rest[0]).source[0].point_sources()[0])
            : usual;
    std::vector<RightHandSide> sides;
    for (const Load& load : rest.first(count)) {
      sides.push_back(factored.factors->right_hand_side(forcing_of(load)));
      sides.back().accuracy = accuracy_for(tols[&load - loads.data()], forcing_of(load));
    }
    auto responses = factored.factors->solve(sides);
    for (Index k = 0; k < count; ++k) {
      solutions.push_back(finish(factored, forcing_of(rest[k]), std::move(responses[k])));
      solutions.back().from_other_factors_ = other;
    }
    rest = rest.subspan(count);
  }
  return solutions;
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
  const Team team(old->discretization()->options.threads);
  FactorsPointer updated;
  if (const auto& at = old->plan().linearization.at)
    updated = near != nullptr ? carried_factors(*old, mesh, near->field_, near->estimate().sizes)
                              : carried_factors(*old, mesh, at, {});
  else updated = std::make_shared<Factorization>(old->discretization(), mesh, old.get());
  adopt(updated);
  return updated->plan().report;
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

Values Solver::apply(const Values& source) const {
  const auto held = factors();
  require_linear(*held, "apply");
  const Team team(held->discretization()->options.threads);
  const int components = held->equation().components();
  RightHandSide side;
  if (components == 1 || source.size() == 1) {
    side.source.assign(components, held->own_source(Datum(source)));
  } else {
    const Index each = source.size() / components;
    if (!is_well_formed(source, components * each))
      invalid("source must have as many samples for each component");
    for (Values own = Values::zeros(each, source.is_complex());
         std::ssize(side.source) < components;) {
      copy_entries(source, std::ssize(side.source) * each, each, own, 0);
      side.source.push_back(held->own_source(Datum(own)));
    }
  }
  const Scheme& highest = held->discretization()->highest();
  return by_component(
      *held,
      held->space().to_common(held->solve(side).values, highest, &Scheme::grid, highest.fields()),
      Op::plain);
}

Values Solver::apply_transposed(const Values& weights) const {
  const auto held = factors();
  require_linear(*held, "apply_transposed");
  const Team team(held->discretization()->options.threads);
  check_weights(*held, weights);
  Adjoint adjoint = held->solve_transposed_on_field(by_component(*held, weights, Op::transposed));
  Values all;
  for (Values& own : std::span(adjoint.source).first(held->equation().components())) {
    const Values samples = held->on_common_samples(std::move(own));
    all.real.insert(all.real.end(), samples.real.begin(), samples.real.end());
    all.imag.insert(all.imag.end(), samples.imag.begin(), samples.imag.end());
  }
  return all;
}

Sensitivities Solver::vjp(const Solution& u, const Values& weights) const {
  const auto held = factors();
  require_scalar(*held, "vjp");
  const Team team(held->discretization()->options.threads);
  if (u.tree() != held->tree() || u.order() != held->discretization()->options.order ||
      u.orders() != held->mesh().orders)
    invalid("u was not solved on this solver's present tree and order");
  if (u.from_other_factors_)
    invalid("u has a point source and this solver's problem has none: for its derivatives, make "
            "a solver for a problem that has one");
  check_weights(*held, weights);
  std::vector<Values> parts = sensitivities(*held, *u.field_, weights);
  Sensitivities result{std::move(parts.back())};
  // In the order of `operator_members`.
  const std::array targets{&result.c11, &result.c12, &result.c22, &result.c1,  &result.c2,
                           &result.c,   &result.c13, &result.c23, &result.c33, &result.c3};
  for (std::size_t k = 0, next = 0; k < targets.size(); ++k)
    if (operator_members[k].exists_in(held->layout().dimension()))
      *targets[k] = std::move(parts[next++]);
  return result;
}

BoundaryMap Solver::dtn() const {
  const auto held = factors();
  require_scalar(*held, "dtn");
  const Team team(held->discretization()->options.threads);
  return boundary_map(*held, {1, 0}, {0, 1});
}

BoundaryMap Solver::iti(Complex eta) const {
  if (eta == 0.0 || !std::isfinite(std::abs(eta)))
    invalid("eta must be finite and not zero, not ", eta);
  const auto held = factors();
  require_scalar(*held, "iti");
  const Team team(held->discretization()->options.threads);
  const Complex shift = Complex(0, 1) * eta;
  return boundary_map(*held, {shift, 1}, {-shift, 1});
}

std::vector<double> Solver::areas() const {
  const auto held = factors();
  std::vector<double> all;
  for (const DyadicBox& box : held->tree().boxes()) {
    const Grid own = node_volumes(held->layout(), box, held->discretization()->highest().samples());
    all.insert(all.end(), own.real.data(), own.real.data() + own.size());
  }
  return all;
}

Tree Solver::tree() const { return factors()->tree(); }
std::vector<int> Solver::orders() const { return factors()->mesh().orders; }
const std::vector<double>& Solver::nodes() const {
  return factors()->discretization()->highest().samples().nodes;
}
bool Solver::is_complex() const { return factors()->plan().saw_complex; }
std::size_t Solver::nbytes() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->factors->bytes() + (state_->weak.factors ? state_->weak.factors->bytes() : 0);
}
UpdateReport Solver::last_build() const { return factors()->plan().report; }
double Solver::last_flops() const { return factors()->flops(); }

double Solver::exercise_leaves() const {
  const auto held = factors();
  const Team team(held->discretization()->options.threads);
  return held->iteration() != nullptr ? held->iteration()->model()->exercise_leaves() : 0;
}

} // namespace steklov
