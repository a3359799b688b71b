#include "mesh/partition.hpp"

#include "runtime/text.hpp"

#include <algorithm>
#include <tuple>

namespace steklov::detail {
namespace {

[[noreturn]] void not_a_tiling() { invalid("the leaves do not tile the domain"); }

/// Which half of `region` holds `box`. @pre `box` is finer along `axis`.
int half_holding(const Box& region, const Box& box, int axis) {
  return static_cast<int>((box.index[axis] >> (box.level[axis] - region.level[axis] - 1)) & 1);
}

/// About how many panels a merge across the middle of `region` would eliminate; -1 if a box is in
/// the way.
Index panels_on_cut(const Box& region, std::span<const Box> boxes, int axis) {
  std::array<Index, 2> touching{};
  for (const Box& box : boxes) {
    const std::int64_t depth = box.level[axis] - region.level[axis];
    if (depth == 0) return -1;
    const std::int64_t middle = (2 * region.index[axis] + 1) << (depth - 1);
    touching[0] += box.index[axis] == middle - 1 ? 1 : 0;
    touching[1] += box.index[axis] == middle ? 1 : 0;
  }
  return std::min(touching[0], touching[1]);
}

/// The axis to halve, and the panels on that cut.
std::pair<int, Index> best_cut(const Box& region, std::span<const Box> boxes) {
  const int usual = region.level[0] <= region.level[1] ? 0 : 1;
  const Index usual_cost = panels_on_cut(region, boxes, usual);
  const Index other_cost = panels_on_cut(region, boxes, 1 - usual);
  if (usual_cost < 0 && other_cost < 0) not_a_tiling();
  if (usual_cost < 0 || (other_cost >= 0 && 2 * other_cost < usual_cost))
    return {1 - usual, other_cost};
  return {usual, usual_cost};
}

bool is_valid(const Box& box, Index cells) {
  bool valid = box.cell >= 0 && box.cell < cells;
  for (int axis = 0; axis < 2; ++axis)
    valid = valid && box.level[axis] >= 0 && box.level[axis] <= deepest_level &&
            box.index[axis] >= 0 && box.index[axis] >> box.level[axis] == 0;
  return valid;
}

} // namespace

void split_into(const Box& box, Axes axes, std::vector<Box>& parts) {
  for (int i = 0; i < (includes(axes, 0) ? 2 : 1); ++i) {
    const Box column = includes(axes, 0) ? half(box, 0, i) : box;
    for (int j = 0; j < (includes(axes, 1) ? 2 : 1); ++j)
      parts.push_back(includes(axes, 1) ? half(column, 1, j) : column);
  }
}

Interval extent(const Bounds& cell, const Box& box, int axis) {
  const std::int64_t pieces = std::int64_t{1} << box.level[axis];
  const double step = width(cell, box, axis);
  const auto line = [&](std::int64_t k) {
    return 2 * k <= pieces ? cell[axis].lower + static_cast<double>(k) * step
                           : cell[axis].upper - static_cast<double>(pieces - k) * step;
  };
  return {line(box.index[axis]), line(box.index[axis] + 1)};
}

double place(Interval range, double node) {
  const double half_length = (range.upper - range.lower) / 2;
  const double x =
      node < 0 ? range.lower + (1 + node) * half_length : range.upper - (1 - node) * half_length;
  if (x == range.lower && node > -1) return std::nextafter(x, range.upper);
  if (x == range.upper && node < 1) return std::nextafter(x, range.lower);
  return x;
}

std::vector<double> placed(Interval range, std::span<const double> nodes) {
  std::vector<double> result(nodes.begin(), nodes.end());
  for (double& node : result) node = place(range, node);
  return result;
}

void check_nodes_ascend(std::span<const double> nodes) {
  if (!std::ranges::is_sorted(nodes) ||
      !std::ranges::all_of(nodes, [](double node) { return std::abs(node) <= 1; }))
    invalid("nodes must ascend within [-1, 1]");
}

Partition::Partition(std::vector<Bounds> cells, std::vector<Box> leaves)
    : cells_(std::move(cells)), leaves_(std::move(leaves)) {
  if (!std::ranges::all_of(leaves_,
                           [&](const Box& box) { return is_valid(box, std::ssize(cells_)); }))
    not_a_tiling();
  if (!std::ranges::is_sorted(leaves_, {}, &Box::cell)) std::ranges::sort(leaves_, {}, &Box::cell);
  nodes_.reserve(2 * leaves_.size());
  for (Index cell = 0; cell < std::ssize(cells_); ++cell)
    roots_.push_back(
        build({.cell = cell}, std::ranges::equal_range(leaves_, cell, {}, &Box::cell)));
}

int Partition::build(const Box& region, std::span<Box> boxes) {
  if (boxes.empty()) not_a_tiling();
  Node node;
  if (boxes.size() == 1) {
    if (boxes[0] != region) not_a_tiling();
    node.leaf = static_cast<int>(boxes.data() - leaves_.data());
  } else {
    std::tie(node.axis, node.panels_on_cut) = best_cut(region, boxes);
    const int axis = node.axis;
    const auto in_lower_half = [&](const Box& box) { return half_holding(region, box, axis) == 0; };
    const std::size_t lower = boxes.size() - std::ranges::partition(boxes, in_lower_half).size();
    node.middle = detail::extent(cells_[region.cell], half(region, axis, 0), axis).upper;
    node.children = {build(half(region, axis, 0), boxes.first(lower)),
                     build(half(region, axis, 1), boxes.subspan(lower))};
  }
  nodes_.push_back(node);
  return static_cast<int>(nodes_.size()) - 1;
}

Index Partition::locate(const Location& location) const {
  const Node* at = &nodes_[roots_[location.cell]];
  while (at->leaf < 0) at = &nodes_[at->children[location.at[at->axis] < at->middle ? 0 : 1]];
  return at->leaf;
}

void Partition::overlapping(const Box& box, std::vector<Index>& found) const {
  const auto descend = [&](const auto& self, const Node& at, const Box& region) -> void {
    if (at.leaf >= 0) {
      found.push_back(at.leaf);
      return;
    }
    for (int end = 0; end < 2; ++end)
      if (box.level[at.axis] <= region.level[at.axis] || half_holding(region, box, at.axis) == end)
        self(self, nodes_[at.children[end]], half(region, at.axis, end));
  };
  descend(descend, nodes_[roots_[box.cell]], Box{.cell = box.cell});
}

} // namespace steklov::detail
