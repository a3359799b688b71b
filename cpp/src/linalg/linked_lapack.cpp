#include "linalg/lapack.hpp"

#ifdef STEKLOV_LAPACK_PREFIX
#define STEKLOV_JOIN(prefix, name) prefix##name
#define STEKLOV_EXPAND(prefix, name) STEKLOV_JOIN(prefix, name)
#define STEKLOV_SYMBOL(name) STEKLOV_EXPAND(STEKLOV_LAPACK_PREFIX, name)

// Only their addresses are taken here; lapack.cpp knows their arguments.
extern "C" {
void STEKLOV_SYMBOL(dgemm_)();
void STEKLOV_SYMBOL(zgemm_)();
void STEKLOV_SYMBOL(dtrsm_)();
void STEKLOV_SYMBOL(ztrsm_)();
void STEKLOV_SYMBOL(dgetrf_)();
void STEKLOV_SYMBOL(zgetrf_)();
}
#endif

namespace steklov::detail {

LapackTable linked_lapack() {
#ifdef STEKLOV_LAPACK_PREFIX
  const auto address = [](void (*routine)()) { return reinterpret_cast<void*>(routine); };
  return {address(STEKLOV_SYMBOL(dgemm_)),  address(STEKLOV_SYMBOL(zgemm_)),
          address(STEKLOV_SYMBOL(dtrsm_)),  address(STEKLOV_SYMBOL(ztrsm_)),
          address(STEKLOV_SYMBOL(dgetrf_)), address(STEKLOV_SYMBOL(zgetrf_))};
#else
  return {};
#endif
}

} // namespace steklov::detail
