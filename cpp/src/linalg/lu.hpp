#pragma once

#include "linalg/equilibration.hpp"
#include "linalg/triangles.hpp"

namespace steklov::detail {

/// LU factors of a row-equilibrated matrix, with row pivoting.
template <class T> class Lu {
public:
  Lu() = default;
  explicit Lu(Dense<T> matrix, Units units = {});

  /// Overwrites `x` with the solution of the system, or of its transpose.
  void solve(View<T> x, Op op = Op::plain) const;

  [[nodiscard]] Index size() const { return std::ssize(row_scale_); }
  [[nodiscard]] std::size_t bytes() const { return triangles_.bytes() + 12 * row_scale_.size(); }
  static double predicted_bytes(Index size) {
    return Triangles<T>::predicted_bytes(size) + 12 * static_cast<double>(size);
  }

  /// Small when the matrix is nearly singular; every row's largest entry was about 1.
  [[nodiscard]] double smallest_pivot() const { return smallest_pivot_; }

private:
  void factor_in_cache(View<T> matrix);
  void factor_with_lapack(View<T> matrix);
  /// Packs a finished slab of columns, which starts at column `first`.
  void keep(Index first, View<T> columns);
  void scale_rows(View<T> x) const;

  Triangles<T> triangles_;
  std::vector<int> pivots_;
  std::vector<double> row_scale_;
  double smallest_pivot_ = 1;
};

} // namespace steklov::detail
