#pragma once

/// @file
/// `per_thread<T>()` is the calling thread's own `T`, made on first use and destroyed with the
/// thread. It is null if there can be none, as when the thread is already ending.

#include <new>

namespace steklov::detail::platform {

#ifdef _WIN32

/// A pointer for each thread. MinGW may free a `thread_local` before it runs its destructor, so
/// this uses the system's own storage.
class ThreadSlot {
public:
  /// `destroy` gets a thread's pointer when that thread ends.
  explicit ThreadSlot(void (*destroy)(void*));
  [[nodiscard]] void* get() const;
  [[nodiscard]] bool set(void* pointer) const;

private:
  unsigned index_;
};

template <class T> T* per_thread() {
  static const ThreadSlot slot([](void* own) { delete static_cast<T*>(own); });
  if (void* own = slot.get()) return static_cast<T*>(own);
  T* fresh = new (std::nothrow) T;
  if (slot.set(fresh)) return fresh;
  delete fresh;
  return nullptr;
}

#else

template <class T> T* per_thread() {
  thread_local bool is_gone = false;
  struct Watched {
    T value;
    ~Watched() { is_gone = true; }
  };
  if (is_gone) return nullptr;
  thread_local Watched own;
  return &own.value;
}

#endif

} // namespace steklov::detail::platform
