// A solver as a linear map, and as a function of the samples of its data.

#include "api/requests.hpp"
#include "equations/scalar.hpp"
#include "equations/system.hpp"
#include "solver/sensitivities.hpp"

#include <steklov/sampled_problem.hpp>

namespace steklov {

using namespace detail;

namespace {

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

/// The members of `Sensitivities` in the order of the core's lists: the equation's coefficients,
/// and then the source.
std::vector<Sensitivities::Member> members_in(int dimension) {
  std::vector<Sensitivities::Member> members;
  for (std::size_t k = 0; k < operator_members.size(); ++k)
    if (operator_members[k].exists_in(dimension))
      members.push_back(Sensitivities::members()[k + 1]);
  members.push_back(&Sensitivities::source);
  return members;
}

/// Checked, and in that order.
std::vector<Values> listed(const Discretization& discretization, const Tree& tree,
                           Sensitivities samples) {
  std::vector<Values> all;
  const auto take = [&](const char* name, Values& own) {
    if (own.size() > 0) discretization.check_samples(name, own, tree);
    all.push_back(std::move(own));
  };
  for (std::size_t k = 0; const OperatorMember& member : operator_members) {
    Values& own = samples.*Sensitivities::members()[++k];
    if (member.exists_in(discretization.layout().dimension())) take(member.name, own);
    else if (own.size() > 0)
      invalid(member.name, " is given, but the domain has no ", axis_names[member.trial]);
  }
  take("source", samples.source);
  return all;
}

void check_count(const std::vector<Solution>& solutions, std::size_t count, const char* what) {
  if (solutions.size() != count)
    invalid("there are ", solutions.size(), " solutions, but ", count, " sets of ", what);
}

} // namespace

Values Solver::apply(const Values& source) const {
  const auto held = factors();
  require_linear(*held, "apply");
  return held->discretization()->call("apply", [&] {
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
    return by_component(*held,
                        held->space().share().gathered(held->space().to_common(
                            held->solve(side).values, highest, &Scheme::grid, highest.fields())),
                        Op::plain);
  });
}

Values Solver::apply_transposed(const Values& weights) const {
  const auto held = factors();
  require_linear(*held, "apply_transposed");
  return held->discretization()->call("apply_transposed", [&] {
    check_weights(*held, weights);
    Adjoint adjoint = held->solve_transposed(held->on_own_grids(
        held->space().share().own_part(by_component(*held, weights, Op::transposed))));
    Values all;
    for (Values& own : std::span(adjoint.source).first(held->equation().components())) {
      const Values samples =
          held->space().share().gathered(held->on_common_samples(std::move(own)));
      all.real.insert(all.real.end(), samples.real.begin(), samples.real.end());
      all.imag.insert(all.imag.end(), samples.imag.begin(), samples.imag.end());
    }
    return all;
  });
}

FieldPointer Solver::own_field(const Factorization& factors, const Solution& u) {
  if (u.tree() != factors.tree() || u.order() != factors.discretization()->options.order ||
      u.orders() != factors.mesh().orders)
    invalid("u was not solved on this solver's present tree and order");
  if (u.from_other_factors_)
    invalid("u has a point source and this solver's problem has none: for its derivatives, make "
            "a solver for a problem that has one");
  return factors.space().around_own(u.field_);
}

Sensitivities Solver::vjp(const Solution& u, const Values& weights) const {
  const auto all = Sensitivities::members();
  return std::move(vjp_many({u}, {weights}, {all.begin(), all.end()})[0]);
}

std::vector<Sensitivities>
Solver::vjp_many(const std::vector<Solution>& solutions, std::vector<Values> weights,
                 const std::vector<Sensitivities::Member>& wanted) const {
  const auto held = factors();
  require_scalar(*held->discretization(), "vjp");
  return held->discretization()->call("vjp", [&] {
    check_count(solutions, weights.size(), "weights");
    const Share& share = held->space().share();
    const auto members = members_in(held->layout().dimension());
    std::vector<bool> is_wanted;
    is_wanted.reserve(members.size());
    for (const auto member : members) is_wanted.push_back(std::ranges::count(wanted, member) > 0);

    std::vector<Sensitivities> results;
    const auto step = static_cast<std::size_t>(batch_size(*held, std::ssize(solutions), false));
    for (std::size_t first = 0; first < solutions.size(); first += step) {
      std::vector<FieldPointer> fields;
      std::vector<Values> batch;
      for (std::size_t k = first; k < std::min(first + step, solutions.size()); ++k) {
        fields.push_back(own_field(*held, solutions[k]));
        check_weights(*held, weights[k]);
        batch.push_back(held->on_own_grids(share.own_part(std::move(weights[k]))));
      }
      for (auto u = fields.begin(); Adjoint& adjoint : held->solve_transposed(std::move(batch))) {
        std::vector<Values> parts = sensitivities(*held, **u++, std::move(adjoint), is_wanted);
        Sensitivities& result = results.emplace_back();
        for (std::size_t k = 0; k < members.size(); ++k)
          if (is_wanted[k]) result.*members[k] = share.gathered(std::move(parts[k]));
      }
    }
    return results;
  });
}

Solution Solver::jvp(const Solution& u, const Sensitivities& change) const {
  return jvp_many({u}, {change})[0];
}

std::vector<Solution> Solver::jvp_many(const std::vector<Solution>& solutions,
                                       std::vector<Sensitivities> changes) const {
  const auto held = factors();
  require_scalar(*held->discretization(), "jvp");
  return held->discretization()->call("jvp", [&] {
    check_count(solutions, changes.size(), "changes");
    std::vector<Solution> results;
    const auto step = static_cast<std::size_t>(batch_size(*held, std::ssize(solutions), false));
    for (std::size_t first = 0; first < solutions.size(); first += step) {
      std::vector<RightHandSide> sides;
      for (std::size_t k = first; k < std::min(first + step, solutions.size()); ++k) {
        auto change = listed(*held->discretization(), held->tree(), std::move(changes[k]));
        for (Values& part : change)
          if (part.size() > 1) part = held->space().share().own_part(std::move(part));
        sides.push_back(variation(*held, *own_field(*held, solutions[k]), std::move(change)));
      }
      for (Response& response : held->solve(sides))
        results.push_back(wrap(held->tree(), held->field(std::move(response.values))));
    }
    return results;
  });
}

SampledProblem::SampledProblem(const Problem& problem, const Tree& tree,
                               const SolverOptions& options, const std::vector<int>& orders)
    : tree_(tree) {
  options.comm.ranks().call("SampledProblem", options.threads, [&] {
    orders_ = checked_mesh(problem, tree, options.order, orders).orders;
    discretization_ = std::make_shared<Discretization>(system_of(problem), options);
    require_scalar(*discretization_, "SampledProblem");
  });
}

const std::vector<double>& SampledProblem::nodes() const {
  return discretization_->highest().samples().nodes;
}

std::vector<double> SampledProblem::areas() const { return sample_areas(*discretization_, tree_); }

bool SampledProblem::has_complex_boundary() const {
  std::vector<BoxGrid> grids;
  grids.reserve(tree_.size());
  for (Index leaf = 0; leaf < tree_.size(); ++leaf)
    grids.push_back({tree_.boxes()[leaf], discretization_->schemes[orders_[leaf]].panel().nodes});
  const Layout& layout = discretization_->layout();
  return sample_boundary(discretization_->system.forcing.boundary, layout,
                         boundary_sides(layout, grids))
      .saw_complex;
}

Solver SampledProblem::factor(Sensitivities coefficients) const {
  return discretization_->call("factor", [&] {
    if (coefficients.source.size() > 0) invalid("the source is no coefficient: give it to solve");
    std::vector<Values> samples = listed(*discretization_, tree_, std::move(coefficients));
    samples.pop_back();
    const auto sampled =
        std::make_shared<Discretization>(discretization_, tree_, std::move(samples));
    return Solver(std::make_shared<Factorization>(sampled, Mesh{tree_, orders_}), nullptr, {});
  });
}

} // namespace steklov
