#pragma once

#include "adapt/estimate.hpp"

#include <steklov/solution.hpp>

namespace steklov::detail {

/// A solved round.
struct Outcome {
  Tree tree;
  std::shared_ptr<const Field> field;
  std::shared_ptr<const Assessment> assessment; ///< null under the paper's strategy
};

/// The decisions of an adaptive loop. Its steps, and the limits they share, are in `Refiner`.
class Policy {
public:
  Policy() = default;
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;
  virtual ~Policy() = default;

  /// Refines `tree` to resolve the data, to at most `budget` leaves.
  virtual Tree resolve_data(const Tree& tree, Index budget) = 0;
  [[nodiscard]] virtual Tree first_tree() const = 0;

  /// Solves, and returns the relative error estimate beside the outcome.
  virtual std::pair<Outcome, double> solve(const Factorization& factors) = 0;

  [[nodiscard]] virtual std::vector<Axes> mark(const Outcome& outcome) const = 0;
  [[nodiscard]] virtual Tree split(const Tree& tree, const std::vector<Axes>& marks) const = 0;
  [[nodiscard]] virtual double compare(const Outcome& coarse, const Outcome& fine) const = 0;

  /// The next round's tree, of at most `budget` leaves. Sets `obstacle` if it had to hold back.
  virtual Tree refine(const Outcome& outcome, Index budget, std::string& obstacle) = 0;

  /// Where the error is, and what might be done about it.
  [[nodiscard]] virtual std::string explain(const Outcome& outcome) const = 0;

  /// Says what `max|u|` will be, so that `resolve_data` need not guess.
  virtual void expect_size(double /*size*/) {}
  /// The relative error that the source was left to cause by the last `resolve_data`, if known.
  [[nodiscard]] virtual std::optional<double> source_error() const { return {}; }

  /// Null unless later solves can be held to the tolerance.
  [[nodiscard]] virtual std::shared_ptr<const OperatorSurvey> survey() const { return nullptr; }
};

std::unique_ptr<Policy> automatic_policy(std::shared_ptr<const Discretization> discretization,
                                         double tol);
std::unique_ptr<Policy> paper_policy(std::shared_ptr<const Discretization> discretization,
                                     double tol);

/// The leaves that a split adds. @pre It is along some axis.
constexpr Index added_by(Axes axes) { return axes == Axes::both ? 3 : 1; }

void check_tolerance(double tol);

/// The first sentence of a warning.
std::string shortfall(double tol, double estimate, const std::string& reason);

/// The reason for a shortfall when `Assessment::saw_nothing`.
constexpr const char* unseen_source = "the source function was zero wherever it was sampled";

/// Names the few places that cause the most error, and any datum that jumps there.
std::string explain(const Outcome& outcome, double tol, const OperatorSurvey& op,
                    const LoadSurvey& load);

} // namespace steklov::detail
