#pragma once

#include "spectral/basis.hpp"

namespace steklov::detail {

/// The functions of the weak form along one axis. The first and the last are 1 at one end, and have
/// no projection on degree `order - 3`. Each of the others vanishes at both ends, and its
/// projection is the Lagrange polynomial of a panel node.
struct WeakBasis {
  /// Values on the Chebyshev grid. Each inner column is that Lagrange polynomial itself, so that
  /// the outer ones add what the ends differ from it by.
  Matrix on_grid, from_grid;
  /// The projections at the sample nodes times their weights, and the transpose.
  Matrix weighted, tested;
  /// From the grid to the sample nodes: the projection, and the derivative.
  Matrix projector, slope;
  Matrix line_derivative;
  /// Each function's projection, and then its derivative, at the sample nodes; and their
  /// transposes, times the nodes' weights.
  std::array<Matrix, 2> at_samples, integrals;
  /// Row `test + order * trial` has the weighted product of two functions at each sample node, in a
  /// block of columns for each `kind_of` product.
  Matrix pairs;
  /// The rows whose test function is not the earlier.
  Matrix ordered_pairs;

  /// By whether each function is differentiated or projected. The symmetric kinds come first.
  static Index kind_of(bool test, bool trial) { return (test == trial ? 0 : 2) + (trial ? 1 : 0); }
};

/// Built on first use and kept.
const WeakBasis& weak_basis(Index order);

} // namespace steklov::detail
