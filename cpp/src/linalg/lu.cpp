#include "linalg/lu.hpp"

#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

template <class T> void swap_rows(View<T> a, const int* pivots, Index first, Index last) {
  for (Index i = first; i < last; ++i)
    if (pivots[i] != i)
      for (Index j = 0; j < a.cols; ++j) std::swap(a(i, j), a(pivots[i], j));
}

template <class T>
void swap_rows_in_parallel(View<T> a, const int* pivots, Index first, Index last) {
  parallel_ranges(a.cols, thresholds.swap_columns, [&](Index j, Index width) {
    for (Index k = j; k < j + width; ++k) swap_rows(a.column_range(k, 1), pivots, first, last);
  });
}

/// LAPACK does small matrices whole. Large ones go a panel at a time, so that the updates are
/// shared among threads and can be interrupted.
template <class T> void factor_by_panels(View<T> a, int* pivots) {
  const Index n = a.rows;
  const Index panel =
      n <= thresholds.serial_lu
          ? n
          : std::clamp(n / 96 * 12, thresholds.narrowest_panel, thresholds.widest_panel);
  for (Index j = 0; j < n; j += panel) {
    const Index width = std::min(panel, n - j);
    const Index next = j + width;
    getrf(a.block(j, j, n - j, width), pivots + j);
    if (width == n) return;
    for (Index i = j; i < next; ++i) pivots[i] += static_cast<int>(j);
    swap_rows_in_parallel(a.column_range(0, j), pivots, j, next);
    swap_rows_in_parallel(a.column_range(next, n - next), pivots, j, next);
    parallel_ranges(n - next, thresholds.update_columns, [&](Index first, Index count) {
      const View<T> upper = a.row_range(j, width).column_range(next + first, count);
      solve_unit_lower<T>(a.block(j, j, width, width), upper);
      multiply_add<T>(-1, a.block(next, j, n - next, width), upper,
                      a.block(next, next + first, n - next, count));
    });
  }
}

/// Chooses the pivot of column `j` of a narrow panel, and turns the entries below it into
/// multipliers. The column must be up to date from row `j` on.
template <class T> int take_pivot(View<T> panel, Index j) {
  constexpr Index parts = is_complex<T> ? 2 : 1;
  T* column = panel.column(j);
  const auto* numbers = reinterpret_cast<const double*>(column);
  const double largest = largest_modulus(numbers + parts * j, parts * (panel.rows - j));
  Index pivot = parts * j;
  while (pivot + 1 < parts * panel.rows && std::abs(numbers[pivot]) < largest) ++pivot;
  pivot /= parts;
  for (Index k = 0; k < panel.cols && pivot != j; ++k) std::swap(panel(j, k), panel(pivot, k));
  const T reciprocal = largest > std::numeric_limits<double>::min() ? T{1} / column[j] : T{};
  for (Index i = j + 1; i < panel.rows; ++i) column[i] = finite_product(column[i], reciprocal);
  return static_cast<int>(pivot);
}

/// Subtracts from column `j`, below row `Known`, what the first `Known` columns of `L` make of the
/// entries above.
template <int Known, class T> void update_column(View<T> panel, Index j) {
  T* __restrict column = panel.column(j);
  std::array<T, Known> upper;
  for (Index k = 0; k < Known; ++k) {
    for (Index l = 0; l < k; ++l) column[k] -= finite_product(panel(k, l), upper[l]);
    upper[k] = column[k];
  }
#pragma omp simd
  for (Index i = Known; i < panel.rows; ++i) {
    T entry = column[i];
    for (Index k = 0; k < Known; ++k) entry -= finite_product(panel(i, k), upper[k]);
    column[i] = entry;
  }
}

