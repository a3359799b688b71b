#include "leaf/weak_terms.hpp"

#include "leaf/flux.hpp"
#include "leaf/weak_basis.hpp"

namespace steklov::detail {
namespace {

/// The weight of each place along an axis in the top Legendre coefficient that a panel holds: of
/// the projection in the first column, and of the derivative in the second.
Matrix top_coefficients(const Scheme& scheme) {
  const Index p = scheme.order();
  const Index degree = p - 3;
  Matrix legendre(p, 1);
  for (Index q = 0; q < p; ++q) {
    const double x = scheme.samples().nodes[q];
    double before = 0;
    double value = 1;
    for (Index k = 0; k < degree; ++k) {
      const auto n = static_cast<double>(k);
      before = std::exchange(value, ((2 * n + 1) * x * value - n * before) / (n + 1));
    }
    legendre(q, 0) = value * std::sqrt(static_cast<double>(degree) + 0.5);
  }
  Matrix result(p, 2);
  for (int kind = 0; kind < 2; ++kind)
    multiply(weak_basis(p).integrals[kind], legendre, result.view().column_range(kind, 1));
  return result;
}

} // namespace

VectorGrid weak_gradient(const Scheme& scheme, const std::vector<VectorGrid>& gradients,
                         const Grid& u) {
  const Matrix& to_samples = interpolation(scheme.grid(), scheme.samples());
  VectorGrid reference;
  for (int axis = 0; axis < scheme.dimension(); ++axis)
    reference.push_back(u.differentiated(axis, scheme.grid().derivative)
                            .resampled(weak_basis(scheme.order()).projector, axis, to_samples));
  return physical_gradient(gradients, reference);
}

void add_tested_flux(const Scheme& scheme, const Grid& volume,
                     const std::vector<VectorGrid>& gradients, std::span<const Grid> flux,
                     Grid& rows) {
  const auto& integrals = weak_basis(scheme.order()).integrals;
  for (int axis = 0; axis < scheme.dimension(); ++axis) {
    Grid through = Grid::constant(0);
    for (int k = 0; k < scheme.dimension(); ++k)
      through.add_product(1, gradients[axis][k], flux[k]);
    rows.add(1, times(volume, through)
                    .expanded(scheme.sample_shape())
                    .resampled(integrals[0], axis, integrals[1]));
  }
}

void subtract_given_terms(const Scheme& scheme, const LeafData& data, const Jets& given,
                          double* equations) {
  const int d = scheme.dimension();
  const Grid volume = data.metric.volume();
  std::vector<VectorGrid> gradients;
  std::vector<Complex> scales;
  for (int component = 0; component < scheme.components(); ++component) {
    Grid rows = times(volume, given[jet_index(d, component, no_axis)])
                    .expanded(scheme.sample_shape())
                    .resampled(weak_basis(scheme.order()).integrals[0]);
    const auto flux = std::span(given).subspan(jet_index(d, component, 0), d);
    const bool has_flux = !std::ranges::all_of(flux, &Grid::is_zero);
    if (has_flux && scales.empty()) {
      gradients = data.metric.gradients();
      scales = flux_scales(scheme, data);
    }
    if (has_flux) add_tested_flux(scheme, volume, gradients, flux, rows);
    for (const double* row = rows.real.data(); const int freedom : scheme.freedoms(component)) {
      const Index on_panel = freedom - scheme.interior();
      if (freedom != Scheme::no_freedom)
        equations[freedom] -= *row * (on_panel >= 0 && has_flux ? scales[on_panel].real() : 1);
      ++row;
    }
  }
}

void stiffen_top_modes(const Scheme& scheme, int component, std::span<const ReferenceTerm> terms,
                       Front<double>& front) {
  const int d = scheme.dimension();
  const Index p = scheme.order();
  const Matrix top = top_coefficients(scheme);
  std::vector<std::pair<int, double>> mode; // each freedom in it, with its weight
  const auto stiffen = [&](int axis, int across, MultiIndex at, double stiffness) {
    mode.clear();
    for (at[axis] = 0; at[axis] < p; ++at[axis])
      for (at[across] = 1; at[across] < p - 1; ++at[across])
        mode.emplace_back(scheme.freedoms(component)[scheme.grid_shape().flat(at)],
                          top(at[axis], 1) * top(at[across], 0));
    const Index inner = scheme.interior();
    for (const auto& [column, of_trial] : mode) {
      double* upper = front.block(0, column, 1, 1).data;
      double* lower = front.block(inner, column, 1, 1).data;
      for (const auto& [row, of_test] : mode)
        (row < inner ? upper[row] : lower[row - inner]) += stiffness * of_trial * of_test;
    }
  };
  for (const auto& [axis, trial, weight] : terms) {
    if (axis == no_axis || trial != axis) continue;
    const double stiffness = weight.mean(scheme.samples()).real();
    if (d == 2) stiffen(axis, 1 - axis, {}, stiffness);
    for (int k = 0; k < 2 && d == 3; ++k) {
      MultiIndex at{};
      for (Index& slice = at[other_axis(axis, 1 - k)] = 1; slice < p - 1; ++slice)
        stiffen(axis, other_axis(axis, k), at, stiffness * scheme.panel().quadrature[slice - 1]);
    }
  }
}

} // namespace steklov::detail
