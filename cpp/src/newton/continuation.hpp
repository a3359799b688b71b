#pragma once

/// @file
/// A nonlinear solve, with continuation where Newton's method alone fails.
///
/// Enough added diffusion makes any problem nearly linear. It is then taken away in stages, each
/// from the solution of the last. For a flow that raises the Reynolds number, and for a source like
/// `λ exp(u)` it raises `λ`.

#include "newton/newton.hpp"

namespace steklov::detail {

/// Factors near the problem's first guess, on `mesh` or a finer one of at most `budget` leaves.
FactorsPointer first_factors(const std::shared_ptr<const Discretization>& discretization, Mesh mesh,
                             Index budget);

/// Factors near `solution` on another mesh, with those of the `old` that still serve.
FactorsPointer carried_factors(const Factorization& old, const Mesh& mesh,
                               std::shared_ptr<const Field> solution, std::vector<double> sizes);

/// The result has a solution. On the way the mesh may grow, to at most `budget` leaves.
/// @throws ConvergenceError if none is found.
NewtonResult solve_nonlinear(FactorsPointer factors, const Forcing& forcing, double tol,
                             Index budget, const StepReport& report);

} // namespace steklov::detail
