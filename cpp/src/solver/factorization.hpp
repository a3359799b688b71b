#pragma once

#include "leaf/source_feed.hpp"
#include "solver/plan.hpp"

namespace steklov::detail {

/// A right-hand side. Each of its parts may be a single number.
struct RightHandSide {
  Datum source = 0;         ///< a function, or its values at each leaf's sample points
  Values boundary{{0}, {}}; ///< at the panel nodes of the plan's boundary sides
  Values flux{{0}, {}};     ///< added to the outward flux at every panel's nodes
};

struct Response {
  Values values; ///< on each leaf's grid
  /// Where a constant is free: the constant taken off the source to make the problem solvable.
  Complex imbalance;
};

/// Weights on each part of a `RightHandSide`.
struct Adjoint {
  Values source, boundary, flux;
};

/// A problem factored on one tree. Immutable, so any number of threads can solve with it.
class Factorization {
public:
  /// Takes from `previous` whatever still holds.
  Factorization(std::shared_ptr<const Discretization> discretization, const Tree& tree,
                const Factorization* previous = nullptr);

  [[nodiscard]] const std::shared_ptr<const Discretization>& discretization() const {
    return discretization_;
  }
  [[nodiscard]] const Scheme& scheme() const { return *discretization_->scheme; }
  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] const Tree& tree() const { return plan_.tree; }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }
  [[nodiscard]] double flops() const { return flops_; }
  /// Whether solutions are fixed only up to a constant. Those of mean zero are returned.
  [[nodiscard]] bool is_floating() const { return plan_.root->recipe.pinned; }

  /// What `load` leaves out is the problem's own.
  /// @throws InvalidProblemError if the conditions are not of the kinds that were factored.
  [[nodiscard]] RightHandSide right_hand_side(const Load& load = {}) const;

  [[nodiscard]] std::vector<Response> solve(std::span<const RightHandSide> sides) const;
  [[nodiscard]] Response solve(const RightHandSide& side) const {
    return std::move(solve({&side, 1})[0]);
  }
  [[nodiscard]] Adjoint solve_transposed(Values weights) const;

  [[nodiscard]] std::shared_ptr<const Field> field(Values values) const {
    return std::make_shared<Field>(tree().partition(), scheme().order(), std::move(values));
  }

private:
  /// As `solve`, but with the pinned system; `imbalance` is the strength of the pin.
  [[nodiscard]] std::vector<Response> solve_pinned(std::span<const RightHandSide> sides) const;
  /// With a column of the sweep for each of the `parts` of each side: real, and perhaps imaginary.
  [[nodiscard]] std::vector<Response> solve_parts(std::span<const RightHandSide> sides,
                                                  SourceFeed& feed, Index parts) const;
  /// Whatever its source is.
  [[nodiscard]] bool is_complex(const RightHandSide& side) const;

  std::shared_ptr<const Discretization> discretization_;
  double room_; // the bytes its build was allowed
  Plan plan_;
  std::size_t bytes_ = 0;
  double flops_ = 0;
  bool complex_factors_ = false;
  Response unit_response_;           // floating only: to a source of 1
  std::vector<double> mean_weights_; // floating only
};

/// @throws SingularProblemError if the operator has an eigenvalue that is zero to working accuracy.
void check_regular(const Factorization& factors);

/// The matrix from `in[0] u + in[1] q` on the whole boundary to `out[0] u + out[1] q`.
BoundaryMap boundary_map(const Factorization& factors, std::array<Complex, 2> in,
                         std::array<Complex, 2> out);

Sensitivities sensitivities(const Factorization& factors, const Field& u, const Values& weights);

} // namespace steklov::detail
