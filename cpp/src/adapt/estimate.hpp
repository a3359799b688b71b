#pragma once

#include "adapt/effects.hpp"
#include "solver/factorization.hpp"

namespace steklov::detail {

/// What the estimator found on one leaf. Errors are absolute.
struct LeafVerdict {
  PerAxis
      indicator{}; ///< the error that this leaf causes, here or elsewhere, by the axis to refine
  PerAxis roughness{};  ///< of the solution
  double error = 0;     ///< the estimated error here, whatever its cause
  double inherited = 0; ///< the part of that which the whole mesh causes
  double noise = 0;     ///< the indicator that rounding alone would show
  bool rough_data = false;
  bool at_pole = false;      ///< a coefficient is unbounded here
  bool echo = false;         ///< its tails only repeat a neighbour's error
  Axes allowed = Axes::both; ///< the splits that are open to it
  Axes longer = Axes::both; ///< its long axis, if the error across it may only be a leak from there

  [[nodiscard]] int worst_axis() const { return indicator[0] > indicator[1] ? 0 : 1; }
};

struct Assessment {
  std::vector<LeafVerdict> leaves;
  double scale = 0;             ///< `max|u|`
  double given = 0;             ///< the largest value that a boundary condition gives `u`
  double error = 0;             ///< the largest
  bool saw_nothing = false;     ///< `u` is zero, but perhaps only because no sample met the source
  bool fights_rounding = false; ///< thin leaves or high contrast made the factors lose digits
  /// The part of `exact - u` that the leaves could represent: pollution and rounding.
  std::shared_ptr<const Field> correction;

  [[nodiscard]] double relative_error() const;
  /// Multiplies all the errors of each leaf by its weight.
  void weigh(std::span<const double> weights);
};

/// Estimates the error in the maximum norm, as the sum of two parts.
///
/// What a leaf's polynomial cannot represent shows in Chebyshev tails, of the solution and of the
/// data. What it can represent but gets wrong, from pollution and from rounding, solves the problem
/// again with the residuals as data: one more solve with the same factors.
///
/// If `tol` is missed and that second part may be all rounding, it is added to `response`, which is
/// iterative refinement.
/// @throws SingularProblemError if a constant is free and the data do not balance to within `tol`.
Assessment assess(const Factorization& factors, const OperatorSurvey& op, const LoadSurvey& load,
                  double tol, Response& response);

/// The balance check of `assess` for a solve without a tolerance. It is quick when the data do
/// balance.
void check_balance(const Factorization& factors, const Datum& source, const Boundary& boundary,
                   Response& response);

/// An estimate, relative to the largest value, from the field's Chebyshev tails alone.
double estimate_from_tails(const Layout& layout, const Field& field);

} // namespace steklov::detail
