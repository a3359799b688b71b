#pragma once

#include "estimate/leaf_error.hpp"
#include "solver/factorization.hpp"

namespace steklov::detail {

/// Along each free mode, the data must balance: the source and the flux, the loads on a free body,
/// or the flow in and out. `imbalance` is what the solver took off the source along each, and
/// `uncertainty` is what the mesh may add to that. `findings` are by component, and then by leaf.
/// @throws SingularProblemError if it is more than the mesh's errors and `tol` explain.
void require_balance(const Factorization& factors,
                     std::span<const std::vector<LeafFindings>> findings,
                     std::span<const Complex> imbalance, std::span<const double> uncertainty,
                     double tol, bool has_points);

} // namespace steklov::detail
