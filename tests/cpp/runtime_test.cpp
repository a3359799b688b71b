// What the library assumes of the BLAS and LAPACK that it is given.

#include "check.hpp"

#include "linalg/lapack.hpp"
#include "platform/platform.hpp"
#include "runtime/parallel.hpp"

#include <atomic>
#include <latch>

namespace runtime_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

const check::Test openmp("runtime", "a BLAS on OpenMP is serial on every thread", [] {
  const auto mock = [](const char* name) { return platform::load_function(MOCK_BLAS, name); };
  check::that(mock("dgemm_") != nullptr);
  const auto own_count = reinterpret_cast<int (*)()>(mock("omp_get_max_threads"));
  reinterpret_cast<void (*)(int)>(mock("omp_set_num_threads"))(7);
  set_lapack({.dgemm = mock("dgemm_")});
  std::atomic<int> sum = 0;
  {
    const Team team(3);
    std::latch all_started(3);
    parallel_for(3, [&](Index) {
      all_started.arrive_and_wait();
      sum += own_count();
    });
  }
  set_lapack(linked_lapack());
  check::that(sum == 3);
  check::that(own_count() == 7);
});

void wide_dgetrf(void* /*m*/, void* /*n*/, void* /*a*/, void* /*lda*/, void* /*pivots*/,
                 std::int64_t* info) {
  *info = 0;
}

const check::Test wide("runtime", "a LAPACK with 64-bit integers is refused", [] {
  check::throws<SteklovError>([] { set_lapack({.dgetrf = reinterpret_cast<void*>(wide_dgetrf)}); },
                              "64-bit");
  const Solution u = solve({.domain = Rectangle({-1, 1}, {-1, 1}), .source = 1}, 1e-4);
  check::below(std::abs(u(0, 0) - 0.294685413126055), 1e-4);
});

} // namespace
} // namespace runtime_test
