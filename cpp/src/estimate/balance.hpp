#pragma once

#include "estimate/leaf_error.hpp"
#include "solver/factorization.hpp"

namespace steklov::detail {

/// Where a constant is free, one component's source and boundary flux must balance. `imbalance` is
/// the constant that the solver took off that source, and `uncertainty` is what the mesh may add to
/// it.
/// @throws SingularProblemError if it is more than the mesh's errors and `tol` explain.
void require_balance(const Factorization& factors, std::span<const LeafFindings> leaves,
                     Complex imbalance, double uncertainty, double tol, bool has_points);

} // namespace steklov::detail
