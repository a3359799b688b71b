#pragma once

/// @file
/// What Chebyshev coefficients say about how well a function is resolved.

#include "estimate/calibration.hpp"

namespace steklov::detail {

/// 0 where coefficients fall geometrically, rising to 1 where they fall like a low power of the
/// degree, as at a singularity or a jump. Those that are left out then add up to far more than the
/// last.
double roughness(std::span<const double> envelope);

/// The size of each of a function's Chebyshev coefficients along one axis: the largest over the
/// lines.
std::vector<double> envelope(const Grid& values, const Basis& nodes, int axis);

/// The lines along `axis` that do not run in a side. An error along a side shows in its corners,
/// and would pass for one across it.
Grid inner_lines(const Grid& values, int axis);

/// What rounding the nodes' coordinates by `granularity` adds to a function with this envelope: its
/// slope times their error.
inline double placement_noise(std::span<const double> envelope, double granularity) {
  return 2 * granularity * (envelope[1] + 4 * envelope[2]);
}

/// What a solution's own coefficients on one leaf say of its error there.
struct Tails {
  PerAxis size{}; ///< of the last two coefficients
  PerAxis error{};
  PerAxis roughness{};
  double noise = 0; ///< the error that rounding alone would show

  /// `values` are on a Chebyshev grid. `granularity` is as in `LocalScales`.
  /// A leaf `has_singular_place` if a singularity is to be expected in it, whether or not it shows.
  Tails(const Grid& values, double granularity, Method method, bool has_singular_place = false);
};

/// The least order, up to that of the Chebyshev grid, at which a smooth solution with these values
/// would show an error of at most what each axis is `allowed`.
int order_needed(const Grid& values, Method method, const PerAxis& allowed);

/// For each axis the end, 0 or 1, at which a function's high modes along the `unresolved` axes are
/// largest; -1 if that is not at an end. Its components are on a Chebyshev grid.
std::array<int, most_dimensions> focus_of(std::span<const Grid> components, Axes unresolved);

} // namespace steklov::detail
