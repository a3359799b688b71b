#pragma once

/// @file
/// What the calls on a solver share: checks of their arguments, and how they divide their work.

#include "solver/factorization.hpp"

namespace steklov::detail {

void check_domain(const Domain& domain, const Tree& tree);
/// `orders` may be empty, for the `highest` on every leaf.
Mesh checked_mesh(const Problem& problem, const Tree& tree, int highest,
                  const std::vector<int>& orders);
void require_scalar(const Discretization& discretization, const char* call);

/// How many of `count` right-hand sides go through the tree together.
Index batch_size(const Factorization& factors, Index count, bool checked);

/// The weights that integrate samples at the points of the highest order.
std::vector<double> sample_areas(const Discretization& discretization, const Tree& tree);

} // namespace steklov::detail
