#include "linalg/cholesky.hpp"

#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
#include "linalg/triangles.hpp"
#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// A pivot below this share of its diagonal entry is mostly rounding, and LU is the safer way.
constexpr double least_definite_pivot = 1e-10;

/// `c -= a bᵀ` for a slab `a`, in layers that are small enough for the product kernel.
void subtract_times_transposed(RealInput a, RealInput b, RealView c) {
  const Index depth = std::max<Index>(1, thresholds.kernel_entries / a.rows);
  for (Index first = 0; first < a.cols; first += depth) {
    const Index own = std::min(depth, a.cols - first);
    multiply_add<double>(-1, a.column_range(first, own), b.column_range(first, own), c, Op::plain,
                         Op::transposed);
  }
}

} // namespace

Cholesky::Cholesky(Index size) : size_(size), width_(slab_width<double>(size)) {
  const Index last = (size - 1) / width_ * width_;
  packed_ = Matrix(entries_above(last, width_) + (size - last) * size, 1);
}

double Cholesky::predicted_bytes(Index size) {
  return static_cast<double>(sizeof(double) * entries_above(size, slab_width<double>(size)));
}

template <class Entry> View<Entry> Cholesky::slab(Entry* packed, Index first) const {
  const Index height = std::min(width_, size_ - first);
  return as_matrix(packed + entries_above(first, width_), height, first + height);
}

std::optional<Cholesky> Cholesky::of(RealInput matrix) {
  Cholesky factor(matrix.rows);
  for (Index first = 0; first < matrix.rows; first += factor.width_) {
    checkpoint();
    const RealView rows = factor.slab(factor.packed_.data(), first);
    const RealView left = rows.column_range(0, first);
    const RealInput diagonal = matrix.block(first, first, rows.rows, rows.rows);
    copy(matrix.block(first, 0, rows.rows, first), left);
    factor.divide(left);
    Matrix block(diagonal);
    subtract_times_transposed(left, left, block.view());
    if (!factor.factor_block(block.view(), diagonal)) return {};
    invert_triangle<double>(transposed(block), false, rows.column_range(first, rows.rows));
  }
  return factor;
}

bool Cholesky::factor_block(RealView block, RealInput diagonal) {
  for (Index j = 0; j < block.cols; ++j) {
    double* column = block.column(j);
    const double share = column[j] / diagonal(j, j);
    if (!(column[j] > 0 && share > least_definite_pivot)) return false;
    smallest_pivot_ = std::min(smallest_pivot_, share);
    vectorized([=, scale = 1 / std::sqrt(column[j])] {
      for (Index i = j; i < block.rows; ++i) column[i] *= scale;
      for (Index k = j + 1; k < block.cols; ++k)
        add<double>(-column[k], block.block(k, j, block.rows - k, 1),
                    block.block(k, k, block.rows - k, 1));
    });
  }
  return true;
}

void Cholesky::divide(RealView rows) const {
  Matrix work(rows.rows, width_);
  for (Index first = 0; first < rows.cols; first += width_) {
    const RealInput known = slab(packed_.data(), first);
    const RealView own = rows.column_range(first, known.rows);
    const RealView reduced = work.view().column_range(0, known.rows);
    copy<double>(own, reduced);
    subtract_times_transposed(rows.column_range(0, first), known.column_range(0, first), reduced);
    multiply<double>(reduced, known.column_range(first, known.rows), own);
  }
}

void Cholesky::divide_and_square(RealView rows, const BlockVisitor& visit) const {
  // Packed in bands, which are read as one stream each.
  std::vector<Matrix> bands((rows.rows + width_ - 1) / width_);
  const auto for_each_band = [&](auto act) {
    const Index grain = size_ > thresholds.serial_lu ? 1 : std::ssize(bands);
    parallel_ranges(std::ssize(bands), grain, [&](Index first, Index count) {
      for (Index k = first; k < first + count; ++k) act(k);
    });
  };
  for_each_band([&](Index k) {
    const RealView own = rows.row_range(k * width_, std::min(width_, rows.rows - k * width_));
    bands[k] = Matrix(own);
    divide(bands[k].view());
    copy<double>(bands[k], own);
  });
  for_each_band([&](Index k) {
    for (Index l = 0; l <= k; ++l) {
      Matrix block = Matrix::zeros(bands[k].rows(), bands[l].rows());
      subtract_times_transposed(bands[k], bands[l], block.view());
      visit(k * width_, l * width_, block);
      if (l < k) visit(l * width_, k * width_, transposed(block));
    }
  });
}

void Cholesky::solve(RealView x, Op op) const {
  if (op == Op::transposed) warm(packed_); // the slabs are then read against the order in memory
  Matrix work(width_, x.cols);
  const Index last = (size_ - 1) / width_ * width_;
  for (Index step = 0; step <= last; step += width_) {
    const Index first = op == Op::plain ? step : last - step;
    const RealInput rows = slab(packed_.data(), first);
    const RealInput left = rows.column_range(0, first);
    const RealInput inverse = rows.column_range(first, rows.rows);
    const RealView own = x.row_range(first, rows.rows);
    const RealView between = work.view().row_range(0, rows.rows);
    if (op == Op::plain) {
      subtract_product<double>(own, left, x.row_range(0, first), between);
      multiply<double>(inverse, between, own, Op::transposed);
    } else {
      multiply<double>(inverse, own, between);
      copy<double>(between, own);
      multiply_add<double>(-1, left, between, x.row_range(0, first), Op::transposed);
    }
  }
}

} // namespace steklov::detail
