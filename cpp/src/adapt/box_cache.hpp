#pragma once

#include "mesh/partition.hpp"

#include <mutex>
#include <unordered_map>

namespace steklov::detail {

/// Remembers something for each box. It is never locked while a user's function runs.
template <class Entry> class BoxCache {
public:
  using Pointer = std::shared_ptr<const Entry>;

  /// `make(boxes)` returns the entries of the boxes that are new.
  template <class Make> std::vector<Pointer> get(std::span<const Box> boxes, Make make) const {
    std::vector<Pointer> result(boxes.size());
    std::vector<Box> missing;
    std::unique_lock lock(mutex_);
    for (std::size_t k = 0; k < boxes.size(); ++k) {
      if (const auto known = entries_.find(boxes[k]); known != entries_.end())
        result[k] = known->second;
      else missing.push_back(boxes[k]);
    }
    if (missing.empty()) return result;
    lock.unlock();
    std::vector<Entry> made = make(missing);
    lock.lock();
    auto next = made.begin();
    for (std::size_t k = 0; k < boxes.size(); ++k)
      if (!result[k]) result[k] = entries_[boxes[k]] = std::make_shared<Entry>(std::move(*next++));
    return result;
  }

  /// Forgets a box that has been split.
  void forget(const Box& box) const {
    const std::scoped_lock lock(mutex_);
    entries_.erase(box);
  }

private:
  mutable std::mutex mutex_;
  mutable std::unordered_map<Box, Pointer, BoxHash> entries_;
};

} // namespace steklov::detail
