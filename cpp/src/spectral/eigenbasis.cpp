#include "spectral/eigenbasis.hpp"

#include "spectral/tables.hpp"

#include <Eigen/Eigenvalues>

namespace steklov::detail {

Eigenbasis eigenbasis(RealInput matrix) {
  WideMatrix wide(matrix.rows, matrix.cols);
  for (Index j = 0; j < matrix.cols; ++j)
    for (Index i = 0; i < matrix.rows; ++i) wide(i, j) = matrix(i, j);
  const Eigen::EigenSolver<WideMatrix> solver(wide);
  Eigenbasis modes;
  WideMatrix vectors = solver.pseudoEigenvectors();
  for (Index k = 0; const auto& value : solver.eigenvalues()) {
    modes.values.push_back(static_cast<double>(value.real()));
    modes.turns.push_back(static_cast<double>(value.imag()));
    if (value.imag() >= 0) vectors.middleCols(k, value.imag() > 0 ? 2 : 1).normalize();
    ++k;
  }
  modes.vectors = rounded(vectors);
  modes.inverse = rounded(vectors.inverse());
  return modes;
}

} // namespace steklov::detail
