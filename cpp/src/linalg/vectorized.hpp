#pragma once

#include "platform/processor.hpp"

namespace steklov::detail {

#ifdef __x86_64__

/// The numbers in one vector register of the code that `vectorized` makes.
inline constexpr int vectorized_lanes = 4;

template <class Loops> [[gnu::target("avx2,fma"), gnu::flatten]] auto with_avx2(Loops loops) {
  return loops();
}

/// Runs plain loops with the widest vectors that the processor has. All that `loops` calls is
/// inlined and compiled twice, so keep it short.
template <class Loops> auto vectorized(Loops loops) {
  return platform::has_avx2() ? with_avx2(loops) : loops();
}

#else

// Every 64-bit ARM processor has NEON, so there is nothing to choose.
inline constexpr int vectorized_lanes = 2;

template <class Loops> auto vectorized(Loops loops) { return loops(); }

#endif

} // namespace steklov::detail
