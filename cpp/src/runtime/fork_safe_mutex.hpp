#pragma once

#include <mutex>

#include <pthread.h>

namespace steklov::detail {

/// The process-wide mutex of `Owner`. It is taken across `fork`, so that a child never inherits it
/// locked by a thread that the child does not have.
template <class Owner> std::mutex& fork_safe_mutex() {
  static std::mutex mutex;
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
  return mutex;
}

} // namespace steklov::detail
