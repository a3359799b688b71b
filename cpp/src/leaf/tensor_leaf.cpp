#include "leaf/tensor_leaf.hpp"

#include "leaf/flux.hpp"
#include "leaf/weak_basis.hpp"

namespace steklov::detail {

TensorLeaf::TensorLeaf(const Scheme& scheme, const LeafData& data)
    : scheme_(&scheme), terms_(reference_terms(scheme, data, 0, 0)),
      is_mirrored_(scheme.equation().has_symmetric_diffusion(0, data.coefficients)) {
  std::erase_if(terms_, [&](const ReferenceTerm& term) {
    return is_mirrored_ && term.trial != no_axis && term.test > term.trial;
  });
  for (ReferenceTerm& term : terms_) term.weight.compress();
  for (int side = 0; side < scheme.sides(); ++side)
    densities_.push_back(flux_density(scheme, data, side));
  const Grid weights = quadrature_weights(scheme.panel(), scheme.dimension() - 1);
  for_each_slope(scheme, data, [&](Index row, Index column, Complex weight) {
    slopes_.push_back({static_cast<int>(row), static_cast<int>(column),
                       weight * weights[(row - scheme.interior()) % scheme.panel_nodes()]});
  });
  slopes_.shrink_to_fit();
}

std::size_t TensorLeaf::bytes() const {
  std::size_t total = sizeof(TensorLeaf) + sizeof(Slope) * slopes_.size();
  for (const ReferenceTerm& term : terms_) total += term.weight.bytes();
  for (const Grid& density : densities_) total += density.bytes();
  return total;
}

Grid TensorLeaf::integrate(Op op, Grid places, Complex level) const {
  const WeakBasis& functions = weak_basis(scheme_->order());
  const int d = scheme_->dimension();
  // The function at the sample points, and then its derivative along each axis.
  std::array<Grid, 1 + most_dimensions> trials{std::move(places)};
  const bool needs_value = std::ranges::any_of(terms_, [&](const ReferenceTerm& term) {
    return (op == Op::plain ? term.trial : term.test) == no_axis;
  });
  for (int axis = d - 1; axis >= 0; --axis) {
    for (int later = axis + 1; later < d; ++later)
      trials[1 + later] = trials[1 + later].along(axis, functions.at_samples[0]);
    trials[1 + axis] = trials[0].along(axis, functions.at_samples[1]);
    if (axis > 0 || needs_value) trials[0] = trials[0].along(axis, functions.at_samples[0]);
  }
  if (needs_value) trials[0].add(1, Grid::constant(level));

  std::array<Grid, 1 + most_dimensions> tests;
  for (Grid& test : tests) test = Grid::constant(0);
  for (const auto& [test, trial, weight] : terms_) {
    const bool is_mixed = is_mirrored_ && test != no_axis && trial != no_axis && test != trial;
    if (op == Op::plain || is_mixed) tests[1 + test].add_product(1, weight, trials[1 + trial]);
    if (op == Op::transposed || is_mixed) tests[1 + trial].add_product(1, weight, trials[1 + test]);
  }
  for (int axis = 0; axis < d; ++axis) {
    Grid sum = tests[1 + axis].along(axis, functions.integrals[1]);
    if (!tests[0].is_zero()) sum.add(1, tests[0].along(axis, functions.integrals[0]));
    tests[0] = std::move(sum);
    for (int later = axis + 1; later < d; ++later)
      tests[1 + later] = tests[1 + later].along(axis, functions.integrals[0]);
  }
  return std::move(tests[0]);
}

void TensorLeaf::to_fluxes(RealView rows) const {
  const Index nodes = scheme_->panel_nodes();
  for (int side = 0; side < scheme_->sides(); ++side)
    scale_by(reciprocal(densities_[side].clone()),
             rows.row_range(scheme_->interior() + side * nodes, nodes));
}

void TensorLeaf::apply(Op op, RealInput x, RealView y) const {
  const auto freedoms = scheme_->freedoms();
  copy(x, y);
  if (op == Op::transposed) to_fluxes(y);
  // A constant has no gradient, so it can bypass the rounding of the derivatives.
  const Complex level = op == Op::plain ? entry_of(x, 0) : 0;
  Grid places = Grid::zeros(scheme_->grid_shape(), x.cols > 1);
  for (Index part = 0; part < x.cols; ++part) {
    double* entry = (part == 0 ? places.real : places.imag).data();
    const double offset = part == 0 ? level.real() : level.imag();
    for (const int freedom : freedoms)
      *entry++ = freedom == Scheme::no_freedom ? 0 : y(freedom, part) - offset;
  }
  const Grid rows = integrate(op, std::move(places), level);
  for (Index part = 0; part < x.cols; ++part) {
    const double* entry = (part == 0 ? rows.real : rows.imag).data();
    for (const int freedom : freedoms) {
      if (freedom != Scheme::no_freedom) y(freedom, part) = *entry;
      ++entry;
    }
  }
  if (op == Op::plain) to_fluxes(y);
  for (const auto& [row, column, weight] : slopes_) {
    if (op == Op::plain) add_entry(weight * (entry_of(x, column) - level), y, row);
    else add_entry(weight * entry_of(x, row), y, column);
  }
}

} // namespace steklov::detail
