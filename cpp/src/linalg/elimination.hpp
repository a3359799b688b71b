#pragma once

/// @file
/// Block elimination, the one operation behind leaves and merges alike.
///
/// Right-hand sides are always real matrices. When they stand for complex vectors, columns `2j` and
/// `2j + 1` are the real and imaginary parts of the j-th, so real factors serve complex data as is.

#include "linalg/bisected.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/joint.hpp"
#include "linalg/kronecker_sum.hpp"
#include "linalg/lu.hpp"

#include <optional>
#include <span>
#include <variant>

namespace steklov::detail {

using AnyMatrix = std::variant<Dense<double>, Dense<Complex>>;

inline bool holds_complex(const AnyMatrix& matrix) { return matrix.index() == 1; }
Index rows_of(const AnyMatrix& matrix);
Index columns_of(const AnyMatrix& matrix);
std::size_t bytes_of(const AnyMatrix& matrix);
Dense<Complex> complex_copy(const AnyMatrix& matrix);

/// Paired columns as complex ones.
Dense<Complex> joined(RealInput pairs);
void separate(const Dense<Complex>& source, RealView pairs);
/// Of a vector that is one column, or a pair.
inline Complex entry_of(RealInput x, Index i) { return {x(i, 0), x.cols > 1 ? x(i, 1) : 0}; }
inline void add_entry(Complex value, RealView x, Index i) {
  x(i, 0) += value.real();
  if (x.cols > 1) x(i, 1) += value.imag();
}

/// `y += alpha · matrix · x`. @pre The columns are paired if `matrix` is complex.
void apply(double alpha, const AnyMatrix& matrix, Op op, RealInput x, RealView y);

/// The same for the product of two matrices.
void apply_both(double alpha, const AnyMatrix& left, const AnyMatrix& right, Op op, RealInput x,
                RealView y);

/// `y(i, :) += weight · x(i, :)`. @pre The columns are paired if `weight` is complex.
void add_row(Complex weight, RealInput x, RealView y, Index i);

/// A system in unknowns `z`, to be eliminated, and inputs `t`, which remain:
///
///     pivot z + coupling t = load
///     feedback z + direct t = output
template <class T> struct Front {
  Dense<T> pivot, coupling, feedback, direct;

  static Front zeros(Index unknowns, Index inputs) {
    return {Dense<T>::zeros(unknowns, unknowns), Dense<T>::zeros(unknowns, inputs),
            Dense<T>::zeros(inputs, unknowns), Dense<T>::zeros(inputs, inputs)};
  }

  /// The whole matrix, with the inputs first. It is the map of a box whose elimination is put off:
  /// the unknowns become further inputs, and their equations further outputs, which must vanish.
  [[nodiscard]] Dense<T> undivided() const {
    const Index t = direct.rows();
    const Index z = pivot.rows();
    Dense<T> whole(t + z, t + z);
    copy<T>(direct, whole.view().block(0, 0, t, t));
    copy<T>(feedback, whole.view().block(0, t, t, z));
    copy<T>(coupling, whole.view().block(t, 0, z, t));
    copy<T>(pivot, whole.view().block(t, t, z, z));
    return whole;
  }

  /// A block of the whole matrix. @pre It lies within one of the four parts.
  View<T> block(Index i, Index j, Index height, Index width) {
    const Index n = pivot.rows();
    Dense<T>& upper = j < n ? pivot : coupling;
    Dense<T>& lower = j < n ? feedback : direct;
    return (i < n ? upper : lower)
        .view()
        .block(i < n ? i : i - n, j < n ? j : j - n, height, width);
  }
};

/// Moves the first `count` rows to the end: between the order of a front and that of
/// its `undivided` matrix.
void rotate_rows(RealInput from, Index count, RealView to);

/// What solving needs of a `Front`.
///
/// If the `factors` are Cholesky's `L`, then `L` stands for the pivot in all that follows, and the
/// unknowns are `Lᵀ z` until `finish` is applied. The response is then a mirror image of the
/// feedback, and is not stored.
struct Elimination {
  std::variant<Lu<double>, Lu<Complex>, Cholesky, Diagonalized, Bisected, Joint> factors;
  AnyMatrix response; ///< `pivot⁻¹ coupling`: minus the paper's solution operator Ψ
  AnyMatrix feedback;
  /// Far from their ends, the sides of a large box feel only the smooth part of what happens on the
  /// cut. Then the response is `response · narrowing`, and the feedback `widening · feedback`.
  std::optional<AnyMatrix> narrowing, widening;
  /// With Cholesky's factor, the response is `feedbackᵀ · diag(mirror)`.
  std::vector<double> mirror;

  /// Takes all of the front but `direct`.
  template <class T> static Elimination of(Front<T>& front, Units units = {});
  static Elimination of(const KroneckerSum& pivot, Matrix coupling);
  static Elimination of(Bisected pivot, Matrix coupling, Matrix feedback);
  /// For a front that is symmetric once each output is multiplied by its entry of `mirror`. It also
  /// does what `complete` would. If the pivot is not definite it is empty, and changes nothing.
  static std::optional<Elimination> of_definite(Front<double>& front, std::vector<double> mirror);
  static double predicted_bytes(Index unknowns, Index inputs, bool complex);
  static double predicted_bytes_if_definite(Index unknowns, Index inputs);

  /// Turns the front's `direct` block into the Schur complement, the map from inputs to outputs.
  /// @pre It has no `narrowing`.
  template <class T> void complete(Dense<T>& direct) const;
  /// `feedback · response`.
  [[nodiscard]] AnyMatrix core() const;

  void solve(RealView x, Op op) const;
  /// From the unknowns of the factors to those of the front; or the transpose.
  void finish(RealView x, Op op) const;
  /// `y += alpha · response · x`, and the same for the feedback; or with their transposes.
  void add_response(double alpha, Op op, RealInput x, RealView y) const;
  void add_feedback(double alpha, Op op, RealInput x, RealView y) const;
  [[nodiscard]] bool is_complex() const { return holds_complex(response); }
  [[nodiscard]] double smallest_pivot() const;
  /// The largest unknown that inputs of size 1 can cause. It is large near a resonance.
  /// @pre It has no `mirror`.
  [[nodiscard]] double growth() const;
  /// The same where entries are in different units. Only unknowns and inputs with the same label
  /// are compared, and none whose label is negative. `labels` has the unknowns' and then the
  /// inputs'.
  [[nodiscard]] double growth(std::span<const int> labels) const;
  /// What it took to make it, and then the Schur complement.
  [[nodiscard]] double flops() const;
  [[nodiscard]] std::size_t bytes() const;
};

} // namespace steklov::detail
