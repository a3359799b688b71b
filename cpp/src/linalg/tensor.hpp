#pragma once

/// @file
/// Arrays with up to three axes, the last varying fastest, and matrices that act along one axis.

#include "linalg/product.hpp"

#include <array>

namespace steklov::detail {

constexpr Index power(Index base, int exponent) {
  Index result = 1;
  for (int k = 0; k < exponent; ++k) result *= base;
  return result;
}

using MultiIndex = std::array<Index, most_dimensions>;

/// The lines along one axis: `outer` blocks, each of `inner` interleaved lines.
struct Lines {
  Index outer, inner;
};

/// The length of each axis. An axis that is not there has the length 1.
struct Shape {
  MultiIndex lengths{1, 1, 1};

  static Shape cube(int dimension, Index n) {
    return {{dimension > 0 ? n : 1, dimension > 1 ? n : 1, dimension > 2 ? n : 1}};
  }
  Index operator[](int axis) const { return lengths[axis]; }
  [[nodiscard]] Index size() const { return lengths[0] * lengths[1] * lengths[2]; }
  [[nodiscard]] Shape with(int axis, Index length) const {
    Shape result = *this;
    result.lengths[axis] = length;
    return result;
  }
  [[nodiscard]] Lines lines(int axis) const {
    Lines result{1, 1};
    for (int k = 0; k < most_dimensions; ++k)
      if (k != axis) (k < axis ? result.outer : result.inner) *= lengths[k];
    return result;
  }
  [[nodiscard]] Index flat(const MultiIndex& at) const {
    return (at[0] * lengths[1] + at[1]) * lengths[2] + at[2];
  }
  [[nodiscard]] MultiIndex unflat(Index entry) const {
    return {entry / lengths[2] / lengths[1], entry / lengths[2] % lengths[1], entry % lengths[2]};
  }
  bool operator==(const Shape&) const = default;
};

/// Calls `act(entry, k, line)` for every entry, which is number `k` on its line along `axis`. Lines
/// are numbered like the entries of a slice across that axis.
template <class Act> void for_each_entry(const Shape& shape, int axis, Act act) {
  const auto [outer, inner] = shape.lines(axis);
  const Index n = shape[axis];
  for (Index block = 0; block < outer; ++block) {
    if (inner == 1) {
      for (Index k = 0; k < n; ++k) act(block * n + k, k, block);
      continue;
    }
    for (Index k = 0; k < n; ++k)
      for (Index i = 0; i < inner; ++i) act((block * n + k) * inner + i, k, block * inner + i);
  }
}

/// Multiplies each line of `from` by `matrix`, and writes or adds the result to that line of `to`.
void apply_along(RealInput matrix, Lines lines, const double* from, double* to,
                 bool adding = false);

/// Applies `matrix` along every axis of a cubic array.
void apply_along_all(RealInput matrix, int dimension, const double* from, double* to);

} // namespace steklov::detail
