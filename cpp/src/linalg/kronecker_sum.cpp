#include "linalg/kronecker_sum.hpp"

#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
#include "linalg/vectorized.hpp"

namespace steklov::detail {
namespace {

/// The longest series that is worth having on a grid of `n` points along each of `d` axes. For each
/// entry a term takes `4dn` operations, and a solve with LU factors twice as many as there are
/// entries. But those factors have to come from memory, at less than half the speed.
int most_terms(Index n, int d) {
  constexpr Index well_contracting = 16; // a series that needs more could amplify rounding
  return static_cast<int>(std::min(5 * power(n, d - 1) / 4 / d + 1, well_contracting));
}

/// The middle of the diagonal's range, and half of its length.
std::pair<double, double> middle_and_spread(RealInput diagonal) {
  const auto [low, high] =
      std::minmax_element(diagonal.data, diagonal.data + diagonal.rows * diagonal.cols);
  return {*low / 2 + *high / 2, *high / 2 - *low / 2};
}

Matrix eigenvalues_of(const KroneckerSum& sum, double shift) {
  const std::vector<double>& values = sum.modes->values;
  const int dimension = static_cast<int>(sum.weights.size());
  const Shape shape = Shape::cube(dimension, std::ssize(values));
  Matrix result = Matrix::zeros(shape.size(), 1);
  for (int axis = 0; axis < dimension; ++axis)
    for_each_entry(shape, axis, [&](Index entry, Index k, Index) {
      result(entry, 0) += sum.weights[axis] * values[k];
    });
  for (Index k = 0; k < result.size(); ++k) result(k, 0) += shift;
  return result;
}

/// Several grids, interleaved: first the slice of each at the start of the first axis, and so on.
/// One product then acts on them all along the first axis, and one along the last.
class Stack {
public:
  Stack(Index n, int dimension, Index count)
      : n_(n), slice_(power(n, dimension - 1)), dimension_(dimension), entries_(slice_ * count, n),
        spare_(slice_ * count, n) {}

  [[nodiscard]] double largest() const { return largest_entry(entries_); }

  /// Calls `act(entry, grid, place)`, where `place` is the index of the entry in its own grid.
  template <class Act> void for_each(Act act) {
    vectorized([act, slice = slice_, all = entries_.view()] {
      for (Index i = 0; i < all.cols; ++i) {
        for (Index grid = 0; grid * slice < all.rows; ++grid) {
          double* line = &all(grid * slice, i);
#pragma omp simd
          for (Index j = 0; j < slice; ++j) act(line[j], grid, i * slice + j);
        }
      }
    });
  }

  void apply_along_every_axis(RealInput matrix) {
    for (int axis = dimension_ - 1; axis >= 0; --axis) {
      const Index inner = axis == 0 ? entries_.rows() : power(n_, dimension_ - 1 - axis);
      apply_along(matrix, {entries_.size() / n_ / inner, inner}, entries_.data(), spare_.data());
      std::swap(entries_, spare_);
    }
  }

private:
  Index n_, slice_;
  int dimension_;
  Matrix entries_, spare_;
};

/// Applies the inverse of the part with a constant diagonal.
class SeparableInverse {
public:
  SeparableInverse(const Eigenbasis& modes, const Matrix& reciprocals, Op op)
      : reciprocals_(reciprocals.data()), to_modes_(modes.inverse), from_modes_(modes.vectors) {
    if (op == Op::plain) return;
    transposes_ = {transposed(modes.vectors), transposed(modes.inverse)};
    to_modes_ = transposes_[0];
    from_modes_ = transposes_[1];
  }

  void operator()(Stack& grids) const {
    grids.apply_along_every_axis(to_modes_);
    grids.for_each([scale = reciprocals_](double& entry, Index, Index k) { entry *= scale[k]; });
    grids.apply_along_every_axis(from_modes_);
  }

private:
  const double* reciprocals_;
  RealInput to_modes_, from_modes_;
  std::array<Matrix, 2> transposes_;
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
         std::pow(spread / least, most_terms(std::ssize(modes->values),
                                             static_cast<int>(weights.size()))) < epsilon;
}

Diagonalized::Diagonalized(const KroneckerSum& sum)
    : modes_(sum.modes), dimension_(static_cast<int>(sum.weights.size())) {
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
  const Index n = std::ssize(modes_->values);
  const SeparableInverse invert(*modes_, reciprocals_, Op::plain);
  Stack term(n, dimension_, 1);
  term.for_each([from = reciprocals_.data()](double& entry, Index, Index k) { entry = from[k]; });
  term.apply_along_every_axis(modes_->vectors);
  // The products of one term round by about this much.
  const double negligible = static_cast<double>(n) * epsilon * term.largest();
  int terms = 1;
  for (; terms < most_terms(n, dimension_); ++terms) {
    term.for_each([by = variation_.data()](double& entry, Index, Index k) { entry *= by[k]; });
    invert(term);
    if (term.largest() <= negligible) break;
  }
  return terms;
}

double Diagonalized::flops_a_solve() const {
  return static_cast<double>(reciprocals_.size() * std::ssize(modes_->values) * 4 * dimension_ *
                             terms_);
}

void Diagonalized::solve(RealView x, Op op) const {
  const Index count = std::max<Index>(1, thresholds.stacked_entries / x.rows);
  const Index rest = x.cols % count;
  if (rest < x.cols) solve_in_stacks(x.column_range(rest, x.cols - rest), op, count);
  if (rest > 0) solve_in_stacks(x.column_range(0, rest), op, rest);
}

/// Horner's rule: `u ← K⁻¹(x - variation · u)`, from zero. @pre `count` divides the columns.
void Diagonalized::solve_in_stacks(RealView all, Op op, Index count) const {
  const SeparableInverse invert(*modes_, reciprocals_, op);
  Stack u(std::ssize(modes_->values), dimension_, count);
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
