#pragma once

/// @file
/// The parts of a cell that repeated halving makes, and where they lie in its coordinates.

#include "topology/cube.hpp"

#include <cmath>

namespace steklov::detail {

constexpr int deepest_level = 60;

inline DyadicBox half(DyadicBox box, int axis, int end) {
  box.level[axis] += 1;
  box.index[axis] = 2 * box.index[axis] + end;
  return box;
}

/// Whether this side of the box lies on the same side of its cell.
inline bool on_cell_side(const DyadicBox& box, int side) {
  const int axis = normal_axis(side);
  return box.index[axis] == (end_of(side) == 0 ? 0 : (std::int64_t{1} << box.level[axis]) - 1);
}

/// What two boxes have in common. @pre Their interiors meet.
DyadicBox intersection(const DyadicBox& a, const DyadicBox& b);

/// Appends the parts of `box`, or the box itself for `Axes::none`.
void split_into(const DyadicBox& box, Axes axes, std::vector<DyadicBox>& parts);

/// The leaves that a split adds.
constexpr Index added_by(Axes axes) { return (Index{1} << count_of(axes)) - 1; }

inline std::size_t mix(std::size_t seed, std::uint64_t word) {
  seed = (seed ^ word) * 0x9e3779b97f4a7c15ULL;
  return seed ^ (seed >> 29U);
}

struct BoxHash {
  std::size_t operator()(const DyadicBox& box) const {
    std::size_t seed =
        mix(box.level[0] + 64 * (box.level[1] + 64 * (box.level[2] + 64 * box.cell)), 1);
    for (const std::int64_t index : box.index) seed = mix(seed, index);
    return seed;
  }
};

/// The extent of a box in its cell's coordinates. Each end is measured from the nearer end of the
/// cell, so that tiny boxes keep their digits at either.
Interval extent(const Extent& cell, const DyadicBox& box, int axis);

inline double length_of(Interval range) { return range.upper - range.lower; }

/// Exactly equal for boxes of one level, unlike the length of `extent`.
inline double width(const Extent& cell, const DyadicBox& box, int axis) {
  return length_of(cell[axis]) / static_cast<double>(std::int64_t{1} << box.level[axis]);
}

/// Ascending reference coordinates, in `[-1, 1]`.
using NodeList = std::span<const double>;
/// A tensor grid, as a list for each axis. Those of the axes that a domain lacks are not read.
using NodeGrid = std::array<NodeList, most_dimensions>;

inline NodeGrid cube_grid(NodeList nodes) { return {nodes, nodes, nodes}; }
NodeGrid side_grid(int side, NodeList nodes);

/// A `NodeGrid` that owns its lists.
struct OwnedGrid {
  std::array<std::vector<double>, most_dimensions> lists;

  OwnedGrid() = default;
  explicit OwnedGrid(const NodeGrid& nodes);
  std::vector<double>& operator[](int axis) { return lists[axis]; }
  const std::vector<double>& operator[](int axis) const { return lists[axis]; }
  operator NodeGrid() const { return {lists[0], lists[1], lists[2]}; }
};

/// The point of `range` that `node` in `[-1, 1]` stands for; strictly inside if `node` is.
double place(Interval range, double node);
std::vector<double> placed(Interval range, NodeList nodes);
inline double reference(Interval range, double x) {
  return ((x - range.lower) - (range.upper - x)) / (range.upper - range.lower);
}

/// `nodes` on each of `2^level` equal pieces of `[-1, 1]`.
std::vector<double> repeated(NodeList nodes, int level);

/// For reference nodes that come from a user.
void check_nodes_ascend(NodeList nodes);

/// A point in a cell's own coordinates.
struct Location {
  Index cell = 0;
  Position at{};
};

} // namespace steklov::detail
