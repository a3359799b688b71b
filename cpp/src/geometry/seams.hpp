#pragma once

/// @file
/// Joins cells whose seams were not given, and refuses cells that do not fit together.

#include "geometry/atlas.hpp"
#include "topology/cells.hpp"

namespace steklov::detail {

/// Joins cuboids that share a whole side, or would if the domain were wrapped round.
void join_cuboids(Cells& cells);

/// Joins the cells whose maps trace the same side, point for point, in any orientation.
void join_patches(const Atlas& atlas, Cells& cells);

/// @throws InvalidProblemError if the Jacobian of a cell's map vanishes or changes sign.
void check_orientation(const Atlas& atlas);

/// @throws InvalidProblemError if an edge of a cell is a single point.
void check_no_collapse(const Atlas& atlas);

/// @throws InvalidProblemError if two cells overlap.
void check_no_overlap(const Atlas& atlas);

/// @throws InvalidProblemError if a cell lies just beyond a side that has no seam.
void check_free_sides(const Atlas& atlas, const Cells& cells);

} // namespace steklov::detail
