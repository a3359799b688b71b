#pragma once

#include <atomic>

namespace steklov::detail {

/// `total += amount`, which libc++ lacks for doubles before version 18. Returns the new total.
inline double atomic_add(std::atomic<double>& total, double amount) {
  double before = total.load();
  while (!total.compare_exchange_weak(before, before + amount)) {
  }
  return before + amount;
}

} // namespace steklov::detail
