#pragma once

#include "leaf/source_feed.hpp"
#include "solver/part_tree.hpp"

namespace steklov::detail {

/// What an iteration reaches unless less is asked for: about the rounding of a direct solver.
constexpr double full_accuracy = 1e-13;

/// One solve: up the tree, then down. The transposed solve has the same shape. Each visitor gets a
/// leaf's index and a block with `columns` columns, and is called from many threads.
struct Sweep {
  using Visitor = std::function<void(Index, RealView)>;

  Op op = Op::plain;
  Index columns = 1;
  /// Where `enter` finds its data, if they have to be sampled.
  SourceFeed* feed = nullptr;
  /// The relative accuracy that a column needs. Only an iteration asks.
  std::function<double(Index)> accuracy;
  /// Fills a zeroed block: a leaf's right-hand side, or the weights on its degrees of freedom.
  Visitor enter;
  /// Runs on the calling thread after the last `enter`. It may be empty.
  std::function<void()> entered;
  /// Gets a leaf's degrees of freedom, or the weights on its right-hand side.
  Visitor leave;
  /// Fills in a leaf's boundary data, or gets the weights on them. It may be empty.
  Visitor boundary;
  /// Gets what each sink absorbs, or fills in weights on that. It may be empty.
  std::function<void(RealView)> pin;

  void run(const PartTree& plan) const;
  /// Visits each leaf once the feed has its data, with `grain` leaves to a task.
  void for_each_entering(Index leaves, Index grain, const std::function<void(Index)>& visit) const;
};

} // namespace steklov::detail
