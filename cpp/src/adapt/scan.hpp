#pragma once

#include "adapt/tails.hpp"
#include "solver/discretization.hpp"

namespace steklov::detail {

/// A datum on a tensor grid of reference nodes in a box.
struct GridSighting {
  Box box;
  std::array<std::vector<double>, 2> nodes;
  Grid values;

  /// The mean over `part` of whatever the polynomial through `own` misses by more than `allowance`.
  /// It is zero along an axis that the misses run parallel to, since splitting that cannot help.
  [[nodiscard]] PerAxis missed(const Box& part, const Basis& own_nodes, const Grid& own,
                               double allowance) const;
};

/// A datum on a fine uniform grid over the whole domain. It shows what falls between a large leaf's
/// nodes.
struct Scan {
  double spacing;
  /// For each cell that grid, and the one on which the discretization was chosen.
  std::vector<std::array<GridSighting, 2>> cells;

  Scan(const Datum& datum, const std::string& name, const Discretization& discretization);

  [[nodiscard]] bool is_zero() const;
};

} // namespace steklov::detail
