#include "linalg/product.hpp"

#include "linalg/kernel.hpp"
#include "linalg/thresholds.hpp"
#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

void small_product(const SmallProduct& product) {
#ifdef STEKLOV_HAS_AVX2_KERNEL
  if (has_avx2() && thresholds.wide_vectors) {
    small_product_avx2(product);
    return;
  }
#endif
  small_product_baseline(product);
}

/// Whether `a b` is quicker by our own kernel than by BLAS, which first packs both.
bool suits_kernel(RealInput a, Index columns) {
  return columns <= 2 || a.rows * a.cols <= thresholds.kernel_entries;
}

/// A complex matrix is a real one of twice the height; multiply it by `[Re b, Im b]` and recombine.
void complex_times_vector(double alpha, View<const Complex> a, const Complex* b, bool accumulate,
                          Complex* c) {
  Matrix parts(2 * a.rows, 2);
  small_product({parts.rows(), 2, a.cols, false, reinterpret_cast<const double*>(a.data),
                 2 * a.stride, reinterpret_cast<const double*>(b), 2, 1, nullptr, 0, parts.data(),
                 parts.rows()});
  for (Index i = 0; i < a.rows; ++i) {
    const Complex sum(parts(2 * i, 0) - parts(2 * i + 1, 1), parts(2 * i + 1, 0) + parts(2 * i, 1));
    c[i] = alpha * sum + (accumulate ? c[i] : 0);
  }
}

/// `aᵀ b` for a few columns of `b`, as dot products.
template <class T>
void dot_products(double alpha, Input<T> a, Input<T> b, bool accumulate, View<T> c) {
  vectorized([=] {
    for (Index i = 0; i < c.rows; ++i) {
      for (Index j = 0; j < c.cols; ++j) {
        const T* left = a.column(i);
        const T* right = b.column(j);
        T sum{};
        if constexpr (is_complex<T>) {
          for (Index k = 0; k < a.rows; ++k) sum += left[k] * right[k];
        } else {
#pragma omp simd reduction(+ : sum)
          for (Index k = 0; k < a.rows; ++k) sum += left[k] * right[k];
        }
        c(i, j) = alpha * sum + (accumulate ? c(i, j) : T{});
      }
    }
  });
}

template <class T>
void serial_product(double alpha, Input<T> a, Op op_a, Input<T> b, Op op_b, bool accumulate,
                    View<T> c) {
  if (op_a == Op::transposed && op_b == Op::plain && c.cols <= 2) {
    dot_products(alpha, a, b, accumulate, c);
    return;
  }
  if constexpr (is_complex<T>) {
    if (op_a == Op::plain && op_b == Op::plain && c.cols <= 2) {
      for (Index j = 0; j < c.cols; ++j)
        complex_times_vector(alpha, a, b.column(j), accumulate, c.column(j));
      return;
    }
  } else {
    if (op_a == Op::plain && std::abs(alpha) == 1 && suits_kernel(a, c.cols)) {
      const bool plain = op_b == Op::plain;
      small_product({c.rows, c.cols, a.cols, alpha < 0, a.data, a.stride, b.data,
                     plain ? 1 : b.stride, plain ? b.stride : 1, accumulate ? c.data : nullptr,
                     c.stride, c.data, c.stride});
      return;
    }
  }
  gemm<T>(alpha, a, op_a, b, op_b, accumulate ? 1 : 0, c);
}

/// Large products are cut into tiles, which idle threads take and between which we can be stopped.
template <class T>
void tiled_product(double alpha, Input<T> a, Op op_a, Input<T> b, Op op_b, bool accumulate,
                   View<T> c) {
  if (c.rows == 0 || c.cols == 0) return;
  const Index depth = op_a == Op::plain ? a.cols : a.rows;
  if (depth == 0) {
    if (!accumulate) fill(c, T{});
    return;
  }
  if (c.rows * c.cols * depth < thresholds.shared_product) {
    serial_product(alpha, a, op_a, b, op_b, accumulate, c);
    return;
  }
  Index row_tiles = (c.rows + thresholds.tile_rows - 1) / thresholds.tile_rows;
  Index column_tiles = (c.cols + thresholds.tile_columns - 1) / thresholds.tile_columns;
  // One tile would leave the other threads idle. Halving the rows of a thin product keeps each
  // thread to its own half of `a`, which is what sets the pace there.
  if (row_tiles * column_tiles == 1) {
    if (c.cols > 2) column_tiles = 2;
    else row_tiles = std::min<Index>(2, c.rows);
  }
  parallel_for(row_tiles * column_tiles, [&](Index tile) {
    const Index i = tile % row_tiles * c.rows / row_tiles;
    const Index j = tile / row_tiles * c.cols / column_tiles;
    const Index height = (tile % row_tiles + 1) * c.rows / row_tiles - i;
    const Index width = (tile / row_tiles + 1) * c.cols / column_tiles - j;
    serial_product(alpha, op_a == Op::plain ? a.row_range(i, height) : a.column_range(i, height),
                   op_a, op_b == Op::plain ? b.column_range(j, width) : b.row_range(j, width), op_b,
                   accumulate, c.block(i, j, height, width));
  });
}

} // namespace

template <class T> void multiply(Input<T> a, Input<T> b, View<T> c, Op op_a, Op op_b) {
  tiled_product(1.0, a, op_a, b, op_b, false, c);
}

template <class T>
void multiply_add(double alpha, Input<T> a, Input<T> b, View<T> c, Op op_a, Op op_b) {
  tiled_product(alpha, a, op_a, b, op_b, true, c);
}

template <class T> void subtract_product(Input<T> from, Input<T> a, Input<T> b, View<T> c) {
  if constexpr (!is_complex<T>) {
    if (a.cols > 0 && suits_kernel(a, c.cols)) {
      small_product({c.rows, c.cols, a.cols, true, a.data, a.stride, b.data, 1, b.stride, from.data,
                     from.stride, c.data, c.stride});
      return;
    }
  }
  if (from.data != c.data) copy(from, c);
  multiply_add(-1, a, b, c);
}

template void subtract_product(Input<double>, Input<double>, Input<double>, View<double>);
template void subtract_product(Input<Complex>, Input<Complex>, Input<Complex>, View<Complex>);
template void multiply(Input<double>, Input<double>, View<double>, Op, Op);
template void multiply(Input<Complex>, Input<Complex>, View<Complex>, Op, Op);
template void multiply_add(double, Input<double>, Input<double>, View<double>, Op, Op);
template void multiply_add(double, Input<Complex>, Input<Complex>, View<Complex>, Op, Op);

double largest_entry(const Matrix& matrix) {
  return vectorized([&] { return largest_modulus(matrix.data(), matrix.size()); });
}

Matrix product(RealInput a, RealInput b) {
  Matrix result(a.rows, b.cols);
  multiply(a, b, result.view());
  return result;
}

} // namespace steklov::detail
