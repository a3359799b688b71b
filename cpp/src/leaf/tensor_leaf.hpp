#pragma once

#include "leaf/reference_terms.hpp"

namespace steklov::detail {

/// A weak-form leaf's equations, applied one axis at a time and never assembled.
///
/// Its rows are those of a `Leaf`, but each flux comes times its node's quadrature weight.
class TensorLeaf {
public:
  /// @pre The scheme outlives it, and has one component.
  TensorLeaf(const Scheme& scheme, const LeafData& data);

  /// `x` and `y` have a row for each degree of freedom, and a column for each part.
  void apply(Op op, RealInput x, RealView y) const;

  /// But for the mirror images of the mixed ones, if the diffusion is symmetric.
  [[nodiscard]] const std::vector<ReferenceTerm>& terms() const { return terms_; }
  /// As `flux_density` gives it.
  [[nodiscard]] const Grid& density(int side) const { return densities_[side]; }
  /// Whether its fluxes have terms along the sides, which the weak form does not.
  [[nodiscard]] bool has_slopes() const { return !slopes_.empty(); }
  [[nodiscard]] std::size_t bytes() const;

private:
  struct Slope {
    int row, column;
    Complex weight;
  };

  /// The weak form's action on a function that is given on the places of the grid.
  [[nodiscard]] Grid integrate(Op op, Grid places, Complex level) const;
  /// Turns the weak form's side rows into weighted fluxes.
  void to_fluxes(RealView rows) const;

  const Scheme* scheme_;
  std::vector<ReferenceTerm> terms_;
  bool is_mirrored_;
  std::vector<Grid> densities_;
  std::vector<Slope> slopes_;
};

} // namespace steklov::detail
