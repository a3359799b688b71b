#pragma once

namespace steklov::detail {

#ifdef __x86_64__

inline bool has_avx2() {
  static const bool found = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  return found;
}

template <class Loops> [[gnu::target("avx2,fma"), gnu::flatten]] auto with_avx2(Loops loops) {
  return loops();
}

/// Runs plain loops with the widest vectors that the processor has. All that `loops` calls is
/// inlined and compiled twice, so keep it short.
template <class Loops> auto vectorized(Loops loops) {
  return has_avx2() ? with_avx2(loops) : loops();
}

#else

template <class Loops> auto vectorized(Loops loops) { return loops(); }

#endif

} // namespace steklov::detail
