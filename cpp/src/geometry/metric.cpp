#include "geometry/metric.hpp"

namespace steklov::detail {
namespace {

PerAxis cross(const PerAxis& a, const PerAxis& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// `sum += factor ·` the cofactor of entry `(k, r)`.
void add_cofactor(const Metric& metric, int k, int r, const Grid& factor, Grid& sum) {
  if (metric.dimension == 1) {
    sum.add(1, factor);
  } else if (metric.dimension == 2) {
    sum.add_product(k == r ? 1 : -1, factor, metric.entry(1 - k, 1 - r));
  } else {
    const auto next = [&](int i, int j) -> const Grid& {
      return metric.entry((k + i) % 3, (r + j) % 3);
    };
    Grid cofactor = times(next(1, 1), next(2, 2));
    cofactor.add_product(-1, next(1, 2), next(2, 1));
    sum.add_product(1, factor, cofactor);
  }
}

} // namespace

double Jacobian::determinant() const { return dot(tangents[0], cross(tangents[1], tangents[2])); }

std::array<PerAxis, most_dimensions> Jacobian::gradients() const {
  const double volume = determinant();
  std::array<PerAxis, most_dimensions> result;
  for (int r = 0; r < most_dimensions; ++r) {
    result[r] = cross(tangents[(r + 1) % 3], tangents[(r + 2) % 3]);
    for (double& entry : result[r]) entry /= volume;
  }
  return result;
}

SideFrame Jacobian::frame(int side) const {
  SideFrame result{.gradients = gradients()};
  const PerAxis& across = result.gradients[normal_axis(side)];
  const double steepness = std::sqrt(dot(across, across));
  result.measure = std::abs(determinant()) * steepness;
  for (int k = 0; k < most_dimensions; ++k) // adding zero turns -0 into 0
    result.normal[k] = outward_sign(side) * across[k] / steepness + 0.0;
  return result;
}

Jacobian Metric::at(Index i) const {
  Jacobian result;
  for (int k = 0; k < dimension; ++k)
    for (int r = 0; r < dimension; ++r) result.tangents[r][k] = entry(k, r)[i].real();
  return result;
}

std::vector<SideFrame> Metric::frames(int side, Index count) const {
  std::vector result(count, at(0).frame(side));
  if (!is_constant())
    for (Index i = 1; i < count; ++i) result[i] = at(i).frame(side);
  return result;
}

Grid Metric::determinant() const {
  Grid sum = Grid::constant(0);
  for (int k = 0; k < dimension; ++k) add_cofactor(*this, k, 0, entry(k, 0), sum);
  return sum;
}

std::vector<VectorGrid> Metric::gradients() const {
  const Grid scale = reciprocal(determinant());
  std::vector<VectorGrid> result(dimension);
  for (int r = 0; r < dimension; ++r) {
    result[r].reserve(dimension);
    for (int k = 0; k < dimension; ++k)
      add_cofactor(*this, k, r, scale, result[r].emplace_back(Grid::constant(0)));
  }
  return result;
}

Grid Metric::length(int axis) const {
  VectorGrid tangent;
  for (int k = 0; k < dimension; ++k) tangent.push_back(times(Grid::constant(2), entry(k, axis)));
  return norm_of(tangent);
}

Grid dot(const VectorGrid& a, const VectorGrid& b) {
  Grid sum = Grid::constant(0);
  for (std::size_t k = 0; k < a.size(); ++k) sum.add_product(1, a[k], b[k]);
  return sum;
}

Grid norm_of(const VectorGrid& vector) {
  Grid result = dot(vector, vector);
  for (double& entry : std::span(result.real.data(), result.size())) entry = std::sqrt(entry);
  return result;
}

VectorGrid physical_gradient(const std::vector<VectorGrid>& gradients,
                             const VectorGrid& reference) {
  VectorGrid result;
  result.reserve(reference.size());
  for (std::size_t k = 0; k < reference.size(); ++k) {
    Grid& slope = result.emplace_back(Grid::constant(0));
    for (std::size_t r = 0; r < reference.size(); ++r)
      slope.add_product(1, gradients[r][k], reference[r]);
  }
  return result;
}

VectorGrid physical_gradient(const std::vector<VectorGrid>& gradients, const Basis& on,
                             const Grid& u) {
  VectorGrid reference;
  reference.reserve(gradients.size());
  for (int axis = 0; axis < std::ssize(gradients); ++axis)
    reference.push_back(u.differentiated(axis, on.derivative));
  return physical_gradient(gradients, reference);
}

} // namespace steklov::detail
