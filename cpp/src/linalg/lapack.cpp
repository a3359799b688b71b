#include "linalg/lapack.hpp"

#include "platform/platform.hpp"
#include "runtime/fork_safe_mutex.hpp"

#include <steklov/errors.hpp>

#include <array>

namespace steklov {
namespace detail {
namespace {

struct Backend {
  LapackTable table;
  BlasThreads of_process;
  BlasThreads of_thread; // a BLAS built on OpenMP follows the count of whichever thread calls it
  int guards = 0;
  int threads_found = 1;
};

/// Factors an empty matrix, which only zeroes `info`, and sees how much of it that is.
bool has_wide_integers(const LapackTable& table) {
  if (table.dgetrf == nullptr) return false;
  const std::int64_t size = 0;
  const std::int64_t stride = 0x100000001; // valid whichever half is read
  double entry = 0;
  std::int64_t pivot = 0;
  std::int64_t info = -1;
  reinterpret_cast<void (*)(const void*, const void*, double*, const void*, void*, void*)>(
      table.dgetrf)(&size, &size, &entry, &stride, &pivot, &info);
  return info == 0;
}

/// Finds the thread controls among the libraries that `table.dgemm` was loaded with.
Backend connect(const LapackTable& table) {
  if (has_wide_integers(table))
    throw SteklovError("steklov needs BLAS and LAPACK with 32-bit integers, but this program's "
                       "take 64-bit ones");
  return {table, BlasThreads(table.dgemm), BlasThreads::of_open_mp(table.dgemm)};
}

Backend& backend() {
  static Backend instance = connect(linked_lapack());
  return instance;
}

void require(const void* routine) {
  if (routine == nullptr) throw SteklovError("this build has no LAPACK: call set_lapack first");
}

template <class T, class... Arguments>
void call(void* real, void* complex, Arguments... arguments) {
  void* routine = is_complex<T> ? complex : real;
  require(routine);
  reinterpret_cast<void (*)(Arguments...)>(routine)(arguments...);
}

int leading(Index stride) { return static_cast<int>(std::max<Index>(stride, 1)); }

constexpr std::size_t flag_length = 1; // Fortran's hidden argument for each character

} // namespace

BlasThreads::BlasThreads(void* routine) {
  constexpr std::array<std::array<const char*, 2>, 4> controls{{
      {"scipy_openblas_get_num_threads", "scipy_openblas_set_num_threads"},
      {"openblas_get_num_threads", "openblas_set_num_threads"},
      {"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"},
      {"flexiblas_get_num_threads", "flexiblas_set_num_threads"},
  }};
  for (const auto& [getter, setter] : controls)
    if (set_ == nullptr) find(routine, getter, setter);
}

BlasThreads BlasThreads::of_open_mp(void* routine) {
  BlasThreads control;
  control.find(routine, "omp_get_max_threads", "omp_set_num_threads");
  return control;
}

void BlasThreads::find(void* routine, const char* getter, const char* setter) {
  if (routine == nullptr) return;
  void* get = platform::function_beside(routine, getter);
  void* set = platform::function_beside(routine, setter);
  if (get == nullptr || set == nullptr) return;
  get_ = reinterpret_cast<int (*)()>(get);
  set_ = reinterpret_cast<void (*)(int)>(set);
}

void require_lapack() { require(backend().table.zgetrf); }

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

SerialBlas::SerialBlas() : own_threads_(backend().of_thread.count()) {
  Backend& blas = backend();
  const std::scoped_lock lock(fork_safe_mutex<Backend>());
  if (blas.guards++ == 0) {
    blas.threads_found = blas.of_process.count();
    blas.of_process.change(1);
  }
  blas.of_thread.change(1);
}

SerialBlas::~SerialBlas() {
  Backend& blas = backend();
  const std::scoped_lock lock(fork_safe_mutex<Backend>());
  if (--blas.guards == 0) blas.of_process.change(blas.threads_found);
  blas.of_thread.change(own_threads_);
}

void set_lapack(const LapackTable& table) { backend() = detail::connect(table); }

} // namespace steklov
