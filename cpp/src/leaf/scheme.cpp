#include "leaf/scheme.hpp"

#include <bit>

namespace steklov::detail {
namespace {

template <class Visit> void for_each_part(const LeafData& data, Visit visit) {
  const auto both = [&](const Grid& grid) {
    visit(grid.real);
    visit(grid.imag);
  };
  std::ranges::for_each(data.coefficients, both);
  std::ranges::for_each(data.metric.tangents, both);
  for (const Metric& side : data.sides) std::ranges::for_each(side.tangents, both);
}

} // namespace

bool LeafData::is_complex() const { return std::ranges::any_of(coefficients, &Grid::is_complex); }

std::size_t LeafData::hash() const {
  std::size_t seed = 0;
  for_each_part(*this, [&](const Matrix& part) {
    for (Index i = 0; i < part.size(); ++i) seed = mix(seed, std::bit_cast<std::uint64_t>(part.data()[i] + 0.0));
  });
  return seed;
}

std::size_t LeafData::bytes() const {
  std::size_t total = sizeof(LeafData);
  for_each_part(*this, [&](const Matrix& part) { total += part.bytes(); });
  return total;
}

Conormal conormal_at(const SideFrame& frame, Complex a11, Complex a12, Complex a22) {
  const auto [nx, ny] = frame.normal;
  const Complex x = a11 * nx + a12 * ny;
  const Complex y = a12 * nx + a22 * ny;
  return {x * nx + y * ny, (x * frame.tangent.x + y * frame.tangent.y) / frame.speed};
}

Scheme::Scheme(Index order, const Basis& samples, const Basis& panel, bool divergence_form)
    : order_(order), samples_(&samples), panel_(&panel), divergence_form_(divergence_form),
      grid_to_samples_(grid().interpolation(samples.nodes)), samples_to_panel_(samples.interpolation(panel.nodes)) {}

LeafData Scheme::describe(const Layout& layout, const Box& box, Coefficients coefficients) const {
  LeafData data{std::move(coefficients), layout.metric(box, samples().nodes, samples().nodes), {}};
  for (int side = 0; side < 4 && layout.is_curved(); ++side)
    data.sides.push_back(layout.side_metric(box, side, panel().nodes));
  return data;
}

Grid Scheme::to_side(const Grid& values, int side, Op op) const {
  Matrix across(samples().ends.view().row_range(end_of(side), 1));
  Matrix along(samples_to_panel_.view());
  if (op == Op::transposed) {
    across = transposed(across);
    along = transposed(along);
  }
  return normal_axis(side) == 0 ? values.resampled(across, along) : values.resampled(along, across);
}

std::vector<Conormal> Scheme::conormals(const LeafData& data, int side) const {
  const Grid a11 = to_side(data.coefficients[c11], side);
  const Grid a12 = to_side(data.coefficients[c12], side);
  const Grid a22 = to_side(data.coefficients[c22], side);
  std::vector<Conormal> result;
  result.reserve(panel_size());
  for (Index i = 0; i < panel_size(); ++i)
    result.push_back(conormal_at(data.side_metric(side).frame(side, i), a11[i], a12[i], a22[i]));
  return result;
}

std::array<Grid, 2> Scheme::gradient(const LeafData& data, const Basis& on, const Grid& u) {
  return physical_gradient(data.metric.inverse(), {u.differentiated(0, on.derivative), u.differentiated(1, on.derivative)});
}

} // namespace steklov::detail
