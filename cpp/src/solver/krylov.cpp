#include "solver/krylov.hpp"

#include "linalg/vectorized.hpp"
#include "runtime/parallel.hpp"

#include <numeric>
#include <span>
#include <vector>

namespace steklov::detail {
namespace {

using Scalars = std::vector<Complex>;
using Vectors = std::span<const Matrix>;

/// The entries that one task takes. They stay in the first-level cache while the others stream by.
constexpr Index piece = 3072;
/// Without a second Gram-Schmidt pass, one cycle of GMRES can be trusted for this much.
constexpr double cycle_gain = 1e-7;
/// An error below this that no longer falls is rounding.
constexpr double rounding_floor = 1e-10;
/// Any large multiple of a null vector needs a small correction for its size. So a solution counts
/// as at most this many times its first guess,
constexpr double most_growth = 10;
/// and rounding in a larger one excuses no more error than this.
constexpr double most_rounding = 1e-5;

Index pieces_of(RealInput x) { return (x.rows + piece - 1) / piece; }

double real_dot(const double* a, const double* b, Index n) {
  // Several sums hide the latency of each addition.
  constexpr Index sums = 16;
  return vectorized([=] {
    std::array<double, sums> partial{};
    Index i = 0;
    for (; i + sums <= n; i += sums) {
#pragma omp simd
      for (Index k = 0; k < sums; ++k) partial[k] += a[i + k] * b[i + k];
    }
    for (; i < n; ++i) partial[0] += a[i] * b[i];
    return std::reduce(partial.begin(), partial.end());
  });
}

/// With `a` conjugated.
Complex inner_product(RealInput a, RealInput b) {
  const auto part = [&](Index j, Index k) { return real_dot(a.column(j), b.column(k), a.rows); };
  if (a.cols == 1) return part(0, 0);
  return {part(0, 0) + part(1, 1), part(0, 1) - part(1, 0)};
}

double squared_length(RealInput x) {
  double sum = 0;
  for (Index j = 0; j < x.cols; ++j) sum += real_dot(x.column(j), x.column(j), x.rows);
  return sum;
}

void add_multiple(Complex weight, RealInput x, RealView y) {
  vectorized([=] {
    add(weight.real(), x, y);
    if (x.cols == 1) return;
    add(-weight.imag(), x.column_range(1, 1), y.column_range(0, 1));
    add(weight.imag(), x.column_range(0, 1), y.column_range(1, 1));
  });
}

/// The inner product of each of `basis` with `x`.
Scalars parts_along(const Ranks& ranks, Vectors basis, RealInput x) {
  const Index count = std::ssize(basis);
  Scalars partial(pieces_of(x) * count);
  parallel_ranges(x.rows, piece, [&](Index first, Index rows) {
    for (Index k = 0; k < count; ++k)
      partial[first / piece * count + k] =
          inner_product(basis[k].view().row_range(first, rows), x.row_range(first, rows));
  });
  Scalars sums(count);
  for (Index k = 0; k < std::ssize(partial); ++k) sums[k % count] += partial[k];
  ranks.reduce(Reduction::sum, {reinterpret_cast<double*>(sums.data()), 2 * sums.size()});
  return sums;
}

/// Adds `sign` times a combination of `basis` to `x`, and returns the length of the result.
double combine(const Ranks& ranks, double sign, Vectors basis, const Scalars& weights, RealView x) {
  std::vector<double> squares(pieces_of(x));
  parallel_ranges(x.rows, piece, [&](Index first, Index rows) {
    for (std::size_t k = 0; k < weights.size(); ++k)
      add_multiple(sign * weights[k], basis[k].view().row_range(first, rows),
                   x.row_range(first, rows));
    squares[first / piece] = squared_length(x.row_range(first, rows));
  });
  return std::sqrt(ranks.sum(std::accumulate(squares.begin(), squares.end(), 0.0)));
}

double euclidean_length(const Ranks& ranks, RealView x) { return combine(ranks, 1, {}, {}, x); }

/// `y = a x + b y`.
void blend(double a, RealInput x, double b, RealView y) {
  parallel_ranges(y.rows, 8 * piece, [&](Index first, Index rows) {
    vectorized([=] {
      for (Index j = 0; j < y.cols; ++j)
        for (Index i = first; i < first + rows; ++i) y(i, j) = a * x(i, j) + b * y(i, j);
    });
  });
}

void divide(RealView x, double by) { blend(0, x, 1 / by, x); }

const Ranks& ranks_for(const Goal& goal) {
  return goal.ranks != nullptr ? *goal.ranks : Ranks::alone();
}

bool is_slow(const Goal& goal, int steps, double left) {
  return !(steps < goal.first_steps - goal.steps_a_digit * std::log10(std::min(left, 1.0)));
}

/// The small least-squares problem of GMRES, kept triangular by Givens rotations.
class LeastSquares {
public:
  explicit LeastSquares(double length) : side_{length} {}

  /// Takes the next column of the Hessenberg matrix, and returns the residual's length.
  double extend(Scalars column, double below) {
    for (std::size_t k = 0; k < rotations_.size(); ++k) rotate(k, column);
    const double length = std::hypot(std::abs(column.back()), below);
    rotations_.push_back({column.back() / length, below / length});
    column.back() = length;
    columns_.push_back(std::move(column));
    side_.emplace_back(0);
    rotate(rotations_.size() - 1, side_);
    return std::abs(side_.back());
  }

