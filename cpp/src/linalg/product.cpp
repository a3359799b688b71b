#include "linalg/product.hpp"

#include "linalg/kernel.hpp"
#include "linalg/thresholds.hpp"
#include "linalg/vectorized.hpp"
#include "platform/processor.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

void run_kernel(const SmallProduct& product) {
#ifdef STEKLOV_HAS_WIDE_KERNELS
  const Index lanes = std::min(kernel_lanes(), product.rows);
  if (lanes == 8) small_product<8>(product);
  else if (lanes >= 4) small_product<4>(product);
  else small_product<2>(product);
#else
  small_product<2>(product);
#endif
}

/// Whether `a b` is quicker by our own kernel than by BLAS, which first packs both.
bool suits_kernel(RealInput a, Index columns) {
  return columns <= 2 || a.rows * a.cols <= thresholds.kernel_entries;
}

/// A complex matrix is a real one of twice the height: multiply it by `Re b` and by `Im b`, and
/// recombine. Nothing is packed, which suits a few columns.
void product_by_parts(double alpha, View<const Complex> a, View<const Complex> b, bool accumulate,
                      View<Complex> c) {
  Matrix parts(2 * a.rows, 2 * c.cols);
  const auto* left = reinterpret_cast<const double*>(a.data);
  // One pass over `a` serves both parts of a vector.
  const bool by_vectors = c.cols <= 2;
  for (Index k = 0; k < (by_vectors ? c.cols : 2); ++k) {
    const auto* right =
        reinterpret_cast<const double*>(b.data) + k * (by_vectors ? 2 * b.stride : 1);
    run_kernel({parts.rows(), by_vectors ? 2 : c.cols, a.cols, false, left, 2 * a.stride, right, 2,
                by_vectors ? 1 : 2 * b.stride, nullptr, 0, &parts(0, by_vectors ? 2 * k : k),
                parts.rows() * (by_vectors ? 1 : 2)});
  }
  vectorized([=, both = std::as_const(parts).view()] {
    for (Index j = 0; j < c.cols; ++j) {
      const double* __restrict of_real = both.column(2 * j);
      const double* __restrict of_imaginary = both.column(2 * j + 1);
      auto* __restrict sum = reinterpret_cast<double*>(c.column(j));
      if (!accumulate) std::fill_n(sum, both.rows, 0.0);
      for (Index i = 0; i < both.rows; i += 2) {
        sum[i] += alpha * (of_real[i] - of_imaginary[i + 1]);
        sum[i + 1] += alpha * (of_real[i + 1] + of_imaginary[i]);
      }
    }
  });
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

/// `aᵀ b` for some more columns, as the transpose of `bᵀ a`, which the kernel can do.
void turned_product(double alpha, RealInput a, RealInput b, bool accumulate, RealView c) {
  const Matrix left = transposed(Matrix(b));
  Matrix turned(c.cols, c.rows);
  run_kernel({c.cols, c.rows, a.rows, false, left.data(), c.cols, a.data, 1, a.stride, nullptr, 0,
              turned.data(), c.cols});
  for (Index j = 0; j < c.cols; ++j)
    for (Index i = 0; i < c.rows; ++i) c(i, j) = alpha * turned(j, i) + (accumulate ? c(i, j) : 0);
}

/// Copies `alpha a` into consecutive bands of `band` rows. A complex column becomes two real ones
/// of twice the height, itself and `i` times itself, which the real and imaginary parts of a factor
/// multiply.
template <class T> void pack(double alpha, Input<T> a, Index band, double* packed) {
  vectorized([=] {
    constexpr Index parts = is_complex<T> ? 2 : 1;
    for (Index j = 0; j < a.cols; ++j) {
      for (Index first = 0; first < a.rows; first += band) {
        const Index height = parts * std::min(band, a.rows - first);
        const auto* __restrict from = reinterpret_cast<const double*>(&a(first, j));
        double* __restrict to = packed + parts * (parts * first * a.cols + j * height);
        for (Index i = 0; i < height; ++i) to[i] = alpha * from[i];
        for (Index i = 0; is_complex<T> && i < height; i += 2) {
          to[height + i] = -alpha * from[i + 1];
          to[height + i + 1] = alpha * from[i];
        }
      }
    }
  });
}

/// The kernel on any product. One packed band of `a` at a time stays in the first-level cache,
/// while a block of `b` comes from the second.
template <class T>
void packed_product(double alpha, Input<T> a, Input<T> b, bool accumulate, View<T> c) {
  constexpr Index parts = is_complex<T> ? 2 : 1;
  constexpr Index bands = 8; // are packed together, so that `a` is read in long runs
  const Index band = 3 * kernel_lanes() / parts;
  const Index layers = (parts * a.cols - 1) / thresholds.packed_depth + 1;
  const Index depth = (a.cols - 1) / layers + 1;
  Matrix packed(parts * std::min(bands * band, c.rows), parts * depth);
  for (Index j = 0; j < c.cols; j += thresholds.tile_columns) {
    const Index width = std::min(thresholds.tile_columns, c.cols - j);
    for (Index k = 0; k < a.cols; k += depth) {
      const Index own = std::min(depth, a.cols - k);
      for (Index i = 0; i < c.rows; i += band) {
        const Index place = i % (bands * band);
        if (place == 0)
          pack<T>(alpha, a.block(i, k, std::min(bands * band, c.rows - i), own), band,
                  packed.data());
        const Index height = parts * std::min(band, c.rows - i);
        auto* target = reinterpret_cast<double*>(&c(i, j));
        run_kernel({height, width, parts * own, false, packed.data() + parts * parts * place * own,
                    height, reinterpret_cast<const double*>(&b(k, j)), 1, parts * b.stride,
                    accumulate || k > 0 ? target : nullptr, parts * c.stride, target,
                    parts * c.stride});
      }
    }
  }
}

template <class T>
void serial_product(double alpha, Input<T> a, Op op_a, Input<T> b, Op op_b, bool accumulate,
                    View<T> c) {
  if (op_a == Op::transposed && op_b == Op::plain && c.cols <= 2) {
    dot_products(alpha, a, b, accumulate, c);
    return;
  }
  if constexpr (is_complex<T>) {
    if (op_a == Op::plain && op_b == Op::plain &&
        (c.cols <= 2 || (c.cols <= a.cols && 2 * a.rows * a.cols <= thresholds.kernel_entries))) {
      product_by_parts(alpha, a, b, accumulate, c);
      return;
    }
  } else {
    if (op_a == Op::transposed && op_b == Op::plain && c.cols <= thresholds.turned_columns &&
        suits_kernel(a, c.cols)) {
      turned_product(alpha, a, b, accumulate, c);
      return;
    }
    if (op_a == Op::plain && std::abs(alpha) == 1 && suits_kernel(a, c.cols)) {
      const bool plain = op_b == Op::plain;
      run_kernel({c.rows, c.cols, a.cols, alpha < 0, a.data, a.stride, b.data, plain ? 1 : b.stride,
                  plain ? b.stride : 1, accumulate ? c.data : nullptr, c.stride, c.data, c.stride});
      return;
    }
  }
  // Only with the widest vectors is the kernel as quick as BLAS on large matrices.
  if (op_a == Op::plain && op_b == Op::plain && kernel_lanes() == 8)
    packed_product(alpha, a, b, accumulate, c);
  else gemm<T>(alpha, a, op_a, b, op_b, accumulate ? 1 : 0, c);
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

Index kernel_lanes() {
#ifdef STEKLOV_HAS_WIDE_KERNELS
  if (!platform::has_avx2()) return 2;
  return std::min<Index>(platform::has_avx512() ? 8 : 4, thresholds.most_lanes);
#else
  return 2;
#endif
}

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
      run_kernel({c.rows, c.cols, a.cols, true, a.data, a.stride, b.data, 1, b.stride, from.data,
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
