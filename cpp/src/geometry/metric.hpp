#pragma once

#include "spectral/grid.hpp"
#include "topology/cube.hpp"

namespace steklov::detail {

inline double dot(const PerAxis& a, const PerAxis& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/// The local geometry at a point of a leaf's side.
struct SideFrame {
  PerAxis normal; ///< outward, of length 1
  double measure; ///< the side's length or area, per unit of that of the reference cube
  std::array<PerAxis, most_dimensions> gradients; ///< of each reference coordinate
};

/// The derivative of a map at a point. Along the axes that a domain lacks it is the identity.
struct Jacobian {
  /// The derivative of the point along each reference axis.
  std::array<PerAxis, most_dimensions> tangents{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  [[nodiscard]] double determinant() const;
  /// The gradient of each reference coordinate: the rows of the inverse.
  [[nodiscard]] std::array<PerAxis, most_dimensions> gradients() const;
  [[nodiscard]] SideFrame frame(int side) const;
};

/// A vector on a grid, as its entry along each axis.
using VectorGrid = std::vector<Grid>;

/// The Jacobian of the map from the reference cube to a leaf, on a grid.
struct Metric {
  int dimension = 0;
  /// Entry `dimension * k + r` is the derivative of coordinate `k` along reference axis `r`.
  std::vector<Grid> entries;

  [[nodiscard]] const Grid& entry(int k, int r) const { return entries[dimension * k + r]; }
  [[nodiscard]] bool is_constant() const {
    return std::ranges::all_of(entries, &Grid::is_constant);
  }
  [[nodiscard]] Jacobian at(Index i) const;
  /// At each of `count` points. @pre They lie on that side.
  [[nodiscard]] std::vector<SideFrame> frames(int side, Index count) const;

  [[nodiscard]] Grid determinant() const;
  /// Volume per unit of reference volume.
  [[nodiscard]] Grid volume() const { return determinant().moduli(); }
  /// The gradient of each reference coordinate.
  [[nodiscard]] std::vector<VectorGrid> gradients() const;
  /// The length of the leaf along a reference axis, at the rate of each point.
  [[nodiscard]] Grid length(int axis) const;

  bool operator==(const Metric&) const = default;
};

Grid dot(const VectorGrid& a, const VectorGrid& b);
/// The Euclidean length. @pre It is real.
Grid norm_of(const VectorGrid& vector);

/// Physical derivatives from those along the reference axes, given `Metric::gradients`.
VectorGrid physical_gradient(const std::vector<VectorGrid>& gradients, const VectorGrid& reference);
/// The same for a function given at the nodes of `on`.
VectorGrid physical_gradient(const std::vector<VectorGrid>& gradients, const Basis& on,
                             const Grid& u);

} // namespace steklov::detail