/// A panel of a few columns is factored by plain loops, and a wider one by halves.
template <class T> void factor_narrow(View<T> panel, int* pivots) {
  constexpr Index few = 4;
  if (panel.cols <= few) {
    vectorized([=] {
      for (Index j = 0; j < panel.cols; ++j) {
        if (j == 1) update_column<1>(panel, j);
        if (j == 2) update_column<2>(panel, j);
        if (j == 3) update_column<3>(panel, j);
        pivots[j] = take_pivot(panel, j);
      }
    });
    return;
  }
  const Index half = (panel.cols / 2 + few - 1) / few * few;
  const View<T> left = panel.column_range(0, half);
  const View<T> right = panel.column_range(half, panel.cols - half);
  factor_narrow(left, pivots);
  swap_rows(right, pivots, 0, half);
  for (Index k = 0; k < half; ++k)
    for (Index j = 0; j < right.cols; ++j)
      for (Index i = k + 1; i < half; ++i) right(i, j) -= finite_product(left(i, k), right(k, j));
  const View<T> rest = right.row_range(half, panel.rows - half);
  multiply_add<T>(-1, left.row_range(half, rest.rows), right.row_range(0, half), rest);
  factor_narrow(rest, pivots + half);
  for (Index j = half; j < panel.cols; ++j) pivots[j] += static_cast<int>(half);
  swap_rows(left, pivots, half, panel.cols);
}

} // namespace

template <class T>
Lu<T>::Lu(Dense<T> matrix, Units units)
    : triangles_(matrix.rows()), pivots_(matrix.rows()),
      row_scale_(equilibrating_scales<T>(matrix, units)) {
  // Only large matrices need it, but a host should learn of its absence from the first.
  if constexpr (is_complex<T>) require_lapack();
  if (size() <= thresholds.serial_lu) factor_in_cache(matrix.view());
  else factor_with_lapack(matrix.view());
}

/// Left-looking: one slab of columns at a time stays in the first-level cache while the packed
/// factors so far stream past it. LAPACK spends half its time on such a matrix in packing.
template <class T> void Lu<T>::factor_in_cache(View<T> matrix) {
  for (Index first = 0; first < size(); first += triangles_.width()) {
    const View<T> slab = matrix.column_range(first, std::min(triangles_.width(), size() - first));
    scale_rows(slab);
    swap_rows(slab, pivots_.data(), 0, first);
    triangles_.eliminate(slab, first);
    factor_narrow(slab.row_range(first, size() - first), &pivots_[first]);
    for (Index i = first; i < first + slab.cols; ++i) {
      pivots_[i] += static_cast<int>(first);
      if (pivots_[i] != i) triangles_.swap_rows(i, pivots_[i], first);
    }
    keep(first, slab);
  }
}

template <class T> void Lu<T>::factor_with_lapack(View<T> matrix) {
  scale_rows(matrix);
  factor_by_panels(matrix, pivots_.data());
  for (Index first = 0; first < size(); first += triangles_.width())
    keep(first, matrix.column_range(first, std::min(triangles_.width(), size() - first)));
}

template <class T> void Lu<T>::keep(Index first, View<T> columns) {
  for (Index j = 0; j < columns.cols; ++j) {
    const double pivot = modulus(columns(first + j, j));
    smallest_pivot_ = pivot > 0 ? std::min(smallest_pivot_, pivot) : 0;
    // Keep the solves finite: callers recognize a singular matrix by how much they grow.
    if (pivot <= std::numeric_limits<double>::min()) columns(first + j, j) = epsilon;
  }
  triangles_.store(first, columns);
}

template <class T> void Lu<T>::scale_rows(View<T> x) const {
  vectorized([x, scale = row_scale_.data()] {
    for (Index j = 0; j < x.cols; ++j)
      for (Index i = 0; i < x.rows; ++i) x(i, j) *= scale[i];
  });
}

template <class T> void Lu<T>::solve(View<T> x, Op op) const {
  if (size() == 0 || x.cols == 0) return;
  const auto some = [&](Index first, Index count) {
    const View<T> columns = x.column_range(first, count);
    if (op == Op::plain) {
      scale_rows(columns);
      swap_rows(columns, pivots_.data(), 0, size());
    }
    triangles_.solve(columns, op);
    if (op == Op::plain) return;
    for (Index i = size() - 1; i >= 0; --i) swap_rows(columns, pivots_.data(), i, i + 1);
    scale_rows(columns);
  };
  if (x.cols <= thresholds.solve_columns) some(0, x.cols);
  else parallel_ranges(x.cols, thresholds.solve_columns, some);
}

template class Lu<double>;
template class Lu<Complex>;

} // namespace steklov::detail
