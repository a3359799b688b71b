#pragma once

/// @file
/// Boxes with sides along the axes, and a search among many of them.

#include "topology/dyadic.hpp"

namespace steklov::detail {

/// The bounding box. @pre There is a point.
Extent extent_of(const Points& points);
Extent hull(const Extent& a, const Extent& b);
Extent around(const Position& point, int dimension, double margin = 0);
Extent widened(Extent box, int dimension, double margin);

/// Whether two boxes have a point in common, on their sides or within.
inline bool meet(const Extent& a, const Extent& b) {
  bool all = true;
  for (int axis = 0; axis < most_dimensions; ++axis)
    all = all && a[axis].lower <= b[axis].upper && b[axis].lower <= a[axis].upper;
  return all;
}

double longest_side(const Extent& box, int dimension);
/// The largest coordinate, which sets the size of rounding errors there.
double magnitude(const Extent& box, int dimension);
double distance(const Position& a, const Position& b);

/// A bounding volume hierarchy.
class ExtentSearch {
public:
  ExtentSearch() = default;
  /// @pre There is a box.
  ExtentSearch(int dimension, std::span<const Extent> boxes);

  [[nodiscard]] const Extent& whole() const { return nodes_[0].bounds; }

  /// Calls `visit(k)` for each of the boxes that meets `query`.
  template <class Visit> void for_each_meeting(const Extent& query, Visit visit) const {
    for (int at = 0; at < std::ssize(nodes_);) {
      const Node& node = nodes_[at];
      const bool meets = meet(node.bounds, query);
      if (meets && node.box >= 0) visit(node.box);
      at = meets ? at + 1 : node.after;
    }
  }

private:
  /// Each is followed by its descendants.
  struct Node {
    Extent bounds;
    int box = -1;  // -1 for an inner node
    int after = 0; // the first node that is not among them
  };

  void build(int dimension, std::span<const Extent> boxes, std::span<int> chosen);

  std::vector<Node> nodes_;
};

} // namespace steklov::detail
