#pragma once

#include <steklov/solver.hpp>

namespace steklov {

/// The steps of the adaptive loop. It remembers the rounds so far, so use one for each solve, on
/// one thread at a time:
///
///     Solver solver = refiner.start();
///     Solution u = refiner.solve(solver);
///     while (refiner.advance(solver, u)) u = refiner.solve(solver);
///     return refiner.conclude(u);
class Refiner {
public:
  Refiner(const Problem& problem, double tol, const RefinerOptions& options = {});

  /// Refines `tree`, or the coarsest tree, until it resolves the coefficients, source and boundary
  /// data.
  Tree resolve_data(const std::optional<Tree>& tree = {});

  /// Says what `max|u|` will be. Data are judged against that, and otherwise against a guess.
  void expect_size(double size);

  /// The relative error that the source is estimated to cause on the tree which `resolve_data`
  /// last returned. The paper's strategy has no such estimate.
  [[nodiscard]] std::optional<double> source_error() const;

  /// A solver on `resolve_data(tree)`, or on a coarser tree if that does not fit in memory.
  Solver start(const std::optional<Tree>& tree = {});

  /// Solves the problem and estimates the error. @pre `solver` is for this problem, at this order.
  /// A nonlinear problem may leave it with other factors, and on a finer mesh. `progress` then gets
  /// each of Newton's steps.
  Solution solve(const Solver& solver, const std::function<void(const Round&)>& progress = {});

  /// The axes along which each leaf of `u` is too coarse.
  [[nodiscard]] std::vector<Axes> mark(const Solution& u) const;

  /// Halves the marked leaves that are above the depth limit. The paper's strategy also balances.
  [[nodiscard]] Tree split(const Tree& tree, const std::vector<Axes>& marks) const;

  /// The change between two solutions, in the strategy's measure.
  [[nodiscard]] double compare(const Solution& coarse, const Solution& fine) const;

  /// Moves `solver` to the next round's tree and orders. False if `u` has converged or nothing more
  /// can be done.
  /// @pre `u` came from `solve`.
  bool advance(Solver& solver, const Solution& u);

  /// `u` with the history, and with a warning if it has not converged.
  [[nodiscard]] Solution conclude(const Solution& u) const;

private:
  struct State;
  std::shared_ptr<State> state_;
};

struct SolveOptions {
  RefinerOptions refiner;
  std::optional<Tree> tree; ///< the mesh to start from
  std::function<void(const Round&)>
      progress; ///< called after each round, and each of Newton's steps
};

/// Finds a mesh and solves. If `converged()`, `max|u - exact| <= tol * max|exact|`. If not,
/// `shortfall()` says why and where.
Solution solve(const Problem& problem, double tol = 1e-8, const SolveOptions& options = {});

} // namespace steklov
