#pragma once

/// @file
/// The reference cube `[-1, 1]^d`, of which every cell and leaf is an image: its axes and sides.

#include <steklov/domain.hpp>

#include <algorithm>
#include <bit>
#include <cmath>

namespace steklov::detail {

/// One number for each axis. Those of the axes that a domain lacks are not used.
using PerAxis = std::array<double, most_dimensions>;
inline double largest_of(const PerAxis& sizes) { return std::max({sizes[0], sizes[1], sizes[2]}); }
inline double sum_of(const PerAxis& sizes) { return sizes[0] + sizes[1] + sizes[2]; }
inline double product_of(const PerAxis& sizes, int dimension) {
  return sizes[0] * (dimension > 1 ? sizes[1] : 1) * (dimension > 2 ? sizes[2] : 1);
}
/// It takes the roots first, so that it cannot overflow.
inline double geometric_mean(PerAxis sizes, int dimension) {
  if (dimension > 1)
    for (double& size : sizes) size = dimension == 2 ? std::sqrt(size) : std::cbrt(size);
  return product_of(sizes, dimension);
}
/// The last of those where `sizes` is largest.
inline int largest_axis(const PerAxis& sizes, int dimension) {
  int best = 0;
  for (int axis = 1; axis < dimension; ++axis) best = sizes[best] > sizes[axis] ? best : axis;
  return best;
}

// Side `2 * axis + end` lies across that axis, at its lower (0) or upper (1) end.
constexpr int most_sides = 2 * most_dimensions;
constexpr int side_at(int axis, int end) { return 2 * axis + end; }
constexpr int normal_axis(int side) { return side / 2; }
constexpr int end_of(int side) { return side % 2; }
constexpr double outward_sign(int side) { return side % 2 == 0 ? -1 : 1; }

/// The `k`-th of the axes other than `axis`. The nodes on a side follow these, in this order.
constexpr int other_axis(int axis, int k) { return k < axis ? k : k + 1; }
constexpr int tangent_axis(int side, int k) { return other_axis(normal_axis(side), k); }

constexpr unsigned bits_of(Axes axes) { return static_cast<unsigned>(axes); }
constexpr Axes only(int axis) { return static_cast<Axes>(1U << axis); }
constexpr Axes every_axis(int dimension) { return static_cast<Axes>((1U << dimension) - 1); }
constexpr Axes operator&(Axes a, Axes b) { return static_cast<Axes>(bits_of(a) & bits_of(b)); }
constexpr Axes operator|(Axes a, Axes b) { return static_cast<Axes>(bits_of(a) | bits_of(b)); }
constexpr bool includes(Axes axes, int axis) { return (axes & only(axis)) != Axes::none; }
constexpr int count_of(Axes axes) {
  const unsigned bits = bits_of(axes); // std::popcount is a library call on plain x86-64
  return static_cast<int>(bits - (bits >> 1U) - (bits >> 2U));
}
constexpr int first_of(Axes axes) { return std::countr_zero(bits_of(axes)); }

template <class Predicate> Axes axes_where(int dimension, Predicate holds) {
  Axes axes = Axes::none;
  for (int axis = 0; axis < dimension; ++axis) axes = holds(axis) ? axes | only(axis) : axes;
  return axes;
}

// How the axes along a side continue across a seam; see `Seam::turn`.
constexpr bool is_reversed(int turn, int k) { return (turn >> k & 1) != 0; }
constexpr bool is_swapped(int turn) { return (turn & 4) != 0; }
/// The place, among the axes along the other side, of the `k`-th along this one.
constexpr int facing(int turn, int k) { return is_swapped(turn) ? 1 - k : k; }
/// The same seam, from its other side.
constexpr int turned_back(int turn) {
  return is_swapped(turn) ? 4 | (turn & 1) << 1 | (turn >> 1 & 1) : turn;
}
constexpr int turn_count(int dimension) { return dimension == 3 ? 8 : dimension; }

/// The corner of the other side that meets this side's `corner`. Bit `k` is the end of axis `k`.
constexpr int facing_corner(int dimension, int turn, int corner) {
  int result = 0;
  for (int k = 0; k + 1 < dimension; ++k) result |= ((corner ^ turn) >> k & 1) << facing(turn, k);
  return result;
}

/// The end of each of the cube's axes at which that corner of a side lies.
constexpr std::array<int, most_dimensions> corner_ends(int dimension, int side, int corner) {
  std::array<int, most_dimensions> ends{};
  ends[normal_axis(side)] = end_of(side);
  for (int k = 0; k + 1 < dimension; ++k) ends[tangent_axis(side, k)] = corner >> k & 1;
  return ends;
}

} // namespace steklov::detail
