/// @file
/// Linear maps of the values on a face of a cube, as a matrix along each of its two axes.
#pragma once

#include "linalg/lapack.hpp"

#include <array>

namespace steklov::detail {

/// A matrix beside its transpose, since the product kernel takes only plain left factors.
struct LineMap {
  Matrix matrix, transpose;

  LineMap() = default;
  explicit LineMap(Matrix given) : matrix(std::move(given)), transpose(transposed(matrix)) {}
  [[nodiscard]] const Matrix& operator[](Op op) const {
    return op == Op::plain ? matrix : transpose;
  }
};

struct FaceMap {
  std::array<const LineMap*, 2> along; ///< the second axis varies fastest
  bool swapped = false;                ///< whether the result has its axes in the other order

  static FaceMap of(const LineMap& both) { return {{&both, &both}}; }

  /// `to = map · from`, column by column. The two may be the same.
  void apply(Op op, RealInput from, RealView to) const { run(op, 1, false, from, to); }
  /// `to += weight · map · from`.
  void add(Op op, double weight, RealInput from, RealView to) const {
    run(op, weight, true, from, to);
  }

private:
  void run(Op op, double weight, bool adding, RealInput from, RealView to) const;
};

} // namespace steklov::detail
