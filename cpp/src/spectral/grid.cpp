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
  Grid result{{}, Matrix(1, 1), {}};
  result.set(0, value);
  return result;
}

Grid Grid::zeros(const Shape& shape, bool complex) {
  return {shape, Matrix::zeros(shape.size(), 1), Matrix::zeros(complex ? shape.size() : 0, 1)};
}

Grid Grid::slice(const Values& values, Index first, const Shape& shape) {
  if (values.size() == 1) return constant(values[0]);
  const auto part = [&](const std::vector<double>& all) {
    return all.empty() ? Matrix() : Matrix(as_matrix(all.data() + first, shape.size(), 1));
  };
  return {shape, part(values.real), part(values.imag)};
}

void Grid::set(Index i, Complex value) {
  real.data()[i] = value.real();
  if (value.imag() != 0 && !is_complex()) imag = Matrix::zeros(size(), 1);
  if (is_complex()) imag.data()[i] = value.imag();
}

void Grid::store(Values& values, Index first) const {
  std::copy_n(real.data(), size(), values.real.begin() + first);
  if (values.is_complex()) std::copy_n(imag.data(), imag.size(), values.imag.begin() + first);
}

void Grid::put(Packet& packet) const {
  packet.put(shape);
  for (const Matrix* part : {&real, &imag}) {
    packet.put(part->size());
    packet.put_block(*part);
  }
}

Grid Grid::take(Packet& packet) {
  Grid grid{packet.take<Shape>()};
  for (Matrix* part : {&grid.real, &grid.imag}) {
    if (const auto size = packet.take<Index>(); size > 0) *part = Matrix(size, 1);
    packet.take_block(part->view());
  }
  return grid;
}

Grid Grid::clone() const {
  return map(shape, [&](const double* from, double* to) { std::copy_n(from, size(), to); });
}

Grid Grid::block(const MultiIndex& first, const Shape& part) const {
  if (is_constant()) return clone();
  const bool flat = shape[2] == 1; // then the second axis is the contiguous one
  const Index run = flat ? part[1] : part[2];
  return map(part, [&](const double* from, double* to) {
    for (Index i = 0; i < part[0]; ++i)
      for (Index j = 0; j < (flat ? 1 : part[1]); ++j)
        to = std::copy_n(from + shape.flat({first[0] + i, first[1] + j, first[2]}), run, to);
  });
}

Grid Grid::expanded(const Shape& full) const {
  if (!is_constant()) return clone();
  return map(full, [&](const double* from, double* to) { std::fill_n(to, full.size(), *from); });
}

void Grid::compress() {
  if (is_complex() && all_equal(imag, 0)) imag = Matrix();
  if (size() > 1 && all_equal(real, real(0, 0)) && (!is_complex() || all_equal(imag, imag(0, 0))))
    *this = constant((*this)[0]);
}

Grid Grid::along(int axis, RealInput matrix) const {
  if (is_constant() && matrix.cols > 1) return clone();
  return map(shape.with(axis, matrix.rows), [&](const double* from, double* to) {
    apply_along(matrix, shape.lines(axis), from, to);
  });
}

Grid Grid::resampled(RealInput matrix) const { return resampled(matrix, 0, matrix); }

Grid Grid::resampled(RealInput matrix, int axis, RealInput special) const {
  Grid result;
  const Grid* latest = this;
  for (int k = most_dimensions - 1; k >= 0; --k) {
    if (shape[k] == 1) continue;
    result = latest->along(k, k == axis ? special : matrix);
    latest = &result;
  }
  return latest == this ? clone() : std::move(result);
}

Grid Grid::at_end(int axis, int end, const Basis& nodes) const {
  std::array<double, most_nodes> weights;
  for (Index k = 0; k < nodes.size(); ++k) weights[k] = nodes.ends(end, k);
  return along(axis, as_matrix<const double>(weights.data(), 1, nodes.size()));
}

Grid Grid::differentiated(int axis, RealInput derivative) const {
  if (shape[axis] == 1) return constant(0);
  const Lines lines = shape.lines(axis);
  const Index n = shape[axis];
  Matrix variation(size(), 1);
  return map(shape, [&](const double* from, double* to) {
    for_each_entry(shape, axis,
                   [&, step = lines.inner, out = variation.data()](Index entry, Index k, Index) {
                     out[entry] = from[entry] - from[entry + (n / 2 - k) * step];
                   });
    apply_along(derivative, lines, variation.data(), to);
  });
}

void Grid::add_product(double weight, const Grid& a, const Grid& b) {
  if (a.is_zero() || b.is_zero()) return;
  if (is_constant() && !(a.is_constant() && b.is_constant()))
    *this = expanded(a.is_constant() ? b.shape : a.shape);
  accumulate(weight, a.real, b.real, real);
  if (!a.is_complex() && !b.is_complex()) return;
  if (!is_complex()) imag = Matrix::zeros(size(), 1);
  accumulate(-weight, a.imag, b.imag, real);
  accumulate(weight, a.real, b.imag, imag);
  accumulate(weight, a.imag, b.real, imag);
}

void Grid::add(double weight, const Grid& a) { add_product(weight, constant(1), a); }

Grid Grid::moduli() const {
  Grid result{shape, Matrix(size(), 1), {}};
  double* out = result.real.data();
  if (is_complex()) {
    for (Index i = 0; i < size(); ++i) out[i] = modulus(Complex(real.data()[i], imag.data()[i]));
  } else {
    for (Index i = 0; i < size(); ++i) out[i] = std::abs(real.data()[i]);
  }
  return result;
}

double Grid::largest() const {
  return is_complex() ? largest_entry(moduli().real) : largest_entry(real);
}

Complex Grid::mean(const Basis& nodes) const {
  std::array<double, most_nodes> weights;
  for (Index k = 0; k < nodes.size(); ++k) weights[k] = nodes.quadrature[k] / 2;
  return resampled(as_matrix<const double>(weights.data(), 1, nodes.size()))[0];
}

bool Grid::operator==(const Grid& other) const {
  const auto same = [](const Matrix& a, const Matrix& b) {
    return std::equal(a.data(), a.data() + a.size(), b.data(), b.data() + b.size());
  };
  return same(real, other.real) && same(imag, other.imag);
}

Grid reciprocal(Grid grid) {
  if (grid.is_complex())
    for (Index i = 0; i < grid.size(); ++i) grid.set(i, 1.0 / grid[i]);
  else
    for (double& entry : std::span(grid.real.data(), grid.size())) entry = 1 / entry;
  return grid;
}

void scale_by(const Grid& factor, RealView rows) {
  if (factor.is_complex()) {
    for (Index j = 0; j < rows.cols; j += 2) {
      for (Index i = 0; i < rows.rows; ++i) {
        const Complex by = factor[i];
        const double real = rows(i, j);
        rows(i, j) = by.real() * real - by.imag() * rows(i, j + 1);
        rows(i, j + 1) = by.real() * rows(i, j + 1) + by.imag() * real;
      }
    }
    return;
  }
  vectorized([=, by = factor.real.data(), first = factor.real(0, 0), varies = factor.size() > 1] {
    for (Index j = 0; j < rows.cols; ++j)
      for (Index i = 0; i < rows.rows; ++i) rows(i, j) *= varies ? by[i] : first;
  });
}

Grid quadrature_weights(const Basis& nodes, int dimension) {
  Grid weights = Grid::constant(1);
  for (int axis = 0; axis < dimension; ++axis)
    weights = weights.along(axis, as_matrix(nodes.quadrature.data(), nodes.size(), 1));
  return weights;
}

} // namespace steklov::detail
