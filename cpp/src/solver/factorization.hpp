#pragma once

#include "leaf/source_feed.hpp"
#include "solver/free_modes.hpp"
#include "solver/iteration.hpp"

namespace steklov::detail {

/// A right-hand side. Each of its parts may be a single number.
struct RightHandSide {
  /// For each component, and perhaps a pressure, a function, or its values at each leaf's own
  /// sample points. Point sources beside them need the weak form.
  std::vector<Datum> source;
  Values boundary{{0}, {}};        ///< for each of the plan's conditions
  Values flux{{0}, {}};            ///< added to the outward flux at every panel's nodes
  double accuracy = full_accuracy; ///< relative; where an iteration may stop
  /// Unless it is empty, for each leaf a column that is added to the right of all its equations.
  std::vector<std::vector<double>> rows;
};

/// Weights on each part of a `RightHandSide`.
struct Adjoint {
  std::vector<Values> source;
  Values boundary, flux;
};

/// A problem factored on one mesh. Immutable, so any number of threads can solve with it.
/// Arrays span the leaves that this rank owns, but for those that users give.
class Factorization {
public:
  /// Takes from `previous` whatever still holds. `other_bytes` count against `max_memory` too.
  /// A nonlinear problem needs a `linearization`.
  Factorization(std::shared_ptr<const Discretization> discretization, const Mesh& mesh,
                const Factorization* previous = nullptr, std::size_t other_bytes = 0,
                Linearization linearization = {});

  [[nodiscard]] const std::shared_ptr<const Discretization>& discretization() const {
    return discretization_;
  }
  [[nodiscard]] const Layout& layout() const { return discretization_->layout(); }
  [[nodiscard]] const Equation& equation() const { return discretization_->equation(); }
  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] const Space& space() const { return plan_.space; }
  [[nodiscard]] const Mesh& mesh() const { return space().mesh(); }
  [[nodiscard]] const Tree& tree() const { return plan_.tree(); }
  [[nodiscard]] const Ranks& ranks() const { return space().ranks(); }
  /// On all ranks. What an iteration on several of them factors later is not counted.
  [[nodiscard]] std::size_t all_bytes() const {
    return ranks().are_several() ? all_bytes_ : bytes();
  }
  /// On this rank.
  [[nodiscard]] std::size_t bytes() const {
    return bytes_ + (iteration_ ? iteration_->model()->bytes() : 0);
  }
  /// The parts that were merged: the plan's, or those of an iteration's low modes.
  [[nodiscard]] std::shared_ptr<const PartTree> merges() const;
  [[nodiscard]] double flops() const { return flops_; }
  /// Null if the solver is wholly direct.
  [[nodiscard]] const Iteration* iteration() const { return iteration_ ? &*iteration_ : nullptr; }
  /// Whether solutions are fixed only up to a null mode. Those with no part along it are returned.
  [[nodiscard]] bool is_floating() const { return free_modes_.has_value(); }
  /// Null unless it is floating.
  [[nodiscard]] const FreeModes* free_modes() const {
    return free_modes_ ? &*free_modes_ : nullptr;
  }

  /// A source that is an array has the samples of the highest order on every leaf.
  /// @throws InvalidProblemError if the conditions are not of the kinds that were factored.
  [[nodiscard]] RightHandSide right_hand_side(const Forcing& forcing) const;
  /// One such source, checked, and at the leaves' own samples.
  [[nodiscard]] Datum own_source(const Datum& source) const;

  [[nodiscard]] std::vector<Response> solve(std::span<const RightHandSide> sides) const;
  [[nodiscard]] Response solve(const RightHandSide& side) const {
    return std::move(solve({&side, 1})[0]);
  }
  /// `weights` are on the values of a `Response`.
  [[nodiscard]] std::vector<Adjoint> solve_transposed(std::vector<Values> weights) const;
  [[nodiscard]] Adjoint solve_transposed(Values weights) const;

  /// The function with the values of a `Response`, held at the highest order.
  [[nodiscard]] std::shared_ptr<const Field> field(Values values) const;
  /// Weights on the values of such a function as weights on those of a `Response`.
  [[nodiscard]] Values on_own_grids(Values weights) const;
  /// Weights on the leaves' own samples as weights on those of the highest order.
  [[nodiscard]] Values on_common_samples(Values weights) const;

private:
  void factor(const Factorization* previous);
  void run(const Sweep& sweep) const;
  /// As `solve`, but with the pinned system.
  [[nodiscard]] std::vector<Response> solve_pinned(std::span<const RightHandSide> sides) const;
  /// With a column of the sweep for each of the `parts` of each side: real, and perhaps imaginary.
  [[nodiscard]] std::vector<Response> solve_parts(std::span<const RightHandSide> sides,
                                                  SourceFeed& feed, Index parts) const;
  /// As far as the feed has shown, in which the sources of side `k` follow those of the earlier.
  [[nodiscard]] bool is_complex(std::span<const RightHandSide> sides, Index k,
                                const SourceFeed& feed) const;

  std::shared_ptr<const Discretization> discretization_;
  double room_; // the bytes its build was allowed
  Plan plan_;
  std::optional<Iteration> iteration_;
  std::size_t bytes_ = 0, all_bytes_ = 0;
  double flops_ = 0;
  double amplification_ = 1; // near a resonance, an iteration must be so much more accurate
  bool complex_factors_ = false;
  std::optional<FreeModes> free_modes_;
};

/// How many times more than usual the problem amplifies an error.
/// @throws SingularProblemError if the operator has an eigenvalue that is zero to working accuracy.
double check_regular(const Factorization& factors);

/// The least second-order coefficient of a component along any axis, at any sample.
double least_diffusion(const Factorization& factors, int component = 0);

/// The matrix from `in[0] u + in[1] q` on the whole boundary to `out[0] u + out[1] q`.
BoundaryMap boundary_map(const Factorization& factors, std::array<Complex, 2> in,
                         std::array<Complex, 2> out);

} // namespace steklov::detail
