#include "model/face_map.hpp"

#include "linalg/product.hpp"

#include <steklov/options.hpp>

namespace steklov::detail {

void FaceMap::run(Op op, double weight, bool adding, RealInput from, RealView to) const {
  using Buffer = std::array<double, Index{highest_order} * highest_order>;
  const Matrix& slow = (*along[0])[op];
  const Matrix& fast = (*along[1])[op];
  Buffer halfway;
  Buffer whole;
  for (Index part = 0; part < from.cols; ++part) {
    RealInput x = as_matrix(from.column(part), fast.cols(), slow.cols());
    if (swapped && op == Op::transposed) {
      for (Index j = 0; j < x.cols; ++j)
        for (Index i = 0; i < x.rows; ++i) whole[i + j * x.rows] = x.data[j + i * x.cols];
      x.data = whole.data();
    }
    const bool swaps_result = swapped && op == Op::plain;
    const bool is_direct = !swaps_result && !adding;
    const RealView y =
        as_matrix(is_direct ? to.column(part) : whole.data(), fast.rows(), slow.rows());
    // The longer columns fill the vectors better, and a map that shrinks should come first.
    if (fast.rows() <= fast.cols()) {
      const RealView half = as_matrix(halfway.data(), x.rows, y.cols);
      multiply(x, slow, half, Op::plain, Op::transposed);
      multiply(fast, half, y);
    } else {
      const RealView half = as_matrix(halfway.data(), y.rows, x.cols);
      multiply(fast, x, half);
      multiply(half, slow, y, Op::plain, Op::transposed);
    }
    if (is_direct) continue;
    double* target = to.column(part);
    if (!adding) std::fill_n(target, to.rows, 0.0);
    if (swaps_result) {
      for (Index j = 0; j < y.cols; ++j)
        for (Index i = 0; i < y.rows; ++i) target[j + i * y.cols] += weight * y(i, j);
    } else {
      for (Index k = 0; k < to.rows; ++k) target[k] += weight * y.data[k];
    }
  }
}

} // namespace steklov::detail
