#pragma once

#include "cluster/packet.hpp"
#include "linalg/tensor.hpp"
#include "spectral/basis.hpp"

namespace steklov::detail {

/// A real or complex function on a tensor grid. The parts are kept apart, so real operators act on
/// each. A grid of one entry stands for a constant, and an axis of length 1 is one that is not
/// there.
struct Grid {
  Shape shape;
  Matrix real, imag; ///< columns

  static Grid constant(Complex value);
  static Grid zeros(const Shape& shape, bool complex = false);
  /// The entries of `values` from `first` on, or a constant if there is only one.
  static Grid slice(const Values& values, Index first, const Shape& shape);

  [[nodiscard]] Index size() const { return real.size(); }
  [[nodiscard]] std::size_t bytes() const { return sizeof(Grid) + real.bytes() + imag.bytes(); }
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

  /// Applies a real linear operator, `linear(from, to)`, whose results have the shape `result`.
  template <class Linear> [[nodiscard]] Grid map(const Shape& result, Linear linear) const {
    Grid mapped{result, Matrix(result.size(), 1), Matrix(is_complex() ? result.size() : 0, 1)};
    linear(real.data(), mapped.real.data());
    if (is_complex()) linear(imag.data(), mapped.imag.data());
    return mapped;
  }
  void put(Packet& packet) const;
  static Grid take(Packet& packet);
  [[nodiscard]] Grid clone() const;
  [[nodiscard]] Grid block(const MultiIndex& first, const Shape& part) const;
  /// A constant becomes a full grid.
  [[nodiscard]] Grid expanded(const Shape& full) const;
  /// Equal entries become a constant, and zero imaginary parts are dropped.
  void compress();

  /// Applies a matrix along one axis. Unless it has one column, it must keep constants as they are.
  [[nodiscard]] Grid along(int axis, RealInput matrix) const;
  /// The same along every axis that is there.
  [[nodiscard]] Grid resampled(RealInput matrix) const;
  /// The same, but with `special` along `axis`.
  [[nodiscard]] Grid resampled(RealInput matrix, int axis, RealInput special) const;
  /// From `nodes` to the lower (0) or upper (1) end of `axis`, which leaves that axis the length 1.
  [[nodiscard]] Grid at_end(int axis, int end, const Basis& nodes) const;
  /// Applies a differentiation matrix. Its rounding error scales with the variation along the axis,
  /// not with the values, which matters in thin leaves.
  [[nodiscard]] Grid differentiated(int axis, RealInput derivative) const;

  /// `*this += weight · a · b`, entry by entry.
  void add_product(double weight, const Grid& a, const Grid& b);
  void add(double weight, const Grid& a);

  [[nodiscard]] Grid moduli() const;
  [[nodiscard]] double largest() const;
  /// Of the polynomial through these values at `nodes`.
  [[nodiscard]] Complex mean(const Basis& nodes) const;
  bool operator==(const Grid& other) const;
};

inline Grid times(const Grid& a, const Grid& b) {
  Grid result = Grid::constant(0);
  result.add_product(1, a, b);
  return result;
}

/// Entry by entry.
Grid reciprocal(Grid grid);

/// Multiplies each row by its entry of `factor`. @pre The columns are paired if that is complex.
void scale_by(const Grid& factor, RealView rows);

/// The weight of each node in the integral over the reference cube.
Grid quadrature_weights(const Basis& nodes, int dimension);

} // namespace steklov::detail
