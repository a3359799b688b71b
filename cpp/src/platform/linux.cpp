// Linux. On another Unix its files are missing, and each answer falls back to a plain one.

#if !defined(_WIN32) && !defined(__APPLE__)

#include "platform/platform.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <memory>
#include <string>
#include <thread>

#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

namespace steklov::detail::platform {
namespace {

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

std::size_t page_bytes() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

} // namespace

double free_memory() {
  const auto physical = static_cast<double>(sysconf(_SC_PHYS_PAGES) * page_bytes());
  return std::min(1024 * read_number("/proc/meminfo", "MemAvailable:", physical / 1024),
                  tightest_group("memory", group_memory));
}

double address_space_left() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return unlimited;
  return static_cast<double>(limit.rlim_cur) -
         static_cast<double>(page_bytes()) * read_number("/proc/self/statm", "", 0);
}

std::vector<int> allowed_cores() {
#ifdef __linux__
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    std::vector<int> cores(CPU_SETSIZE);
    for (int core = 0; core < CPU_SETSIZE; ++core) cores[core] = CPU_ISSET(core, &allowed) ? 1 : 0;
    return cores;
  }
#endif
  std::vector<int> all(std::thread::hardware_concurrency(), 1);
  return all;
}

double core_quota() {
  static const double quota = tightest_group("cpu", group_cores);
  return quota;
}

void decommit_pages(void* start, std::size_t bytes) { madvise(start, bytes, MADV_DONTNEED); }

void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, MADV_HUGEPAGE);
#endif
}

void prefault([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_POPULATE_WRITE
  constexpr std::size_t fewest_pages = 64; // that are worth a call to the system
  const std::size_t page = page_bytes();
  if (std::align(page, fewest_pages * page, start, bytes) != nullptr)
    madvise(start, bytes / page * page, MADV_POPULATE_WRITE);
#endif
}

} // namespace steklov::detail::platform

#endif
