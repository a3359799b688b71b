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
  Nodes kind;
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

/// A part of `[-1, 1]`. Its half-length is negative if it is traced backward.
struct Subinterval {
  double centre = 0, half_length = 1;

  /// Where these nodes of `[-1, 1]` lie in it.
  [[nodiscard]] std::vector<double> placed(std::vector<double> nodes) const {
    for (double& node : nodes) node = centre + half_length * node;
    return nodes;
  }
};

/// Takes a polynomial in `from` on the part `source`, lays it on the part `target` with zero
/// elsewhere, and projects that in L2 on `to`.
Matrix transfer(const Basis& from, Subinterval source, const Basis& to, Subinterval target);

// Between two bases on the whole interval. Built on first use and kept.
const Matrix& interpolation(const Basis& from, const Basis& to);
const Matrix& projection(const Basis& from, const Basis& to);
/// Projects in L2 on `kept_by`, and gives the result at the nodes of `to`.
Matrix truncation(const Basis& from, const Basis& kept_by, const Basis& to);

/// The basis of degree `size - 1` dual to these functionals: the value at -1, the L2 projection on
/// degree `size - 3` at each of its Gauss nodes, and the value at 1. Column `k` holds the k-th at
/// `points`.
Matrix moment_basis(Index size, std::span<const double> points);

} // namespace steklov::detail
