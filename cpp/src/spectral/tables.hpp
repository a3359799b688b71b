#pragma once

/// @file
/// What the files that form constant tables share. No other header includes Eigen.

#include "linalg/dense.hpp"
#include "runtime/kept.hpp"

#include <Eigen/LU>

namespace steklov::detail {

// Tables are formed in extended precision, where there is one, so that they are right to the last
// bit.
using Wide = long double;
using WideMatrix = Eigen::Matrix<Wide, Eigen::Dynamic, Eigen::Dynamic>;

inline Matrix rounded(const WideMatrix& wide) {
  Matrix result(wide.rows(), wide.cols());
  Eigen::Map<Eigen::MatrixXd>(result.data(), wide.rows(), wide.cols()) = wide.cast<double>();
  return result;
}

} // namespace steklov::detail
