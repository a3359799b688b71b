// Nothing here may call an inline function from a header: the linker could keep this file's copy,
// with instructions that the processor lacks.

#include "linalg/kernel.hpp"

namespace steklov::detail {
namespace {

using Index = std::ptrdiff_t;

#ifdef STEKLOV_KERNEL_AVX2
constexpr Index lanes = 4;
#else
constexpr Index lanes = 2;
#endif
using Vector = double __attribute__((vector_size(8 * lanes), aligned(8), may_alias));

[[gnu::always_inline]] inline Vector load(const double* first) {
  return *reinterpret_cast<const Vector*>(first);
}

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array would drop the vector's attributes

/// One register tile. Its last vector overlaps the one before where `height` is no multiple of it.
template <int Vectors, int Columns>
[[gnu::always_inline]] inline void tile(const SmallProduct& p, Index row, Index height,
                                        Index column) {
  Index offset[Vectors];
  for (int v = 0; v < Vectors; ++v) offset[v] = v + 1 < Vectors ? v * lanes : height - lanes;
  Vector sum[Columns][Vectors] = {};
  const double* a = p.a + row;
  const double* b = p.b + column * p.b_column_step;
  for (Index k = 0; k < p.depth; ++k, a += p.a_stride, b += p.b_row_step) {
    Vector part[Vectors];
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) part[v] = load(a + offset[v]);

#pragma GCC unroll 4
    for (int j = 0; j < Columns; ++j) {
      const double factor = b[j * p.b_column_step];
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) sum[j][v] += part[v] * factor;
    }
  }
#pragma GCC unroll 4
  for (int j = 0; j < Columns; ++j) {
    double* c = p.c + row + (column + j) * p.c_stride;
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) {
      if (p.addend == nullptr) sum[j][v] *= p.alpha;
      else
        sum[j][v] =
            sum[j][v] * p.alpha + load(p.addend + row + (column + j) * p.addend_stride + offset[v]);
    }
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) *reinterpret_cast<Vector*>(c + offset[v]) = sum[j][v];
  }
}

// NOLINTEND(modernize-avoid-c-arrays)

template <int Columns> void strip(const SmallProduct p, Index column) {
  Index row = 0;
  for (; p.rows - row >= 4 * lanes; row += 3 * lanes) tile<3, Columns>(p, row, 3 * lanes, column);
  if (p.rows - row > 3 * lanes) {
    tile<2, Columns>(p, row, 2 * lanes, column);
    row += 2 * lanes;
  }
  const Index rest = p.rows - row;
  if (rest > 2 * lanes) tile<3, Columns>(p, row, rest, column);
  else if (rest > lanes) tile<2, Columns>(p, row, rest, column);
  else tile<1, Columns>(p, row, rest, column);
}

void scalar_product(const SmallProduct& p) {
  for (Index j = 0; j < p.cols; ++j) {
    for (Index i = 0; i < p.rows; ++i) {
      double sum = 0;
      for (Index k = 0; k < p.depth; ++k)
        sum += p.a[i + k * p.a_stride] * p.b[k * p.b_row_step + j * p.b_column_step];
      p.c[i + j * p.c_stride] =
          p.alpha * sum + (p.addend != nullptr ? p.addend[i + j * p.addend_stride] : 0.0);
    }
  }
}

/// With one or two columns each entry of `A` is used once, so memory sets the pace. Each pass reads
/// a few columns that lie far apart, and the next goes on from where they ended. The processor then
/// prefetches that many streams at once, which is twice as fast as one.
void streaming_product(const SmallProduct& p) {
  constexpr Index streams = 8;
  const Index passes = p.rows <= 16 ? 1 : (p.depth + streams - 1) / streams;
  SmallProduct part = p;
  part.a_stride *= passes;
  part.b_row_step *= passes;
  for (Index k = 0; k < passes; ++k) {
    part.depth = (p.depth - k + passes - 1) / passes;
    part.a = p.a + k * p.a_stride;
    part.b = p.b + k * p.b_row_step;
    if (p.cols == 1) strip<1>(part, 0);
    else strip<2>(part, 0);
    part.addend = p.c;
    part.addend_stride = p.c_stride;
  }
}

void product(const SmallProduct& p) {
  if (p.rows < lanes || p.depth == 0) {
    scalar_product(p);
  } else if (p.cols <= 2) {
    streaming_product(p);
  } else {
    Index column = 0;
    for (; column + 4 <= p.cols; column += 4) strip<4>(p, column);
    if (p.cols - column == 3) strip<3>(p, column);
    if (p.cols - column == 2) strip<2>(p, column);
    if (p.cols - column == 1) strip<1>(p, column);
  }
}

} // namespace

#ifdef STEKLOV_KERNEL_AVX2
void small_product_avx2(const SmallProduct& p) { product(p); }
#else
void small_product_baseline(const SmallProduct& p) { product(p); }
#endif

} // namespace steklov::detail
