#pragma once

#include "linalg/lapack.hpp"

#include <memory>
#include <optional>

namespace steklov::detail {

struct Elimination;

/// Factors of a large matrix whose two halves meet through blocks of low rank, as those of a long
/// cut do. The first half is eliminated, and each half is factored in the same way. So the cost
/// goes as the square of the size.
class Bisected {
public:
  /// Empty, and the matrix unchanged, if it is small or has no such blocks. Otherwise it is
  /// overwritten. @pre Every leading block is well conditioned, for no pivot crosses the middle.
  static std::optional<Bisected> of(RealView matrix);

  void solve(RealView x, Op op) const;

  [[nodiscard]] double smallest_pivot() const;
  [[nodiscard]] double flops() const;
  [[nodiscard]] std::size_t bytes() const;

private:
  std::shared_ptr<const Elimination> first_, second_; // the second has no inputs
};

} // namespace steklov::detail
