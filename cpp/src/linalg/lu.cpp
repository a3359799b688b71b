#include "linalg/lu.hpp"

#include "linalg/parallel.hpp"
#include "linalg/product.hpp"

#include <bit>

namespace steklov::detail {
namespace {

template <class T> Index slab_width(Index size) {
  if (size <= 320) return is_complex<T> ? 16 : 12;
  return size <= 1000 ? 24 : 48;
}

template <class T> void swap_rows(View<T> a, const int* pivots, Index first, Index last) {
  for (Index i = first; i < last; ++i)
    if (pivots[i] != i)
      for (Index j = 0; j < a.cols; ++j) std::swap(a(i, j), a(pivots[i], j));
}

template <class T>
void swap_rows_in_parallel(View<T> a, const int* pivots, Index first, Index last) {
  parallel_ranges(a.cols, 64, [&](Index j, Index width) {
    for (Index k = j; k < j + width; ++k) swap_rows(a.column_range(k, 1), pivots, first, last);
  });
}

/// LAPACK does small matrices whole. Large ones go a panel at a time, so that the updates are
/// shared among threads and can be interrupted.
template <class T> void factor(View<T> a, int* pivots) {
  const Index n = a.rows;
  const Index panel = n <= 400 ? n : std::clamp<Index>(n / 96 * 12, 48, 192);
  for (Index j = 0; j < n; j += panel) {
    const Index width = std::min(panel, n - j);
    const Index next = j + width;
    getrf(a.block(j, j, n - j, width), pivots + j);
    if (width == n) return;
    for (Index i = j; i < next; ++i) pivots[i] += static_cast<int>(j);
    swap_rows_in_parallel(a.column_range(0, j), pivots, j, next);
    swap_rows_in_parallel(a.column_range(next, n - next), pivots, j, next);
    parallel_ranges(n - next, 192, [&](Index first, Index count) {
      const View<T> upper = a.row_range(j, width).column_range(next + first, count);
      solve_unit_lower<T>(a.block(j, j, width, width), upper);
      multiply_add<T>(-1, a.block(next, j, n - next, width), upper,
                      a.block(next, next + first, n - next, count));
    });
  }
}

template <class T> void invert_unit_lower(View<const T> block, View<T> inverse) {
  fill(inverse, T{});
  for (Index j = 0; j < block.cols; ++j) {
    T* x = inverse.column(j);
    x[j] = 1;
    for (Index k = j; k < block.cols; ++k)
      for (Index i = k + 1; i < block.rows; ++i) x[i] -= block(i, k) * x[k];
  }
}

template <class T> void invert_upper(View<const T> block, View<T> inverse) {
  fill(inverse, T{});
  for (Index j = 0; j < block.cols; ++j) {
    T* x = inverse.column(j);
    x[j] = T{1} / block(j, j);
    for (Index k = j; k >= 0; --k) {
      if (k < j) x[k] *= inverse(k, k);
      for (Index i = 0; i < k; ++i) x[i] -= block(i, k) * x[k];
    }
  }
}

/// Where the slab of columns `[first, first + width)` of one triangle lies in the packed factors.
struct Slab {
  Index first, width;
  Index rest_first, rest_height; // the rows off the diagonal block
  Index offset;

