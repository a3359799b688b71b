#include "topology/partition.hpp"

#include "runtime/text.hpp"

#include <tuple>

namespace steklov::detail {
namespace {

[[noreturn]] void not_a_tiling() {
  invalid("the leaves do not tile the domain, or not in a way that repeated halving gives");
}

/// Which half of a region at `level` along `axis` holds `box`. @pre `box` is finer.
int half_holding(std::int64_t level, const DyadicBox& box, int axis) {
  return static_cast<int>((box.index[axis] >> (box.level[axis] - level - 1)) & 1);
}

/// About how many panels a merge across the middle of `region` would eliminate; -1 if a box is in
/// the way.
Index panels_on_cut(const DyadicBox& region, std::span<const DyadicBox> boxes, int axis) {
  std::array<Index, 2> touching{};
  for (const DyadicBox& box : boxes) {
    const std::int64_t depth = box.level[axis] - region.level[axis];
    if (depth == 0) return -1;
    const std::int64_t middle = (2 * region.index[axis] + 1) << (depth - 1);
    touching[0] += box.index[axis] == middle - 1 ? 1 : 0;
    touching[1] += box.index[axis] == middle ? 1 : 0;
  }
  return std::min(touching[0], touching[1]);
}

/// The axis to halve, and the panels on that cut. It is the one halved least so far, which keeps
/// regions compact, unless another has under half as many panels.
std::pair<int, Index> best_cut(int dimension, const DyadicBox& region,
                               std::span<const DyadicBox> boxes) {
  const auto levels = std::span(region.level).first(dimension);
  const int usual = static_cast<int>(std::ranges::min_element(levels) - levels.begin());
  std::pair best{usual, panels_on_cut(region, boxes, usual)};
  for (int k = 0; k + 1 < dimension; ++k) {
    const Index cost = panels_on_cut(region, boxes, other_axis(usual, k));
    if (cost >= 0 && (best.second < 0 || 2 * cost < best.second))
      best = {other_axis(usual, k), cost};
  }
  if (best.second < 0) not_a_tiling();
  return best;
}

bool is_valid(const DyadicBox& box, int dimension, Index cells) {
  bool valid = box.cell >= 0 && box.cell < cells;
  for (int axis = 0; axis < most_dimensions; ++axis)
    valid = valid && box.level[axis] >= 0 &&
            box.level[axis] <= (axis < dimension ? deepest_level : 0) && box.index[axis] >= 0 &&
            box.index[axis] >> box.level[axis] == 0;
  return valid;
}

} // namespace

Partition::Partition(int dimension, std::vector<Extent> cells, std::vector<DyadicBox> leaves)
    : dimension_(dimension), cells_(std::move(cells)), leaves_(std::move(leaves)) {
  for (const DyadicBox& box : leaves_)
    if (!is_valid(box, dimension, std::ssize(cells_))) not_a_tiling();
  if (!std::ranges::is_sorted(leaves_, {}, &DyadicBox::cell))
    std::ranges::sort(leaves_, {}, &DyadicBox::cell);
  nodes_.reserve(2 * leaves_.size());
  for (Index cell = 0; cell < std::ssize(cells_); ++cell)
    roots_.push_back(
        build({.cell = cell}, std::ranges::equal_range(leaves_, cell, {}, &DyadicBox::cell)));
}

int Partition::build(const DyadicBox& region, std::span<DyadicBox> boxes) {
  if (boxes.empty()) not_a_tiling();
  Node node;
  if (boxes.size() == 1) {
    if (boxes[0] != region) not_a_tiling();
    node.leaf = static_cast<int>(boxes.data() - leaves_.data());
  } else {
    std::tie(node.axis, node.panels_on_cut) = best_cut(dimension_, region, boxes);
    const int axis = node.axis;
    const auto in_lower_half = [&](const DyadicBox& box) {
      return half_holding(region.level[axis], box, axis) == 0;
    };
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

Index Partition::find(const DyadicBox& box) const {
  const Node* at = &nodes_[roots_[box.cell]];
  for (decltype(box.level) level{}; at->leaf < 0;) {
    if (box.level[at->axis] == level[at->axis]) return -1;
    at = &nodes_[at->children[half_holding(level[at->axis]++, box, at->axis)]];
  }
  return leaves_[at->leaf] == box ? at->leaf : -1;
}

void Partition::overlapping(const DyadicBox& box, std::vector<Index>& found) const {
  const auto descend = [&](const auto& self, const Node* at, decltype(box.level) level) -> void {
    while (at->leaf < 0) {
      const int axis = at->axis;
      const std::int64_t above = level[axis]++;
      const bool spans_both = box.level[axis] <= above;
      if (spans_both) self(self, &nodes_[at->children[0]], level);
      at = &nodes_[at->children[spans_both ? 1 : half_holding(above, box, axis)]];
    }
    found.push_back(at->leaf);
  };
  descend(descend, &nodes_[roots_[box.cell]], {});
}

Position position_in_leaf(const Partition& partition, Index leaf, const Location& location) {
  Position at{};
  for (int axis = 0; axis < partition.dimension(); ++axis)
    at[axis] = std::clamp(reference(partition.extent(leaf, axis), location.at[axis]), -1.0, 1.0);
  return at;
}

void check_boxes(std::span<const DyadicBox> boxes, int dimension, Index cells) {
  for (const DyadicBox& box : boxes)
    if (!is_valid(box, dimension, cells)) invalid("a box lies in no cell of the domain");
}

} // namespace steklov::detail
