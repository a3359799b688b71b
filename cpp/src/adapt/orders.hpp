#pragma once

/// @file
/// The choice of each leaf's order.
///
/// A high order is the cheapest way to digits wherever a function is smooth on the scale of a leaf,
/// so new leaves take the highest. The exception is a leaf that grading toward a singular point
/// makes. It is there for its size, and the smaller it is, the fewer digits of the singular part it
/// has to hold.

#include "geometry/layout.hpp"

namespace steklov::detail {

/// That at which whole cells start. If they are many and so small, a smooth solution needs less
/// than the highest.
int first_order(const Layout& layout, double tol);

/// The order at which a leaf's error should be `excess` times less. It is empty if the leaf had
/// better be halved.
std::optional<int> raised_order(int dimension, int order, double excess, int highest);

/// Where `point` lies in the reference coordinates of `box`, as far as its map is affine.
Position reference_position(const Layout& layout, const DyadicBox& box, const Position& point);

/// By how much each further order divides the error on the reference cube, for a function that is
/// singular at this reference position. It is 1 if that is on the cube.
double convergence_rate(int dimension, const Position& singularity);

/// The order of a leaf beside a singularity, where one of its size on the singularity would have an
/// error `excess` times too large.
int order_beside_singularity(double excess, double rate);

} // namespace steklov::detail
