#include "spectral/basis.hpp"

#include "linalg/product.hpp"
#include "linalg/vectorized.hpp"
#include "spectral/tables.hpp"

#include <array>
#include <numbers>

namespace steklov::detail {
namespace {

/// Row `i` holds the Legendre polynomials of degree below `count` at `points[i]`.
WideMatrix legendre_table(std::span<const double> points, Index count) {
  WideMatrix table = WideMatrix::Ones(std::ssize(points), count);
  for (Index i = 0; i < table.rows(); ++i) {
    for (Index k = 1; k < count; ++k) {
      const auto n = static_cast<Wide>(k);
      table(i, k) =
          ((2 * n - 1) * points[i] * table(i, k - 1) - (k > 1 ? (n - 1) * table(i, k - 2) : 0)) / n;
    }
  }
  return table;
}

WideMatrix chebyshev_table(std::span<const double> points) {
  WideMatrix table = WideMatrix::Ones(std::ssize(points), std::ssize(points));
  for (Index i = 0; i < table.rows(); ++i)
    for (Index k = 1; k < table.cols(); ++k)
      table(i, k) = k == 1 ? points[i] : 2 * points[i] * table(i, k - 1) - table(i, k - 2);
  return table;
}

double legendre_root_near(double guess, Index degree) {
  for (int iteration = 0; iteration < 6; ++iteration) {
    const WideMatrix p = legendre_table({&guess, 1}, degree + 1);
    const Wide slope =
        static_cast<Wide>(degree) * (guess * p(0, degree) - p(0, degree - 1)) / (guess * guess - 1);
    guess = static_cast<double>(guess - p(0, degree) / slope);
  }
  return guess;
}

std::vector<double> nodes_of(Nodes kind, Index size) {
  const auto n = static_cast<double>(size);
  const std::array<double, 4> gaps{n - 1, n + 1, n, n + 0.5};
  std::vector<double> nodes(size, 0.0);
  for (Index i = 0; i < size / 2; ++i) {
    const double angle =
        std::numbers::pi * (static_cast<double>(i) - (n - 1) / 2) / gaps[static_cast<int>(kind)];
    nodes[i] = kind == Nodes::gauss ? legendre_root_near(std::sin(angle), size) : std::sin(angle);
    nodes[size - 1 - i] = -nodes[i];
  }
  return nodes;
}

std::unique_ptr<Basis> make_basis(Nodes kind, Index size) {
  auto made = std::make_unique<Basis>();
  made->kind = kind;
  made->nodes = nodes_of(kind, size);
  const std::vector<Wide> x(made->nodes.begin(), made->nodes.end());
  std::vector<Wide> weights(size, 1);
  for (Index i = 0; i < size; ++i)
    for (Index j = 0; j < size; ++j)
      if (j != i) weights[i] /= 2 * (x[i] - x[j]);
  made->barycentric.assign(weights.begin(), weights.end());

  WideMatrix derivative = WideMatrix::Zero(size, size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) {
      if (j == i) continue;
      derivative(i, j) = weights[j] / weights[i] / (x[i] - x[j]);
      derivative(i, i) -= derivative(i, j);
    }
  }
  made->derivative = rounded(derivative);

  const WideMatrix coefficients = chebyshev_table(made->nodes).inverse();
  made->coefficients = rounded(coefficients);
  for (Index i = 0; i < size; ++i) {
    Wide integral = 0;
    for (Index k = 0; k < size; k += 2)
      integral += coefficients(k, i) * 2 / static_cast<Wide>(1 - k * k);
    made->quadrature.push_back(static_cast<double>(integral));
  }
  made->ends = made->interpolation(std::array{-1.0, 1.0});
  return made;
}

constexpr Index basis_count = 4 * (most_nodes + 1);
using PairTable = std::array<std::array<std::atomic<const Matrix*>, basis_count>, basis_count>;

Index number_of(const Basis& nodes) { return 4 * nodes.size() + static_cast<Index>(nodes.kind); }

} // namespace

