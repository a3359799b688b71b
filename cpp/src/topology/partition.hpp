#pragma once

#include "topology/dyadic.hpp"

namespace steklov::detail {

/// Boxes that tile a set of cells, and the binary tree over them. The tree depends on the boxes
/// alone, not on how they came about, so equal regions have equal subtrees.
class Partition {
public:
  struct Node {
    int leaf = -1; ///< -1 for an inner node
    int axis = 0;
    std::array<int, 2> children{};
    double middle = 0;
    Index panels_on_cut = 0; ///< roughly
  };

  /// Reorders the leaves depth-first.
  Partition(int dimension, std::vector<Extent> cells, std::vector<DyadicBox> leaves);

  [[nodiscard]] int dimension() const { return dimension_; }
  [[nodiscard]] const std::vector<Extent>& cells() const { return cells_; }
  [[nodiscard]] const std::vector<DyadicBox>& leaves() const { return leaves_; }
  [[nodiscard]] Index size() const { return std::ssize(leaves_); }
  [[nodiscard]] const Node& node(int index) const { return nodes_[index]; }
  [[nodiscard]] int root(Index cell) const { return roots_[cell]; }
  [[nodiscard]] Interval extent(Index leaf, int axis) const {
    return detail::extent(cells_[leaves_[leaf].cell], leaves_[leaf], axis);
  }

  [[nodiscard]] Index locate(const Location& location) const;

  /// The leaf that `box` is, or -1.
  [[nodiscard]] Index find(const DyadicBox& box) const;

  /// Appends the leaves whose interior meets that of `box`.
  void overlapping(const DyadicBox& box, std::vector<Index>& found) const;

private:
  int build(const DyadicBox& region, std::span<DyadicBox> boxes);

  int dimension_;
  std::vector<Extent> cells_;
  std::vector<DyadicBox> leaves_;
  std::vector<Node> nodes_;
  std::vector<int> roots_;
};

/// Where `location` lies in a leaf that holds it, in `[-1, 1]` along each axis.
Position position_in_leaf(const Partition& partition, Index leaf, const Location& location);

/// @throws InvalidProblemError unless each is a part of one of this many cells.
void check_boxes(std::span<const DyadicBox> boxes, int dimension, Index cells);

} // namespace steklov::detail
