// macOS has no containers and no affinity, and chooses the size of pages itself.

#ifdef __APPLE__

#include "platform/platform.hpp"

#include <algorithm>
#include <cstdint>
#include <thread>

#include <mach/mach.h>
#include <sys/mman.h>
#include <sys/sysctl.h>

namespace steklov::detail::platform {
namespace {

double physical_memory() {
  std::uint64_t bytes = 0;
  std::size_t size = sizeof bytes;
  if (sysctlbyname("hw.memsize", &bytes, &size, nullptr, 0) != 0) return unlimited;
  return static_cast<double>(bytes);
}

} // namespace

double free_memory() {
  vm_statistics64_data_t pages{};
  mach_msg_type_number_t count = HOST_VM_INFO64_COUNT;
  vm_size_t page_bytes = 0;
  const mach_port_t host = mach_host_self(); // not kept, since a forked child has other ports
  const bool is_known =
      host_page_size(host, &page_bytes) == KERN_SUCCESS &&
      host_statistics64(host, HOST_VM_INFO64, reinterpret_cast<host_info64_t>(&pages), &count) ==
          KERN_SUCCESS;
  mach_port_deallocate(mach_task_self(), host);
  if (!is_known) return physical_memory();
  // The system keeps few pages free. It hands over inactive ones, and cached files, on demand;
  // those two counts overlap.
  const double spare = std::max(pages.inactive_count, pages.external_page_count);
  return std::min(physical_memory(), (pages.free_count + spare) * static_cast<double>(page_bytes));
}

// A process starts with hundreds of gigabytes reserved, so limits on that are not in use.
double address_space_left() { return unlimited; }

std::vector<int> allowed_cores() {
  return std::vector<int>(std::thread::hardware_concurrency(), 1);
}

double core_quota() { return unlimited; }

// No advice frees pages here at once, but mapping new ones over them does.
void decommit_pages(void* start, std::size_t bytes) {
  mmap(start, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON | MAP_FIXED, -1, 0);
}

void prefer_huge_pages(void* /*start*/, std::size_t /*bytes*/) {}

void prefault(void* /*start*/, std::size_t /*bytes*/) {}

} // namespace steklov::detail::platform

#endif
