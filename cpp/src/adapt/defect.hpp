#pragma once

#include "adapt/effects.hpp"

namespace steklov::detail {

/// By how much a solution fails the equation and the boundary conditions on one leaf, between the
/// points where the solver made it satisfy them.
struct Defect {
  Grid source;                  ///< the residual, projected to the sample points
  std::array<Grid, 4> flux;     ///< outward, at the check nodes of each side
  std::array<Grid, 4> boundary; ///< the conditions' residuals, projected to the panel nodes
  PerAxis boundary_error{};     ///< those residuals in units of `u`, by the axis along the side
  Magnitudes magnitudes;
  /// For each unbounded coefficient, the derivatives of the solution that it multiplies.
  std::vector<std::pair<int, Grid>> factors;
};

class DefectMeter {
public:
  explicit DefectMeter(const Discretization& discretization);

  struct Data {
    const OperatorLook& op;
    const Grid& source;
    Complex imbalance;
    const BoundaryLook* boundary;
    std::span<const BoundaryNode>
        factored; ///< the conditions at the panel nodes of its boundary sides
    const Medium& medium;
  };

  [[nodiscard]] Defect measure(const Box& box, const Grid& u, const Data& data) const;

  /// From the check nodes of a side to its panel nodes.
  [[nodiscard]] Grid to_panel(const Grid& side) const;

private:
  [[nodiscard]] Grid rate(const Grid& u, int axis, const Medium& medium) const;
  [[nodiscard]] Grid on_side(const Grid& values, int side) const;
  void measure_side(const Box& box, int side, const Grid& u, const std::array<Grid, 2>& slope,
                    const Data& data, std::span<const BoundaryNode> factored, Defect& defect) const;

  const Layout* layout_;
  const Scheme* scheme_;
  const Basis* check_;
  Matrix grid_to_check_, check_to_samples_, check_to_panel_, truncated_to_check_;
};

} // namespace steklov::detail
