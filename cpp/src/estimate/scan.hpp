#pragma once

#include "equations/sampling.hpp"

namespace steklov::detail {

/// A datum on a tensor grid of reference nodes in a box.
struct GridSamples {
  DyadicBox box;
  OwnedGrid nodes;
  Grid values;

  void put(Packet& packet) const;
  static GridSamples take(Packet& packet);

  /// The mean over `part` of whatever the polynomial through `own` misses by more than `allowance`.
  /// It is zero for an axis that the misses run along, since halving that cannot help.
  [[nodiscard]] PerAxis missed(int dimension, const DyadicBox& part, const Basis& own_nodes,
                               const Grid& own, double allowance) const;
};

double scan_spacing(const Layout& layout);
OwnedGrid scan_lines_in(const Layout& layout, Index cell, double spacing);
/// Whether these nodes in a box leave wider gaps than the scan's lines.
bool has_gaps_for_scan(const Layout& layout, const DyadicBox& box, const Basis& nodes,
                       double spacing);

/// A datum on a fine uniform grid over the whole domain. It shows what falls between a large leaf's
/// nodes.
struct Scan {
  double spacing;
  /// For each cell that grid, and the one on which the discretization was chosen.
  std::vector<std::array<GridSamples, 2>> cells;

  /// Collective. Each rank takes some of the samples, and keeps them all.
  Scan(const Datum& datum, const std::string& name, const Layout& layout, const Ranks& ranks);

  [[nodiscard]] bool is_zero() const;
};

} // namespace steklov::detail
