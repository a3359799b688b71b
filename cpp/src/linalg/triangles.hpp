#pragma once

#include "linalg/lapack.hpp"

namespace steklov::detail {

/// The rows in each slab of a packed triangle of this size.
template <class T> Index slab_width(Index size);

/// The entries in the slabs of a lower triangle above row `first`, which starts a slab.
constexpr Index entries_above(Index first, Index width) { return first * (first + width) / 2; }

/// Inverts the unit lower or the upper triangle of a slab's diagonal `block`.
template <class T> void invert_triangle(Input<T> block, bool lower, View<T> inverse);

/// The two triangles of an LU factorization, packed for solving: slabs of rows lie in the order a
/// solve reads them, with their diagonal blocks inverted. A solve is then only matrix products
/// whose sums stay in registers, and one pass over memory.
template <class T> class Triangles {
public:
  Triangles() = default;
  /// The entries are left unset.
  explicit Triangles(Index size);

  /// Of a slab; the last may be narrower.
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] std::size_t bytes() const { return packed_.bytes(); }
  static double predicted_bytes(Index size);

  /// Takes one slab's worth of columns of the factors, as LAPACK lays them out, from `first` on.
  void store(Index first, Input<T> columns);

  /// Swaps two rows of the first `columns` columns of `L`. @pre Both lie below those columns.
  void swap_rows(Index a, Index b, Index columns);

  /// Applies the eliminations of the first `columns` columns of `L` to `x`.
  void eliminate(View<T> x, Index columns) const;

  /// Overwrites `x` with `(LU)⁻¹ x`, or `(LU)⁻ᵀ x`.
  void solve(View<T> x, Op op) const;

private:
  /// The slab of rows from `first` on. One of `L` ends with its diagonal block, and one of `U`
  /// starts with it.
  template <class Entry> View<Entry> lower(Entry* packed, Index first) const;
  template <class Entry> View<Entry> upper(Entry* packed, Index first) const;
  [[nodiscard]] Index last_slab() const { return (size_ - 1) / width_ * width_; }
  void solve_transposed(View<T> x) const;

  Index size_ = 0, width_ = 1;
  Dense<T> packed_;
};

} // namespace steklov::detail
