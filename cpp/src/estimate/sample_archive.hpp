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

  void add(Entry entry) const {
    const DyadicBox box = entry.box;
    const std::scoped_lock lock(mutex_);
    levels_.insert(box.level);
    entries_.emplace(box, std::make_shared<Entry>(std::move(entry)));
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
  mutable std::mutex mutex_;
  mutable std::set<decltype(DyadicBox::level)> levels_;
  mutable std::unordered_multimap<DyadicBox, Pointer, BoxHash> entries_;
};

} // namespace steklov::detail
