#pragma once

#include "linalg/lapack.hpp"

namespace steklov::detail {

/// The numbers in a vector of the kernel for small products.
Index kernel_lanes();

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

} // namespace steklov::detail
