#include "linalg/kronecker_sum.hpp"

#include "linalg/product.hpp"
#include "linalg/vectorized.hpp"

namespace steklov::detail {
namespace {

/// The series length at which it costs what LU does, for `4n` right-hand sides on an `n x n` grid.
int most_terms(Index n) { return static_cast<int>(n * n / 48 + n / 4 + 2); }

double largest_entry(RealInput grid) {
  double largest = 0;
  for (Index k = 0; k < grid.rows * grid.cols; ++k)
    largest = std::max(largest, std::abs(grid.data[k]));
  return largest;
}

/// The middle of the diagonal's range, and half of its length.
std::pair<double, double> middle_and_spread(RealInput diagonal) {
  const auto [low, high] =
      std::minmax_element(diagonal.data, diagonal.data + diagonal.rows * diagonal.cols);
  return {*low / 2 + *high / 2, *high / 2 - *low / 2};
}

Matrix eigenvalues_of(const KroneckerSum& sum, double shift) {
  const std::vector<double>& values = sum.modes->values;
  Matrix result(std::ssize(values), std::ssize(values));
  for (Index i = 0; i < result.cols(); ++i)
    for (Index j = 0; j < result.rows(); ++j)
      result(j, i) = sum.weights[0] * values[i] + sum.weights[1] * values[j] + shift;
  return result;
}

/// Applies the inverse of the part with a constant diagonal.
class SeparableInverse {
public:
  SeparableInverse(const Eigenbasis& modes, RealInput reciprocals, Op op)
      : reciprocals_(reciprocals), to_modes_(modes.inverse), from_modes_(modes.vectors),
        half_(reciprocals.rows, reciprocals.cols), modal_(reciprocals.rows, reciprocals.cols) {
    if (op == Op::plain) return;
    transposes_ = {transposed(modes.vectors), transposed(modes.inverse)};
    to_modes_ = transposes_[0];
    from_modes_ = transposes_[1];
  }

  /// `result` may be `grid`.
  void operator()(RealInput grid, RealView result) {
    along_both_axes(to_modes_, grid, modal_.view());
    vectorized([modal = modal_.data(), scale = reciprocals_.data, size = modal_.size()] {
      for (Index k = 0; k < size; ++k) modal[k] *= scale[k];
    });
    along_both_axes(from_modes_, modal_, result);
  }

private:
  void along_both_axes(RealInput matrix, RealInput grid, RealView result) {
    multiply(matrix, grid, half_.view());
    multiply(half_, matrix, result, Op::plain, Op::transposed);
  }

  RealInput reciprocals_, to_modes_, from_modes_;
  std::array<Matrix, 2> transposes_;
  Matrix half_, modal_;
};

} // namespace

bool KroneckerSum::is_nearly_separable() const {
  const auto [middle, spread] = middle_and_spread(diagonal);
  const Matrix eigenvalues = eigenvalues_of(*this, middle);
  double least = infinity;
  for (Index k = 0; k < eigenvalues.size(); ++k)
    least = std::min(least, std::abs(eigenvalues.data()[k]));
  return least > 1e-4 * std::abs(middle) &&
         std::pow(spread / least, most_terms(eigenvalues.rows())) < epsilon;
}

Diagonalized::Diagonalized(const KroneckerSum& sum) : modes_(sum.modes) {
  const auto [middle, spread] = middle_and_spread(sum.diagonal);
  reciprocals_ = eigenvalues_of(sum, middle);
  for (Index k = 0; k < reciprocals_.size(); ++k)
    reciprocals_.data()[k] = 1 / reciprocals_.data()[k];
  if (spread == 0) return;
  variation_ = Matrix(sum.diagonal);
  for (Index k = 0; k < variation_.size(); ++k) variation_.data()[k] -= middle;
  terms_ = terms_needed();
}

/// Follows the series for a load that has every mode in it. The bound from the largest variation
/// would ask for a term more.
int Diagonalized::terms_needed() const {
  SeparableInverse invert(*modes_, reciprocals_, Op::plain);
  Matrix term = tensor_apply(modes_->vectors, modes_->vectors, reciprocals_);
  const double negligible = epsilon / 4 * largest_entry(term);
  int terms = 1;
  for (; terms < most_terms(term.rows()); ++terms) {
    for (Index k = 0; k < term.size(); ++k) term.data()[k] *= variation_.data()[k];
    invert(term, term.view());
    if (largest_entry(term) <= negligible) break;
  }
  return terms;
}

double Diagonalized::flops_a_solve() const {
  return static_cast<double>(Index{8} * terms_ * reciprocals_.size() * reciprocals_.rows());
}

void Diagonalized::solve(RealView x, Op op) const {
  const Index n = reciprocals_.rows();
  SeparableInverse invert(*modes_, reciprocals_, op);
  Matrix work(terms_ > 1 ? n : 0, n);
  for (Index j = 0; j < x.cols; ++j) {
    const RealView load = as_matrix(x.column(j), n, n);
    RealInput reduced = load;
    for (int term = 1; term < terms_; ++term) {
      invert(reduced, work.view());
      vectorized([u = work.data(), given = load.data, variation = variation_.data(), n] {
        for (Index k = 0; k < n * n; ++k) u[k] = given[k] - variation[k] * u[k];
      });
      reduced = work;
    }
    invert(reduced, load);
  }
}

} // namespace steklov::detail
