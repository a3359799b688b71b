#pragma once

/// @file
/// The surroundings of point sources, where the solution is singular and no tolerance holds.

#include "estimate/local_scales.hpp"
#include "solver/factorization.hpp"

#include <map>

namespace steklov::detail {

/// Says how much of the error in a leaf near a point source gets out to where the tolerance holds.
///
/// The weak form's error at a point is the product, in energy, of two errors: the solution's, and
/// that of the point's Green's function. So a leaf that is small against its distance from the
/// point passes on next to nothing, unless a corner or a coefficient makes that function rough in
/// it. One transposed solve gives a sum of such functions, for points just beyond the excluded
/// distance.
class NearField {
public:
  /// With no `points`, or nothing beyond them, every leaf counts in full.
  /// @pre `factors` outlive it.
  NearField(const Factorization& factors, std::span<const Position> points);

  /// From 0 to 1.
  [[nodiscard]] double weight(Index leaf, const LocalScales& scales) const;

  /// The largest modulus of the values of a `Response`, at the nodes where the tolerance holds.
  [[nodiscard]] double largest_beyond(const Values& values) const;

  [[nodiscard]] bool is_empty() const { return is_empty_; }

private:
  /// A leaf that has nodes within the excluded distance.
  struct NearLeaf {
    std::vector<Index> beyond; ///< its other nodes, the nearest first
    double reach = 0;          ///< to its farthest node, over the excluded distance
    double green_error = 0;    ///< what it cannot represent of the Green's functions
  };

  void find_leaves(std::span<const Position> points);
  void probe();

  const Factorization* factors_;
  std::map<Index, NearLeaf> leaves_; // of this rank
  bool is_empty_ = true;
};

} // namespace steklov::detail
