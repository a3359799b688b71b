#pragma once

#include "linalg/lapack.hpp"

#include <functional>
#include <optional>

namespace steklov::detail {

/// A matrix as the product of a tall and a wide one.
template <class T> struct LowRank {
  Dense<T> left, right;
};

/// A matrix that is known by its products.
struct ImplicitMatrix {
  Index rows, cols;
  /// `y += matrix · x`, or the same with the transpose. Complex columns are paired.
  std::function<void(Op, RealInput, RealView)> apply;
};

/// Each row of `matrix`, nearly to its own rounding, as a combination of a few. Empty if that takes
/// more than `most`. The columns must act on numbers of one size.
template <class T> std::optional<LowRank<T>> compressed(const ImplicitMatrix& matrix, Index most);

} // namespace steklov::detail
