#include "check.hpp"

#include "linalg/kernel.hpp"
#include "linalg/lu.hpp"
#include "linalg/parallel.hpp"
#include "linalg/product.hpp"

#include <atomic>
#include <random>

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

const check::Test kernels("linalg", "both kernels multiply every small shape", [] {
  for (Index rows = 1; rows <= 30; ++rows) {
    for (const Index cols : {1, 2, 3, 5, 14}) {
      const Matrix a = random_matrix<double>(rows, 27);
      const Matrix b = random_matrix<double>(27, cols);
      Matrix c(rows, cols);
      multiply(a, b, c.view());
      check::below(product_error(a, Op::plain, b, c), 1e-13);
      fill(c.view(), 7);
      small_product_baseline(
          {rows, cols, 27, 1, a.data(), rows, b.data(), 1, 27, nullptr, 0, c.data(), rows});
      check::below(product_error(a, Op::plain, b, c), 1e-13);
    }
  }
});

template <class T> void check_solves() {
  const Team team(2);
  for (const Index size : {1, 12, 13, 100, 196, 450, 1010}) {
    const Dense<T> a = random_matrix<T>(size, size);
    const Lu<T> factors(Dense<T>(a.view()));
    for (const Op op : {Op::plain, Op::transposed}) {
      for (const Index columns : {1, 5}) {
        const Dense<T> b = random_matrix<T>(size, columns);
        Dense<T> x(b.view());
        factors.solve(x.view(), op);
        check::below(product_error(a, op, x, b), 1e-8);
      }
    }
  }
}

const check::Test real_lu("linalg", "real LU solves", check_solves<double>);
const check::Test complex_lu("linalg", "complex LU solves", check_solves<Complex>);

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
