#pragma once

#include "leaf/sampling.hpp"

namespace steklov::detail {

/// @throws InvalidProblemError if `source` is samples that do not fit these boxes, or not finite.
void check_source(const Datum& source, const Layout& layout, std::span<const Box> boxes,
                  NodeList nodes);

/// Sources at the sample points, a batch of leaves at a time. Each batch can be used while the next
/// is sampled, and is dropped while its memory is still warm.
class SourceFeed {
public:
  /// @pre The arguments outlive it.
  SourceFeed(std::vector<Datum> sources, const Layout& layout, std::span<const Box> boxes,
             NodeList nodes);

  [[nodiscard]] Index leaves_a_batch() const { return step_; }

  /// Calls the user's functions. Other threads may be at work on other batches.
  void sample(Index batch);
  void release(Index batch) { batches_[batch].clear(); }

  /// The real (0) or imaginary (1) part of a source on a leaf: an entry for each point, one for
  /// them all, or none for zero. @pre The leaf's batch is sampled.
  [[nodiscard]] std::span<const double> on_leaf(Index source, Index part, Index leaf) const;

  /// Whether it has been so on any batch yet.
  [[nodiscard]] bool is_complex(Index source) const { return complex_[source]; }

private:
  std::vector<Datum> sources_;
  const Layout* layout_;
  std::span<const Box> boxes_;
  NodeList nodes_;
  Index step_;
  std::vector<std::vector<Values>> batches_;
  std::vector<bool> complex_;
};

} // namespace steklov::detail
