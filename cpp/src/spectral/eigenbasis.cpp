#include "spectral/eigenbasis.hpp"

#include "spectral/tables.hpp"

#include <Eigen/Eigenvalues>

namespace steklov::detail {

std::optional<Eigenbasis> real_eigenbasis(RealInput matrix) {
  WideMatrix wide(matrix.rows, matrix.cols);
  for (Index j = 0; j < matrix.cols; ++j)
    for (Index i = 0; i < matrix.rows; ++i) wide(i, j) = matrix(i, j);
  const Eigen::EigenSolver<WideMatrix> solver(wide);
  if (solver.info() != Eigen::Success) return {};
  Eigenbasis modes;
  for (const auto& value : solver.eigenvalues()) {
    if (value.imag() != 0) return {};
    modes.values.push_back(static_cast<double>(value.real()));
  }
  // With real eigenvalues, Eigen's pseudo-eigenvectors are true ones.
  WideMatrix vectors = solver.pseudoEigenvectors();
  vectors.colwise().normalize();
  modes.vectors = rounded(vectors);
  modes.inverse = rounded(vectors.inverse());
  return modes;
}

} // namespace steklov::detail
