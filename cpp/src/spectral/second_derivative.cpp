#include "spectral/second_derivative.hpp"

#include "linalg/compensated_sum.hpp"
#include "linalg/product.hpp"
#include "runtime/kept.hpp"
#include "spectral/basis.hpp"
#include "spectral/eigenbasis.hpp"

namespace steklov::detail {
namespace {

std::unique_ptr<SecondDerivative> make_second_derivative(Index size) {
  const Matrix& first = basis(Nodes::lobatto, size).derivative;
  Matrix second = product(first, first);
  for (Index i = 0; i < size; ++i) {
    // Constants must differentiate to zero as nearly as rounding allows.
    CompensatedSum sum;
    for (Index j = 0; j < size; ++j) sum.add(j == i ? 0 : second(i, j));
    second(i, i) = -sum.value();
  }
  // The eigenvalues are real at every order.
  Eigenbasis modes = eigenbasis(second.view().block(1, 1, size - 2, size - 2));
  return std::make_unique<SecondDerivative>(SecondDerivative{std::move(second), std::move(modes)});
}

} // namespace

const SecondDerivative& second_derivative(Index size) {
  static std::array<std::atomic<const SecondDerivative*>, most_nodes + 1> made{};
  return kept(made.at(size), [&] { return make_second_derivative(size); });
}

} // namespace steklov::detail
