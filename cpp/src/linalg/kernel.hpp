#pragma once

#include <cstddef>

namespace steklov::detail {

/// `C = addend ± A B`. `B` has any strides; the others are column-major.
struct SmallProduct {
  std::ptrdiff_t rows, cols, depth;
  bool subtract; ///< @pre There is an addend.
  const double* a;
  std::ptrdiff_t a_stride;
  const double* b;
  std::ptrdiff_t b_row_step, b_column_step;
  const double* addend; ///< null for zero; it may be `c`
  std::ptrdiff_t addend_stride;
  double* c;
  std::ptrdiff_t c_stride;
};

/// kernel.cpp is compiled once for each number of `Lanes` in a vector: 2, and on x86-64 also 4
/// and 8. It neither packs nor locks, which is what BLAS spends its time on when the matrices are
/// the size of a leaf's.
template <int Lanes> void small_product(const SmallProduct& p);
template <> void small_product<2>(const SmallProduct& p);
template <> void small_product<4>(const SmallProduct& p);
template <> void small_product<8>(const SmallProduct& p);

} // namespace steklov::detail
