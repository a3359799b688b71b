#pragma once

#include "linalg/dense.hpp"

#include <steklov/runtime.hpp>

#include <cstdint>

namespace steklov::detail {

enum class Op : std::uint8_t { plain, transposed };

/// The routines linked at build time; empty in a build whose host provides them.
LapackTable linked_lapack();

/// @throws SteklovError if there are none.
void require_lapack();

/// The thread count of a BLAS, if it has one that we know how to set.
class BlasThreads {
public:
  BlasThreads() = default;
  /// Among the libraries that `routine` was loaded with.
  explicit BlasThreads(void* routine);
  static BlasThreads of_open_mp(void* routine);

  [[nodiscard]] int count() const { return get_ != nullptr ? get_() : 1; }
  void change(int threads) const {
    if (set_ != nullptr && get_() != threads) set_(threads);
  }

private:
  void find(void* routine, const char* getter, const char* setter);

  int (*get_)() = nullptr;
  void (*set_)(int) = nullptr;
};

template <class T> void gemm(T alpha, Input<T> a, Op op_a, Input<T> b, Op op_b, T beta, View<T> c);

/// Overwrites `b` with `L⁻¹ b`, where `L` is the unit lower triangle of `a`.
template <class T> void solve_unit_lower(Input<T> a, View<T> b);

/// LU with row pivoting. The pivots count from zero.
template <class T> void getrf(View<T> a, int* pivots);

} // namespace steklov::detail
