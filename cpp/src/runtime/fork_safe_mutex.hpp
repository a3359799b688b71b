#pragma once

#include "platform/platform.hpp"

#include <mutex>

namespace steklov::detail {

/// The process-wide mutex of `Owner`. It is taken across `fork`, so that a child never inherits it
/// locked by a thread that the child does not have.
template <class Owner> std::mutex& fork_safe_mutex() {
  static std::mutex mutex;
  [[maybe_unused]] static const bool is_registered = [] {
    platform::around_fork([] { mutex.lock(); }, [] { mutex.unlock(); });
    return true;
  }();
  return mutex;
}

} // namespace steklov::detail
