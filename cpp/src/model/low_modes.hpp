/// @file
/// A model leaf as the merges see it: with only the low modes of each face.
#pragma once

#include "model/axis_modes.hpp"
#include "model/model_leaf.hpp"

namespace steklov::detail {

/// Those of one face: the first Legendre polynomials along each of its axes.
struct LowModes {
  std::array<int, 2> counts{1, 1};
  /// Whether it keeps all, by their values at the nodes, for a condition that varies.
  bool at_nodes = false;

  [[nodiscard]] int width() const { return counts[0] * counts[1]; }
  /// From them to the standard modes. Its columns are orthonormal.
  [[nodiscard]] FaceMap embedding(const StandardModes& modes) const {
    if (at_nodes) return FaceMap::of(modes.cardinal);
    return {{&modes.legendre[counts[0] - 1], &modes.legendre[counts[1] - 1]}};
  }
  bool operator==(const LowModes&) const = default;
};

/// Takes flux out through one side, in proportion to the integral of `u` over it. That pins a
/// constant which nothing else holds.
struct Sink {
  int side = -1; ///< -1 for none
  Complex strength;

  /// Adds its flux on that side. Both are in the standard modes.
  void add(const StandardModes& modes, RealInput values, RealView fluxes) const;
  bool operator==(const Sink&) const = default;
};

struct LowModeLeaf {
  std::shared_ptr<const ModelLeaf> leaf;
  int order = 0;
  bool complex = false;
  std::array<LowModes, most_sides> sides;
  Sink sink;

  /// From the values of the low modes to their share of the fluxes.
  [[nodiscard]] AnyMatrix map() const;
  [[nodiscard]] std::size_t hash() const;
  bool operator==(const LowModeLeaf&) const = default;
};

} // namespace steklov::detail
