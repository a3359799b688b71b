#include "check.hpp"

#include "linalg/kronecker_sum.hpp"
#include "linalg/lu.hpp"
#include "linalg/product.hpp"
#include "linalg/thresholds.hpp"
#include "runtime/parallel.hpp"
#include "spectral/second_derivative.hpp"

#include <steklov/options.hpp>

#include <atomic>
#include <random>
#include <thread>

namespace linalg_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

template <class T> Dense<T> random_matrix(Index rows, Index cols) {
  std::mt19937 generator(1000 * rows + cols);
  std::uniform_real_distribution<double> draw(-1, 1);
  Dense<T> matrix(rows, cols);
  for (Index k = 0; k < matrix.size(); ++k)
    matrix.data()[k] = narrow<T>({draw(generator), draw(generator)});
  return matrix;
}

/// The norm of `op(a) b - c`, by the definition.
template <class T>
double product_error(const Dense<T>& a, Op op, const Dense<T>& b, const Dense<T>& c) {
  double sum = 0;
  for (Index j = 0; j < c.cols(); ++j) {
    for (Index i = 0; i < c.rows(); ++i) {
      T entry = -c(i, j);
      for (Index k = 0; k < b.rows(); ++k) entry += (op == Op::plain ? a(i, k) : a(k, i)) * b(k, j);
      sum += std::norm(entry);
    }
  }
  return std::sqrt(sum);
}

const check::Test singular_lu("linalg", "LU shows a singular matrix in its pivots", [] {
  Matrix a = random_matrix<double>(50, 50);
  check::that(Lu<double>(Matrix(a.view())).smallest_pivot() > 1e-4);
  copy<double>(a.view().row_range(3, 1), a.view().row_range(41, 1));
  check::below(Lu<double>(std::move(a)).smallest_pivot(), 1e-13);
});

/// The matrix of a Kronecker sum of the second derivative, by the definition.
Matrix written_out(const KroneckerSum& sum, const Matrix& second) {
  const Index n = second.rows() - 2;
  Matrix matrix = Matrix::zeros(n * n, n * n);
  for (Index row = 0; row < n * n; ++row) {
    matrix(row, row) = sum.diagonal.data[row];
    for (Index k = 0; k < n; ++k) {
      matrix(row, k * n + row % n) += sum.weights[0] * second(row / n + 1, k + 1);
      matrix(row, row / n * n + k) += sum.weights[1] * second(row % n + 1, k + 1);
    }
  }
  return matrix;
}

const check::Test real_modes("linalg", "the second derivative has real modes at every order", [] {
  for (Index order = lowest_order; order <= highest_order; ++order) {
    const auto& [second, modes] = second_derivative(order);
    const Index n = order - 2;
    Matrix diagonal =
        product(modes.inverse, product(second.view().block(1, 1, n, n), modes.vectors));
    for (Index k = 0; k < n; ++k) diagonal(k, k) -= modes.values[k];
    check::below(largest_entry(diagonal), -1e-14 * std::ranges::min(modes.values));
  }
});

const check::Test diagonalized("linalg", "fast diagonalization solves a Kronecker sum", [] {
  for (const Index n : {4, 7, 14, 23}) {
    const SecondDerivative& second = second_derivative(n + 2);
    Matrix diagonal = random_matrix<double>(n, n);
    const KroneckerSum sum{&second.modes, {-0.3, -2}, diagonal};
    check::that(!sum.is_nearly_separable());
    while (!sum.is_nearly_separable())
      for (Index k = 0; k < n * n; ++k) diagonal.data()[k] = diagonal.data()[k] / 2 - 4;
    for (const Op op : {Op::plain, Op::transposed}) {
      const Matrix a = written_out(sum, second.matrix);
      const Index stack = thresholds.stacked_entries / (n * n);
      Matrix none(n * n, 0);
      Diagonalized(sum).solve(none.view(), op);
      for (const Index columns : {Index{1}, Index{2}, stack, 2 * stack + 1}) {
        const Matrix b = random_matrix<double>(n * n, columns);
        Matrix x(b.view());
        Diagonalized(sum).solve(x.view(), op);
        const double one_rounding = epsilon * largest_entry(a) * largest_entry(x);
        check::below(product_error(a, op, x, b), one_rounding * std::sqrt(x.size()));
      }
    }
  }
});

const check::Test pipeline("linalg", "a pipeline consumes what its own thread produced", [] {
  const Team team(4);
  const auto caller = std::this_thread::get_id();
  std::vector<Index> produced(200, 0);
  std::atomic<Index> sum = 0;
  const auto produce = [&](Index k) { produced[k] = std::this_thread::get_id() == caller ? k : 0; };
  parallel_pipeline(200, produce,
                    [&](Index k) { parallel_for(3, [&](Index) { sum += produced[k]; }); });
  check::that(sum == 3 * 200 * 199 / 2);
  const auto fail_once = [](Index k) {
    if (k == 50) throw std::domain_error("midway");
  };
  check::throws<std::domain_error>([&] { parallel_pipeline(200, fail_once, [](Index) {}); },
                                   "midway");
});

const check::Test nesting("linalg", "nested loops run each index once", [] {
  const Team team(4);
  std::atomic<Index> sum = 0;
  parallel_for(30, [&](Index i) { parallel_for(30, [&](Index j) { sum += 30 * i + j; }); });
  check::that(sum == 900 * 899 / 2);
});

const check::Test failure("linalg", "an exception on any thread reaches the caller", [] {
  const Team team(4);
  const auto fail_once = [](Index i) {
    parallel_for(20, [&](Index j) {
      if (i == 11 && j == 7) throw std::domain_error("inner");
    });
  };
  check::throws<std::domain_error>([&] { parallel_for(20, fail_once); }, "inner");
});

} // namespace
} // namespace linalg_test
