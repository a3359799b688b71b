#include "linalg/triangles.hpp"

#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
#include "linalg/vectorized.hpp"

namespace steklov::detail {
namespace {

constexpr int widest_slab = 48;

/// A column at a time. They are padded with zeros to `Width`, so that each stays in registers while
/// it is summed.
template <int Width, class T> void invert_padded(Input<T> block, bool lower, View<T> inverse) {
  vectorized([=] {
    const Index n = block.rows;
    std::array<std::array<T, Width>, Width> known;
    for (Index step = 0; step < n; ++step) {
      const Index j = lower ? n - 1 - step : step;
      const T reciprocal = lower ? T{1} : T{1} / block(j, j);
      std::array<T, Width> x{};
      for (Index k = lower ? j + 1 : 0; k < (lower ? n : j); ++k) {
        const T weight = block(k, j) * reciprocal;
#pragma GCC unroll 24
        for (Index i = 0; i < Width; ++i) x[i] -= finite_product(weight, known[k][i]);
      }
      known[j] = x;
      known[j][j] = reciprocal;
      for (Index i = 0; i < n; ++i) inverse(i, j) = known[j][i];
    }
  });
}

} // namespace

template <class T> Index slab_width(Index size) {
  if (size > thresholds.wider_slabs) return widest_slab;
  // The height of the kernel's register tile, or a multiple of it.
  return is_complex<T> ? 12 : std::max<Index>(12, 3 * kernel_lanes());
}

template <class T> void invert_triangle(Input<T> block, bool lower, View<T> inverse) {
  if (block.rows <= 12) invert_padded<12>(block, lower, inverse);
  else if (block.rows <= 24) invert_padded<24>(block, lower, inverse);
  else invert_padded<widest_slab>(block, lower, inverse);
}

template <class T> Triangles<T>::Triangles(Index size) : size_(size), width_(slab_width<T>(size)) {
  const Index rest = size - last_slab();
  packed_ = Dense<T>(size * size + last_slab() * width_ + rest * rest, 1);
}

template <class T> double Triangles<T>::predicted_bytes(Index size) {
  return static_cast<double>(size) * static_cast<double>((size + slab_width<T>(size)) * sizeof(T));
}

template <class T>
template <class Entry>
View<Entry> Triangles<T>::lower(Entry* packed, Index first) const {
  const Index height = std::min(width_, size_ - first);
  return as_matrix(packed + entries_above(first, width_), height, first + height);
}

template <class T>
template <class Entry>
View<Entry> Triangles<T>::upper(Entry* packed, Index first) const {
  // These slabs run from the bottom up, so the top one ends the storage.
  const Index height = std::min(width_, size_ - first);
  const Index later = first * (size_ + width_) - entries_above(first, width_);
  return as_matrix(packed + packed_.size() - later - height * (size_ - first), height,
                   size_ - first);
}

template <class T> void Triangles<T>::store(Index first, Input<T> columns) {
  for (Index row = 0; row < size_; row += width_) {
    const auto block = columns.row_range(row, std::min(width_, size_ - row));
    if (row <= first) {
      const View<T> target = upper(packed_.data(), row).column_range(first - row, block.cols);
      if (row == first) invert_triangle(block, false, target);
      else copy(block, target);
    }
    if (row >= first) {
      const View<T> target = lower(packed_.data(), row).column_range(first, block.cols);
      if (row == first) invert_triangle(block, true, target);
      else copy(block, target);
    }
  }
}

template <class T> void Triangles<T>::swap_rows(Index a, Index b, Index columns) {
  const View<T> of_a = lower(packed_.data(), a / width_ * width_).row_range(a % width_, 1);
  const View<T> of_b = lower(packed_.data(), b / width_ * width_).row_range(b % width_, 1);
  for (Index j = 0; j < columns; ++j) std::swap(of_a(0, j), of_b(0, j));
}

template <class T> void Triangles<T>::eliminate(View<T> x, Index columns) const {
  Dense<T> work(width_, x.cols);
  for (Index first = 0; first < size_ && columns > 0; first += width_) {
    const auto slab = lower(packed_.data(), first);
    const Index known = std::min(first, columns);
    const View<T> own = x.row_range(first, slab.rows);
    const View<T> reduced = first < columns ? work.view().row_range(0, slab.rows) : own;
    subtract_product<T>(own, slab.column_range(0, known), x.row_range(0, known), reduced);
    if (first < columns) multiply<T>(slab.column_range(first, slab.rows), reduced, own);
  }
}

template <class T> void Triangles<T>::solve(View<T> x, Op op) const {
  if (op == Op::transposed) {
    solve_transposed(x);
    return;
  }
  eliminate(x, size_);
  Dense<T> work(width_, x.cols);
  for (Index first = last_slab(); first >= 0; first -= width_) {
    const auto slab = upper(packed_.data(), first);
    const Index known = slab.cols - slab.rows;
    const View<T> own = x.row_range(first, slab.rows);
    const View<T> reduced = work.view().row_range(0, slab.rows);
    subtract_product<T>(own, slab.column_range(slab.rows, known),
                        x.row_range(first + slab.rows, known), reduced);
    multiply<T>(slab.column_range(0, slab.rows), reduced, own);
  }
}

template <class T> void Triangles<T>::solve_transposed(View<T> x) const {
  Dense<T> work(width_, x.cols);
  const auto step = [&](Input<T> inverse, View<T> own, Input<T> rest, View<T> others) {
    const View<T> solved = work.view().row_range(0, own.rows);
    multiply<T>(inverse, own, solved, Op::transposed);
    multiply_add<T>(-1, rest, solved, others, Op::transposed);
    copy<T>(solved, own);
  };
  for (Index first = 0; first < size_; first += width_) {
    const auto slab = upper(packed_.data(), first);
    const Index rest = slab.cols - slab.rows;
    step(slab.column_range(0, slab.rows), x.row_range(first, slab.rows),
         slab.column_range(slab.rows, rest), x.row_range(first + slab.rows, rest));
  }
  for (Index first = last_slab(); first >= 0; first -= width_) {
    const auto slab = lower(packed_.data(), first);
    step(slab.column_range(first, slab.rows), x.row_range(first, slab.rows),
         slab.column_range(0, first), x.row_range(0, first));
  }
}

template Index slab_width<double>(Index);
template void invert_triangle(Input<double>, bool, View<double>);
template class Triangles<double>;
template class Triangles<Complex>;

} // namespace steklov::detail
