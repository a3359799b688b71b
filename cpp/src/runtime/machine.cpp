// What the operating system lets this process use.

#include "runtime/machine.hpp"

#include "platform/platform.hpp"

#include <steklov/runtime.hpp>

#include <algorithm>
#include <atomic>

namespace steklov {
namespace {

namespace platform = detail::platform;

/// The address space of a thread: an OpenBLAS buffer of up to 128 MB, its arena of 64 MB for
/// malloc, and a stack of 8 MB.
constexpr double bytes_a_thread = 2.1e8;
std::atomic<int> reserved_threads = 0;

} // namespace

bool detail::has_address_limit() { return platform::address_space_left() < platform::unlimited; }

detail::ThreadReserve::ThreadReserve(int wanted) {
  // Threads only make the work faster, so they get no more than half of what there is.
  const double affordable = platform::address_space_left() / 2 / bytes_a_thread - reserved_threads;
  threads_ = static_cast<int>(std::clamp<double>(affordable, 1, wanted));
  reserved_threads += threads_;
}

detail::ThreadReserve::~ThreadReserve() { reserved_threads -= threads_; }

int available_threads() {
  const auto allowed = static_cast<double>(std::ranges::count(platform::allowed_cores(), 1));
  return static_cast<int>(std::max(1.0, std::min(platform::core_quota(), allowed)));
}

std::size_t available_memory() {
  const double for_threads = bytes_a_thread * std::max(1, reserved_threads.load());
  const double room =
      std::min(platform::free_memory(), platform::address_space_left() - for_threads);
  return static_cast<std::size_t>(std::max(0.0, 0.9 * room));
}

} // namespace steklov
