#include "newton/step.hpp"

#include "leaf/weak_terms.hpp"
#include "runtime/parallel.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {
namespace {

Datum sampled_once(const Datum& source, const Factorization& factors) {
  if (source.function() == nullptr) return source;
  Values all;
  for_each_batch(factors.layout(), factors.space().grids(&Scheme::samples),
                 [&](Index, Index, const Points& points) {
                   Values values = sample(source, "source", points);
                   values.real.resize(points.size(), values.real[0]);
                   all.real.insert(all.real.end(), values.real.begin(), values.real.end());
                   if (values.is_complex()) refuse_complex();
                 });
  return Datum(std::move(all));
}

} // namespace

StepMaker::StepMaker(const Factorization& factors, const Forcing& forcing)
    : forcing_(&forcing), data_(factors.right_hand_side(forcing)),
      elements_(factors.space().elements()) {
  for (Datum& source : data_.source) source = sampled_once(source, factors);
  const auto is_complex = [](const Datum& source) { return source.values()->is_complex(); };
  if (factors.plan().saw_complex || data_.boundary.is_complex() ||
      std::ranges::any_of(data_.source, is_complex))
    refuse_complex();
  const Linearization& linearization = factors.plan().linearization;
  if (linearization.added.empty()) return;
  anchor_ = places_at_samples(*factors.discretization(), elements_, [&](Index leaf) {
    return on_element(*linearization.anchor, elements_[leaf], factors.equation().components());
  });
}

void StepMaker::add_interior(const Factorization& factors, const LeafValues& iterate,
                             RightHandSide& side) const {
  const Discretization& discretization = *factors.discretization();
  const Equation& equation = factors.equation();
  const int d = equation.dimension();
  const auto places = places_at_samples(discretization, elements_, iterate);
  std::vector<LawValues> laws(places.size());
  if (equation.law()) laws = finite_law(discretization, places, Asked::values);
  side.rows.resize(places.size());
  parallel_ranges(std::ssize(places), 8, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf) {
      const LeafData& data = factors.plan().data_of(leaf);
      const Jets& near = places[leaf].solution;
      Jets& given = laws[leaf].terms;
      while (given.size() < near.size()) given.push_back(Grid::constant(0));
      for (const Term& term : equation.terms()) {
        const double added = added_to(discretization, factors.plan().linearization, term);
        if (!term.is_of_law && added == 0) continue;
        Grid& sum = given[jet_index(d, term.row, term.test)];
        const Index argument = jet_index(d, term.column, term.trial);
        if (added != 0) sum.add(-added, anchor_[leaf].solution[argument]);
        if (added != 0 && term.is_of_law) sum.add(added, near[argument]);
        if (term.is_of_law)
          sum.add_product(-1, data.coefficients[term.coefficient], near[argument]);
      }
      side.rows[leaf].resize(factors.space().scheme(leaf).size());
      subtract_given_terms(factors.space().scheme(leaf), data, given, side.rows[leaf].data());
    }
  });
}

void StepMaker::add_boundary(const Factorization& factors, const LeafValues& iterate,
                             RightHandSide& side) const {
  const Plan& plan = factors.plan();
  const Index n = factors.equation().components();
  const std::vector<double> traces = boundary_traces(plan.space, iterate);
  const auto laws =
      evaluate_boundary_laws(forcing_->boundary, factors.layout(), plan.boundary_sides,
                             plan.conditions, traces, Asked::values);
  for (Index first = 0; const SideGrid& grid : plan.boundary_sides) {
    const Index nodes = power(std::ssize(grid.nodes), factors.layout().dimension() - 1);
    for (Index i = first; i < first + n * nodes; ++i) {
      side.boundary.real[i] += laws.added[i];
      for (Index k = 0; k < n; ++k)
        side.boundary.real[i] -=
            plan.law_derivatives[n * i + k] * traces[first + k * nodes + (i - first) % nodes];
    }
    first += n * nodes;
  }
}

Response StepMaker::next(const Factorization& factors, const Values& iterate,
                         double accuracy) const {
  RightHandSide side = data_;
  side.accuracy = accuracy;
  const LeafValues components = components_of(factors.space(), iterate);
  if (factors.plan().linearization.leaves_out_laws) return factors.solve(side);
  if (factors.equation().law() || !anchor_.empty()) add_interior(factors, components, side);
  if (forcing_->is_nonlinear()) add_boundary(factors, components, side);
  return factors.solve(side);
}

Values values_on(const Space& space, const Field& field) {
  Values values = Values::zeros(space.first_value(space.size()), false);
  parallel_ranges(space.size(), 32, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf)
      for (int k = 0;
           const Grid& own : on_element(field, space[leaf], space.scheme(leaf).components()))
        own.store(values, space.first_value(leaf, k++));
  });
  return values;
}

bool depends_on(const Factorization& factors, const NullMode& mode) {
  const Discretization& discretization = *factors.discretization();
  const Plan& plan = factors.plan();
  const int d = factors.layout().dimension();
  const Values near = values_on(plan.space, *plan.linearization.at);
  const double shift = std::max(1.0, factors.ranks().max(largest(near)));
  const LeafValues components = components_of(plan.space, near);
  if (factors.equation().law()) {
    auto places = places_at_samples(discretization, factors.space().elements(), components);
    const auto before = evaluate_law(factors.equation(), factors.layout(), places, Asked::values);
    for (LawPlace& place : places)
      for (int k = 0; k < factors.equation().components(); ++k)
        place.solution[jet_index(d, k, no_axis)].add(shift, Grid::constant(mode.parts[k].level));
    const auto after = evaluate_law(factors.equation(), factors.layout(), places, Asked::values);
    if (!factors.ranks().all(
            std::ranges::equal(before, after, {}, &LawValues::terms, &LawValues::terms)))
      return true;
  }
  if (!discretization.system.forcing.is_nonlinear()) return false;
  const auto on_boundary = [&](double multiple) {
    const auto traces = boundary_traces(plan.space, [&](Index leaf) {
      std::vector<Grid> moved = components(leaf);
      for (int k = 0; Grid& own : moved) own.add(multiple, Grid::constant(mode.parts[k++].level));
      return moved;
    });
    return evaluate_boundary_laws(discretization.system.forcing.boundary, factors.layout(),
                                  plan.boundary_sides, plan.conditions, traces, Asked::values)
        .added;
  };
  return factors.ranks().any(on_boundary(0) != on_boundary(shift));
}

} // namespace steklov::detail