void Basis::lagrange(double x, double* weights) const {
  const Index n = size();
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < n; ++i) {
    weights[i] = barycentric[i] / (x - nodes[i]);
    sum += weights[i];
  }
  if (std::isfinite(sum)) {
    const double scale = 1 / sum;
    for (Index i = 0; i < n; ++i) weights[i] *= scale;
  } else {
    for (Index i = 0; i < n; ++i) weights[i] = std::abs(x - nodes[i]) < 1e-290 ? 1 : 0;
  }
}

Matrix Basis::interpolation(std::span<const double> points) const {
  Matrix result(std::ssize(points), size());
  const auto one_row = [&](Index i) {
    std::array<double, most_nodes> weights;
    lagrange(points[i], weights.data());
    for (Index j = 0; j < size(); ++j) result(i, j) = weights[j];
  };
  constexpr Index enough_to_vectorize = 12;
  if (result.rows() < enough_to_vectorize) {
    vectorized([&] {
      for (Index i = 0; i < result.rows(); ++i) one_row(i);
    });
    return result;
  }
  // The barycentric formula, across the points so that its divisions are vectorized.
  Matrix sums = Matrix::zeros(result.rows(), 1);
  vectorized([&, entries = result.view(), x = points.data(), sum = sums.data()] {
    for (Index j = 0; j < entries.cols; ++j) {
      const double weight = barycentric[j];
      const double node = nodes[j];
#pragma omp simd
      for (Index i = 0; i < entries.rows; ++i) sum[i] += entries(i, j) = weight / (x[i] - node);
    }
    for (Index i = 0; i < entries.rows; ++i) sum[i] = 1 / sum[i];
    for (Index j = 0; j < entries.cols; ++j)
#pragma omp simd
      for (Index i = 0; i < entries.rows; ++i) entries(i, j) *= sum[i];
  });
  for (Index i = 0; i < result.rows(); ++i)
    if (!std::isnormal(sums(i, 0))) one_row(i); // it is at a node
  return result;
}

const Basis& basis(Nodes kind, Index size) {
  static std::array<std::array<std::atomic<const Basis*>, most_nodes + 1>, 4> made{};
  return kept(made.at(static_cast<int>(kind)).at(size), [&] { return make_basis(kind, size); });
}

Matrix transfer(const Basis& from, Subinterval source, const Basis& to, Subinterval target) {
  if (std::abs(target.half_length) == 1 && from.size() <= to.size()) // nothing is lost
    return from.interpolation(source.placed(target.placed(to.nodes)));

  const Basis& rule = basis(Nodes::gauss, std::max(from.size(), to.size()));
  const Basis& orthogonal = basis(Nodes::gauss, to.size()); // its mass matrix is diagonal
  Matrix tests = transposed(orthogonal.interpolation(target.placed(rule.nodes)));
  for (Index j = 0; j < tests.cols(); ++j)
    for (Index i = 0; i < tests.rows(); ++i)
      tests(i, j) *= std::abs(target.half_length) * rule.quadrature[j] / orthogonal.quadrature[i];
  return product(interpolation(orthogonal, to),
                 product(tests, from.interpolation(source.placed(rule.nodes))));
}

const Matrix& interpolation(const Basis& from, const Basis& to) {
  static PairTable made{};
  return kept(made[number_of(from)][number_of(to)],
              [&] { return std::make_unique<Matrix>(from.interpolation(to.nodes)); });
}

const Matrix& projection(const Basis& from, const Basis& to) {
  static PairTable made{};
  return kept(made[number_of(from)][number_of(to)],
              [&] { return std::make_unique<Matrix>(transfer(from, {}, to, {})); });
}

Matrix truncation(const Basis& from, const Basis& kept_by, const Basis& to) {
  return product(interpolation(kept_by, to), projection(from, kept_by));
}

Matrix moment_basis(Index size, std::span<const double> points) {
  const Index moments = size - 2;
  WideMatrix functionals = WideMatrix::Zero(size, size);
  functionals.row(0) = legendre_table(std::array{-1.0}, size);
  functionals.block(1, 0, moments, moments) =
      legendre_table(basis(Nodes::gauss, moments).nodes, moments);
  functionals.row(size - 1) = legendre_table(std::array{1.0}, size);
  const WideMatrix dual = functionals.inverse();
  return rounded(legendre_table(points, size).lazyProduct(dual));
}

} // namespace steklov::detail
