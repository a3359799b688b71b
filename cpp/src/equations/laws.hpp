#pragma once

/// @file
/// Every call to a nonlinear law goes through here: in batches, and checked.

#include "equations/boundary_sampling.hpp"
#include "runtime/out_of_range.hpp"

namespace steklov::detail {

[[noreturn]] void refuse_complex();

/// For each component in turn, something of its value and then of its derivative along each axis:
/// those themselves, or the reaction and the flux.
using Jets = std::vector<Grid>;

inline Index jet_index(int dimension, int component, int axis) {
  return Index{component} * (dimension + 1) + 1 + axis;
}

/// A solution on a tensor grid in a box.
struct LawPlace {
  DyadicBox box;
  OwnedGrid nodes;
  Jets solution;
};

struct LawValues {
  Jets terms;
  /// By coefficient, if they were asked for. Only those of the law are set, and where one is not
  /// finite it is zero.
  Coefficients derivatives;
};

enum class Asked : std::uint8_t { values, derivatives };

/// The terms may be NaN or infinite.
std::vector<LawValues> evaluate_law(const Equation& equation, const Layout& layout,
                                    std::span<const LawPlace> places, Asked asked);

/// @throws OutOfRange unless `terms`, on that grid, are finite.
void require_finite(const Layout& layout, const DyadicBox& box, const NodeGrid& nodes,
                    const Jets& terms);

struct BoundaryLawValues {
  std::vector<double> added;       ///< to `f`, at each node
  std::vector<double> derivatives; ///< at each node, by each component; if they were asked for
};

/// A solution at points of the boundary.
struct BoundaryTraces {
  Points points;
  std::vector<std::vector<double>> values; ///< of each component
};

/// Those of one component's `boundary`. `applying` has the number of the condition at each point.
/// The values may be NaN or infinite.
BoundaryLawValues evaluate_boundary_law(const Boundary& boundary, const BoundaryTraces& traces,
                                        std::span<const int> applying, Asked asked);

/// Those of all components. `nodes` and `traces`, which are the solution's values, are laid out as
/// by `sample_boundary`.
/// @throws OutOfRange unless the values are finite.
BoundaryLawValues evaluate_boundary_laws(std::span<const Boundary> boundaries, const Layout& layout,
                                         std::span<const SideGrid> sides,
                                         std::span<const BoundaryNode> nodes,
                                         std::span<const double> traces, Asked asked);

} // namespace steklov::detail
