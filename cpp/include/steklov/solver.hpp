#pragma once

#include <steklov/options.hpp>
#include <steklov/problem.hpp>
#include <steklov/solution.hpp>

namespace steklov {

namespace detail {
class Factorization;
class OperatorSurvey;
struct Mesh;
} // namespace detail

/// New data for a factored problem. What is left out is the problem's own. The boundary conditions
/// may differ from the problem's only in their values. A point source needs the weak form: a solver
/// that collocates factors that too, when it is first given one.
struct Load {
  std::optional<Datum> source;
  std::optional<Boundary> boundary;
};

/// What the last construction or update did.
struct UpdateReport {
  Index leaves_built = 0;
  Index merges_built = 0;
  Index factorizations = 0; ///< how many of those were factored: equal boxes share their factors
};

/// A matrix on the nodes of the whole boundary.
struct BoundaryMap {
  Values matrix; ///< column-major
  Points points; ///< with their outward normals
};

/// An array for the source and for each coefficient, at `Solver::points()`: the derivatives by
/// their samples, or those samples, or changes of them. Those of an axis that the domain lacks are
/// empty.
struct Sensitivities {
  using Member = Values Sensitivities::*;

  Values source, c11, c12, c22, c1, c2, c, c13 = {}, c23 = {}, c33 = {}, c3 = {};

  static constexpr auto members() {
    using Own = Sensitivities;
    return std::array{&Own::source, &Own::c11, &Own::c12, &Own::c22, &Own::c1, &Own::c2,
                      &Own::c,      &Own::c13, &Own::c23, &Own::c33, &Own::c3};
  }
  static constexpr auto bound_members() {
    using Own = Sensitivities;
    return std::tuple(&Own::source, &Own::c11, &Own::c12, &Own::c22, &Own::c1, &Own::c2, &Own::c);
  }
};

/// A direct solver on one tree. In 3D, with `MergeKind::automatic`, it factors only the low modes
/// and iterates on the rest: to well within `tol`, or without one to about 1e-13. Copies are
/// handles to the same solver. Any of its calls may run on several threads at once, and one that
/// throws leaves it as it was.
///
/// For a nonlinear problem each solve is Newton's method, which starts from these factors.
class Solver {
public:
  /// Factors the problem. With `tol`, every solve estimates its error and reports a miss.
  /// `orders`, if given, has one for each leaf, none above `options.order`.
  Solver(const Problem& problem, const Tree& tree, const SolverOptions& options = {},
         std::optional<double> tol = {}, const std::vector<int>& orders = {});

  /// `check = false` skips the error estimate that a tolerance brings.
  [[nodiscard]] Solution solve(const Load& load = {}, bool check = true) const;
  [[nodiscard]] std::vector<Solution> solve_many(const std::vector<Load>& loads,
                                                 bool check = true) const;
  /// With no estimate. An iteration goes only as far as each load's own tolerance needs.
  [[nodiscard]] std::vector<Solution> solve_unchecked(const std::vector<Load>& loads,
                                                      const std::vector<double>& tols) const;

  /// Moves to another tree of the domain, rebuilding only its new leaves and their ancestors.
  /// Without `orders`, the leaves that stay keep theirs, and new ones take the highest.
  UpdateReport update(const Tree& tree);
  UpdateReport update(const Tree& tree, const std::vector<int>& orders);

  /// The map from source samples to a solution's values, with zero boundary data. Where a constant
  /// is free, it ignores the part of the source that cannot be balanced. In a system, both have all
  /// of one component after all of another.
  [[nodiscard]] Values apply(const Values& source) const;
  /// Its transpose, not conjugated.
  [[nodiscard]] Values apply_transposed(const Values& weights) const;
  /// The derivatives of `sum(weights * u.values())`. @pre `u` was solved on this tree.
  [[nodiscard]] Sensitivities vjp(const Solution& u, const Values& weights) const;
  /// The change of `u`, to first order, for such a change of its data. An empty entry is zero.
  [[nodiscard]] Solution jvp(const Solution& u, const Sensitivities& change) const;
  /// The same for each of several solutions, in one pass over the factors. Derivatives that are
  /// not `wanted` are left empty.
  [[nodiscard]] std::vector<Sensitivities>
  vjp_many(const std::vector<Solution>& solutions, std::vector<Values> weights,
           const std::vector<Sensitivities::Member>& wanted) const;
  [[nodiscard]] std::vector<Solution> jvp_many(const std::vector<Solution>& solutions,
                                               std::vector<Sensitivities> changes) const;

  /// From `u` on the boundary to `∂u/∂n`; in divergence form, to the conormal flux.
  [[nodiscard]] BoundaryMap dtn() const;
  /// From `∂u/∂n + i eta u` to `∂u/∂n - i eta u`.
  [[nodiscard]] BoundaryMap iti(Complex eta) const;

  [[nodiscard]] Tree tree() const;
  [[nodiscard]] std::vector<int> orders() const;
  /// Samples of a source are given at `tree().grid(nodes())`, whatever the leaves' own orders.
  [[nodiscard]] const std::vector<double>& nodes() const;
  [[nodiscard]] Points points() const { return tree().grid(nodes()); }
  /// The weights that integrate samples at `points()`.
  [[nodiscard]] std::vector<double> areas() const;
  [[nodiscard]] bool is_complex() const;
  /// Whether nothing fixes some constant or rigid motion, so that solutions leave it out.
  [[nodiscard]] bool is_floating() const;
  /// On all ranks together.
  [[nodiscard]] std::size_t nbytes() const;
  [[nodiscard]] UpdateReport last_build() const;
  /// The floating-point operations of the last construction or update, by the textbook count.
  [[nodiscard]] double last_flops() const;
  /// For benchmarks: runs the inner loop of the iteration once on every leaf, and returns its
  /// floating-point operations. They are none if the solver is wholly direct.
  [[nodiscard]] double exercise_leaves() const;

private:
  friend class Refiner;
  friend class SampledProblem;
  friend class Solution;
  struct State;

  Solver(std::shared_ptr<const detail::Factorization> factors,
         std::shared_ptr<const detail::OperatorSurvey> survey, std::optional<double> tol);
  [[nodiscard]] std::shared_ptr<const detail::Factorization> factors() const;
  [[nodiscard]] std::vector<Solution> solve_each(const std::vector<Load>& loads, bool check,
                                                 bool for_users,
                                                 const std::vector<double>& tols) const;
  /// That of `u`, on the leaves of this rank. @throws InvalidProblemError if it has other factors.
  static std::shared_ptr<const detail::Field> own_field(const detail::Factorization& factors,
                                                        const Solution& u);
  void adopt(std::shared_ptr<const detail::Factorization> factors) const;
  /// As `update`. A nonlinear problem is linearized at `near`, if that is given.
  UpdateReport move_to(const detail::Mesh& mesh, const Solution* near) const;
  /// As `update`, but the old factors do not count against `max_memory`.
  void start_afresh(const detail::Mesh& mesh) const;
  [[nodiscard]] Solution wrap(const Tree& tree, std::shared_ptr<const detail::Field> field) const;

  std::shared_ptr<State> state_;
};

} // namespace steklov
