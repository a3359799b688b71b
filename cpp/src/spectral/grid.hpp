#pragma once

#include "linalg/product.hpp"

namespace steklov::detail {

/// A real or complex function on a tensor grid: a row for each `y`, a column for each `x`.
/// The parts are kept apart, so real operators act on each. A 1 x 1 grid stands for a constant.
struct Grid {
  Matrix real, imag;

  static Grid constant(Complex value);
  static Grid zeros(Index rows, Index cols, bool complex = false);
  /// The `rows * cols` entries of `values` from `first` on, or a constant if there is only one.
  static Grid slice(const Values& values, Index first, Index rows, Index cols);

  [[nodiscard]] Index size() const { return real.size(); }
  [[nodiscard]] bool is_complex() const { return imag.size() > 0; }
  [[nodiscard]] bool is_constant() const { return size() == 1; }
  [[nodiscard]] bool is_zero() const { return is_constant() && (*this)[0] == 0.0; }
  [[nodiscard]] Complex operator[](Index i) const {
    const Index k = is_constant() ? 0 : i;
    return {real.data()[k], is_complex() ? imag.data()[k] : 0.0};
  }
  void set(Index i, Complex value);
  /// Writes the entries to `values` from `first` on. Real `values` take only the real parts.
  void store(Values& values, Index first) const;

  /// Applies a real linear operator, `Matrix(RealInput)`.
  template <class Linear> [[nodiscard]] Grid map(Linear linear) const {
    return {linear(real.view()), is_complex() ? linear(imag.view()) : Matrix()};
  }
  [[nodiscard]] Grid clone() const;
  [[nodiscard]] Grid block(Index i, Index j, Index rows, Index cols) const;
  /// A constant becomes a full grid.
  [[nodiscard]] Grid expanded(Index rows, Index cols) const;
  /// Equal entries become a constant, and zero imaginary parts are dropped.
  void compress();

  /// Applies interpolation-like matrices, which leave constants alone.
  [[nodiscard]] Grid resampled(RealInput along_x, RealInput along_y) const;
  /// Applies a differentiation matrix. Its rounding error scales with the variation along the axis,
  /// not with the values, which matters in thin leaves.
  [[nodiscard]] Grid differentiated(int axis, RealInput derivative) const;

  /// `*this += weight · a · b`, entry by entry.
  void add_product(double weight, const Grid& a, const Grid& b);
  void add(double weight, const Grid& a);

  [[nodiscard]] Matrix moduli() const;
  [[nodiscard]] double largest() const;
  bool operator==(const Grid& other) const;
};

inline Grid times(const Grid& a, const Grid& b) {
  Grid result = Grid::constant(0);
  result.add_product(1, a, b);
  return result;
}

} // namespace steklov::detail
