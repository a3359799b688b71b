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

// kernel.cpp is compiled once for each instruction set. It neither packs nor locks, which is what
// BLAS spends its time on when the matrices are the size of a leaf's.
void small_product_baseline(const SmallProduct& p);
void small_product_avx2(const SmallProduct& p);

} // namespace steklov::detail
