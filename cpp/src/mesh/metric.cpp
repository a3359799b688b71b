#include "mesh/metric.hpp"

#include "mesh/partition.hpp"

namespace steklov::detail {
namespace {

template <class Entry> Grid tabulate(const Metric& metric, Entry entry) {
  const Matrix& shape = metric.tangents[metric.tangents[0].is_constant() ? 1 : 0].real;
  Grid result{Matrix(shape.rows(), shape.cols()), {}};
  for (Index i = 0; i < result.size(); ++i) result.real.data()[i] = entry(i);
  return result;
}

} // namespace

Grid Metric::area() const {
  return tabulate(*this, [&](Index i) { return std::abs(determinant(i)); });
}

std::array<std::array<Grid, 2>, 2> Metric::inverse() const {
  std::array<std::array<Grid, 2>, 2> result;
  for (int r = 0; r < 2; ++r) {
    const Grid& other = tangents[1 - r];
    const double sign = r == 0 ? 1 : -1;
    result[r][0] =
        tabulate(*this, [&](Index i) { return sign * other[i].imag() / determinant(i); });
    result[r][1] =
        tabulate(*this, [&](Index i) { return -sign * other[i].real() / determinant(i); });
  }
  return result;
}

SideFrame Metric::frame(int side, Index i) const {
  const Complex along = tangents[tangent_axis(side)][i];
  const Complex across = tangents[normal_axis(side)][i] * outward_sign(side);
  const double speed = modulus(along);
  const Point tangent{along.real() / speed, along.imag() / speed};
  const double turn = tangent.y * across.real() - tangent.x * across.imag() > 0 ? 1 : -1;
  return {{turn * tangent.y + 0.0, -turn * tangent.x + 0.0}, tangent, speed};
}

double Metric::length(int axis) const {
  double sum = 0;
  for (Index i = 0; i < tangents[axis].size(); ++i) sum += modulus(tangents[axis][i]);
  return 2 * sum / static_cast<double>(tangents[axis].size());
}

std::array<Grid, 2> physical_gradient(const std::array<std::array<Grid, 2>, 2>& inverse,
                                      const std::array<Grid, 2>& reference) {
  std::array<Grid, 2> result{Grid::constant(0), Grid::constant(0)};
  for (int k = 0; k < 2; ++k)
    for (int r = 0; r < 2; ++r) result[k].add_product(1, inverse[r][k], reference[r]);
  return result;
}

} // namespace steklov::detail
