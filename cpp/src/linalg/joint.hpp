#pragma once

#include "linalg/lapack.hpp"

#include <functional>
#include <variant>

namespace steklov::detail {

/// One rank's part of a sparse system, whose matrix is the sum of a dense block from each.
struct JointSystem {
  /// Where each run of unknowns that always appear together begins, and where the last ends.
  std::vector<int> starts;
  std::vector<int> unknowns; ///< those of this rank's block
  std::variant<Dense<double>, Dense<Complex>> block;
};

/// Its factors, which are spread over the ranks.
struct Joint {
  /// Collective. It sums the ranks' right-hand sides, and gives each the whole solution.
  std::function<void(RealView, Op)> solve;
  std::size_t own_bytes = 0;
  double own_flops = 0;
  double smallest_pivot = 1; ///< with rows and columns scaled to about 1

  [[nodiscard]] std::size_t bytes() const { return own_bytes; }
};

} // namespace steklov::detail
