// What the operating system lets this process use.

#include "runtime/machine.hpp"

#include <steklov/runtime.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <fstream>
#include <limits>
#include <string>
#include <thread>

#include <sys/resource.h>
#include <unistd.h>
#ifdef __linux__
#include <sched.h>
#endif

namespace steklov {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number that follows the word `key` in a file, or its first number if `key` is empty.
double read_number(const std::string& path, const std::string& key, double fallback) {
  std::ifstream file(path);
  std::string word;
  while (word != key && file >> word) {
  }
  double number = 0;
  return file >> number ? number : fallback;
}

/// The least of `room(folder)` over this process's control groups and their parents.
template <class Room> double tightest_group(const std::string& controller, Room room) {
  double least = unlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const auto first = line.find(':');
    const auto second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string names = line.substr(first + 1, second - first - 1);
    if (!names.empty() && (',' + names + ',').find(',' + controller + ',') == std::string::npos)
      continue;
    const std::string mount = names.empty() ? "/sys/fs/cgroup" : "/sys/fs/cgroup/" + controller;
    for (std::string path = line.substr(second + 1);; path.resize(path.rfind('/'))) {
      least = std::min(least, room(mount + path + '/', names.empty()));
      if (path.find('/') == std::string::npos) break;
    }
  }
  return least;
}

double group_memory(const std::string& folder, bool unified) {
  const double limit =
      read_number(folder + (unified ? "memory.max" : "memory.limit_in_bytes"), "", unlimited);
  if (limit > 1e18) return unlimited;
  return limit - read_number(folder + "memory.stat", unified ? "anon" : "total_rss", 0);
}

double group_cores(const std::string& folder, bool unified) {
  double quota = 0;
  double period = 1;
  if (unified) {
    std::ifstream(folder + "cpu.max") >> quota >> period;
  } else {
    quota = read_number(folder + "cpu.cfs_quota_us", "", 0);
    period = read_number(folder + "cpu.cfs_period_us", "", 1);
  }
  return quota > 0 ? std::ceil(quota / period) : unlimited;
}

/// The address space of a thread: an OpenBLAS buffer of up to 128 MB, its arena of 64 MB for
/// malloc, and a stack of 8 MB.
constexpr double bytes_a_thread = 2.1e8;
std::atomic<int> reserved_threads = 0;

double page_bytes() { return static_cast<double>(sysconf(_SC_PAGESIZE)); }

double address_space_left() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return unlimited;
  return static_cast<double>(limit.rlim_cur) -
         page_bytes() * read_number("/proc/self/statm", "", 0);
}

} // namespace

bool detail::has_address_limit() { return address_space_left() < unlimited; }

detail::ThreadReserve::ThreadReserve(int wanted) {
  // Threads only make the work faster, so they get no more than half of what there is.
  const double affordable = address_space_left() / 2 / bytes_a_thread - reserved_threads;
  threads_ = static_cast<int>(std::clamp<double>(affordable, 1, wanted));
  reserved_threads += threads_;
}

detail::ThreadReserve::~ThreadReserve() { reserved_threads -= threads_; }

int available_threads() {
  static const double quota = tightest_group("cpu", group_cores);
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    return static_cast<int>(std::clamp<double>(quota, 1, CPU_COUNT(&allowed)));
#endif
  return static_cast<int>(
      std::max(1.0, std::min<double>(quota, std::thread::hardware_concurrency())));
}

std::size_t available_memory() {
  const double physical = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * page_bytes();
  double room = 1024 * read_number("/proc/meminfo", "MemAvailable:", physical / 1024);
  room = std::min(room, tightest_group("memory", group_memory));
  room =
      std::min(room, address_space_left() - bytes_a_thread * std::max(1, reserved_threads.load()));
  return static_cast<std::size_t>(std::max(0.0, 0.9 * room));
}

} // namespace steklov
