// Derivatives of a linear functional of the solution by the sampled data, from one transposed
// solve.

#include "leaf/flux.hpp"
#include "runtime/parallel.hpp"
#include "solver/factorization.hpp"

namespace steklov::detail {
namespace {

Coefficients sensitivities_on(const Factorization& factors, const Adjoint& adjoint, Index leaf,
                              const Grid& u) {
  const Plan& plan = factors.plan();
  const Space& space = factors.space();
  const Scheme& scheme = space.scheme(leaf);
  Coefficients result = scheme.sensitivities(
      plan.data_of(leaf),
      Grid::slice(adjoint.source[0], space.first_sample(leaf), scheme.sample_shape()),
      Grid::slice(adjoint.flux, space.first_flux(leaf), {{scheme.on_panels(), 1, 1}}), u);
  Index first = plan.first_condition[leaf];
  for (int side = 0; side < scheme.sides(); ++side) {
    const Shape shape = scheme.panel_shape(side);
    const Index count = plan.contacts.on_boundary(panel_of(leaf, side)) ? shape.size() : 0;
    add_conversion_sensitivities(scheme, plan.data_of(leaf), side, u,
                                 Grid::slice(adjoint.flux, space.first_flux(leaf, side), shape),
                                 std::span(plan.conditions).subspan(first, count),
                                 count > 0 ? Grid::slice(adjoint.boundary, first, shape) : Grid(),
                                 result);
    first += count;
  }
  return result;
}

} // namespace

std::vector<Values> sensitivities(const Factorization& factors, const Field& u,
                                  const Values& weights) {
  Adjoint adjoint = factors.solve_transposed_on_field(weights);
  const Values& of_source = adjoint.source[0];
  std::vector<Values> result(factors.equation().coefficient_count());
  parallel_for(std::ssize(result), [&](Index k) {
    result[k] = Values::zeros(of_source.size(), of_source.is_complex() || u.values().is_complex());
  });
  parallel_ranges(factors.space().size(), 8, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf) {
      const Coefficients own = sensitivities_on(factors, adjoint, leaf, u.at_own_order(leaf));
      for (std::size_t k = 0; k < own.size(); ++k)
        own[k].store(result[k], factors.space().first_sample(leaf));
    }
  });
  result.push_back(std::move(adjoint.source[0]));
  for (Values& part : result) part = factors.on_common_samples(std::move(part));
  return result;
}

} // namespace steklov::detail
