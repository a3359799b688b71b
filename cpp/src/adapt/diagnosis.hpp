#pragma once

/// @file
/// Why and where a solution falls short, as values and in words.

#include "estimate/estimate.hpp"

#include <steklov/shortfall.hpp>

namespace steklov::detail {

struct SolvedMesh {
  Tree tree;
  std::shared_ptr<const Field> field;
  std::shared_ptr<const ErrorEstimate> estimate; ///< null under the paper's strategy

  [[nodiscard]] Element operator[](Index leaf) const {
    return {tree.boxes()[leaf], field->orders()[leaf]};
  }
  /// The component that has the largest indicator there, at the leaf's own order.
  [[nodiscard]] Grid worst_on(Index leaf) const {
    return field->at_own_order(leaf, estimate->leaves[leaf].component);
  }
  [[nodiscard]] Mesh mesh() const { return {tree, field->orders()}; }
};

/// With the reason in its usual words, and no place yet.
Shortfall because_of(Obstacle reason);

/// Adds the few places that cause the most error, and any datum that jumps there.
void diagnose(const SolvedMesh& solved, double tol, std::span<const DatumSurvey* const> data,
              Shortfall& shortfall);

std::string warning_for(const Shortfall& shortfall, double tol, double estimate);

} // namespace steklov::detail
