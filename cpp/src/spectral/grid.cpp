#include "spectral/grid.hpp"

#include "linalg/vectorized.hpp"

namespace steklov::detail {
namespace {

bool all_equal(const Matrix& matrix, double value) {
  return std::all_of(matrix.data(), matrix.data() + matrix.size(),
                     [&](double entry) { return entry == value; });
}

/// `sum += weight · a · b`, where either factor may be one number, or empty for zero.
void accumulate(double weight, const Matrix& a, const Matrix& b, Matrix& sum) {
  if (a.size() == 0 || b.size() == 0) return;
  const bool swapped = a.size() > b.size();
  const Matrix& small = swapped ? b : a;
  const Matrix& large = swapped ? a : b;
  const double* x = small.data();
  const double* y = large.data();
  double* z = sum.data();
  const Index n = sum.size();
  const double factor = weight * x[0];
  const bool both_vary = small.size() > 1;
  const bool one_varies = large.size() > 1;
  vectorized([=] {
    if (both_vary) {
      for (Index i = 0; i < n; ++i) z[i] += weight * x[i] * y[i];
    } else if (factor != 0 && one_varies) {
      for (Index i = 0; i < n; ++i) z[i] += factor * y[i];
    } else if (factor != 0) {
      for (Index i = 0; i < n; ++i) z[i] += factor * y[0];
    }
  });
}

} // namespace

Grid Grid::constant(Complex value) {
  Grid result = zeros(1, 1);
  result.set(0, value);
  return result;
}

Grid Grid::zeros(Index rows, Index cols, bool complex) {
  return {Matrix::zeros(rows, cols), complex ? Matrix::zeros(rows, cols) : Matrix()};
}

Grid Grid::slice(const Values& values, Index first, Index rows, Index cols) {
  if (values.size() == 1) return constant(values[0]);
  return {Matrix(as_matrix(values.real.data() + first, rows, cols)),
          values.is_complex() ? Matrix(as_matrix(values.imag.data() + first, rows, cols))
                              : Matrix()};
}

void Grid::set(Index i, Complex value) {
  real.data()[i] = value.real();
  if (value.imag() != 0 && !is_complex()) imag = Matrix::zeros(real.rows(), real.cols());
  if (is_complex()) imag.data()[i] = value.imag();
}

void Grid::store(Values& values, Index first) const {
  std::copy_n(real.data(), size(), values.real.begin() + first);
  if (values.is_complex()) std::copy_n(imag.data(), imag.size(), values.imag.begin() + first);
}

Grid Grid::clone() const { return block(0, 0, real.rows(), real.cols()); }

Grid Grid::block(Index i, Index j, Index rows, Index cols) const {
  if (is_constant()) return constant((*this)[0]);
  return map([&](RealInput part) { return Matrix(part.block(i, j, rows, cols)); });
}

Grid Grid::expanded(Index rows, Index cols) const {
  if (!is_constant()) return clone();
  Grid result = zeros(rows, cols);
  result.add(1, *this);
  return result;
}

void Grid::compress() {
  if (is_complex() && all_equal(imag, 0)) imag = Matrix();
  if (size() > 1 && all_equal(real, real(0, 0)) && (!is_complex() || all_equal(imag, imag(0, 0))))
    *this = constant((*this)[0]);
}

Grid Grid::resampled(RealInput along_x, RealInput along_y) const {
  if (is_constant()) return clone();
  return map([&](RealInput part) { return tensor_apply(along_x, along_y, part); });
}

Grid Grid::differentiated(int axis, RealInput derivative) const {
  if (is_constant()) return constant(0);
  return map([&](RealInput part) {
    Matrix variation(part.rows, part.cols);
    for (Index j = 0; j < part.cols; ++j) {
      if (axis == 0) {
        for (Index i = 0; i < part.rows; ++i) variation(i, j) = part(i, j) - part(i, part.cols / 2);
      } else {
        const double middle = part(part.rows / 2, j);
        for (Index i = 0; i < part.rows; ++i) variation(i, j) = part(i, j) - middle;
      }
    }
    return axis_apply(axis, derivative, variation);
  });
}

void Grid::add_product(double weight, const Grid& a, const Grid& b) {
  if (a.is_zero() || b.is_zero()) return;
  if (is_constant() && !(a.is_constant() && b.is_constant())) {
    const Matrix& shape = a.is_constant() ? b.real : a.real;
    *this = expanded(shape.rows(), shape.cols());
  }
  accumulate(weight, a.real, b.real, real);
  if (!a.is_complex() && !b.is_complex()) return;
  if (!is_complex()) imag = Matrix::zeros(real.rows(), real.cols());
  accumulate(-weight, a.imag, b.imag, real);
  accumulate(weight, a.real, b.imag, imag);
  accumulate(weight, a.imag, b.real, imag);
}

void Grid::add(double weight, const Grid& a) { add_product(weight, constant(1), a); }

Matrix Grid::moduli() const {
  Matrix result(real.rows(), real.cols());
  double* out = result.data();
  if (is_complex()) {
    for (Index i = 0; i < size(); ++i) out[i] = modulus(Complex(real.data()[i], imag.data()[i]));
  } else {
    for (Index i = 0; i < size(); ++i) out[i] = std::abs(real.data()[i]);
  }
  return result;
}

double Grid::largest() const {
  return is_complex() ? largest_entry(moduli()) : largest_entry(real);
}

bool Grid::operator==(const Grid& other) const {
  const auto same = [](const Matrix& a, const Matrix& b) {
    return std::equal(a.data(), a.data() + a.size(), b.data(), b.data() + b.size());
  };
  return same(real, other.real) && same(imag, other.imag);
}

} // namespace steklov::detail
