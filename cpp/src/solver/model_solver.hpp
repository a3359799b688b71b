#pragma once

#include "solver/krylov.hpp"
#include "solver/low_mode_solver.hpp"

namespace steklov::detail {

/// How much is factored. Each is raised when an iteration turns out slow.
struct Effort {
  int modes = 0;     ///< as for `LowModeSolver`
  double leaves = 1; ///< divides the mismatch that a leaf may have before it is factored
  /// Whether each correction is made accurately. Near a resonance a rough one has the resonant mode
  /// in one step and lacks it in the next, and then the steps cannot be combined.
  bool is_careful = false;

  bool operator==(const Effort&) const = default;
};

/// Solves a model of a problem, in which most leaves are separable. It eliminates their interiors,
/// and iterates on the faces. Each step divides the modes of each face by their own response, and
/// then solves for the low modes of all faces directly. Immutable.
class ModelSolver {
public:
  /// Takes from `previous` whatever still holds. @pre The skeleton outlives it.
  /// @throws ResourceLimitError if it does not fit in `room` bytes.
  ModelSolver(const Discretization& discretization, const Skeleton& skeleton, Effort effort,
              const ModelSolver* previous, double room);

  /// Overwrites the right-hand side `all`, of all the skeleton's unknowns, with the solution.
  Outcome solve(Op op, RealView all, const Goal& goal) const;

  /// Takes each separable leaf's response once, and returns the floating-point operations of that.
  [[nodiscard]] double exercise_leaves() const;

  /// Whether the model is the problem itself.
  [[nodiscard]] bool is_exact() const { return is_exact_; }
  [[nodiscard]] Effort effort() const { return effort_; }
  /// The next effort that would take more care or factor more leaves; empty if none is left.
  [[nodiscard]] std::optional<Effort> with_better_corrections() const;
  /// The next that would factor more modes; empty if it has all.
  [[nodiscard]] std::optional<Effort> with_more_modes() const;
  [[nodiscard]] const LowModeSolver& low_modes() const { return low_modes_; }
  [[nodiscard]] std::size_t bytes() const;

private:
  Model make_model(const ModelSolver* previous, double room);
  void find_own_responses();
  /// The fluxes that `faces` leave on the free faces go to `use`, one face at a time.
  void respond(Op op, RealInput faces, RealView fluxes, RealView sums,
               const std::function<void(const Face&)>& use) const;

  const Skeleton* skeleton_;
  Effort effort_;
  std::unordered_map<const IteratedLeaf*, std::shared_ptr<const ModelLeaf>> factored_;
  double new_bytes_ = 0; // of those that it did not inherit
  bool is_exact_ = true;
  Model model_;
  LowModeSolver low_modes_;
  std::vector<Grid> compliance_; // for each free face, the inverse of its own response
};

} // namespace steklov::detail
