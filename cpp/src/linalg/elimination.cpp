#include "linalg/elimination.hpp"

#include "linalg/product.hpp"
#include "linalg/vectorized.hpp"

namespace steklov::detail {
namespace {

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
  return {static_cast<double>(rows_of(matrix)), static_cast<double>(columns_of(matrix))};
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

Op opposite(Op op) { return op == Op::plain ? Op::transposed : Op::plain; }

/// `add_response`, by way of the feedback.
void add_mirrored(double alpha, const Elimination& elimination, Op op, RealInput x, RealView y) {
  Matrix on_inputs = Matrix::zeros(std::ssize(elimination.mirror), x.cols);
  const auto add_scaled = [&](RealInput from, RealView to) {
    for (Index i = 0; i < from.rows; ++i) add_row(elimination.mirror[i], from, to, i);
  };
  if (op == Op::plain) {
    add_scaled(x, on_inputs.view());
    elimination.add_feedback(alpha, opposite(op), on_inputs, y);
  } else {
    elimination.add_feedback(alpha, opposite(op), x, on_inputs.view());
    add_scaled(on_inputs, y);
  }
}

} // namespace

Dense<Complex> joined(RealInput pairs) {
  Dense<Complex> result(pairs.rows, pairs.cols / 2);
  for (Index j = 0; j < result.cols(); ++j)
    for (Index i = 0; i < result.rows(); ++i) result(i, j) = {pairs(i, 2 * j), pairs(i, 2 * j + 1)};
  return result;
}

void separate(const Dense<Complex>& source, RealView pairs) {
  for (Index j = 0; j < source.cols(); ++j) {
    for (Index i = 0; i < source.rows(); ++i) {
      pairs(i, 2 * j) = source(i, j).real();
      pairs(i, 2 * j + 1) = source(i, j).imag();
    }
  }
}

Index rows_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& held) { return held.rows(); }, matrix);
}

Index columns_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& held) { return held.cols(); }, matrix);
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

void apply_both(double alpha, const AnyMatrix& left, const AnyMatrix& right, Op op, RealInput x,
                RealView y) {
  Matrix between = Matrix::zeros(columns_of(left), x.cols);
  apply(1, op == Op::plain ? right : left, op, x, between.view());
  apply(alpha, op == Op::plain ? left : right, op, between, y);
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
  Elimination result;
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

Elimination Elimination::of(Bisected pivot, Matrix coupling, Matrix feedback) {
  pivot.solve(coupling.view(), Op::plain);
  return {std::move(pivot), std::move(coupling), std::move(feedback)};
}

std::optional<Elimination> Elimination::of_definite(Front<double>& front,
                                                    std::vector<double> mirror) {
  auto factor = Cholesky::of(front.pivot);
  if (!factor) return {};
  factor->divide_and_square(front.feedback.view(), [&](Index row, Index column, RealInput block) {
    for (Index j = 0; j < block.cols; ++j)
      add(mirror[column + j], block.column_range(j, 1),
          front.direct.view().block(row, column + j, block.rows, 1));
  });
  return Elimination{.factors = std::move(*factor),
                     .feedback = std::move(front.feedback),
                     .mirror = std::move(mirror)};
}

template <class T> void Elimination::complete(Dense<T>& direct) const {
  multiply_add<T>(-1, std::get<Dense<T>>(feedback), std::get<Dense<T>>(response), direct.view());
}

AnyMatrix Elimination::core() const {
  return std::visit(
      [&]<class T>(const Dense<T>& right) {
        Dense<T> result(rows_of(feedback), right.cols());
        multiply<T>(std::get<Dense<T>>(feedback), right, result.view());
        return AnyMatrix(std::move(result));
      },
      response);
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

double Elimination::predicted_bytes_if_definite(Index unknowns, Index inputs) {
  return Cholesky::predicted_bytes(unknowns) +
         static_cast<double>(sizeof(double) * (unknowns + 1) * inputs);
}

void Elimination::solve(RealView x, Op op) const {
  std::visit(
      [&]<class Factors>(const Factors& held) {
        if constexpr (std::is_same_v<Factors, Lu<Complex>>) {
          Dense<Complex> work = joined(x);
          held.solve(work.view(), op);
          separate(work, x);
        } else {
          held.solve(x, op);
        }
      },
      factors);
}

void Elimination::finish(RealView x, Op op) const {
  if (const auto* factor = std::get_if<Cholesky>(&factors)) factor->solve(x, opposite(op));
}

void Elimination::add_response(double alpha, Op op, RealInput x, RealView y) const {
  if (!mirror.empty()) add_mirrored(alpha, *this, op, x, y);
  else if (narrowing) apply_both(alpha, response, *narrowing, op, x, y);
  else apply(alpha, response, op, x, y);
}

void Elimination::add_feedback(double alpha, Op op, RealInput x, RealView y) const {
  if (widening) apply_both(alpha, *widening, feedback, op, x, y);
  else apply(alpha, feedback, op, x, y);
}

double Elimination::smallest_pivot() const {
  if (const auto* real = std::get_if<Lu<double>>(&factors)) return real->smallest_pivot();
  if (const auto* factor = std::get_if<Cholesky>(&factors)) return factor->smallest_pivot();
  if (const auto* halves = std::get_if<Bisected>(&factors)) return halves->smallest_pivot();
  if (const auto* joint = std::get_if<Joint>(&factors)) return joint->smallest_pivot;
  return is_complex() ? std::get<Lu<Complex>>(factors).smallest_pivot() : 1;
}

double Elimination::flops() const {
  const auto [n, t] = size_of(response);
  if (const auto* diagonalized = std::get_if<Diagonalized>(&factors))
    return t * diagonalized->flops_a_solve();
  if (const auto* joint = std::get_if<Joint>(&factors)) return joint->own_flops;
  const auto [outputs, width] = size_of(feedback);
  if (!mirror.empty()) return width * (width * width / 3 + outputs * (width + outputs));
  if (const auto* halves = std::get_if<Bisected>(&factors))
    return halves->flops() + t * (static_cast<double>(halves->bytes()) / 4 + 2 * n * outputs);
  const double products = n * (n * n / 3 + n * t + outputs * t);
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
         bytes_of(feedback) + sizeof(double) * mirror.size() +
         (narrowing ? bytes_of(*narrowing) : 0) + (widening ? bytes_of(*widening) : 0);
}

} // namespace steklov::detail
