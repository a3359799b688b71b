#pragma once

#include <atomic>
#include <memory>

namespace steklov::detail {

/// The table in `slot`, made on first use and kept. It takes no lock, which a fork could strand.
template <class Table, class Make> const Table& kept(std::atomic<const Table*>& slot, Make make) {
  if (const Table* known = slot.load()) return *known;
  std::unique_ptr<const Table> fresh = make();
  const Table* first = nullptr;
  return slot.compare_exchange_strong(first, fresh.get()) ? *fresh.release() : *first;
}

} // namespace steklov::detail
