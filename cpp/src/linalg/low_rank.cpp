// A randomized interpolative decomposition. Random combinations of the columns are drawn a block at
// a time. What the rows chosen so far miss of a block measures the error, and if that is too large,
// its pivots are the next rows.

#include "linalg/low_rank.hpp"

#include "linalg/elimination.hpp"
#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
#include "runtime/parallel.hpp"

#include <numeric>
#include <random>

namespace steklov::detail {
namespace {

/// The error of a row, over its size, that is aimed at.
constexpr double wanted_error = 3e-15;
/// Rounding in the matrix itself may be above that, by up to this for each of its rows or columns:
/// the far entries of a large map are what is left of ever larger near ones.
constexpr double noise_a_line = 8 * epsilon;
/// A step that gains less than this has met that rounding.
constexpr double least_gain = 30;

/// Of the matrix, or its transpose, with `count` real columns that `set` writes over zeros.
template <class T, class Set>
Dense<T> product_with(const ImplicitMatrix& matrix, Op op, Index count, Set set) {
  constexpr Index parts = is_complex<T> ? 2 : 1;
  Matrix x = Matrix::zeros(op == Op::plain ? matrix.cols : matrix.rows, parts * count);
  for (Index k = 0; k < count; ++k) set(k, std::span(&x(0, parts * k), x.rows()));
  Matrix y = Matrix::zeros(op == Op::plain ? matrix.rows : matrix.cols, parts * count);
  matrix.apply(op, x, y.view());
  if constexpr (is_complex<T>) return joined(y);
  else return y;
}

/// Random combinations of a matrix's columns, with each row scaled to the size 1.
template <class T> class Sketch {
public:
  explicit Sketch(const ImplicitMatrix& matrix) : matrix_(&matrix) {}

  [[nodiscard]] double row_size(Index i) const { return row_sizes_[i]; }

  /// A pass over the matrix costs as much for a few columns as for these, so they are drawn ahead.
  Dense<T> next(Index count) {
    constexpr Index first_steps = 5;
    constexpr Index later_steps = 2;
    if (used_ == drawn_.cols()) {
      drawn_ = draw(count * (used_ == 0 ? first_steps : later_steps));
      used_ = 0;
    }
    return Dense<T>(drawn_.view().column_range(std::exchange(used_, used_ + count), count));
  }

private:
  /// The first draw sets the sizes of the rows.
  Dense<T> draw(Index count) {
    Dense<T> sums = product_with<T>(*matrix_, Op::plain, count, [&](Index, std::span<double> x) {
      for (double& weight : x) weight = static_cast<double>(random_()) * 0x1p-30 - 1;
    });
    if (row_sizes_.empty()) {
      row_sizes_.assign(sums.rows(), 1e-290);
      for (Index k = 0; k < count; ++k)
        for (Index i = 0; i < sums.rows(); ++i)
          row_sizes_[i] = std::max(row_sizes_[i], taxicab(sums(i, k)));
    }
    for (Index k = 0; k < count; ++k)
      for (Index i = 0; i < sums.rows(); ++i) sums(i, k) /= row_sizes_[i];
    return sums;
  }

  const ImplicitMatrix* matrix_;
  Dense<T> drawn_;
  Index used_ = 0;
  std::vector<double> row_sizes_;
  std::minstd_rand random_{1}; // NOLINT(bugprone-random-generator-seed): results must repeat
};

template <class T> Dense<T> some_rows(Input<T> matrix, std::span<const Index> chosen) {
  Dense<T> result(std::ssize(chosen), matrix.cols);
  for (Index j = 0; j < matrix.cols; ++j)
    for (Index k = 0; k < result.rows(); ++k) result(k, j) = matrix(chosen[k], j);
  return result;
}

/// Chooses as many rows as `block` has columns, and fills `shares` with what gives all rows from
/// those.
template <class T> std::vector<Index> choose_rows(Dense<T> block, View<T> shares) {
  const Index count = block.cols();
  std::vector<int> pivots(count);
  getrf(block.view(), pivots.data());
  std::vector<Index> order(block.rows());
  std::iota(order.begin(), order.end(), 0);
  Dense<T> inverse = Dense<T>::zeros(count, count);
  for (Index k = 0; k < count; ++k) {
    std::swap(order[k], order[pivots[k]]);
    inverse(k, k) = 1;
  }
  solve_unit_lower<T>(block.view().row_range(0, count), inverse.view());
  Dense<T> others(block.rows() - count, count);
  multiply<T>(block.view().row_range(count, others.rows()), inverse, others.view());
  for (Index k = 0; k < count; ++k)
    for (Index i = 0; i < block.rows(); ++i)
      shares(order[i], k) = i < count ? T(i == k ? 1 : 0) : others(i - count, k);
  order.resize(count);
  return order;
}

template <class T> double largest_in(const Dense<T>& block) {
  double largest = 0;
  for (const T entry : std::span(block.data(), block.size()))
    largest = std::isnan(taxicab(entry)) ? infinity : std::max(largest, taxicab(entry));
  return largest;
}

} // namespace

template <class T> std::optional<LowRank<T>> compressed(const ImplicitMatrix& matrix, Index most) {
  const Index step = thresholds.rank_step;
  const double noisy_error = noise_a_line * static_cast<double>(std::max(matrix.rows, matrix.cols));
  Sketch<T> sketch(matrix);
  Dense<T> all_shares(matrix.rows, most);
  std::vector<Index> chosen;
  for (double last_error = infinity;;) {
    checkpoint();
    const Index rank = std::ssize(chosen);
    const View<T> shares = all_shares.view().column_range(0, rank);
    Dense<T> missed = sketch.next(step);
    multiply_add<T>(-1, shares, some_rows<T>(missed, chosen), missed.view());
    const double error = largest_in(missed);
    if (error <= (least_gain * error > last_error ? noisy_error : wanted_error)) break;
    // The error falls about geometrically, once it has begun to.
    const bool is_hopeless = 2 * rank > most && error > std::cbrt(noisy_error);
    if (rank + step > most || is_hopeless) return {};
    const View<T> added = all_shares.view().column_range(rank, step);
    const std::vector<Index> next = choose_rows(std::move(missed), added);
    multiply_add<T>(-1, added, some_rows<T>(shares, next), shares);
    chosen.insert(chosen.end(), next.begin(), next.end());
    last_error = error;
  }
  Dense<T> shares(matrix.rows, std::ssize(chosen));
  for (Index k = 0; k < shares.cols(); ++k)
    for (Index i = 0; i < shares.rows(); ++i)
      shares(i, k) = all_shares(i, k) * (sketch.row_size(i) / sketch.row_size(chosen[k]));
  const auto pick = [&](Index k, std::span<double> x) { x[chosen[k]] = 1; };
  Dense<T> rows = transposed(product_with<T>(matrix, Op::transposed, shares.cols(), pick));
  return LowRank<T>{std::move(shares), std::move(rows)};
}

template std::optional<LowRank<double>> compressed(const ImplicitMatrix&, Index);
template std::optional<LowRank<Complex>> compressed(const ImplicitMatrix&, Index);

} // namespace steklov::detail
