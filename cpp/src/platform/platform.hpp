#pragma once

/// @file
/// All that the core asks of the operating system. Each system has a source file in this folder,
/// which is empty on the others. posix.cpp has what Linux and macOS share.

#include <cstddef>
#include <limits>
#include <vector>

namespace steklov::detail::platform {

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The bytes that this process can still fill without swapping, its container's limit included.
double free_memory();
/// The bytes that it may still reserve, used or not; `unlimited` if no limit was set.
double address_space_left();

/// For each core of the host, 1 if this process may run on it and else 0.
std::vector<int> allowed_cores();
/// The cores' worth of time that its container has, or `unlimited`.
double core_quota();

/// A range of addresses, which costs no memory until it is committed. Null if there is no room.
void* reserve_pages(std::size_t bytes);
/// Makes reserved pages usable, and leaves alone those that are. False if the system refuses.
[[nodiscard]] bool commit_pages(void* start, std::size_t bytes);
/// Gives back the memory of whole pages. They stay reserved, and may be committed again.
void decommit_pages(void* start, std::size_t bytes);
/// Gives back the whole of one reservation.
void release_pages(void* start, std::size_t bytes);

/// A hint that a reserved range will be used densely.
void prefer_huge_pages(void* start, std::size_t bytes);
/// A hint that all of a block, from any allocator, is about to be written.
void prefault(void* start, std::size_t bytes);

/// Has every `fork` call `before`, and then `after` in both processes. Windows never forks.
void around_fork(void (*before)(), void (*after)());

/// Loads a shared library for good, and returns its function `name`. Null if either is missing.
void* load_function(const char* library, const char* name);
/// The function `name` of the library that holds `routine`, or of one that it needs; or null.
void* function_beside(void* routine, const char* name);

} // namespace steklov::detail::platform
