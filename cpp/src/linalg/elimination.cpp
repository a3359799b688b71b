#include "linalg/elimination.hpp"

#include "linalg/low_rank.hpp"
#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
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
      for (Index i = 0; i < entries.rows; ++i) sum[i] += taxicab(entries(i, j));
  });
  return largest_sum(sums);
}

std::array<double, 2> size_of(const AnyMatrix& matrix) {
  return std::visit(
      [](const auto& held) {
        return std::array{static_cast<double>(held.rows()), static_cast<double>(held.cols())};
      },
      matrix);
}

/// `y += alpha · left · right · x`, or the same with the transpose.
void apply_both(double alpha, const AnyMatrix& left, const AnyMatrix& right, Op op, RealInput x,
                RealView y) {
  Matrix between = Matrix::zeros(static_cast<Index>(size_of(left)[1]), x.cols);
  apply(1, op == Op::plain ? right : left, op, x, between.view());
  apply(alpha, op == Op::plain ? left : right, op, between, y);
}

/// Calls `measure` with the whole response.
template <class Measure> double of_response(const Elimination& elimination, Measure measure) {
  return std::visit(
      [&]<class T>(const Dense<T>& response) {
        if (!elimination.narrowing) return measure(response);
        const auto& narrowing = std::get<Dense<T>>(*elimination.narrowing);
        Dense<T> whole(response.rows(), narrowing.cols());
        multiply<T>(response, narrowing, whole.view());
        return measure(whole);
      },
      elimination.response);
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

template <class T> Elimination Elimination::of(Front<T>& front, Units units, bool may_compress) {
  Elimination result;
  if (const Index size = std::min(front.coupling.rows(), front.coupling.cols());
      may_compress && size >= thresholds.low_rank_size) {
    const Index most = size / 2; // a higher rank saves nothing
    auto coupling = compressed(front.coupling, most);
    auto feedback = coupling ? compressed(front.feedback, most) : std::nullopt;
    if (coupling && feedback) {
      front.coupling = std::move(coupling->left);
      result.narrowing = std::move(coupling->right);
      result.widening = std::move(feedback->left);
      front.feedback = std::move(feedback->right);
    }
  }
  result.factors.emplace<Lu<T>>(std::move(front.pivot), units).solve(front.coupling.view());
  result.response = std::move(front.coupling);
  result.feedback = std::move(front.feedback);
  return result;
}

Elimination Elimination::of(const KroneckerSum& pivot, Matrix coupling) {
  Diagonalized factors(pivot);
  factors.solve(coupling.view());
  return {std::move(factors), std::move(coupling), {}};
}

template <class T> void Elimination::complete(Dense<T>& direct) const {
  const auto held = [](const AnyMatrix& matrix) { return std::get<Dense<T>>(matrix).view(); };
  if (!narrowing || !widening) {
    multiply_add<T>(-1, held(feedback), held(response), direct.view());
    return;
  }
  Dense<T> core(held(feedback).rows, held(response).cols);
  multiply<T>(held(feedback), held(response), core.view());
  Dense<T> right(core.rows(), direct.cols());
  multiply<T>(core, held(*narrowing), right.view());
  multiply_add<T>(-1, held(*widening), right, direct.view());
}

template Elimination Elimination::of(Front<double>&, Units, bool);
template Elimination Elimination::of(Front<Complex>&, Units, bool);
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

void Elimination::add_response(double alpha, Op op, RealInput x, RealView y) const {
  if (narrowing) apply_both(alpha, response, *narrowing, op, x, y);
  else apply(alpha, response, op, x, y);
}

void Elimination::add_feedback(double alpha, Op op, RealInput x, RealView y) const {
  if (widening) apply_both(alpha, *widening, feedback, op, x, y);
  else apply(alpha, feedback, op, x, y);
}

double Elimination::smallest_pivot() const {
  if (const auto* real = std::get_if<Lu<double>>(&factors)) return real->smallest_pivot();
  return is_complex() ? std::get<Lu<Complex>>(factors).smallest_pivot() : 1;
}

double Elimination::flops() const {
  const auto [n, t] = size_of(response);
  if (const auto* diagonalized = std::get_if<Diagonalized>(&factors))
    return t * diagonalized->flops_a_solve();
  const double outputs = size_of(feedback)[0];
  double products = n * (n * n / 3 + n * t + outputs * t);
  if (narrowing) {
    const double inputs = size_of(*narrowing)[1];
    products += inputs * (n * (t + outputs) + outputs * (t + inputs));
  }
  return (is_complex() ? 4 : 1) * 2 * products;
}

double Elimination::growth() const {
  return of_response(*this, [](const auto& matrix) { return largest_row_sum(matrix); });
}

double Elimination::growth(std::span<const int> labels) const {
  return of_response(*this, [&](const auto& matrix) {
    std::vector<double> sums(matrix.rows(), 0.0);
    for (Index j = 0; j < matrix.cols(); ++j)
      if (const int label = labels[matrix.rows() + j]; label >= 0)
        for (Index i = 0; i < matrix.rows(); ++i)
          sums[i] += labels[i] == label ? modulus(matrix(i, j)) : 0;
    return largest_sum(sums);
  });
}

std::size_t Elimination::bytes() const {
  return std::visit([](const auto& lu) { return lu.bytes(); }, factors) + bytes_of(response) +
         bytes_of(feedback) + (narrowing ? bytes_of(*narrowing) : 0) +
         (widening ? bytes_of(*widening) : 0);
}

} // namespace steklov::detail
