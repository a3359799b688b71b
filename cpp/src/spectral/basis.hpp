#pragma once

#include "linalg/dense.hpp"

#include <cstdint>
#include <span>

namespace steklov::detail {

constexpr Index most_nodes = 64;

enum class Nodes : std::uint8_t {
  lobatto,       ///< Chebyshev extreme points, ends included
  inner_lobatto, ///< the same without the ends
  chebyshev,     ///< Chebyshev roots
  gauss,         ///< Legendre roots
};

/// Polynomials on `[-1, 1]`, held as their values at ascending nodes.
struct Basis {
  std::vector<double> nodes;
  std::vector<double> barycentric; ///< weights of the barycentric formula
  std::vector<double> quadrature;
  Matrix derivative;   ///< values to values
  Matrix coefficients; ///< values to Chebyshev coefficients
  Matrix ends;         ///< values to those at -1 and 1

  [[nodiscard]] Index size() const { return std::ssize(nodes); }

  /// Writes the value at `x` of each node's Lagrange polynomial.
  void lagrange(double x, double* weights) const;

  /// Values at the nodes to values at `points`.
  [[nodiscard]] Matrix interpolation(std::span<const double> points) const;
};

/// Built on first use and kept. @pre `2 <= size <= most_nodes`.
const Basis& basis(Nodes kind, Index size);

/// The L2 projection on `coarse` of a polynomial in `fine` that lives on `part` of `[-1, 1]` and is
/// zero elsewhere. `part` is given by its centre and half-length, the latter negative if reversed.
Matrix projection(const Basis& fine, const Basis& coarse, double centre = 0,
                  double half_length = 1);

/// The basis of degree `size - 1` dual to these functionals: the L2 projection on degree `size - 3`
/// at each of its Gauss nodes, then the values at -1 and 1. Column `k` holds the k-th at `points`.
Matrix moment_basis(Index size, std::span<const double> points);

} // namespace steklov::detail
