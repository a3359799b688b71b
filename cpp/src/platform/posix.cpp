// What Linux and macOS do alike.

#ifndef _WIN32

#include "platform/platform.hpp"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>

namespace steklov::detail::platform {

void* reserve_pages(std::size_t bytes) {
  void* start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  return start == MAP_FAILED ? nullptr : start;
}

// A page gets its memory when it is first touched.
bool commit_pages(void* /*start*/, std::size_t /*bytes*/) { return true; }

void release_pages(void* start, std::size_t bytes) { munmap(start, bytes); }

void around_fork(void (*before)(), void (*after)()) { pthread_atfork(before, after, after); }

void* load_function(const char* library, const char* name) {
  void* handle = dlopen(library, RTLD_NOW);
  return handle != nullptr ? dlsym(handle, name) : nullptr;
}

void* function_beside(void* routine, const char* name) {
  Dl_info info{};
  void* library =
      dladdr(routine, &info) != 0 ? dlopen(info.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
  // The program itself cannot always be opened by its name.
  return dlsym(library != nullptr ? library : RTLD_DEFAULT, name);
}

} // namespace steklov::detail::platform

#endif
