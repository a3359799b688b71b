#include "topology/contacts.hpp"

#include "topology/disjoint_sets.hpp"

namespace steklov::detail {
namespace {

/// A box of the least thickness just across one side of a leaf, in the cell that lies there.
struct Across {
  DyadicBox box;
  int side; ///< of the leaves there that face this one
  int turn = 0;
};

Across across_from(const Cells& cells, const DyadicBox& box, int side) {
  if (!on_cell_side(box, side)) {
    const int axis = normal_axis(side);
    Across result{box, side_at(axis, 0)};
    result.box.level[axis] = deepest_level;
    result.box.index[axis] = (box.index[axis] + 1) << (deepest_level - box.level[axis]);
    return result;
  }
  const Seam& seam = seam_of(cells, box.cell, side);
  Across result{{.cell = seam.cell}, seam.side, seam.turn};
  result.box.level[normal_axis(seam.side)] = deepest_level;
  result.box.index[normal_axis(seam.side)] =
      end_of(seam.side) * ((std::int64_t{1} << deepest_level) - 1);
  for (int k = 0; k + 1 < cells.dimension; ++k) {
    const int here = tangent_axis(side, k);
    const int there = tangent_axis(seam.side, facing(seam.turn, k));
    const std::int64_t last = (std::int64_t{1} << box.level[here]) - 1;
    result.box.level[there] = box.level[here];
    result.box.index[there] = is_reversed(seam.turn, k) ? last - box.index[here] : box.index[here];
  }
  return result;
}

/// Each overlap is looked for from one of its two panels: the one at the upper end of its leaf, or
/// across a seam with no such one, the one in the earlier cell.
bool looks_across(const Cells& cells, const DyadicBox& box, int side) {
  if (!on_cell_side(box, side)) return end_of(side) == 1;
  const Seam& seam = seam_of(cells, box.cell, side);
  if (seam.cell < 0) return false;
  if (end_of(side) != end_of(seam.side)) return end_of(side) == 1;
  return side_number(cells, box.cell, side) < side_number(cells, seam.cell, seam.side);
}

Piece piece_of(const DyadicBox& whole, const DyadicBox& part, int axis) {
  const auto depth = static_cast<int>(part.level[axis] - whole.level[axis]);
  return {part.index[axis] - (whole.index[axis] << depth), depth};
}

/// With the panel that looked across as the master, and `neighbour` as the slave.
Placement placement_of(int dimension, const Across& across, const DyadicBox& neighbour) {
  const DyadicBox common = intersection(across.box, neighbour);
  Placement placement{.swapped = is_swapped(across.turn)};
  for (int k = 0; k + 1 < std::min(dimension, most_dimensions); ++k) {
    const int axis = tangent_axis(across.side, facing(across.turn, k));
    Piece& own = placement.on_master[k] = piece_of(across.box, common, axis);
    placement.on_slave[k] = piece_of(neighbour, common, axis);
    if (!is_reversed(across.turn, k)) continue;
    own.offset = (std::int64_t{1} << own.depth) - 1 - own.offset;
    placement.on_slave[k].reversed = true;
  }
  return placement;
}

void exchange_roles(Overlap& overlap) {
  auto& [on_master, on_slave, swapped] = overlap.placement;
  std::swap(overlap.master, overlap.slave);
  std::swap(on_master, on_slave);
  for (std::size_t k = 0; k < on_master.size(); ++k)
    std::swap(on_master[k].reversed, on_slave[k].reversed);
  if (!swapped) return;
  std::swap(on_master[0], on_master[1]);
  std::swap(on_slave[0], on_slave[1]);
}

std::vector<Overlap> find_overlaps(const Cells& cells, const Partition& partition) {
  std::vector<Overlap> overlaps;
  overlaps.reserve(cells.dimension * partition.size());
  std::vector<Index> neighbours;
  for (Index leaf = 0; leaf < partition.size(); ++leaf) {
    for (int side = 0; side < 2 * cells.dimension; ++side) {
      if (!looks_across(cells, partition.leaves()[leaf], side)) continue;
      const Across across = across_from(cells, partition.leaves()[leaf], side);
      neighbours.clear();
      partition.overlapping(across.box, neighbours);
      for (const Index other : neighbours)
        overlaps.push_back({panel_of(leaf, side), panel_of(other, across.side),
                            placement_of(cells.dimension, across, partition.leaves()[other])});
    }
  }
  return overlaps;
}

/// For each panel, one that stands for all those that overlaps connect it to.
std::vector<int> connected_sets(int panels, const std::vector<Overlap>& overlaps) {
  DisjointSets sets(panels);
  for (const Overlap& overlap : overlaps) sets.join(overlap.slave, overlap.master);
  return std::move(sets).leaders();
}

} // namespace

Contacts::Contacts(const Cells& cells, const Partition& partition, std::span<const int> orders) {
  const int panels = panel_of(partition.size(), 0);
  std::vector<Overlap> found = find_overlaps(cells, partition);
  contact_ = connected_sets(panels, found);
  sizes_.assign(panels, 0);
  for (const int contact : contact_) ++sizes_[contact];

  std::vector<int> masters(panels, 0);
  for (std::size_t k = 0; k < found.size(); ++k)
    if (k == 0 || found[k].master != found[k - 1].master) ++masters[contact_[found[k].master]];
  for (Overlap& overlap : found) {
    const int contact = contact_[overlap.master];
    const bool slave_is_lower = sizes_[contact] == 2 && !orders.empty() &&
                                orders[leaf_of(overlap.slave)] < orders[leaf_of(overlap.master)];
    if (2 * masters[contact] > sizes_[contact] || slave_is_lower) exchange_roles(overlap);
  }
  list_by_slave(found);
}

void Contacts::renumber(std::span<const int> numbers) {
  if (numbers.empty()) return;
  const auto anew = [&](int panel) { return panel_of(numbers[leaf_of(panel)], side_of(panel)); };
  for (int panel = 0; const int contact : std::vector(contact_)) contact_[anew(panel++)] = contact;
  std::vector<Overlap> found = overlaps_;
  for (Overlap& overlap : found)
    overlap = {anew(overlap.master), anew(overlap.slave), overlap.placement};
  list_by_slave(found);
}

void Contacts::list_by_slave(const std::vector<Overlap>& found) {
  first_overlap_.assign(contact_.size() + 1, 0);
  for (const Overlap& overlap : found) ++first_overlap_[overlap.slave + 1];
  std::partial_sum(first_overlap_.begin(), first_overlap_.end(), first_overlap_.begin());
  std::vector<int> next = first_overlap_;
  overlaps_.resize(found.size());
  for (const Overlap& overlap : found) overlaps_[next[overlap.slave]++] = overlap;
}

} // namespace steklov::detail
