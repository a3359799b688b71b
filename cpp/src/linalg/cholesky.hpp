#pragma once

#include "linalg/lapack.hpp"

#include <functional>
#include <optional>

namespace steklov::detail {

/// The `L` of a positive definite matrix `L Lᵀ`: half the work and memory of LU, with no pivots to
/// choose. As in `Triangles`, it is packed in slabs of rows, whose diagonal blocks are inverted.
class Cholesky {
public:
  /// It reads the lower triangle. Empty if the matrix is not plainly definite.
  static std::optional<Cholesky> of(RealInput matrix);

  /// Overwrites `x` with `L⁻¹ x`, or `L⁻ᵀ x`.
  void solve(RealView x, Op op) const;
  /// Gets a block's first row and column, and its entries. Several threads may call it at once.
  using BlockVisitor = std::function<void(Index, Index, RealInput)>;
  /// Overwrites `rows` with `W = rows · L⁻ᵀ`, and shows `visit` each block of `-W Wᵀ`.
  void divide_and_square(RealView rows, const BlockVisitor& visit) const;

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return packed_.bytes(); }
  static double predicted_bytes(Index size);
  /// The least share of a diagonal entry that elimination left.
  [[nodiscard]] double smallest_pivot() const { return smallest_pivot_; }

private:
  explicit Cholesky(Index size);

  /// The rows from `first` on. They end with the inverse of their diagonal block's transpose.
  template <class Entry> View<Entry> slab(Entry* packed, Index first) const;
  /// Multiplies by the leading block of `L⁻ᵀ`. @pre That ends with a slab.
  void divide(RealView rows) const;
  /// Turns the lower triangle of `block` into its own `L`. `diagonal` is that block of the matrix.
  [[nodiscard]] bool factor_block(RealView block, RealInput diagonal);

  Index size_, width_;
  Matrix packed_;
  double smallest_pivot_ = 1;
};

} // namespace steklov::detail
