#pragma once

#include "linalg/tensor.hpp"

#include <array>

namespace steklov::detail {

/// A matrix as `vectors · diag(values) · inverse`, if its eigenvalues are real.
struct Eigenbasis {
  std::vector<double> values;
  Matrix vectors, inverse;
  /// Their imaginary parts. A complex pair follows each other, the positive one first, and its
  /// vectors are the real and the imaginary part of that one's.
  std::vector<double> turns;
};

/// The sum over the axes of a cubic grid of `weights[axis] B` along each, plus `diag(diagonal)`.
struct KroneckerSum {
  const Eigenbasis* modes; ///< of `B`; they must be real
  std::vector<double> weights;
  RealInput diagonal; ///< a grid, or one number

  /// Whether it is far from singular, and its diagonal so nearly constant that `Diagonalized` is
  /// quicker than LU.
  [[nodiscard]] bool is_nearly_separable() const;
};

/// Solves with a Kronecker sum by fast diagonalization: two small products
/// for each axis invert it when its diagonal is constant. The diagonal's variation enters through a
/// Neumann series, whose length is fixed once so that the rest is below rounding. So this is as
/// much a linear operator as LU factors are, in a hundredth of their storage.
class Diagonalized {
public:
  /// @pre `sum.is_nearly_separable()`.
  explicit Diagonalized(const KroneckerSum& sum);

  /// Overwrites each column of `x`, a grid, with the solution of the system or of its transpose.
  void solve(RealView x, Op op = Op::plain) const;

  [[nodiscard]] std::size_t bytes() const { return reciprocals_.bytes() + variation_.bytes(); }
  static double predicted_bytes(Index size) { return 16 * static_cast<double>(size); }
  [[nodiscard]] double flops_a_solve() const;

private:
  [[nodiscard]] int terms_needed() const;
  void solve_in_stacks(RealView all, Op op, Index count) const;

  const Eigenbasis* modes_;
  int dimension_;
  Matrix reciprocals_; // of the eigenvalues, with the diagonal at its middle value
  Matrix variation_;   // of the diagonal about that
  int terms_ = 1;
};

} // namespace steklov::detail
