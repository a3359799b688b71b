#include "linalg/elimination.hpp"

#include "linalg/product.hpp"
#include "linalg/vectorized.hpp"

namespace steklov::detail {
namespace {

void separate(const Dense<Complex>& source, RealView pairs) {
  for (Index j = 0; j < source.cols(); ++j) {
    for (Index i = 0; i < source.rows(); ++i) {
      pairs(i, 2 * j) = source(i, j).real();
      pairs(i, 2 * j + 1) = source(i, j).imag();
    }
  }
}

double largest_sum(const std::vector<double>& sums) {
  double largest = 0;
  for (const double sum : sums) largest = std::isnan(sum) ? infinity : std::max(largest, sum);
  return largest;
}

template <class T> double largest_row_sum(const Dense<T>& matrix) {
  std::vector<double> sums(matrix.rows(), 0.0);
  vectorized([entries = matrix.view(), sum = sums.data()] {
    for (Index j = 0; j < entries.cols; ++j)
      for (Index i = 0; i < entries.rows; ++i)
        sum[i] += std::abs(std::real(entries(i, j))) + std::abs(std::imag(entries(i, j)));
  });
  return largest_sum(sums);
}

} // namespace

Dense<Complex> joined(RealInput pairs) {
  Dense<Complex> result(pairs.rows, pairs.cols / 2);
  for (Index j = 0; j < result.cols(); ++j)
    for (Index i = 0; i < result.rows(); ++i) result(i, j) = {pairs(i, 2 * j), pairs(i, 2 * j + 1)};
  return result;
}

std::size_t bytes_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& held) { return held.bytes(); }, matrix);
}

Dense<Complex> complex_copy(const AnyMatrix& matrix) {
  return std::visit(
      [](const auto& held) {
        Dense<Complex> result(held.rows(), held.cols());
        std::copy_n(held.data(), held.size(), result.data());
        return result;
      },
      matrix);
}

void apply(double alpha, const AnyMatrix& matrix, Op op, RealInput x, RealView y) {
  if (const auto* real = std::get_if<Matrix>(&matrix)) {
    if (x.cols > 2) warm(*real);
    multiply_add(alpha, *real, x, y, op);
    return;
  }
  Dense<Complex> sum = joined(y);
  multiply_add(alpha, std::get<Dense<Complex>>(matrix), joined(x), sum.view(), op);
  separate(sum, y);
}

void add_row(Complex weight, RealInput x, RealView y, Index i) {
  for (Index j = 0; j < x.cols; ++j) y(i, j) += weight.real() * x(i, j);
  if (weight.imag() == 0) return;
  for (Index j = 0; j < x.cols; j += 2) {
    y(i, j) -= weight.imag() * x(i, j + 1);
    y(i, j + 1) += weight.imag() * x(i, j);
  }
}

void rotate_rows(RealInput from, Index count, RealView to) {
  copy(from.row_range(count, from.rows - count), to.row_range(0, from.rows - count));
  copy(from.row_range(0, count), to.row_range(from.rows - count, count));
}

template <class T> Elimination Elimination::of(Front<T>& front, Units units) {
  Lu<T> factors(std::move(front.pivot), units);
  factors.solve(front.coupling.view());
  return {std::move(factors), std::move(front.coupling), std::move(front.feedback)};
}

Elimination Elimination::of(const KroneckerSum& pivot, Matrix coupling) {
  Diagonalized factors(pivot);
  factors.solve(coupling.view());
  return {std::move(factors), std::move(coupling), {}};
}

template <class T> void Elimination::complete(Dense<T>& direct) const {
  multiply_add(-1, std::get<Dense<T>>(feedback), std::get<Dense<T>>(response), direct.view());
}

template Elimination Elimination::of(Front<double>&, Units);
template Elimination Elimination::of(Front<Complex>&, Units);
template void Elimination::complete(Dense<double>&) const;
template void Elimination::complete(Dense<Complex>&) const;

double Elimination::predicted_bytes(Index unknowns, Index inputs, bool complex) {
  return (complex ? Lu<Complex>::predicted_bytes(unknowns)
                  : Lu<double>::predicted_bytes(unknowns)) +
         (complex ? 32.0 : 16.0) * static_cast<double>(unknowns * inputs);
}

void Elimination::solve(RealView x, Op op) const {
  if (const auto* real = std::get_if<Lu<double>>(&factors)) {
    real->solve(x, op);
    return;
  }
  if (const auto* diagonalized = std::get_if<Diagonalized>(&factors)) {
    diagonalized->solve(x, op);
    return;
  }
  Dense<Complex> work = joined(x);
  std::get<Lu<Complex>>(factors).solve(work.view(), op);
  separate(work, x);
}

double Elimination::smallest_pivot() const {
  if (const auto* real = std::get_if<Lu<double>>(&factors)) return real->smallest_pivot();
  return is_complex() ? std::get<Lu<Complex>>(factors).smallest_pivot() : 1;
}

double Elimination::flops() const {
  const auto size = [](const auto& matrix) {
    return std::array{static_cast<double>(matrix.rows()), static_cast<double>(matrix.cols())};
  };
  const auto [n, t] = std::visit(size, response);
  if (const auto* diagonalized = std::get_if<Diagonalized>(&factors))
    return t * diagonalized->flops_a_solve();
  const double outputs = std::visit(size, feedback)[0];
  return (is_complex() ? 4 : 1) * 2 * n * (n * n / 3 + n * t + outputs * t);
}

double Elimination::growth() const {
  return std::visit([](const auto& matrix) { return largest_row_sum(matrix); }, response);
}

double Elimination::growth(std::span<const int> labels) const {
  return std::visit(
      [&](const auto& matrix) {
        std::vector<double> sums(matrix.rows(), 0.0);
        for (Index j = 0; j < matrix.cols(); ++j)
          if (const int label = labels[matrix.rows() + j]; label >= 0)
            for (Index i = 0; i < matrix.rows(); ++i)
              sums[i] += labels[i] == label ? modulus(matrix(i, j)) : 0;
        return largest_sum(sums);
      },
      response);
}

std::size_t Elimination::bytes() const {
  return std::visit([](const auto& lu) { return lu.bytes(); }, factors) + bytes_of(response) +
         bytes_of(feedback);
}

} // namespace steklov::detail
