#pragma once

/// @file
/// Three fluxes meet on a leaf's side: the one that its scheme's equations give, the one that
/// neighbours match, and the one that a boundary condition is on. Each is `∂u/∂n` or the conormal
/// `(a∇u)·n`. Every conversion among them is here. A system has only the conormal one, but
/// for the outflow of a fluid.

#include "leaf/scheme.hpp"

namespace steklov::detail {

/// The conormal flux at a point of a side, as `normal · ∂u/∂n + Σ tangential[k] · ∂u/∂s_k`, where
/// the `s_k` are the reference coordinates along the side.
struct Conormal {
  Complex normal;
  std::array<Complex, most_dimensions - 1> tangential;
  double skew; ///< the tangent of the angle between `a n` and the normal
};

/// `a(k, l)` is an entry of the second-order matrix.
Conormal conormal_at(int dimension, int side, const SideFrame& frame,
                     const std::function<Complex(int, int)>& a);

/// At each panel node of one side, from the leaf's own samples.
std::vector<Conormal> conormals(const Scheme& scheme, const LeafData& data, int side);

/// `conditions` are at the panel nodes of the box's boundary sides; empty to leave those sides
/// open.
LeafData describe_leaf(const Scheme& scheme, const Layout& layout, const DyadicBox& box,
                       Coefficients coefficients, std::span<const BoundaryNode> conditions);

/// A weak form's equation at each node of one side is the flux there, times the node's quadrature
/// weight, times this.
Grid flux_density(const Scheme& scheme, const LeafData& data, int side);

/// Gets a row and a column of a leaf's equations, and what is to be added there.
using EntryVisitor = std::function<void(Index, Index, Complex)>;
/// The derivatives along the sides that turn the scheme's flux into the one that is asked for.
void for_each_slope(const Scheme& scheme, const LeafData& data, const EntryVisitor& add);

/// What each side equation of a weak form is multiplied by, to give the flux at its node.
std::vector<Complex> flux_scales(const Scheme& scheme, const LeafData& data);

/// Turns the scheme's side equations into the flux that neighbours match. Where a condition is
/// oblique to that, they get its direction instead.
template <class T>
void convert_to_flux(const Scheme& scheme, const LeafData& data, Front<T>& front);

/// Whether a condition is on the other flux than the one that neighbours match.
inline bool is_on_other_flux(const Equation& equation, const BoundaryNode& node) {
  return !node.gives_value() && node.conormal != equation.divergence_form();
}

/// The coefficient of the leaf's flux in the condition at each node of one side.
std::vector<Complex> flux_weights(const Scheme& scheme, const LeafData& data, int side,
                                  std::span<const BoundaryNode> conditions);

/// How these conversions on one side answer a change `da` of the second-order coefficients. That
/// changes the conormal flux by `n·da·∇u`, with the gradient that the discrete equations imply.
class ConversionChange {
public:
  /// Whether there is any conversion on a side with these conditions, which are none inside.
  static bool exists(const Scheme& scheme, std::span<const BoundaryNode> conditions);

  /// `rows` are the `panel_rows` of `u`. @pre The scheme outlives it.
  ConversionChange(const Scheme& scheme, const LeafData& data, int side, const Grid& u,
                   const Grid& rows, std::span<const BoundaryNode> conditions);

  /// At the side's nodes: what is added to the flux, and to the data of the conditions.
  struct Load {
    Grid flux, conditions;
  };
  [[nodiscard]] Load variation(const Coefficients& change) const;
  /// The transpose. It adds to the entries of `result` that are not empty.
  void add_sensitivities(const Load& weights, Coefficients& result) const;

private:
  const Scheme* scheme_;
  int side_;
  VectorGrid normal_, gradient_;
  Load unit_; // for a change of 1 in the conormal flux
};

} // namespace steklov::detail
