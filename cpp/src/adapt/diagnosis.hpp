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
  /// The components at the leaf's own order, each in the units of the estimate.
  [[nodiscard]] std::vector<Grid> components_on(Index leaf) const;
  [[nodiscard]] Mesh mesh() const { return {tree, field->orders()}; }
};

/// With the reason in its usual words, and no place yet.
Shortfall because_of(Obstacle reason);

/// Adds the few places that cause the most error, and any datum that jumps there.
void diagnose(const SolvedMesh& solved, double tol, std::span<const DatumSurvey* const> data,
              Shortfall& shortfall);

std::string warning_for(const Shortfall& shortfall, double tol, double estimate);

} // namespace steklov::detail
