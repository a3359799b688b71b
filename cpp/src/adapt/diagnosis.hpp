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
  /// The same, with a field that can be read in these boxes.
  [[nodiscard]] SolvedMesh around(std::span<const DyadicBox> boxes) const {
    return {tree, detail::around(field, boxes), estimate};
  }
  /// The components at the leaf's own order, each in the units of the estimate.
  [[nodiscard]] std::vector<Grid> components_on(Index leaf) const;
  [[nodiscard]] Mesh mesh() const { return {tree, field->orders()}; }
};

/// Collective. `judge(solved, k)` for each of `boxes`, in which it may read the field. The ranks
/// and their threads share the work, and all get every result.
template <class Judge>
auto judged(const Ranks& ranks, const SolvedMesh& solved, std::span<const DyadicBox> boxes,
            Judge judge) {
  const auto own = ranks.part_of(boxes);
  const SolvedMesh near = solved.around(own);
  std::vector<decltype(judge(near, Index{}))> results(own.size());
  parallel_ranges(std::ssize(own), 8, [&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k)
      results[k] = judge(near, own.data() - boxes.data() + k);
  });
  return ranks.joined(std::move(results));
}

/// With the reason in its usual words, and no place yet.
Shortfall because_of(Obstacle reason);

/// Adds the few places that cause the most error, and any datum that jumps there.
void diagnose(const SolvedMesh& solved, double tol, std::span<const DatumSurvey* const> data,
              Shortfall& shortfall);

std::string warning_for(const Shortfall& shortfall, double tol, double estimate);

} // namespace steklov::detail
