#pragma once

#include "mesh/contacts.hpp"
#include "solver/discretization.hpp"
#include "solver/part.hpp"

#include <steklov/solver.hpp>

#include <map>

namespace steklov::detail {

/// The parts of one tree's solver, and how its leaves and panels lie among them.
struct Plan {
  Tree tree;
  Contacts contacts;
  PartPointer root;
  PartTable parts;
  std::map<Placement, std::shared_ptr<const Transfer>> transfers;

  std::vector<PartPointer> leaf_parts;
  std::vector<Index> visiting_order; ///< the leaves, depth-first under `root`
  std::vector<int> root_panels;

  std::vector<BoxSide> boundary_sides;
  std::vector<Index> first_boundary_side; ///< of each leaf, and one past the last
  std::vector<BoundaryNode> conditions;   ///< at the panel nodes of those sides

  std::vector<Part*> unbuilt; ///< children before parents
  UpdateReport report;
  bool saw_complex = false; ///< some coefficient has a complex type
};

/// Whether the boundary conditions are imposed, or the boundary panels left as the root's inputs.
enum class Edges : std::uint8_t { closed, open };

/// Samples what `previous` lacks and lays out the parts, with nothing factored yet.
/// @throws ResourceLimitError as soon as it is clear that they will not fit in `room` bytes.
Plan make_plan(const Discretization& discretization, const Tree& tree, const Plan* previous,
               Edges edges, double room);

} // namespace steklov::detail
