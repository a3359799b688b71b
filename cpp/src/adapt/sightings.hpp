#pragma once

/// @file
/// Samples that were taken on larger boxes. A narrow feature that one of them hit can fall between
/// the nodes of that box's parts, so each part must also reproduce what was seen there.

#include "mesh/partition.hpp"

#include <mutex>
#include <set>
#include <unordered_map>

namespace steklov::detail {

/// Those of some ascending reference nodes of a box that lie in a part of it, along one axis.
struct NodesInside {
  Index first = 0;
  std::vector<double> nodes; ///< in the part's own coordinate

  NodesInside(std::span<const double> all, const Box& whole, const Box& part, int axis) {
    const auto depth = static_cast<int>(part.level[axis] - whole.level[axis]);
    const auto offset = static_cast<double>(part.index[axis] - (whole.index[axis] << depth));
    const Interval range{std::ldexp(2 * offset, -depth) - 1,
                         std::ldexp(2 * offset + 2, -depth) - 1};
    const auto begin = std::ranges::upper_bound(all, range.lower);
    first = begin - all.begin();
    for (auto node = begin; node != all.end() && *node < range.upper; ++node)
      nodes.push_back(reference(range, *node));
  }
};

/// Keeps entries that each have a `box`, and finds those whose box holds a given one.
template <class Entry> class Sightings {
public:
  using Pointer = std::shared_ptr<const Entry>;

  void add(Entry entry) const {
    const Box box = entry.box;
    const std::scoped_lock lock(mutex_);
    levels_.insert(box.level);
    entries_.emplace(box, std::make_shared<Entry>(std::move(entry)));
  }

  [[nodiscard]] bool is_empty() const {
    const std::scoped_lock lock(mutex_);
    return entries_.empty();
  }

  [[nodiscard]] std::vector<Pointer> around(const Box& box) const {
    std::vector<Pointer> found;
    const std::scoped_lock lock(mutex_);
    for (const auto& level : levels_) {
      if (level[0] > box.level[0] || level[1] > box.level[1]) continue;
      Box larger{.cell = box.cell, .level = level};
      for (int axis = 0; axis < 2; ++axis)
        larger.index[axis] = box.index[axis] >> (box.level[axis] - level[axis]);
      for (auto [entry, end] = entries_.equal_range(larger); entry != end; ++entry)
        found.push_back(entry->second);
    }
    return found;
  }

private:
  mutable std::mutex mutex_;
  mutable std::set<decltype(Box::level)> levels_;
  mutable std::unordered_multimap<Box, Pointer, BoxHash> entries_;
};

} // namespace steklov::detail
