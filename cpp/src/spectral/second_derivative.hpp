#pragma once

#include "linalg/kronecker_sum.hpp"

namespace steklov::detail {

/// The second derivative on Chebyshev extreme points.
struct SecondDerivative {
  Matrix matrix;
  Eigenbasis modes; ///< of its inner rows and columns, which is with zero at both ends
};

/// Built on first use and kept. @pre `4 <= size <= most_nodes`.
const SecondDerivative& second_derivative(Index size);

} // namespace steklov::detail
