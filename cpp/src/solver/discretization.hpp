#pragma once

#include "leaf/scheme.hpp"

#include <steklov/options.hpp>

namespace steklov::detail {

void check_order(int order);

/// The choices that hold for a problem on any tree. They come from a coarse look at its operator.
struct Discretization {
  Discretization(Problem given, const SolverOptions& chosen);

  [[nodiscard]] const Layout& layout() const { return problem.domain.layout(); }

  /// The reference nodes, along each axis of each cell, at which that coarse look samples.
  [[nodiscard]] std::vector<double> probe_nodes() const;

  Problem problem;
  SolverOptions options;
  std::shared_ptr<const Scheme> scheme;
  OperatorSampler sampler; ///< copy it to use it; it knows the operator's sign
  double eta = 1;          ///< of impedance boxes
};

/// The square of the largest local wavenumber along an axis whose second derivative has coefficient
/// `a`; zero where the operator carries no waves.
double squared_wavenumber(const Grid& a, const Grid& c);
inline double squared_wavenumber(const Coefficients& all) {
  return std::max(squared_wavenumber(all[c11], all[c0]), squared_wavenumber(all[c22], all[c0]));
}

} // namespace steklov::detail
