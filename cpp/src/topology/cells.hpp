#pragma once

/// @file
/// How a domain's cells are joined and named, apart from where they lie.

#include "topology/dyadic.hpp"

namespace steklov::detail {

/// The place of a cell's side in `Cells::seams` and `Cells::side_tags`.
inline Index side_number(const Cells& cells, Index cell, int side) {
  return 2 * Index{cells.dimension} * cell + side;
}
inline const Seam& seam_of(const Cells& cells, Index cell, int side) {
  return cells.seams[side_number(cells, cell, side)];
}
inline bool on_boundary(const Cells& cells, const DyadicBox& box, int side) {
  return on_cell_side(box, side) && seam_of(cells, box.cell, side).cell < 0;
}

/// Joins one side of `cell` to what `seam` names, both ways. False if either is joined already.
[[nodiscard]] bool join_sides(Cells& cells, Index cell, int side, const Seam& seam);

void check_dimension(int dimension);

/// @throws InvalidProblemError if the lists of `cells` do not fit each other.
void check_cells(const Cells& cells);

/// What `Side` stands for, in its order.
inline constexpr std::array plane_side_names{"left", "right", "bottom", "top", "inner", "outer"};
/// The sides of a cuboid, in their order.
constexpr std::array<const char*, most_sides> axis_side_names{"xmin", "xmax", "ymin",
                                                              "ymax", "zmin", "zmax"};

/// Names each side of each cell by its direction.
void name_by_direction(Cells& cells);

/// For each cell, one that stands for all that seams connect it to.
std::vector<int> connected_pieces(const Cells& cells);

/// The tags that some part of the boundary has, ascending.
std::vector<int> boundary_tags(const Cells& cells);

} // namespace steklov::detail
