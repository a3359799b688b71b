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
    for (Index i = 0; i < part.size(); ++i)
      seed = mix(seed, std::bit_cast<std::uint64_t>(part.data()[i] + 0.0));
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
      grid_to_samples_(grid().interpolation(samples.nodes)),
      samples_to_panel_(samples.interpolation(panel.nodes)) {}

LeafData Scheme::describe(const Layout& layout, const Box& box, Coefficients coefficients,
                          std::span<const BoundaryNode> conditions) const {
  LeafData data{std::move(coefficients), layout.metric(box, samples().nodes, samples().nodes)};
  for (int side = 0; side < 4 && layout.is_curved(); ++side)
    data.sides.push_back(layout.side_metric(box, side, panel().nodes));
  const Index m = panel_size();
  for (int side = 0; side < 4 && !conditions.empty(); ++side) {
    if (!layout.on_boundary(box, side)) continue;
    const auto nodes = conditions.first(m);
    conditions = conditions.subspan(m);
    if (std::ranges::all_of(nodes, [](const BoundaryNode& node) { return node.b == 0.0; }))
      continue;
    const auto along = conormals(data, side);
    for (Index i = 0; i < m; ++i) {
      const double skew = modulus(along[i].tangential / along[i].normal) *
                          data.side_metric(side).frame(side, i).speed;
      // Collocation gives the normal derivative as it is; a weak form in divergence form, the
      // conormal flux.
      const bool native = nodes[i].conormal ? divergence_form_ : is_collocation();
      if (nodes[i].b == 0.0 || native || skew < 1e-14) continue;
      data.asked.resize(4 * m, Asked::neither);
      data.asked[side * m + i] = nodes[i].conormal ? Asked::conormal : Asked::normal;
    }
  }
  return data;
}

SideScaling Scheme::side_scaling(const LeafData& data) const {
  SideScaling scaling;
  if (is_collocation() && data.asked.empty()) return scaling;
  const Index m = panel_size();
  for (int side = 0; side < 4; ++side) {
    const auto along = conormals(data, side);
    for (Index i = 0; i < m; ++i) {
      const Asked asked = data.asked.empty() ? Asked::neither : data.asked[side * m + i];
      const Complex unit = divergence_form_ ? 1 : along[i].normal;
      const Complex skew = along[i].tangential / unit;
      const double length = panel().quadrature[i] * data.side_metric(side).frame(side, i).speed;
      scaling.scale.push_back(is_collocation() ? 1 : 1.0 / (length * unit));
      scaling.of_trace.push_back(
          asked == Asked::neither && !is_collocation() && !divergence_form_ ? -skew : 0);
      if (is_collocation()) scaling.of_interior.push_back(asked == Asked::conormal ? skew : 0);
      else scaling.of_interior.push_back(asked == Asked::normal ? -skew : 0);
    }
  }
  return scaling;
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
  return physical_gradient(data.metric.inverse(), {u.differentiated(0, on.derivative),
                                                   u.differentiated(1, on.derivative)});
}

} // namespace steklov::detail
