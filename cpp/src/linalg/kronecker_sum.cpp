#include "linalg/kronecker_sum.hpp"

#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
#include "linalg/vectorized.hpp"

namespace steklov::detail {
namespace {

/// The longest series that is worth having on an `n x n` grid. A term takes `8n³` operations, and a
/// solve with LU factors `2n⁴`.
int most_terms(Index n) { return static_cast<int>(n / 4 + 1); }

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

/// Several `n x n` grids, with their columns interleaved: first the first column of each, and so
/// on. One product then acts on them all, along either axis.
class Stack {
public:
  Stack(Index n, Index count) : n_(n), entries_(n * count, n) {}

  [[nodiscard]] RealView for_left_factor() {
    return as_matrix(entries_.data(), n_, entries_.rows());
  }
  [[nodiscard]] RealView for_right_factor() { return entries_.view(); }

  /// Calls `act(entry, grid, place)`, where `place` is the index of the entry in its own grid.
  template <class Act> void for_each(Act act) {
    vectorized([act, n = n_, all = entries_.view()] {
      for (Index i = 0; i < n; ++i) {
        for (Index grid = 0; grid * n < all.rows; ++grid) {
          double* line = &all(grid * n, i);
#pragma omp simd
          for (Index j = 0; j < n; ++j) act(line[j], grid, i * n + j);
        }
      }
    });
  }

private:
  Index n_;
  Matrix entries_;
};

/// Applies the inverse of the part with a constant diagonal, to `count` grids at a time.
class SeparableInverse {
public:
  SeparableInverse(const Eigenbasis& modes, const Matrix& reciprocals, Op op, Index count)
      : reciprocals_(reciprocals.data()), to_modes_(modes.inverse), from_modes_(modes.vectors),
        half_(reciprocals.rows(), count) {
    if (op == Op::plain) return;
    transposes_ = {transposed(modes.vectors), transposed(modes.inverse)};
    to_modes_ = transposes_[0];
    from_modes_ = transposes_[1];
  }

  void operator()(Stack& grids) {
    along_both_axes(to_modes_, grids);
    grids.for_each([scale = reciprocals_](double& entry, Index, Index k) { entry *= scale[k]; });
    along_both_axes(from_modes_, grids);
  }

private:
  void along_both_axes(RealInput matrix, Stack& grids) {
    multiply(matrix, grids.for_left_factor(), half_.for_left_factor());
    multiply(half_.for_right_factor(), matrix, grids.for_right_factor(), Op::plain, Op::transposed);
  }

  const double* reciprocals_;
  RealInput to_modes_, from_modes_;
  std::array<Matrix, 2> transposes_;
  Stack half_;
};

} // namespace

bool KroneckerSum::is_nearly_separable() const {
  const auto [middle, spread] = middle_and_spread(diagonal);
  const Matrix eigenvalues = eigenvalues_of(*this, middle);
  double least = infinity;
  for (Index k = 0; k < eigenvalues.size(); ++k)
    least = std::min(least, std::abs(eigenvalues.data()[k]));
  // Past this a reciprocal would underflow, and its mode be dropped unseen.
  constexpr double too_large = 1e290;
  return largest_entry(eigenvalues) < too_large && least > 1e-4 * std::abs(middle) &&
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
  const Index n = reciprocals_.rows();
  SeparableInverse invert(*modes_, reciprocals_, Op::plain, 1);
  Stack term(n, 1);
  const RealView entries = term.for_left_factor();
  tensor_apply(modes_->vectors, modes_->vectors, reciprocals_, entries);
  // The four products of one term round by about this much.
  const double negligible = static_cast<double>(n) * epsilon * largest_modulus(entries.data, n * n);
  int terms = 1;
  for (; terms < most_terms(n); ++terms) {
    term.for_each([by = variation_.data()](double& entry, Index, Index k) { entry *= by[k]; });
    invert(term);
    if (largest_modulus(entries.data, n * n) <= negligible) break;
  }
  return terms;
}

double Diagonalized::flops_a_solve() const {
  return static_cast<double>(Index{8} * terms_ * reciprocals_.size() * reciprocals_.rows());
}

void Diagonalized::solve(RealView x, Op op) const {
  const Index count = std::max<Index>(1, thresholds.stacked_entries / x.rows);
  const Index rest = x.cols % count;
  if (rest < x.cols) solve_in_stacks(x.column_range(rest, x.cols - rest), op, count);
  if (rest > 0) solve_in_stacks(x.column_range(0, rest), op, rest);
}

/// Horner's rule: `u ← K⁻¹(x - variation · u)`, from zero. @pre `count` divides the columns.
void Diagonalized::solve_in_stacks(RealView all, Op op, Index count) const {
  SeparableInverse invert(*modes_, reciprocals_, op, count);
  Stack u(reciprocals_.rows(), count);
  for (Index first = 0; first < all.cols; first += count) {
    const RealView x = all.column_range(first, count);
    u.for_each([x](double& entry, Index j, Index k) { entry = x(k, j); });
    invert(u);
    for (int term = 1; term < terms_; ++term) {
      u.for_each([x, variation = variation_.data()](double& entry, Index j, Index k) {
        entry = x(k, j) - variation[k] * entry;
      });
      invert(u);
    }
    u.for_each([x](const double& entry, Index j, Index k) { x(k, j) = entry; });
  }
}

} // namespace steklov::detail
