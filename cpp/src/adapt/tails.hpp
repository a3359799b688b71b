#pragma once

/// @file
/// What Chebyshev coefficients say about how well a function is resolved.

#include "mesh/field.hpp"

namespace steklov::detail {

/// One number for each axis of a leaf.
using PerAxis = std::array<double, 2>;
inline double larger(const PerAxis& pair) { return std::max(pair[0], pair[1]); }

/// 0 where coefficients fall geometrically, rising to 1 where they fall like a low power of the
/// degree, as at a singularity or a jump. The first coefficients left out then add up to far more
/// than the last.
double roughness(std::span<const double> envelope);

/// The sizes of a function's Chebyshev coefficients along one axis: each the largest over the
/// grid's lines.
std::vector<double> envelope(const Grid& values, const Basis& nodes, int axis);

/// What a solution's own coefficients on one leaf say of its error there.
struct Tails {
  PerAxis size{}; ///< of the last two coefficients
  PerAxis error{};
  PerAxis roughness{};
  double noise = 0; ///< the error that rounding alone would show

  /// `granularity` is `Layout::granularity`.
  Tails(const Grid& values, const Basis& nodes, double granularity, bool collocated);

  /// The error of a smooth solution over its last two coefficients. Collocation's is largest at the
  /// corners, which it extrapolates to.
  static double smooth_ratio(Index order, bool collocated) {
    return collocated ? 1 + static_cast<double>(order) / 4 : 2.75;
  }
};

/// The end of each axis, 0 or 1, where the unresolved part of a function is largest; -1 if it is
/// not at one.
std::array<int, 2> focus_of(const Grid& values, const Basis& nodes, Axes unresolved);

} // namespace steklov::detail
