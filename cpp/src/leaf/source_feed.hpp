#pragma once

#include "leaf/space.hpp"

#include <map>

namespace steklov::detail {

/// Sources at the sample points, a batch of leaves at a time. Each batch can be used while the next
/// is sampled, and is dropped while its memory is still warm.
class SourceFeed {
public:
  /// @pre `space` outlives it, and a source that is an array has its samples.
  SourceFeed(std::vector<Datum> sources, const Space& space);

  /// The leaf at which each batch begins, and then where the last ends.
  [[nodiscard]] const std::vector<Index>& starts() const { return starts_; }

  /// Calls the user's functions. Other threads may be at work on other batches.
  void sample(Index batch);
  void release(Index batch) { batches_[batch].clear(); }

  /// The real (0) or imaginary (1) part of a source on a leaf: an entry for each point, one for
  /// them all, or none for zero. @pre The leaf's batch is sampled.
  [[nodiscard]] std::span<const double> on_leaf(Index source, Index part, Index leaf) const;

  /// What a source's point sources add to those entries, or null. Against the polynomials of the
  /// sample grid it has the same integrals as they do.
  [[nodiscard]] const Grid* points_on_leaf(Index source, Index leaf) const;

  /// Collective. What is complex on one rank becomes so on all.
  void agree_on_types();
  /// Whether it has been so on any batch yet.
  [[nodiscard]] bool is_complex(Index source) const { return complex_[source]; }

private:
  std::vector<Datum> sources_;
  const Space* space_;
  std::vector<BoxGrid> grids_;
  std::vector<Index> starts_;
  std::vector<std::vector<Values>> batches_;
  std::vector<bool> complex_;
  std::map<std::pair<Index, Index>, Grid> kernels_; // by source and leaf
};

} // namespace steklov::detail
