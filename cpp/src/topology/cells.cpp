#include "topology/cells.hpp"

#include "runtime/text.hpp"
#include "topology/disjoint_sets.hpp"

#include <set>

namespace steklov::detail {
namespace {

void check_tags(const char* kind, const std::vector<int>& tags, Index count,
                const std::vector<std::string>& names) {
  if (std::ssize(tags) != count)
    invalid("the domain has ", tags.size(), " ", kind, " tags, where its cells need ", count);
  for (const int tag : tags)
    if (tag < 0 || tag >= std::ssize(names))
      invalid("the domain has a ", kind, " with an unknown name: its tag is ", tag);
  std::set<std::string_view> seen;
  for (const std::string& name : names)
    if (!seen.insert(name).second) invalid("two ", kind, " tags have the name \"", name, "\"");
}

void check_seams(const Cells& cells) {
  const int sides = 2 * cells.dimension;
  const Index count = std::ssize(cells.extents);
  if (std::ssize(cells.seams) != sides * count)
    invalid("the domain has ", cells.seams.size(), " seams, where its cells need ", sides * count);
  for (int cell = 0; cell < count; ++cell) {
    for (int side = 0; side < sides; ++side) {
      const auto [other, facing_side, turn] = seam_of(cells, cell, side);
      if (other == -1) continue;
      if (other < 0 || other >= count || facing_side < 0 || facing_side >= sides || turn < 0 ||
          turn >= turn_count(cells.dimension) || (other == cell && facing_side == side) ||
          seam_of(cells, other, facing_side) != Seam{cell, side, turned_back(turn)})
        invalid("the seam at side ", side, " of cell ", cell, " does not lead back to it");
    }
  }
}

} // namespace

bool join_sides(Cells& cells, Index cell, int side, const Seam& seam) {
  Seam& here = cells.seams[side_number(cells, cell, side)];
  Seam& there = cells.seams[side_number(cells, seam.cell, seam.side)];
  if (here.cell >= 0 || there.cell >= 0) return false;
  here = seam;
  there = {static_cast<int>(cell), side, turned_back(seam.turn)};
  return true;
}

void check_dimension(int dimension) {
  if (dimension < 1 || dimension > most_dimensions)
    invalid("the dimension must be 1, 2 or 3, not ", dimension);
}

void check_cells(const Cells& cells) {
  check_dimension(cells.dimension);
  const Index count = std::ssize(cells.extents);
  if (count == 0) invalid("the domain has no cells");
  if ((cells.periodic & every_axis(cells.dimension)) != cells.periodic)
    invalid("periodic names an axis that the domain lacks");
  for (const Extent& cell : cells.extents) {
    for (int axis = 0; axis < most_dimensions; ++axis) {
      if (!std::isfinite(length_of(cell[axis])) || length_of(cell[axis]) <= 0)
        invalid("the domain has an empty cell");
      if ((cells.map_order != 0 || axis >= cells.dimension) && cell[axis] != Interval{})
        invalid("a cell must span [0, 1] if it is mapped, and along an axis that its domain lacks");
    }
  }
  check_tags("side", cells.side_tags, 2 * count * cells.dimension, cells.side_names);
  check_tags("region", cells.region_tags, cells.region_names.empty() ? 0 : count,
             cells.region_names);
  if (!cells.seams.empty()) check_seams(cells);
}

void name_by_direction(Cells& cells) {
  const auto& names = cells.dimension < 3 ? plane_side_names : axis_side_names;
  cells.side_names.assign(names.begin(), names.end());
  cells.side_tags.clear();
  for (std::size_t cell = 0; cell < cells.extents.size(); ++cell)
    for (int side = 0; side < 2 * cells.dimension; ++side) cells.side_tags.push_back(side);
}

std::vector<int> connected_pieces(const Cells& cells) {
  const int count = static_cast<int>(cells.extents.size());
  DisjointSets pieces(count);
  for (int cell = 0; cell < count; ++cell)
    for (int side = 0; side < 2 * cells.dimension; ++side)
      if (const int other = seam_of(cells, cell, side).cell; other >= 0) pieces.join(cell, other);
  return std::move(pieces).leaders();
}

std::vector<int> boundary_tags(const Cells& cells) {
  std::set<int> tags;
  for (std::size_t side = 0; side < cells.seams.size(); ++side)
    if (cells.seams[side].cell < 0) tags.insert(cells.side_tags[side]);
  return {tags.begin(), tags.end()};
}

} // namespace steklov::detail
