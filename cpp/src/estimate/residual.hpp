#pragma once

#include "estimate/law_survey.hpp"

namespace steklov::detail {

/// One field on one leaf: the solution, and the data at the check nodes. A pressure has no data.
struct LeafComponent {
  Grid u; ///< on the Chebyshev grid
  const SampledDatum* source;
  Grid imbalance;                  ///< what was taken off the source
  const SampledBoundary* boundary; ///< null inside the domain
  LocalScales scales;
};

/// By how much one component fails its equation and its boundary conditions on one leaf, between
/// the points where the solver made it satisfy them.
struct Residual {
  Grid source;                       ///< that of the equation, projected to the sample points
  std::array<Grid, most_sides> flux; ///< outward, at the check nodes of each side
  /// Projected to the panel nodes of each side: that of the condition on the boundary, else the
  /// flux.
  std::array<Grid, most_sides> panels;
  PerAxis
      boundary_error{}; ///< that of the conditions in units of `u`, by the axes along their sides
  Magnitudes magnitudes;
  /// For each term whose coefficient is unbounded, what that multiplies.
  std::vector<std::pair<Term, Grid>> unbounded_terms;
};

/// One for each field; that of a pressure has only a `source`. `law` may be empty. `factored` are
/// the conditions at the panel nodes of the leaf's boundary sides.
std::vector<Residual> residuals_of(const Scheme& scheme, const Layout& layout, const DyadicBox& box,
                                   const SampledOperator& op, const SampledLaw& law,
                                   std::span<const LeafComponent> components,
                                   std::span<const BoundaryNode> factored);

} // namespace steklov::detail
