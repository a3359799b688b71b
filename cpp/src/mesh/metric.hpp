#pragma once

#include "spectral/grid.hpp"

#include <array>

namespace steklov::detail {

/// The local geometry at a point of a leaf's side.
struct SideFrame {
  Point normal;  ///< outward, of length 1
  Point tangent; ///< along ascending nodes, of length 1
  double speed;  ///< length per unit of the reference coordinate
};

/// The Jacobian of the map from the reference square `[-1, 1]²` to a leaf, on a grid.
struct Metric {
  /// `tangents[axis]` is the derivative of `x + iy` along that reference axis.
  std::array<Grid, 2> tangents;

  [[nodiscard]] bool is_constant() const {
    return tangents[0].is_constant() && tangents[1].is_constant();
  }
  [[nodiscard]] double determinant(Index i) const {
    const Complex s = tangents[0][i];
    const Complex t = tangents[1][i];
    return s.real() * t.imag() - s.imag() * t.real();
  }
  /// Area per unit of reference area.
  [[nodiscard]] Grid area() const;
  /// Entry `[r][k]` is the derivative of reference coordinate `r` by physical coordinate `k`.
  [[nodiscard]] std::array<std::array<Grid, 2>, 2> inverse() const;
  /// @pre Point `i` lies on that side.
  [[nodiscard]] SideFrame frame(int side, Index i) const;
  /// The leaf's mean length along a reference axis.
  [[nodiscard]] double length(int axis) const;

  bool operator==(const Metric&) const = default;
};

/// Physical derivatives from those along the reference axes.
std::array<Grid, 2> physical_gradient(const std::array<std::array<Grid, 2>, 2>& inverse,
                                      const std::array<Grid, 2>& reference);

} // namespace steklov::detail
