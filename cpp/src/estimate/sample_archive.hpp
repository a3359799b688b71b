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
  Subgrid(const NodeGrid& all, Axes axes, const DyadicBox& whole, const DyadicBox& part) {
    for (int axis = 0; axis < most_dimensions; ++axis) {
      if (!includes(axes, axis)) continue;
      const auto depth = static_cast<int>(part.level[axis] - whole.level[axis]);
      const auto offset = static_cast<double>(part.index[axis] - (whole.index[axis] << depth));
      const Interval range{std::ldexp(2 * offset, -depth) - 1,
                           std::ldexp(2 * offset + 2, -depth) - 1};
      const auto begin = std::ranges::upper_bound(all[axis], range.lower);
      first[axis] = begin - all[axis].begin();
      for (auto node = begin; node != all[axis].end() && *node < range.upper; ++node)
        nodes[axis].push_back(reference(range, *node));
      shape.lengths[axis] = std::ssize(nodes[axis]);
      if (shape.size() == 0) return;
    }
  }

  /// The polynomial through `values`, which are at the nodes of `from` in the part, on this block.
  [[nodiscard]] Grid interpolated(const Grid& values, const Basis& from) const {
    Grid result = values.clone();
    for (int axis = most_dimensions - 1; axis >= 0; --axis)
      if (!nodes[axis].empty() && !values.is_constant())
        result = result.along(axis, from.interpolation(nodes[axis]));
    return result;
  }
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
