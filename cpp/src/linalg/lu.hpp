#pragma once

#include "linalg/lapack.hpp"

namespace steklov::detail {

/// LU factors of a row-equilibrated matrix, packed for solving: slabs of columns lie in the order a
/// solve reads them, with their diagonal blocks inverted. A solve is then only matrix products, and
/// one pass over memory.
template <class T> class Lu {
public:
  Lu() = default;
  explicit Lu(Dense<T> matrix);

  /// Overwrites `x` with the solution of the system, or of its transpose.
  void solve(View<T> x, Op op = Op::plain) const;

  [[nodiscard]] Index size() const { return std::ssize(row_scale_); }
  [[nodiscard]] std::size_t bytes() const { return packed_.bytes() + 12 * row_scale_.size(); }
  static double predicted_bytes(Index size);

  /// Small when the matrix is nearly singular; every row's largest entry was about 1.
  [[nodiscard]] double smallest_pivot() const { return smallest_pivot_; }

private:
  void equilibrate(View<T> matrix);
  void pack(View<const T> factors);
  void solve_plain(View<T> x) const;
  void solve_transposed(View<T> x) const;

  Dense<T> packed_;
  std::vector<int> pivots_;
  std::vector<double> row_scale_;
  double smallest_pivot_ = 1;
};

} // namespace steklov::detail
