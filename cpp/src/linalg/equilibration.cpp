#include "linalg/equilibration.hpp"

#include "linalg/vectorized.hpp"

#include <bit>

namespace steklov::detail {
namespace {

/// Raises each row's entry of `largest` to that of `weight` times these columns.
template <class T> void note_largest(View<const T> columns, double weight, double* largest) {
  vectorized([=] {
    for (Index j = 0; j < columns.cols; ++j) {
      const T* column = columns.column(j);
      for (Index i = 0; i < columns.rows; ++i) {
        const double term = weight * taxicab(column[i]);
        largest[i] = term > largest[i] ? term : largest[i];
      }
    }
  });
}

/// Osborne's balancing: sizes at which each unit is driven by the others about as strongly as it
/// drives them. `couplings(a, b)` is the effect of `b` on `a`, over that of `a` itself.
std::vector<double> balanced_sizes(const Matrix& couplings) {
  constexpr int sweeps = 30;
  constexpr double weak = 1e-3; // a coupling that acts one way only is brought down to about this
  std::vector<double> sizes(couplings.rows(), 1.0);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (Index a = 0; a < couplings.rows(); ++a) {
      double driven = weak;
      double driving = weak;
      for (Index b = 0; b < couplings.rows(); ++b) {
        if (b == a) continue;
        driven = std::max(driven, couplings(a, b) * (sizes[b] / sizes[a]));
        driving = std::max(driving, couplings(b, a) * (sizes[a] / sizes[b]));
      }
      sizes[a] *= std::sqrt(driven / driving);
    }
  }
  return sizes;
}

template <class T> std::vector<double> largest_terms(View<const T> matrix, Units units) {
  std::vector<double> terms(matrix.rows, 0.0);
  if (units.empty() || matrix.rows == 0) {
    note_largest(matrix, 1, terms.data());
    return terms;
  }
  const Index count = std::ranges::max(units) + 1;
  Matrix by_unit = Matrix::zeros(matrix.rows, count);
  for (Index j = 0; j < matrix.cols; ++j)
    note_largest(matrix.column_range(j, 1), 1, &by_unit(0, units[j]));
  Matrix couplings = Matrix::zeros(count, count);
  for (Index i = 0; i < matrix.rows; ++i)
    for (Index b = 0; b < count && by_unit(i, units[i]) > 0; ++b)
      couplings(units[i], b) =
          std::max(couplings(units[i], b), by_unit(i, b) / by_unit(i, units[i]));
  for (Index b = 0; const double size : balanced_sizes(couplings))
    note_largest<double>(by_unit.view().column_range(b++, 1), size, terms.data());
  return terms;
}

} // namespace

template <class T> std::vector<double> equilibrating_scales(View<const T> matrix, Units units) {
  constexpr std::uint64_t exponent_bits = 0x7ffULL << 52U;
  std::vector<double> scales = largest_terms(matrix, units);
  for (double& largest : scales)
    largest = largest > 1e-300
                  ? 1 / std::bit_cast<double>(std::bit_cast<std::uint64_t>(largest) & exponent_bits)
                  : 1;
  return scales;
}

template std::vector<double> equilibrating_scales(View<const double>, Units);
template std::vector<double> equilibrating_scales(View<const Complex>, Units);

} // namespace steklov::detail
