// What each operating system's source must provide, and the pool that is built on that.

#include "check.hpp"

#include "linalg/compensated_sum.hpp"
#include "linalg/lapack.hpp"
#include "platform/per_thread.hpp"
#include "platform/platform.hpp"
#include "runtime/pool.hpp"
#include "runtime/text.hpp"

#include <algorithm>
#include <atomic>
#include <thread>

namespace platform_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

constexpr std::size_t megabyte = std::size_t{1} << 20U;

const check::Test limits("platform", "the machine has some cores and some memory", [] {
  check::that(available_threads() >= 1);
  check::that(available_threads() <= static_cast<int>(std::thread::hardware_concurrency()));
  check::that(std::ranges::count(platform::allowed_cores(), 1) >= available_threads());
  check::that(available_memory() > 100 * megabyte);
  check::below(platform::free_memory(), 1e15);
});

const check::Test pages("platform", "pages are committed, given back and committed again", [] {
  auto* start = static_cast<char*>(platform::reserve_pages(8 * megabyte));
  check::that(start != nullptr && platform::commit_pages(start, 4 * megabyte));
  std::fill_n(start, 4 * megabyte, 'a');
  platform::decommit_pages(start + 2 * megabyte, 2 * megabyte);
  check::that(platform::commit_pages(start, 8 * megabyte));
  std::fill_n(start + 2 * megabyte, 6 * megabyte, 'b');
  check::that(std::count(start, start + 8 * megabyte, 'a') == 2 * megabyte);
  platform::release_pages(start, 8 * megabyte);
  check::that(platform::reserve_pages(std::size_t{1} << 62U) == nullptr);
});

#ifndef __SANITIZE_ADDRESS__ // which turns the pool off
const check::Test reuse("platform", "the pool reuses a gap whose pages it gave back", [] {
  constexpr std::size_t large = 40 * megabyte; // so that the blocks share one chunk of their own
  const auto marked = [](std::size_t bytes, char mark) {
    auto* block = static_cast<char*>(pool_allocate(bytes));
    for (std::size_t at = 0; at < bytes; at += megabyte) block[at] = mark;
    return block;
  };
  char* first = marked(large, 'a');
  char* kept = marked(large, 'b');
  pool_release(first, large);
  char* again = marked(large, 'c');
  check::that(again == first);
  for (std::size_t at = 0; at < large; at += megabyte)
    check::that(kept[at] == 'b' && again[at] == 'c');
  pool_release(again, large);
  pool_release(kept, large);
});
#endif

std::atomic<int> destroyed_sum = 0;
struct Counter {
  int count = 0;
  ~Counter() { destroyed_sum += count; }
};

const check::Test own("platform", "a thread's own object is destroyed with it", [] {
  platform::per_thread<Counter>()->count = 100;
  for (int k = 0; k < 20; ++k) {
    std::thread([] {
      ++platform::per_thread<Counter>()->count;
      ++platform::per_thread<Counter>()->count;
    }).join();
  }
  check::that(destroyed_sum == 40);
  check::that(platform::per_thread<Counter>()->count == 100);
});

const check::Test wrapped("platform", "a BLAS is found behind a library that wraps it", [] {
  void* routine = platform::load_function(MOCK_WRAPPER, "wrapped_dgemm");
  check::that(routine != nullptr);
  void* control = platform::function_beside(routine, "omp_get_max_threads");
  check::that(control != nullptr);
  check::that(control == platform::load_function(MOCK_BLAS, "omp_get_max_threads"));
  check::that(platform::function_beside(routine, "no_such_function") == nullptr);
  check::that(platform::load_function("no_such_library", "dgemm_") == nullptr);
});

const check::Test numbers("platform", "numbers are summed and written alike everywhere", [] {
  check::that(to_text(1.5e-7, 3) == "1.5e-07" && to_text(-0.0, 3) == "0");
  check::that(to_text(1234.5678, 6) == "1234.57");
  CompensatedSum small;
  for (const double term : {1e-30, 1.0, -1.0}) small.add(term);
  check::that(small.value() == 1e-30);
});

} // namespace
} // namespace platform_test
