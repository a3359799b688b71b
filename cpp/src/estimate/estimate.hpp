#pragma once

#include "estimate/leaf_error.hpp"
#include "solver/factorization.hpp"

namespace steklov::detail {

struct ErrorEstimate {
  std::vector<LeafError> leaves; ///< each of its worst component
  double scale = 0;              ///< `max|u|`, away from any point sources
  double given = 0;              ///< the largest value that a boundary condition gives `u`
  double error = 0;              ///< the largest
  bool source_unseen = false;    ///< `u` is zero, but perhaps only because no sample met the source
  bool ill_conditioned = false;  ///< thin leaves or high contrast made the factors lose digits
  /// The part of `exact - u` that the leaves could represent: pollution and rounding.
  std::shared_ptr<const Field> correction;

  [[nodiscard]] double relative_error() const;
  /// The first of those with the largest indicator.
  [[nodiscard]] Index worst_leaf() const {
    return std::ranges::max_element(leaves, {}, &LeafError::worst) - leaves.begin();
  }
  /// Multiplies all the errors of each leaf by its weight.
  void weigh(std::span<const double> weights);
};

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

/// The absolute error of each leaf, from the field's Chebyshev tails alone.
std::vector<double> errors_from_tails(const Layout& layout, const Field& field);
/// The largest of those, relative to the largest value.
double estimate_from_tails(const Layout& layout, const Field& field);

} // namespace steklov::detail
