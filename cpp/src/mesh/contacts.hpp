#pragma once

#include "mesh/layout.hpp"

namespace steklov::detail {

// A panel is one side of one leaf, numbered `4 * leaf + side`.
constexpr int panel_of(Index leaf, int side) { return 4 * static_cast<int>(leaf) + side; }
constexpr Index leaf_of(int panel) { return panel / 4; }
constexpr int side_of(int panel) { return panel % 4; }

/// Where a panel lies on the equal or coarser one across from it: on piece `offset` of `2^depth`.
struct Placement {
  std::int64_t depth = 0;
  std::int64_t offset = 0;
  bool reversed = false;

  /// Its centre and signed half-length, in the coarse panel's coordinate on `[-1, 1]`.
  [[nodiscard]] double centre() const {
    return std::ldexp(2 * static_cast<double>(offset) + 1, -static_cast<int>(depth)) - 1;
  }
  [[nodiscard]] double half_length() const {
    return std::ldexp(reversed ? -1.0 : 1.0, -static_cast<int>(depth));
  }
  /// Its reference nodes in the coarse panel's coordinate.
  [[nodiscard]] std::vector<double> placed(NodeList nodes) const;
  auto operator<=>(const Placement&) const = default;
};

/// Which panels face which. A contact is one panel and the equal or finer ones that cover it.
struct Contacts {
  static constexpr int none = -1;

  /// For each panel, the coarse panel of its contact, perhaps itself; `none` on the boundary.
  std::vector<int> coarse;
  std::vector<Placement> placement;

  Contacts(const Layout& layout, const std::vector<Box>& leaves);
  [[nodiscard]] bool is_fine(int panel) const {
    return coarse[panel] != none && coarse[panel] != panel;
  }
};

} // namespace steklov::detail
