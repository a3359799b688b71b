#pragma once

#include <steklov/domain.hpp>

#include <cmath>
#include <span>

namespace steklov::detail {

constexpr int deepest_level = 60;

// The sides of a box are numbered left, right, bottom, top. Points on them ascend in x or y.
constexpr int normal_axis(int side) { return side / 2; }
constexpr int tangent_axis(int side) { return 1 - side / 2; }
constexpr int end_of(int side) { return side % 2; }
constexpr double outward_sign(int side) { return side % 2 == 0 ? -1 : 1; }
constexpr bool includes(Axes axes, int axis) {
  return (static_cast<unsigned>(axes) & (axis + 1U)) != 0;
}

constexpr Axes axes_where(bool x, bool y) {
  return static_cast<Axes>((x ? 1U : 0U) | (y ? 2U : 0U));
}
constexpr Axes common(Axes a, Axes b) {
  return static_cast<Axes>(static_cast<unsigned>(a) & static_cast<unsigned>(b));
}

inline Box half(Box box, int axis, int end) {
  box.level[axis] += 1;
  box.index[axis] = 2 * box.index[axis] + end;
  return box;
}

/// Whether this side of the box lies on the same side of its cell.
inline bool on_cell_side(const Box& box, int side) {
  const int axis = normal_axis(side);
  return box.index[axis] == (end_of(side) == 0 ? 0 : (std::int64_t{1} << box.level[axis]) - 1);
}

/// Appends the two or four parts of `box`, or the box itself for `Axes::none`.
void split_into(const Box& box, Axes axes, std::vector<Box>& parts);

inline std::size_t mix(std::size_t seed, std::uint64_t word) {
  seed = (seed ^ word) * 0x9e3779b97f4a7c15ULL;
  return seed ^ (seed >> 29U);
}

struct BoxHash {
  std::size_t operator()(const Box& box) const {
    return mix(mix(mix(box.level[0] + 64 * (box.level[1] + 64 * box.cell), 1), box.index[0]),
               box.index[1]);
  }
};

/// The extent of a box in its cell's coordinates. Each end is measured from the nearer end of the
/// cell, so that tiny boxes keep their digits at either.
Interval extent(const Bounds& cell, const Box& box, int axis);

/// Exactly equal for boxes of one level, unlike the length of `extent`.
inline double width(const Bounds& cell, const Box& box, int axis) {
  return (cell[axis].upper - cell[axis].lower) /
         static_cast<double>(std::int64_t{1} << box.level[axis]);
}

/// The point of `range` that `node` in `[-1, 1]` stands for; strictly inside if `node` is.
double place(Interval range, double node);
std::vector<double> placed(Interval range, std::span<const double> nodes);
inline double reference(Interval range, double x) {
  return ((x - range.lower) - (range.upper - x)) / (range.upper - range.lower);
}

/// For reference nodes that come from a user.
void check_nodes_ascend(std::span<const double> nodes);

/// A point in a cell's own coordinates.
struct Location {
  Index cell = 0;
  std::array<double, 2> at{};
};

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
  Partition(std::vector<Bounds> cells, std::vector<Box> leaves);

  [[nodiscard]] const std::vector<Bounds>& cells() const { return cells_; }
  [[nodiscard]] const std::vector<Box>& leaves() const { return leaves_; }
  [[nodiscard]] const Node& node(int index) const { return nodes_[index]; }
  [[nodiscard]] int root(Index cell) const { return roots_[cell]; }
  [[nodiscard]] Interval extent(Index leaf, int axis) const {
    return detail::extent(cells_[leaves_[leaf].cell], leaves_[leaf], axis);
  }

  [[nodiscard]] Index locate(const Location& location) const;

  /// Appends the leaves whose interior meets that of `box`.
  void overlapping(const Box& box, std::vector<Index>& found) const;

private:
  int build(const Box& region, std::span<Box> boxes);

  std::vector<Bounds> cells_;
  std::vector<Box> leaves_;
  std::vector<Node> nodes_;
  std::vector<int> roots_;
};

} // namespace steklov::detail
