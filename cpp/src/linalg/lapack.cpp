#include "linalg/lapack.hpp"

#include "linalg/fork_safe_mutex.hpp"

#include <steklov/errors.hpp>

#include <array>

#include <dlfcn.h>

namespace steklov {
namespace detail {
namespace {

struct Backend {
  LapackTable table;
  int (*get_threads)() = nullptr;
  void (*set_threads)(int) = nullptr;
  int guards = 0;
  int threads_found = 1;
};

/// Finds the thread controls among the libraries that `table.dgemm` was loaded with.
Backend connect(const LapackTable& table) {
  constexpr std::array<std::array<const char*, 2>, 4> controls{{
      {"scipy_openblas_get_num_threads", "scipy_openblas_set_num_threads"},
      {"openblas_get_num_threads", "openblas_set_num_threads"},
      {"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"},
      {"flexiblas_get_num_threads", "flexiblas_set_num_threads"},
  }};
  Dl_info info{};
  if (table.dgemm == nullptr || dladdr(table.dgemm, &info) == 0) return {table};
  void* library = dlopen(info.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  if (library == nullptr) library = RTLD_DEFAULT;
  for (const auto& [getter, setter] : controls) {
    void* get = dlsym(library, getter);
    void* set = dlsym(library, setter);
    if (get != nullptr && set != nullptr)
      return {table, reinterpret_cast<int (*)()>(get), reinterpret_cast<void (*)(int)>(set)};
  }
  return {table};
}

Backend& backend() {
  static Backend instance = connect(linked_lapack());
  return instance;
}

template <class T, class... Arguments>
void call(void* real, void* complex, Arguments... arguments) {
  void* routine = is_complex<T> ? complex : real;
  if (routine == nullptr) throw SteklovError("this build has no LAPACK: call set_lapack first");
  reinterpret_cast<void (*)(Arguments...)>(routine)(arguments...);
}

int leading(Index stride) { return static_cast<int>(std::max<Index>(stride, 1)); }

constexpr std::size_t flag_length = 1; // Fortran's hidden argument for each character

} // namespace

template <class T> void gemm(T alpha, Input<T> a, Op op_a, Input<T> b, Op op_b, T beta, View<T> c) {
  const auto m = static_cast<int>(c.rows);
  const auto n = static_cast<int>(c.cols);
  const auto k = static_cast<int>(op_a == Op::plain ? a.cols : a.rows);
  const int lda = leading(a.stride);
  const int ldb = leading(b.stride);
  const int ldc = leading(c.stride);
  const LapackTable& table = backend().table;
  call<T>(table.dgemm, table.zgemm, op_a == Op::plain ? "N" : "T", op_b == Op::plain ? "N" : "T",
          &m, &n, &k, &alpha, a.data, &lda, b.data, &ldb, &beta, c.data, &ldc, flag_length,
          flag_length);
}

template <class T> void solve_unit_lower(Input<T> a, View<T> b) {
  const auto m = static_cast<int>(b.rows);
  const auto n = static_cast<int>(b.cols);
  const int lda = leading(a.stride);
  const int ldb = leading(b.stride);
  const T one = 1;
  const LapackTable& table = backend().table;
  call<T>(table.dtrsm, table.ztrsm, "L", "L", "N", "U", &m, &n, &one, a.data, &lda, b.data, &ldb,
          flag_length, flag_length, flag_length, flag_length);
}

template <class T> void getrf(View<T> a, int* pivots) {
  const auto m = static_cast<int>(a.rows);
  const auto n = static_cast<int>(a.cols);
  const int lda = leading(a.stride);
  int info = 0; // a zero pivot is left for the caller to find on the diagonal
  const LapackTable& table = backend().table;
  call<T>(table.dgetrf, table.zgetrf, &m, &n, a.data, &lda, pivots, &info);
  for (int i = 0; i < std::min(m, n); ++i) pivots[i] = std::clamp(pivots[i] - 1, i, m - 1);
}

template void gemm(double, Input<double>, Op, Input<double>, Op, double, View<double>);
template void gemm(Complex, Input<Complex>, Op, Input<Complex>, Op, Complex, View<Complex>);
template void solve_unit_lower(Input<double>, View<double>);
template void solve_unit_lower(Input<Complex>, View<Complex>);
template void getrf(View<double>, int*);
template void getrf(View<Complex>, int*);

} // namespace detail

using detail::Backend, detail::backend, detail::fork_safe_mutex;

SerialBlas::SerialBlas() {
  Backend& blas = backend();
  const std::scoped_lock lock(fork_safe_mutex<Backend>());
  if (blas.guards++ > 0 || blas.set_threads == nullptr) return;
  blas.threads_found = blas.get_threads();
  if (blas.threads_found != 1) blas.set_threads(1);
}

SerialBlas::~SerialBlas() {
  Backend& blas = backend();
  const std::scoped_lock lock(fork_safe_mutex<Backend>());
  if (--blas.guards == 0 && blas.threads_found != 1) blas.set_threads(blas.threads_found);
}

void set_lapack(const LapackTable& table) { backend() = detail::connect(table); }

} // namespace steklov
