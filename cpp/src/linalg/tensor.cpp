#include "linalg/tensor.hpp"

namespace steklov::detail {

void apply_along(RealInput matrix, Lines lines, const double* from, double* to, bool adding) {
  const auto one_product = [&](RealInput a, RealInput b, RealView c, Op op_a, Op op_b) {
    if (adding) multiply_add(1, a, b, c, op_a, op_b);
    else multiply(a, b, c, op_a, op_b);
  };
  const auto [outer, inner] = lines;
  if (inner > 1) {
    for (Index block = 0; block < outer; ++block)
      one_product(as_matrix(from + block * inner * matrix.cols, inner, matrix.cols), matrix,
                  as_matrix(to + block * inner * matrix.rows, inner, matrix.rows), Op::plain,
                  Op::transposed);
  } else if (matrix.rows == 1 && matrix.stride == 1) { // one row would not fill a vector
    one_product(as_matrix(from, matrix.cols, outer), as_matrix(matrix.data, matrix.cols, 1),
                as_matrix(to, outer, 1), Op::transposed, Op::plain);
  } else {
    one_product(matrix, as_matrix(from, matrix.cols, outer), as_matrix(to, matrix.rows, outer),
                Op::plain, Op::plain);
  }
}

void apply_along_all(RealInput matrix, int dimension, const double* from, double* to) {
  Matrix held;
  for (int axis = dimension - 1; axis >= 0; --axis) {
    const Lines lines{power(matrix.cols, axis), power(matrix.rows, dimension - 1 - axis)};
    Matrix next(axis > 0 ? lines.outer * lines.inner * matrix.rows : 0, 1);
    apply_along(matrix, lines, from, axis > 0 ? next.data() : to);
    held = std::move(next);
    from = held.data();
  }
}

} // namespace steklov::detail
