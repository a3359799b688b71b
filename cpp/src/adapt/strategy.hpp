#pragma once

#include "adapt/diagnosis.hpp"

namespace steklov::detail {

/// The decisions of an adaptive loop. Its steps, and the limits that they share, are in `Refiner`.
class Policy {
public:
  Policy() = default;
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;
  virtual ~Policy() = default;

  /// Refines `tree` to resolve the data, to at most `budget` leaves of the highest order.
  virtual Tree resolve_data(const Tree& tree, Index budget) = 0;
  [[nodiscard]] virtual Tree first_tree() const = 0;
  /// As `resolve_data`, for the first solve. Its leaves may have lower orders.
  virtual Mesh first_mesh(const Tree& tree, Index budget) = 0;

  /// Solves, unless Newton's method has `found` the solution, and returns the relative error
  /// estimate too.
  virtual std::pair<SolvedMesh, double> solve(const Factorization& factors,
                                              std::optional<Response> found) = 0;

  [[nodiscard]] virtual std::vector<Axes> mark(const SolvedMesh& solved) const = 0;
  [[nodiscard]] virtual Tree split(const Tree& tree, const std::vector<Axes>& marks) const = 0;
  [[nodiscard]] virtual double compare(const SolvedMesh& coarse, const SolvedMesh& fine) const = 0;

  /// The next round's mesh, of at most `budget` leaves. If that is the same mesh for any other
  /// reason than the budget, it sets `obstacle`.
  virtual Mesh refine(const SolvedMesh& solved, Index budget, Shortfall& obstacle) = 0;

  /// Adds where the error is, and what might be done about it.
  virtual void diagnose(const SolvedMesh& solved, Shortfall& shortfall) const = 0;

  /// Says what `max|u|` will be, so that `resolve_data` need not guess.
  virtual void expect_size(double /*size*/) {}
  /// The relative error that the source was left to cause by the last `resolve_data`, if known.
  [[nodiscard]] virtual std::optional<double> source_error() const { return {}; }

  /// Null unless later solves can be held to the tolerance.
  [[nodiscard]] virtual std::shared_ptr<const OperatorSurvey> survey() const { return nullptr; }
};

std::unique_ptr<Policy> automatic_policy(std::shared_ptr<const Discretization> discretization,
                                         double tol, int min_order);
std::unique_ptr<Policy> paper_policy(std::shared_ptr<const Discretization> discretization,
                                     double tol);

/// @throws InvalidProblemError unless `tol` is between 0 and 1.
void check_tolerance(double tol);

} // namespace steklov::detail
