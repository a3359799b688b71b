#pragma once

#include "estimate/error_estimate.hpp"
#include "solver/factorization.hpp"

namespace steklov::detail {

/// That to which an iteration should solve, for a result that is held to `tol`.
double accuracy_for(double tol, const Forcing& forcing);

/// Estimates the error in the maximum norm, as the sum of two parts.
///
/// What a leaf's polynomial cannot represent shows in Chebyshev tails, of the solution and of the
/// data. What it can represent but gets wrong, from pollution and from rounding, solves the problem
/// again with the residuals as data: one more solve with the same factors, called the correction.
///
/// Near a point source, a leaf's error counts only as far as it reaches beyond `excluded_share`.
///
/// If `tol` is missed and the correction may be all rounding, it is added to `response`, which is
/// iterative refinement.
/// @throws SingularProblemError if a constant is free and the data do not balance to within `tol`.
ErrorEstimate estimate_error(const Factorization& factors, const OperatorSurvey& op,
                             const ForcingSurvey& forcing, double tol, Response& response);

/// The check of the balance alone, for a solve without a tolerance. It is quick when the data do
/// balance.
void check_balance(const Factorization& factors, const Forcing& forcing, Response& response);

} // namespace steklov::detail
