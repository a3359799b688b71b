#pragma once

#include "leaf/space.hpp"

#include <mutex>
#include <unordered_map>

namespace steklov::detail {

/// Remembers something for each box at each order. It is never locked while a user's function runs.
template <class Entry> class ElementCache {
public:
  using Pointer = std::shared_ptr<const Entry>;

  /// `make(elements)` returns the entries of those that are new.
  template <class Make>
  std::vector<Pointer> get(std::span<const Element> elements, Make make) const {
    std::vector<Pointer> result(elements.size());
    std::vector<Element> missing;
    std::unique_lock lock(mutex_);
    for (std::size_t k = 0; k < elements.size(); ++k) {
      if (const auto known = entries_.find(elements[k]); known != entries_.end())
        result[k] = known->second;
      else missing.push_back(elements[k]);
    }
    if (missing.empty()) return result;
    lock.unlock();
    std::vector<Entry> made = make(missing);
    lock.lock();
    auto next = made.begin();
    for (std::size_t k = 0; k < elements.size(); ++k)
      if (!result[k])
        result[k] = entries_[elements[k]] = std::make_shared<Entry>(std::move(*next++));
    return result;
  }

  /// For one that has been refined.
  void forget(const Element& element) const {
    const std::scoped_lock lock(mutex_);
    entries_.erase(element);
  }

private:
  struct Hash {
    std::size_t operator()(const Element& element) const {
      return mix(BoxHash()(element.box), element.order);
    }
  };

  mutable std::mutex mutex_;
  mutable std::unordered_map<Element, Pointer, Hash> entries_;
};

} // namespace steklov::detail
