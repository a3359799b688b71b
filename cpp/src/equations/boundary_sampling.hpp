#pragma once

#include "equations/sampling.hpp"

namespace steklov::detail {

/// The same reference nodes along each axis of one side of a box.
struct SideGrid {
  DyadicBox box;
  int side;
  NodeList nodes;
};

/// The condition that applies at one point: `a u + b ∂u/∂n = f`.
struct BoundaryNode {
  Complex a, b, f;
  bool conormal = false;
  Condition::Kind kind = Condition::Kind::plain;
  bool is_turned = false; ///< it is not on its own component, but on that along `direction`
  int condition = 0;      ///< its place in the list
  PerAxis direction{};

  [[nodiscard]] bool gives_value() const { return b == 0.0; }
};

struct BoundarySamples {
  Points points; ///< of each node
  std::vector<BoundaryNode> nodes;
  bool saw_complex = false;
};

/// Samples each side in turn, and on it the conditions of each component in turn. Without
/// `with_values`, `f` is left zero.
BoundarySamples sample_boundary(std::span<const Boundary> boundaries, const Layout& layout,
                                std::span<const SideGrid> sides, bool with_values = true);

/// Some of a boundary's points.
Points subset(const Points& points, std::span<const Index> chosen);

/// The sides of these boxes that lie on the boundary, box by box.
std::vector<SideGrid> boundary_sides(const Layout& layout, std::span<const BoxGrid> grids);

} // namespace steklov::detail
