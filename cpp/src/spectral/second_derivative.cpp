#include "spectral/second_derivative.hpp"

#include "linalg/product.hpp"
#include "spectral/basis.hpp"
#include "spectral/tables.hpp"

#include <Eigen/Eigenvalues>

namespace steklov::detail {
namespace {

/// The eigenvalues are real at every order, so Eigen's pseudo-eigenvectors are true ones.
Eigenbasis inner_modes(const Matrix& second) {
  const Index n = second.rows() - 2;
  WideMatrix inner(n, n);
  for (Index j = 0; j < n; ++j)
    for (Index i = 0; i < n; ++i) inner(i, j) = second(i + 1, j + 1);
  const Eigen::EigenSolver<WideMatrix> solver(inner);
  Eigenbasis modes{.vectors = rounded(solver.pseudoEigenvectors()),
                   .inverse = rounded(solver.pseudoEigenvectors().inverse())};
  for (const auto& value : solver.eigenvalues())
    modes.values.push_back(static_cast<double>(value.real()));
  return modes;
}

std::unique_ptr<SecondDerivative> make_second_derivative(Index size) {
  const Matrix& first = basis(Nodes::lobatto, size).derivative;
  Matrix second = product(first, first);
  for (Index i = 0; i < size; ++i) {
    // Constants must differentiate to zero as nearly as rounding allows.
    Wide sum = 0;
    for (Index j = 0; j < size; ++j) sum += j == i ? 0 : second(i, j);
    second(i, i) = static_cast<double>(-sum);
  }
  Eigenbasis modes = inner_modes(second);
  return std::make_unique<SecondDerivative>(SecondDerivative{std::move(second), std::move(modes)});
}

} // namespace

const SecondDerivative& second_derivative(Index size) {
  static std::array<std::atomic<const SecondDerivative*>, most_nodes + 1> made{};
  return kept(made.at(size), [&] { return make_second_derivative(size); });
}

} // namespace steklov::detail
