#pragma once

#include "solver/linearization.hpp"
#include "solver/null_mode.hpp"
#include "solver/part_tree.hpp"

namespace steklov::detail {

/// A problem on one mesh: its leaves with their data, its conditions, and the parts of its solver.
/// All is by the numbers of the space, and the data and parts are those of this rank.
struct Plan : PartTree {
  Space space;
  Contacts contacts;
  std::vector<Step> steps; ///< of the merges

  std::vector<SideGrid> boundary_sides;
  std::vector<BoundaryNode> conditions; ///< for each degree of freedom on those sides
  std::vector<Index> first_condition;   ///< of each leaf, and one past the last

  std::vector<NullMode> free_modes;

  // Of a nonlinear problem.
  Linearization linearization;
  std::vector<double> law_derivatives; ///< of each of `conditions`, by each component; or empty

  bool saw_complex = false; ///< some coefficient has a complex type

  [[nodiscard]] const Tree& tree() const { return space.mesh().tree; }
  [[nodiscard]] const LeafData& data_of(Index leaf) const { return leaf_parts[leaf]->recipe.data; }
  [[nodiscard]] std::span<const BoundaryNode> conditions_of(Index leaf) const {
    return std::span(conditions)
        .subspan(first_condition[leaf], first_condition[leaf + 1] - first_condition[leaf]);
  }
  /// Whether this rank owns one of its leaves.
  [[nodiscard]] bool is_own(const Overlap& overlap) const {
    return space.owns(leaf_of(overlap.master)) || space.owns(leaf_of(overlap.slave));
  }
  /// Those conditions, as the leaf's own flux sees them.
  [[nodiscard]] std::vector<Closure> closures_of(Index leaf) const;
};

enum class Purpose : std::uint8_t {
  direct_solver,
  boundary_map, ///< the boundary panels are left as the root's inputs; it is whole on each rank
  iteration,    ///< the leaves' parts only hold their data, and nothing joins them
};

/// Samples what `previous` lacks and lays out the parts, with nothing factored yet.
/// @throws ResourceLimitError as soon as it is clear that they will not fit in `room` bytes.
Plan make_plan(const Discretization& discretization, const Mesh& mesh, const Plan* previous,
               Purpose purpose, double room, Linearization linearization = {});

} // namespace steklov::detail
