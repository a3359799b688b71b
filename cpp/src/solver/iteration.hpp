#pragma once

#include "solver/model_solver.hpp"
#include "solver/sweep.hpp"

#include <mutex>

namespace steklov::detail {

/// Solves a plan's equations without factoring them: the true operator gives the residual, and a
/// `ModelSolver` the correction. Where the model is exact, one correction is all.
///
/// If an iteration is slow, it factors more and starts again, and keeps those factors. So it never
/// does worse than the direct solver, as far as memory goes.
class Iteration {
public:
  /// Takes from `previous` whatever still holds. @pre The first two outlive it.
  /// @throws ResourceLimitError if it does not fit in `room` bytes.
  Iteration(const Discretization& discretization, const Plan& plan, const Iteration* previous,
            double room);

  /// Does what `sweep.run` does with a direct solver, to within `sweep.accuracy`.
  /// @throws ResourceLimitError if it stalls for want of memory for more factors.
  /// @throws SingularProblemError if it stalls with everything factored.
  void run(const Sweep& sweep) const;

  [[nodiscard]] const Skeleton& skeleton() const { return skeleton_; }
  [[nodiscard]] std::shared_ptr<const ModelSolver> model() const;

private:
  enum class Verdict : std::uint8_t { converged, faces_are_slow, leaves_are_slow };

  /// `residual = side - operator · x`.
  void find_residual(Op op, RealInput side, RealInput x, RealView residual) const;
  [[nodiscard]] Verdict attempt(const ModelSolver& model, Op op, RealInput side, RealView x,
                                double accuracy, double patience) const;
  void solve(Op op, RealView side, RealView x, double accuracy) const;
  [[nodiscard]] Matrix right_hand_sides(const Sweep& sweep) const;
  void deliver(const Sweep& sweep, RealView solutions) const;

  const Discretization* discretization_;
  Skeleton skeleton_;
  double room_;  // for the model
  double spare_; // for the vectors of a solve
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const ModelSolver> model_;
};

} // namespace steklov::detail
