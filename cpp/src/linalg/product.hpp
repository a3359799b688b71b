#pragma once

#include "linalg/lapack.hpp"

namespace steklov::detail {

/// `c = a b`.
template <class T>
void multiply(Input<T> a, Input<T> b, View<T> c, Op op_a = Op::plain, Op op_b = Op::plain);

/// `c += alpha a b`.
template <class T>
void multiply_add(double alpha, Input<T> a, Input<T> b, View<T> c, Op op_a = Op::plain,
                  Op op_b = Op::plain);

/// `c = from - a b`, where `from` may be `c`.
template <class T> void subtract_product(Input<T> from, Input<T> a, Input<T> b, View<T> c);

/// The largest modulus.
double largest_entry(const Matrix& matrix);

Matrix product(RealInput a, RealInput b);

/// Applies one matrix along each axis of a tensor grid. A grid has a row for each `y` and a column
/// for each `x`, so this is `along_y · grid · along_xᵀ`.
void tensor_apply(RealInput along_x, RealInput along_y, RealInput grid, RealView result);
Matrix tensor_apply(RealInput along_x, RealInput along_y, RealInput grid);

/// Applies `matrix` along one axis of a grid: 0 for `x`, 1 for `y`.
Matrix axis_apply(int axis, RealInput matrix, RealInput grid);

} // namespace steklov::detail
