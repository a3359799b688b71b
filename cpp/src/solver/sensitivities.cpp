// Derivatives of a linear functional of the solution by the sampled data, from one transposed
// solve.

#include "runtime/parallel.hpp"
#include "solver/factorization.hpp"

namespace steklov::detail {
namespace {

/// How the functional changes with the conormal flux at each node of one side, where that flux is
/// converted to a normal derivative or back: in a weak leaf, and in a boundary condition.
Grid conormal_weights(const Factorization& factors, const Adjoint& adjoint, Index leaf, int side,
                      Index boundary_side) {
  const Scheme& scheme = factors.scheme();
  const Index m = scheme.panel_size();
  const bool converts = !scheme.is_collocation() && !scheme.divergence_form();
  if (!converts && boundary_side < 0) return Grid::constant(0);
  const auto conormals = scheme.conormals(factors.plan().leaf_parts[leaf]->recipe.data, side);
  Grid weights = normal_axis(side) == 0 ? Grid::zeros(m, 1) : Grid::zeros(1, m);
  for (Index i = 0; i < m; ++i) {
    Complex weight =
        converts ? -adjoint.flux[panel_of(leaf, side) * m + i] / conormals[i].normal : 0;
    if (boundary_side >= 0) {
      const BoundaryNode& node = factors.plan().conditions[boundary_side * m + i];
      if (node.conormal != scheme.divergence_form())
        weight += adjoint.boundary[boundary_side * m + i] * node.b *
                  (node.conormal ? -1 : 1.0 / conormals[i].normal);
    }
    weights.set(i, weight);
  }
  return weights;
}

void add_side_terms(const Scheme& scheme, const LeafData& data, const Grid& u, int side,
                    const Grid& weights, Coefficients& result) {
  const auto on_side = [&](int axis) {
    const Matrix& along = scheme.grid_to_samples();
    return scheme.to_side(u.differentiated(axis, scheme.grid().derivative).resampled(along, along),
                          side);
  };
  const Metric& metric = data.side_metric(side);
  const auto slope = physical_gradient(metric.inverse(), {on_side(0), on_side(1)});
  for (int k = 0; k < 2; ++k) {
    for (int l = 0; l < 2; ++l) {
      Grid term = weights.clone();
      for (Index i = 0; i < term.size(); ++i) {
        const Point normal = metric.frame(side, i).normal;
        term.set(i, weights[i] * slope[l][i] * (k == 0 ? normal.x : normal.y));
      }
      result[second_order(k, l)].add(1, scheme.to_side(term, side, Op::transposed));
    }
  }
}

} // namespace

Sensitivities sensitivities(const Factorization& factors, const Field& u, const Values& weights) {
  const Scheme& scheme = factors.scheme();
  const Plan& plan = factors.plan();
  const Index n = scheme.samples().size();
  Adjoint adjoint = factors.solve_transposed(weights);

  Sensitivities result;
  const std::array targets{&result.c11, &result.c12, &result.c22,
                           &result.c1,  &result.c2,  &result.c};
  parallel_for(coefficient_count, [&](Index k) {
    targets[k]->real.resize(adjoint.source.real.size());
    if (adjoint.source.is_complex() || u.values().is_complex())
      targets[k]->imag.resize(adjoint.source.real.size());
  });
  parallel_ranges(plan.tree.size(), 8, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf) {
      const LeafData& data = plan.leaf_parts[leaf]->recipe.data;
      const Grid values = u.on_leaf(leaf);
      Coefficients own = scheme.sensitivities(
          data, Grid::slice(adjoint.source, leaf * n * n, n, n),
          Grid::slice(adjoint.flux, leaf * 4 * scheme.panel_size(), 4 * scheme.panel_size(), 1),
          values);
      Index boundary_side = plan.first_boundary_side[leaf];
      for (int side = 0; side < 4; ++side) {
        const bool on_boundary = plan.contacts.coarse[panel_of(leaf, side)] == Contacts::none;
        const Grid on_flux =
            conormal_weights(factors, adjoint, leaf, side, on_boundary ? boundary_side++ : -1);
        if (on_flux.largest() > 0) add_side_terms(scheme, data, values, side, on_flux, own);
      }
      for (int k = 0; k < coefficient_count; ++k) own[k].store(*targets[k], leaf * n * n);
    }
  });
  result.source = std::move(adjoint.source);
  return result;
}

} // namespace steklov::detail
