#pragma once

#include "solver/discretization.hpp"
#include "solver/ordering.hpp"
#include "solver/part.hpp"

#include <steklov/solver.hpp>

#include <map>

namespace steklov::detail {

/// The parts of a direct solver, and how a mesh's leaves and panels lie among them.
struct PartTree {
  /// What a transfer depends on: the placement, the sizes of the two panels, and a weight.
  using TransferKey = std::tuple<Placement, std::array<int, 6>, double>;

  PartPointer root; ///< null until the leaves are joined
  PartTable parts;
  std::map<TransferKey, std::shared_ptr<const Transfer>> transfers;
  std::vector<PartPointer> leaf_parts;
  std::vector<bool> is_new;          ///< for each leaf, whether the last mesh lacked it
  std::vector<Index> visiting_order; ///< the leaves, depth-first under `root`
  std::vector<int> root_panels;

  std::vector<Part*> unbuilt; ///< children before parents
  UpdateReport report;

  /// The part with the recipe of `candidate`: one of its own or of `previous`, or else that.
  PartPointer intern(const PartPointer& candidate, const PartTree* previous);
  /// `make` is called if there is none yet.
  const Transfer* transfer(const TransferKey& key, const std::function<Transfer()>& make);

  [[nodiscard]] std::size_t bytes() const;
  /// Of all eliminations, in rows scaled to 1.
  [[nodiscard]] double smallest_pivot() const;
};

/// A panel whose values the last merge solves for, with its place among the children's panels.
struct RootPanel {
  int panel, place;
};

/// What holds on the panels of the leaves.
struct Joints {
  /// The conditions of a leaf, by its sides. A boundary side that has none stays open.
  std::function<std::vector<Closure>(Index)> closures;
  /// Null if the two panels have the same entries.
  std::function<const Transfer*(const Overlap&)> transfer;
  /// Those of the last merge, given also the places of the levels that it settles. It may be empty.
  std::function<std::vector<PanelPin>(std::span<const RootPanel>, std::span<const int>)> sinks;
};

/// Lays out the merges above `parts.leaf_parts`, with nothing factored yet. Each rank merges its
/// own leaves into one box, and the root joins those.
void join_leaves(const Discretization& discretization, const Space& space, const Contacts& contacts,
                 std::span<const Step> steps, const Joints& joints, const PartTree* previous,
                 PartTree& parts);

} // namespace steklov::detail