  [[nodiscard]] Scalars solution() const {
    Scalars y(side_.begin(), side_.end() - 1);
    for (Index j = std::ssize(y) - 1; j >= 0; --j) {
      y[j] /= columns_[j][j];
      for (Index i = 0; i < j; ++i) y[i] -= columns_[j][i] * y[j];
    }
    return y;
  }

private:
  struct Rotation {
    Complex cosine;
    double sine;
  };

  void rotate(std::size_t k, Scalars& entries) const {
    const auto [cosine, sine] = rotations_[k];
    const Complex upper = entries[k];
    entries[k] = std::conj(cosine) * upper + sine * entries[k + 1];
    entries[k + 1] = cosine * entries[k + 1] - sine * upper;
  }

  std::vector<Scalars> columns_;
  std::vector<Rotation> rotations_;
  Scalars side_;
};

/// Steps in `x`, each with what it took off the correction. Those are kept orthonormal.
class Secants {
public:
  Secants(const Ranks& ranks, Index window) : ranks_(&ranks), window_(window) {}

  void add(Matrix step, Matrix effect) {
    if (std::ssize(steps_) >= window_) {
      steps_.erase(steps_.begin());
      effects_.erase(effects_.begin());
    }
    const Scalars parts = parts_along(*ranks_, effects_, effect);
    const double length = combine(*ranks_, -1, effects_, parts, effect.view());
    if (!(length > 0)) return;
    combine(*ranks_, -1, steps_, parts, step.view());
    divide(effects_.emplace_back(std::move(effect)).view(), length);
    divide(steps_.emplace_back(std::move(step)).view(), length);
  }

  /// Moves `x` to where the `correction` should be least, and makes that what it should be there.
  void minimize(RealView x, RealView correction) const {
    const Scalars parts = parts_along(*ranks_, effects_, correction);
    combine(*ranks_, 1, steps_, parts, x);
    combine(*ranks_, -1, effects_, parts, correction);
  }

private:
  const Ranks* ranks_;
  Index window_;
  std::vector<Matrix> steps_, effects_;
};

} // namespace

Outcome gmres(const Action& system, RealInput b, RealView x, const Goal& goal) {
  const Ranks& ranks = ranks_for(goal);
  fill(x, 0);
  Matrix residual(b);
  const double first = euclidean_length(ranks, residual.view());
  Outcome outcome;
  for (double length = first; length != 0;) {
    const double start = outcome.left = length / first;
    const double aim = std::max(goal.accuracy, cycle_gain * start);
    std::vector<Matrix> basis;
    LeastSquares small(length);
    while (outcome.left > aim && std::ssize(basis) < goal.window &&
           !is_slow(goal, outcome.steps, outcome.left)) {
      divide(basis.emplace_back(std::move(residual)).view(), length);
      residual = Matrix(b.rows, b.cols);
      system(basis.back(), residual.view());
      Scalars column = parts_along(ranks, basis, residual);
      length = combine(ranks, -1, basis, column, residual.view());
      outcome.left = small.extend(std::move(column), length) / first;
      ++outcome.steps;
    }
    combine(ranks, 1, basis, small.solution(), x);
    if (outcome.left <= goal.accuracy) break;
    if (!std::isfinite(outcome.left) || is_slow(goal, outcome.steps, outcome.left))
      return {outcome.steps, outcome.left, outcome.left < rounding_floor};
    system(x, residual.view());
    blend(1, b, -1, residual.view());
    length = euclidean_length(ranks, residual.view());
    // The cycle did its part and the true residual did not follow: only rounding is left.
    if (outcome.left < start / 100 && length / first > start / 2)
      return {outcome.steps, length / first, length / first < std::sqrt(epsilon)};
  }
  return outcome;
}

Outcome accelerate(const Correction& correction, Matrix first, RealView x, const Goal& goal) {
  constexpr int most_idle_steps = 3;
  const Ranks& ranks = ranks_for(goal);
  fill(x, 0);
  Secants secants(ranks, goal.window / 2);
  Matrix change = std::move(first);
  const double guessed = euclidean_length(ranks, change.view());
  if (guessed == 0) return {};
  Outcome outcome{1, 1, false};
  for (int idle = 0; !outcome.converged; ++outcome.steps) {
    if (is_slow(goal, outcome.steps, outcome.left)) return outcome;
    secants.minimize(x, change.view());
    const double size = combine(ranks, 1, {&change, 1}, {1}, x);
    Matrix next(x.rows, x.cols);
    correction(x, idle, next.view());
    const double length = euclidean_length(ranks, next.view());
    const double left = length / std::min(size, most_growth * guessed);
    if (!std::isfinite(left + size)) return {outcome.steps, infinity, false};
    idle = left < outcome.left / 2 ? 0 : idle + 1;
    if (idle == 0) outcome.left = left;
    const bool may_be_rounding = length < rounding_floor * size && left < most_rounding;
    outcome.converged = left <= goal.accuracy || (may_be_rounding && idle >= most_idle_steps);
    if (outcome.converged) {
      outcome.left = left;
      blend(1, next, 1, x);
      continue;
    }
    Matrix effect(change.view());
    blend(-1, next, 1, effect.view());
    secants.add(std::exchange(change, std::move(next)), std::move(effect));
  }
  return outcome;
}

} // namespace steklov::detail
