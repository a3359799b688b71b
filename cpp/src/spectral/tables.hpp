#pragma once

/// @file
/// What the files that form constant tables share. No other header includes Eigen.

#include "linalg/dense.hpp"

#include <Eigen/LU>

#include <atomic>
#include <memory>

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

/// The table in `slot`, made on first use and kept. It takes no lock, which a fork could strand.
template <class Table, class Make> const Table& kept(std::atomic<const Table*>& slot, Make make) {
  if (const Table* known = slot.load()) return *known;
  std::unique_ptr<const Table> fresh = make();
  const Table* first = nullptr;
  return slot.compare_exchange_strong(first, fresh.get()) ? *fresh.release() : *first;
}

} // namespace steklov::detail