  template <class T> View<T> inverse(T* packed) const {
    return as_matrix(packed + offset, width, width);
  }
  template <class T> View<T> rest(T* packed) const {
    return as_matrix(packed + offset + width * width, rest_height, width);
  }
  [[nodiscard]] Index end() const { return offset + width * (width + rest_height); }
};

/// The slabs of `L` from left to right, then those of `U` from right to left.
std::vector<Slab> slabs_of(Index size, Index width) {
  const Index count = (size + width - 1) / width;
  std::vector<Slab> slabs;
  slabs.reserve(2 * count);
  for (Index k = 0; k < 2 * count; ++k) {
    const bool lower = k < count;
    const Index first = width * (lower ? k : 2 * count - 1 - k);
    const Index last = std::min(first + width, size);
    slabs.push_back({first, last - first, lower ? last : 0, lower ? size - last : first,
                     slabs.empty() ? 0 : slabs.back().end()});
  }
  return slabs;
}

} // namespace

template <class T>
Lu<T>::Lu(Dense<T> matrix) : pivots_(matrix.rows()), row_scale_(matrix.rows(), 0.0) {
  if (size() == 0) return;
  equilibrate(matrix.view());
  factor(matrix.view(), pivots_.data());
  for (Index i = 0; i < size(); ++i) {
    const double pivot = modulus(matrix(i, i));
    smallest_pivot_ = pivot > 0 ? std::min(smallest_pivot_, pivot) : 0;
    // Keep the solves finite: callers recognize a singular matrix by how much they grow.
    if (pivot == 0) matrix(i, i) = epsilon;
  }
  pack(matrix);
}

template <class T> double Lu<T>::predicted_bytes(Index size) {
  return static_cast<double>(size) *
         static_cast<double>((size + slab_width<T>(size)) * sizeof(T) + 12);
}

template <class T> void Lu<T>::equilibrate(View<T> matrix) {
  double* scale = row_scale_.data();
  for (Index j = 0; j < matrix.cols; ++j) {
    const T* column = matrix.column(j);
    for (Index i = 0; i < matrix.rows; ++i) {
      const double entry = std::abs(std::real(column[i])) + std::abs(std::imag(column[i]));
      scale[i] = entry > scale[i] ? entry : scale[i];
    }
  }
  constexpr std::uint64_t exponent_bits = 0x7ffULL << 52U; // powers of two scale without rounding
  for (double& largest : row_scale_)
    largest = largest > 1e-300
                  ? 1 / std::bit_cast<double>(std::bit_cast<std::uint64_t>(largest) & exponent_bits)
                  : 1;
  for (Index j = 0; j < matrix.cols; ++j) {
    T* column = matrix.column(j);
    for (Index i = 0; i < matrix.rows; ++i) column[i] *= scale[i];
  }
}

template <class T> void Lu<T>::pack(View<const T> factors) {
  const auto slabs = slabs_of(size(), slab_width<T>(size()));
  packed_ = Dense<T>(slabs.back().end(), 1);
  for (std::size_t k = 0; k < slabs.size(); ++k) {
    const Slab& slab = slabs[k];
    const auto diagonal = factors.block(slab.first, slab.first, slab.width, slab.width);
    if (2 * k < slabs.size()) invert_unit_lower(diagonal, slab.inverse(packed_.data()));
    else invert_upper(diagonal, slab.inverse(packed_.data()));
    copy(factors.block(slab.rest_first, slab.first, slab.rest_height, slab.width),
         slab.rest(packed_.data()));
  }
}

template <class T> void Lu<T>::solve(View<T> x, Op op) const {
  if (size() == 0 || x.cols == 0) return;
  const auto some = [&](Index first, Index count) {
    if (op == Op::plain) solve_plain(x.column_range(first, count));
    else solve_transposed(x.column_range(first, count));
  };
  constexpr Index columns_at_once = 128;
  if (x.cols <= columns_at_once) some(0, x.cols);
  else parallel_ranges(x.cols, columns_at_once, some);
}

template <class T> void Lu<T>::solve_plain(View<T> x) const {
  for (Index j = 0; j < x.cols; ++j)
    for (Index i = 0; i < x.rows; ++i) x(i, j) *= row_scale_[i];
  swap_rows(x, pivots_.data(), 0, size());
  Dense<T> work(slab_width<T>(size()), x.cols);
  for (const Slab& slab : slabs_of(size(), work.rows())) {
    const View<T> own = x.row_range(slab.first, slab.width);
    const View<T> solved = work.view().row_range(0, slab.width);
    multiply<T>(slab.inverse(packed_.data()), own, solved);
    multiply_add<T>(-1, slab.rest(packed_.data()), solved,
                    x.row_range(slab.rest_first, slab.rest_height));
    copy<T>(solved, own);
  }
}

template <class T> void Lu<T>::solve_transposed(View<T> x) const {
  Dense<T> work(slab_width<T>(size()), x.cols);
  const auto slabs = slabs_of(size(), work.rows());
  for (Index k = std::ssize(slabs) - 1; k >= 0; --k) {
    const Slab& slab = slabs[k];
    const View<T> own = x.row_range(slab.first, slab.width);
    const View<T> reduced = work.view().row_range(0, slab.width);
    copy<T>(own, reduced);
    multiply_add<T>(-1, slab.rest(packed_.data()), x.row_range(slab.rest_first, slab.rest_height),
                    reduced, Op::transposed);
    multiply<T>(slab.inverse(packed_.data()), reduced, own, Op::transposed);
  }
  for (Index i = size() - 1; i >= 0; --i) swap_rows(x, pivots_.data(), i, i + 1);
  for (Index j = 0; j < x.cols; ++j)
    for (Index i = 0; i < x.rows; ++i) x(i, j) *= row_scale_[i];
}

template class Lu<double>;
template class Lu<Complex>;

} // namespace steklov::detail
