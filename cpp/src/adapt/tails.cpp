#include "adapt/tails.hpp"

namespace steklov::detail {
namespace {

// The error at a singularity over the last two coefficients, divided by the order.
constexpr double rough_error_ratio = 2.5;

} // namespace

double roughness(std::span<const double> envelope) {
  const Index last = std::ssize(envelope) - 2;
  // Coefficients come in pairs, since a symmetric function lacks every other one.
  const auto pair = [&](Index k) { return envelope[k] + envelope[k + 1]; };
  if (pair(last) == 0) return 0;
  const auto power_since = [&](Index k) {
    return std::log(pair(k) / pair(last)) /
           std::log((static_cast<double>(last) + 0.5) / (static_cast<double>(k) + 0.5));
  };
  // The shorter window sees a weak singularity that a smooth background hides in the longer.
  const double power = std::min(power_since(last / 2),
                                power_since(std::max(last / 2, std::min(last - 4, 3 * last / 4))));
  return std::clamp((8 - power) / 4, 0.0, 1.0);
}

std::vector<double> envelope(const Grid& values, const Basis& nodes, int axis) {
  std::vector<double> result(nodes.size(), 0.0);
  if (values.is_constant()) return result;
  const Matrix sizes =
      values.map([&](RealInput part) { return axis_apply(axis, nodes.coefficients, part); })
          .moduli();
  for (Index j = 0; j < sizes.cols(); ++j) {
    for (Index i = 0; i < sizes.rows(); ++i) {
      double& entry = result[axis == 0 ? j : i];
      entry = std::max(entry, sizes(i, j));
    }
  }
  return result;
}

Tails::Tails(const Grid& values, const Basis& nodes, double granularity, bool collocated) {
  const Index order = nodes.size();
  // The edges are left out: an error along one shows in the corners, and would pass for one across.
  const std::array sizes{envelope(values.block(1, 0, order - 2, order), nodes, 0),
                         envelope(values.block(0, 1, order, order - 2), nodes, 1)};
  noise = 2 * static_cast<double>(order) * epsilon * values.largest() +
          2 * granularity * (sizes[0][1] + sizes[1][1] + 4 * (sizes[0][2] + sizes[1][2]));
  for (int axis = 0; axis < 2; ++axis) {
    const double tail = size[axis] = sizes[axis][order - 1] + sizes[axis][order - 2];
    roughness[axis] = tail > noise ? detail::roughness(sizes[axis]) : 0;
    // Noise has a flat spectrum too, so only what stands above it is taken for a singularity.
    error[axis] = smooth_ratio(order, collocated) * tail +
                  rough_error_ratio * static_cast<double>(order) * roughness[axis] *
                      roughness[axis] * std::max(0.0, tail - noise);
  }
}

std::array<int, 2> focus_of(const Grid& values, const Basis& nodes, Axes unresolved) {
  const Index n = nodes.size();
  const Index first = 2 * n / 3;
  Matrix high_modes(n, n - first);
  for (Index k = first; k < n; ++k)
    for (Index i = 0; i < n; ++i)
      high_modes(i, k - first) = std::cos(static_cast<double>(k) * std::acos(nodes.nodes[i]));
  const Matrix filter = product(high_modes, nodes.coefficients.view().row_range(first, n - first));

  Matrix strength = Matrix::zeros(n, n);
  for (int axis = 0; axis < 2; ++axis) {
    const RealView lines =
        strength.view().block(1 - axis, axis, axis == 0 ? n - 2 : n, axis == 0 ? n : n - 2);
    const Grid inner = values.block(1 - axis, axis, lines.rows, lines.cols);
    if (includes(unresolved, axis))
      add<double>(
          1, inner.map([&](RealInput part) { return axis_apply(axis, filter, part); }).moduli(),
          lines);
  }
  const Index peak =
      std::max_element(strength.data(), strength.data() + strength.size()) - strength.data();
  const Index near = std::max<Index>(1, n / 8);
  const auto end_near = [&](Index i) {
    if (i <= near) return 0;
    return i >= n - 1 - near ? 1 : -1;
  };
  return {end_near(peak / n), end_near(peak % n)};
}

} // namespace steklov::detail
