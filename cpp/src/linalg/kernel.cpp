// Nothing here may call an inline function from a header: the linker could keep this file's copy,
// with instructions that the processor lacks.

#include "linalg/kernel.hpp"

namespace steklov::detail {
namespace {

using Index = std::ptrdiff_t;

#ifndef STEKLOV_KERNEL_LANES
#define STEKLOV_KERNEL_LANES 2 // NOLINT(cppcoreguidelines-macro-usage): the build sets the others
#endif
constexpr Index lanes = STEKLOV_KERNEL_LANES;
#if defined(__aarch64__) || defined(__AVX512F__)
constexpr int registers = 32;
#else
constexpr int registers = 16;
#endif
/// The sums of a tile, three vectors high, leave a quarter of the registers for the factors.
constexpr int widest_tile = registers / 4;
/// In numbers. A low matrix is read as one stream, which runs on into the next slab of its LU
/// factors. The processor's own prefetching stops at each page, and gives a quarter less.
constexpr Index cache_line = 8, far_ahead = 512, near_ahead = 64;
// NOLINTNEXTLINE(modernize-use-using): there Clang would ignore the alignment
typedef double Vector __attribute__((vector_size(8 * lanes), aligned(8), may_alias));
static_assert(alignof(Vector) == alignof(double));

[[gnu::always_inline]] inline Vector load(const double* first) {
  return *reinterpret_cast<const Vector*>(first);
}

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array would drop the vector's attributes

/// One register tile. Its last vector overlaps the one before where `height` is no multiple of it.
/// If it `Streams`, `A` comes from memory.
template <int Vectors, int Columns, bool Streams = false>
[[gnu::always_inline]] inline void tile(const SmallProduct& p, Index row, Index height,
                                        Index column) {
  Index offset[Vectors];
  for (int v = 0; v < Vectors; ++v) offset[v] = v + 1 < Vectors ? v * lanes : height - lanes;
  Vector sum[Columns][Vectors] = {};
  const double* a = p.a + row;
  const double* b = p.b + column * p.b_column_step;
#pragma GCC unroll 2
  for (Index k = 0; k < p.depth; ++k, a += p.a_stride, b += p.b_row_step) {
    Vector part[Vectors];
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) part[v] = load(a + offset[v]);
    for (int v = 0; Streams && v < Vectors * lanes; v += cache_line)
      __builtin_prefetch(a + v + (p.rows <= 3 * lanes ? far_ahead : near_ahead), 0, 2);

#pragma GCC unroll 8
    for (int j = 0; j < Columns; ++j) {
      const double factor = b[j * p.b_column_step];
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) sum[j][v] += part[v] * factor;
    }
  }
  const auto store = [&](auto entry) __attribute__((always_inline)) {
#pragma GCC unroll 8
    for (int j = 0; j < Columns; ++j) {
      const Index from = row + (column + j) * p.addend_stride;
      double* c = p.c + row + (column + j) * p.c_stride;
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) sum[j][v] = entry(sum[j][v], from + offset[v]);
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) *reinterpret_cast<Vector*>(c + offset[v]) = sum[j][v];
    }
  };
  if (p.addend == nullptr) store([](Vector total, Index) { return total; });
  else if (p.subtract) store([&](Vector total, Index at) { return load(p.addend + at) - total; });
  else store([&](Vector total, Index at) { return load(p.addend + at) + total; });
}

// NOLINTEND(modernize-avoid-c-arrays)

/// A tile of `width` columns, which is at most `Columns`.
template <int Vectors, int Columns>
[[gnu::always_inline]] inline void narrower_tile(const SmallProduct& p, Index row, Index height,
                                                 Index column, Index width) {
  if (width == Columns) tile<Vectors, Columns>(p, row, height, column);
  else if constexpr (Columns > 1)
    narrower_tile<Vectors, Columns - 1>(p, row, height, column, width);
}

/// All the tiles of some rows. `Columns` is the product's if that is 1 or 2, and else 0.
template <int Vectors, int Columns>
[[gnu::always_inline]] inline void band(const SmallProduct& p, Index row, Index height) {
  if constexpr (Columns > 0) {
    tile<Vectors, Columns, true>(p, row, height, 0);
  } else {
    for (Index column = 0, width = 0; column < p.cols; column += width) {
      // A narrow tile waits for its sums, so the last two share what is left.
      const Index rest = p.cols - column;
      width = rest <= widest_tile ? rest : widest_tile;
      if (rest > widest_tile && rest < 2 * Index{widest_tile}) width = (rest + 1) / 2;
      narrower_tile<Vectors, widest_tile>(p, row, height, column, width);
    }
  }
}

/// `p` is a copy, so that the compiler knows that no store changes it.
template <int Columns> void bands(const SmallProduct p) {
  for (Index row = 0; row < p.rows;) {
    const Index rest = p.rows - row;
    Index height = rest < 3 * lanes ? rest : 3 * lanes;
    if (rest > 3 * lanes && rest <= 4 * lanes) height = 2 * lanes; // leave no sliver
    if (height > 2 * lanes) band<3, Columns>(p, row, height);
    else if (height > lanes) band<2, Columns>(p, row, height);
    else band<1, Columns>(p, row, height);
    row += height;
  }
}

void scalar_product(const SmallProduct& p) {
  for (Index j = 0; j < p.cols; ++j) {
    for (Index i = 0; i < p.rows; ++i) {
      double sum = 0;
      for (Index k = 0; k < p.depth; ++k)
        sum += p.a[i + k * p.a_stride] * p.b[k * p.b_row_step + j * p.b_column_step];
      const double addend = p.addend != nullptr ? p.addend[i + j * p.addend_stride] : 0.0;
      p.c[i + j * p.c_stride] = p.subtract ? addend - sum : addend + sum;
    }
  }
}

/// With one or two columns each entry of `A` is used once, so memory sets the pace. Each pass reads
/// a few columns that lie far apart, and the next goes on from where they ended. The processor then
/// prefetches that many streams at once, which is twice as fast as one.
void streaming_product(const SmallProduct& p) {
  constexpr Index streams = 8;
  const Index passes = p.rows <= 3 * lanes ? 1 : (p.depth + streams - 1) / streams;
  SmallProduct part = p;
  part.a_stride *= passes;
  part.b_row_step *= passes;
  for (Index k = 0; k < passes; ++k) {
    part.depth = (p.depth - k + passes - 1) / passes;
    part.a = p.a + k * p.a_stride;
    part.b = p.b + k * p.b_row_step;
    if (p.cols == 1) bands<1>(part);
    else bands<2>(part);
    part.addend = p.c;
    part.addend_stride = p.c_stride;
  }
}

} // namespace

template <> void small_product<lanes>(const SmallProduct& p) {
  if (p.rows < lanes || p.cols == 0 || p.depth == 0) scalar_product(p);
  else if (p.cols <= 2) streaming_product(p);
  else bands<0>(p);
}

} // namespace steklov::detail
