#pragma once

#include <steklov/solver.hpp>

namespace steklov {

namespace detail {
struct Discretization;
}

/// A scalar problem on one mesh, whose coefficients can be replaced by samples, as an inverse
/// problem needs. Making it factors nothing. The arguments are those of a `Solver`.
class SampledProblem {
public:
  SampledProblem(const Problem& problem, const Tree& tree, const SolverOptions& options = {},
                 const std::vector<int>& orders = {});

  /// As those of the solvers that `factor` gives.
  [[nodiscard]] const std::vector<double>& nodes() const;
  [[nodiscard]] Points points() const { return tree_.grid(nodes()); }
  [[nodiscard]] std::vector<double> areas() const;
  /// Whether the conditions alone make every solution complex.
  [[nodiscard]] bool has_complex_boundary() const;

  /// Each coefficient is one number or its samples at `points()`; one that is empty is the
  /// problem's own. The solver cannot `update`.
  [[nodiscard]] Solver factor(Sensitivities coefficients) const;

private:
  std::shared_ptr<const detail::Discretization> discretization_;
  Tree tree_;
  std::vector<int> orders_;
};

} // namespace steklov
