#pragma once

/// @file
/// Samples that were taken on larger boxes. A narrow feature that one of them hit can fall between
/// the nodes of that box's parts, so each part must also reproduce what was seen there.

#include "geometry/field.hpp"

#include <mutex>
#include <set>
#include <unordered_map>

namespace steklov::detail {

/// The block of a box's tensor grid that lies in a part of the box.
struct Subgrid {
  MultiIndex first{};
  Shape shape;
  OwnedGrid nodes; ///< in the part's own reference coordinates

  /// Only the grid's `axes` are read.
  Subgrid(const NodeGrid& all, Axes axes, const DyadicBox& whole, const DyadicBox& part);

  /// The polynomial through `values`, which are at the nodes of `from` in the part, on this block.
  [[nodiscard]] Grid interpolated(const Grid& values, const Basis& from) const;
};

/// Keeps entries that each have a `box`, and finds those whose box holds a given one.
template <class Entry> class SampleArchive {
public:
  using Pointer = std::shared_ptr<const Entry>;

  explicit SampleArchive(const Ranks& ranks) : ranks_(&ranks) {}

  void add(Entry entry) const {
    const std::scoped_lock lock(mutex_);
    if (ranks_->are_several()) entry.put(news_);
    keep(std::move(entry));
  }

  /// Collective. A box's parts may fall to any rank, so each takes in what the others have added.
  void share() const {
    if (!ranks_->are_several()) return;
    std::vector<Packet> all = ranks_->gather(std::exchange(news_, {}));
    for (int rank = 0; rank < ranks_->size(); ++rank)
      while (rank != ranks_->rank() && !all[rank].is_spent()) keep(Entry::take(all[rank]));
  }

  [[nodiscard]] bool is_empty() const {
    const std::scoped_lock lock(mutex_);
    return entries_.empty();
  }

  [[nodiscard]] std::vector<Pointer> around(const DyadicBox& box) const {
    std::vector<Pointer> found;
    const std::scoped_lock lock(mutex_);
    for (const auto& level : levels_) {
      if (!std::ranges::equal(level, box.level, std::less_equal())) continue;
      DyadicBox larger{.cell = box.cell, .level = level};
      for (int axis = 0; axis < most_dimensions; ++axis)
        larger.index[axis] = box.index[axis] >> (box.level[axis] - level[axis]);
      for (auto [entry, end] = entries_.equal_range(larger); entry != end; ++entry)
        found.push_back(entry->second);
    }
    return found;
  }

private:
  void keep(Entry entry) const {
    const DyadicBox box = entry.box;
    levels_.insert(box.level);
    entries_.emplace(box, std::make_shared<Entry>(std::move(entry)));
  }

  const Ranks* ranks_;
  mutable Packet news_;
  mutable std::mutex mutex_;
  mutable std::set<decltype(DyadicBox::level)> levels_;
  mutable std::unordered_multimap<DyadicBox, Pointer, BoxHash> entries_;
};

} // namespace steklov::detail
