/// @file
/// Iterations for a system that is known only by its action.
///
/// A vector is one column, or two for its real and imaginary parts. Sums are taken in a fixed
/// order, so results do not depend on the threads.
#pragma once

#include "cluster/ranks.hpp"

#include <functional>

namespace steklov::detail {

/// Writes to its second argument what it makes of the first.
using Action = std::function<void(RealInput, RealView)>;

/// The same, given also the steps since the error last halved.
using Correction = std::function<void(RealInput, int, RealView)>;

struct Goal {
  double accuracy; ///< relative, in the Euclidean norm
  /// It gives up after `first_steps`, and `steps_a_digit` more for each digit that it has gained.
  double first_steps, steps_a_digit;
  Index window;                 ///< the most vectors that it keeps
  const Ranks* ranks = nullptr; ///< if there are several, each has some of the rows
};

struct Outcome {
  int steps = 0;
  double left = 0; ///< the relative error, as far as the iteration can tell
  bool converged = true;
};

/// Solves `system(x) = b` by restarted GMRES. Both should be preconditioned on the left, so that
/// the residual measures the error.
Outcome gmres(const Action& system, RealInput b, RealView x, const Goal& goal);

/// Finds the `x` that needs no `correction`, by Anderson's acceleration of `x += correction(x)`.
/// Each correction is made afresh, so it need not be accurate. `first` is that of zero.
Outcome accelerate(const Correction& correction, Matrix first, RealView x, const Goal& goal);

} // namespace steklov::detail
