#pragma once

/// @file
/// Which vector instructions the processor has, beyond those that the build assumes.

namespace steklov::detail::platform {

#ifdef __x86_64__

inline bool has_avx2() {
  static const bool found = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  return found;
}

inline bool has_avx512() {
  static const bool found = has_avx2() && __builtin_cpu_supports("avx512f");
  return found;
}

#endif

} // namespace steklov::detail::platform
