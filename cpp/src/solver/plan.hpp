#pragma once

#include "solver/discretization.hpp"
#include "solver/part.hpp"
#include "topology/contacts.hpp"

#include <steklov/solver.hpp>

#include <map>

namespace steklov::detail {

/// The parts of one mesh's solver, and how its leaves and panels lie among them.
struct Plan {
  Space space;
  Contacts contacts;
  PartPointer root;
  PartTable parts;
  /// By the placement, and the orders of the master and the slave.
  std::map<std::tuple<Placement, int, int>, std::shared_ptr<const Transfer>> transfers;

  std::vector<PartPointer> leaf_parts;
  std::vector<Index> visiting_order; ///< the leaves, depth-first under `root`
  std::vector<int> root_panels;

  std::vector<SideGrid> boundary_sides;
  std::vector<BoundaryNode> conditions; ///< for each degree of freedom on those sides
  std::vector<Index> first_condition;   ///< of each leaf, and one past the last

  std::vector<Part*> unbuilt; ///< children before parents
  UpdateReport report;
  bool saw_complex = false; ///< some coefficient has a complex type

  [[nodiscard]] const Tree& tree() const { return space.mesh().tree; }
  [[nodiscard]] const LeafData& data_of(Index leaf) const { return leaf_parts[leaf]->recipe.data; }
  [[nodiscard]] std::span<const BoundaryNode> conditions_of(Index leaf) const {
    return std::span(conditions)
        .subspan(first_condition[leaf], first_condition[leaf + 1] - first_condition[leaf]);
  }
};

/// Whether the boundary conditions are imposed, or the boundary panels left as the root's inputs.
enum class Edges : std::uint8_t { closed, open };

/// Samples what `previous` lacks and lays out the parts, with nothing factored yet.
/// @throws ResourceLimitError as soon as it is clear that they will not fit in `room` bytes.
Plan make_plan(const Discretization& discretization, const Mesh& mesh, const Plan* previous,
               Edges edges, double room);

} // namespace steklov::detail
