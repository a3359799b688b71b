#pragma once

/// @file
/// Derivatives of a solution by the samples of its data, which are exact for the discrete problem.
/// Lists of samples have an entry for each coefficient, and last one for the source, at the points
/// of the highest order on this rank's leaves. @pre There is one component.

#include "solver/factorization.hpp"

namespace steklov::detail {

/// The right-hand side whose solution is the change of `u`, to first order. An empty entry of
/// `change` is zero.
RightHandSide variation(const Factorization& factors, const Field& u, std::vector<Values> change);

/// The transpose: the derivatives of the functional of `u` that has this `adjoint`. Those that are
/// not `wanted` are left empty.
std::vector<Values> sensitivities(const Factorization& factors, const Field& u, Adjoint adjoint,
                                  const std::vector<bool>& wanted);

} // namespace steklov::detail
