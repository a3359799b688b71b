#pragma once

/// @file
/// Newton's method on one mesh. See `solver/linearization.hpp` for a single step.

#include "solver/factorization.hpp"

namespace steklov::detail {

using FactorsPointer = std::shared_ptr<const Factorization>;

/// Gets the mesh's leaves and the relative size of each step.
using StepReport = std::function<void(Index, double)>;

struct NewtonResult {
  FactorsPointer factors; ///< the last that were used
  /// Empty if it failed.
  std::optional<Response> solution;
  int factorizations = 0, steps = 0;
  double last_step = 0; ///< relative
  std::string fault;    ///< if a law was not finite, where
};

/// How long to try.
struct Patience {
  int factorizations;
  int short_steps; ///< the most that may be damped to less than a tenth
  double least_damping;
};

/// Factors the problem near `linearization.at`.
/// @throws SingularProblemError if that leaves a constant free which the problem itself does not.
FactorsPointer factor_near(const std::shared_ptr<const Discretization>& discretization,
                           const Mesh& mesh, const Factorization* previous,
                           Linearization linearization);

/// Starts where the factors were linearized, and keeps them while each step gains enough. Steps are
/// damped until the next, with the same factors, is shorter. That needs no norm for the residual,
/// and so no common unit for the equations (Deuflhard, *Newton Methods for Nonlinear Problems*).
NewtonResult newton(FactorsPointer factors, const Forcing& forcing, double tol,
                    const Patience& patience, const StepReport& report);

} // namespace steklov::detail
