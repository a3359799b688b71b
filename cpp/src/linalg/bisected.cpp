#include "linalg/bisected.hpp"

#include "linalg/elimination.hpp"
#include "linalg/low_rank.hpp"
#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"

namespace steklov::detail {
namespace {

std::optional<LowRank<double>> compressed_block(RealInput block) {
  const auto apply = [block](Op op, RealInput x, RealView y) { multiply_add(1, block, x, y, op); };
  return compressed<double>({block.rows, block.cols, apply}, block.rows / 3);
}

Elimination eliminated(RealView pivot, Matrix coupling, Matrix feedback) {
  if (auto halves = Bisected::of(pivot))
    return Elimination::of(std::move(*halves), std::move(coupling), std::move(feedback));
  Front<double> front{Matrix(pivot), std::move(coupling), std::move(feedback), {}};
  return Elimination::of(front);
}

} // namespace

std::optional<Bisected> Bisected::of(RealView matrix) {
  if (matrix.rows < thresholds.bisected_size) return {};
  const Index half = matrix.rows / 2;
  const Index rest = matrix.rows - half;
  auto coupling = compressed_block(matrix.block(0, half, half, rest));
  auto feedback = coupling ? compressed_block(matrix.block(half, 0, rest, half)) : std::nullopt;
  if (!coupling || !feedback) return {};

  Elimination first = eliminated(matrix.block(0, 0, half, half), std::move(coupling->left),
                                 std::move(feedback->right));
  const RealView remaining = matrix.block(half, half, rest, rest);
  multiply_add<double>(-1, feedback->left, product(std::get<Matrix>(first.core()), coupling->right),
                       remaining);
  first.narrowing = std::move(coupling->right);
  first.widening = std::move(feedback->left);
  Bisected result;
  result.first_ = std::make_shared<Elimination>(std::move(first));
  result.second_ = std::make_shared<Elimination>(eliminated(remaining, {rest, 0}, {0, rest}));
  return result;
}

void Bisected::solve(RealView x, Op op) const {
  const RealView upper = x.row_range(0, rows_of(first_->response));
  const RealView lower = x.row_range(upper.rows, x.rows - upper.rows);
  if (op == Op::plain) {
    first_->solve(upper, op);
    first_->add_feedback(-1, op, upper, lower);
    second_->solve(lower, op);
    first_->add_response(-1, op, lower, upper);
    return;
  }
  first_->add_response(-1, op, upper, lower);
  second_->solve(lower, op);
  first_->add_feedback(-1, op, lower, upper);
  first_->solve(upper, op);
}

double Bisected::smallest_pivot() const {
  return std::min(first_->smallest_pivot(), second_->smallest_pivot());
}

double Bisected::flops() const { return first_->flops() + second_->flops(); }

std::size_t Bisected::bytes() const { return first_->bytes() + second_->bytes(); }

} // namespace steklov::detail
