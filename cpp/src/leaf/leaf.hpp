#pragma once

#include "leaf/scheme.hpp"

namespace steklov::detail {

/// A scheme's equations, given their real part.
Front<Complex> complex_front(const Scheme& scheme, const LeafData& data, Front<double> real);

/// A factored leaf.
///
/// Like every box, it takes an input on its panels and gives an output there. A DtN box takes `u`
/// and gives the flux `q`. An impedance box takes `q + iηu` and gives `u`, from which the paper's
/// outgoing data `q - iηu` follow.
class Leaf {
public:
  /// Factors a DtN leaf, or an impedance leaf if `eta` is given, and returns its map in `map`. A
  /// `deferred` leaf factors nothing; its map is `Front::undivided`.
  /// @pre `scheme` and `data` outlive it.
  Leaf(const Scheme& scheme, const LeafData& data, std::optional<double> eta, bool deferred,
       AnyMatrix& map);

  static double predicted_bytes(const Scheme& scheme, const LeafData& data, bool impedance);
  /// No leaf takes less.
  static double least_bytes(const Scheme& scheme);
  [[nodiscard]] const Elimination& elimination() const { return elimination_; }
  [[nodiscard]] std::size_t bytes() const { return elimination_.bytes(); }

  /// The upward pass. `state` holds a right-hand side, or for the transpose a weight on each degree
  /// of freedom, and is kept for `down`.
  void up(Op op, RealView state, RealView output) const;

  /// The downward pass. `state` becomes the degrees of freedom, or a weight on each equation.
  void down(Op op, RealView state, RealInput input) const;

  /// A diagonalized leaf with a reaction of its own solves again sooner than it reads its response
  /// from memory. After this, only `up` and `down` may be used.
  void shed_response();

private:
  void subtract_response(Op op, RealInput from, RealView to) const;
  template <class T> void factor(Front<T> front, std::optional<double> eta, AnyMatrix& map);
  /// If it can, by Cholesky's method. Then the `direct` block has become the map.
  bool factor_as_definite(Front<double>& front);
  /// Turns the `direct` block into the map.
  template <class T> void complete(Dense<T>& direct) const;
  void correct_row_sums(Matrix& map) const;
  /// If that component is 1 on the panels, and the others 0.
  [[nodiscard]] Matrix flux_of_constant(int component) const;
  void add_flux(double weight, Op op, RealInput from, RealView to) const;

  const Scheme* scheme_;
  const LeafData* data_;
  bool impedance_, deferred_, is_shed_ = false;
  Elimination elimination_;
};

} // namespace steklov::detail
