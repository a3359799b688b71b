#include "leaf/scheme.hpp"

#include "linalg/vectorized.hpp"

namespace steklov::detail {
namespace {

template <class Visit> void for_each_part(const LeafData& data, Visit visit) {
  const auto both = [&](const Grid& grid) {
    visit(grid.real);
    visit(grid.imag);
  };
  std::ranges::for_each(data.coefficients, both);
  std::ranges::for_each(data.metric.entries, both);
  for (const Metric& side : data.sides) std::ranges::for_each(side.entries, both);
}

Index freedom_at(const Scheme& scheme, MultiIndex at, int component) {
  int side = -1;
  for (int axis = 0; axis < scheme.dimension(); ++axis) {
    if (at[axis] > 0 && at[axis] < scheme.order() - 1) {
      --at[axis];
      continue;
    }
    if (side >= 0 || component == scheme.components()) return Scheme::no_freedom;
    side = side_at(axis, at[axis] > 0 ? 1 : 0);
    at[axis] = 0;
  }
  if (side < 0) return component * scheme.inner_nodes() + scheme.inner_shape().flat(at);
  return scheme.interior() + side * scheme.panel_width() + component * scheme.panel_nodes() +
         scheme.panel_shape(side).flat(at);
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
  for_each_part(*this, [&](const Matrix& part) { total += part.bytes() + sizeof(Grid) / 2; });
  return total;
}

Scheme::Scheme(const Equation& equation, Method method, const Basis& samples, const Basis& panel)
    : equation_(&equation), method_(method), grid_(&basis(Nodes::lobatto, panel.size() + 2)),
      samples_(&samples), panel_(&panel), panel_nodes_(power(panel.size(), dimension() - 1)) {
  const Shape shape = grid_shape();
  for (int component = 0; component < fields(); ++component)
    for (Index place = 0; place < shape.size(); ++place)
      freedoms_.push_back(static_cast<int>(freedom_at(*this, shape.unflat(place), component)));
}

std::vector<int> Scheme::components_of_freedoms() const {
  std::vector<int> labels(size(), -1);
  for (int component = 0; component < components(); ++component)
    for (const int freedom : freedoms(component))
      if (freedom != no_freedom) labels[freedom] = component;
  return labels;
}

Grid Scheme::to_side(const Grid& values, int side, Op op) const {
  const int axis = normal_axis(side);
  const Matrix& along = interpolation(samples(), panel());
  if (op == Op::plain) return values.at_end(axis, end_of(side), samples()).resampled(along);
  const Matrix across = transposed(Matrix(samples().ends.view().row_range(end_of(side), 1)));
  return values.resampled(transposed(along)).along(axis, across);
}

void Scheme::add_to_panels(int axis, RealInput weights, const double* inside,
                           double* panels) const {
  double* lower = panels + side_at(axis, 0) * panel_width();
  vectorized([=, upper = lower + panel_width(), lines = inner_shape().lines(axis)] {
    const Index m = weights.rows;
    for (Index block = 0; block < lines.outer; ++block) {
      const double* x = inside + block * m * lines.inner;
      if (lines.inner == 1) {
        double to_lower = 0;
        double to_upper = 0;
#pragma omp simd reduction(+ : to_lower, to_upper)
        for (Index k = 0; k < m; ++k) {
          to_lower += weights(k, 0) * x[k];
          to_upper += weights(k, 1) * x[k];
        }
        lower[block] += to_lower;
        upper[block] += to_upper;
        continue;
      }
      for (Index k = 0; k < m; ++k, x += lines.inner) {
        const double of_lower = weights(k, 0);
        const double of_upper = weights(k, 1);
#pragma omp simd
        for (Index i = 0; i < lines.inner; ++i) {
          lower[block * lines.inner + i] += of_lower * x[i];
          upper[block * lines.inner + i] += of_upper * x[i];
        }
      }
    }
  });
}

void Scheme::add_from_panels(int axis, RealInput weights, const double* panels,
                             double* inside) const {
  const double* lower = panels + side_at(axis, 0) * panel_width();
  const double* upper = lower + panel_width();
  for_each_entry(inner_shape(), axis, [=](Index entry, Index k, Index line) {
    inside[entry] += weights(k, 0) * lower[line] + weights(k, 1) * upper[line];
  });
}

} // namespace steklov::detail
