#pragma once

namespace steklov::detail {

bool has_address_limit();

/// Sets address space aside for the threads of one call, for as long as it lives. OpenBLAS maps a
/// buffer for each thread that calls it, and retries for ever if it is refused.
class ThreadReserve {
public:
  /// Grants fewer than `wanted`, but at least one, if a limit on address space requires it.
  explicit ThreadReserve(int wanted);
  ThreadReserve(const ThreadReserve&) = delete;
  ThreadReserve& operator=(const ThreadReserve&) = delete;
  ~ThreadReserve();

  [[nodiscard]] int threads() const { return threads_; }

private:
  int threads_;
};

} // namespace steklov::detail
