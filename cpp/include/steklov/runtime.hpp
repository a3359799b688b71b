#pragma once

/// @file
/// Process-wide hooks for hosts such as the Python module. A plain C++ program needs none of them.

#include <cstddef>
#include <exception>
#include <string>

namespace steklov {

/// Addresses of the Fortran routines the library calls. Their integers must be 32-bit.
struct LapackTable {
  void* dgemm = nullptr;
  void* zgemm = nullptr;
  void* dtrsm = nullptr;
  void* ztrsm = nullptr;
  void* dgetrf = nullptr;
  void* zgetrf = nullptr;
};

/// Replaces the BLAS and LAPACK found at build time.
/// @throws SteklovError if their integers are 64-bit.
/// @pre No other call into the library is running.
void set_lapack(const LapackTable& table);

/// Holds BLAS at one thread, as every call into the library does while it runs. The last guard to
/// go restores the count. One around a loop of short calls keeps BLAS's idle threads from spinning.
class SerialBlas {
public:
  SerialBlas();
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;
  ~SerialBlas();

private:
  int own_threads_; // of this thread, for a BLAS that is built on OpenMP
};

/// During long work `check` runs on the calling thread many times a second. If it throws, the work
/// stops, nothing is changed, and the exception passes through.
void set_interrupt_check(void (*check)());

/// How the host's own exceptions pass from one rank to another.
struct ErrorCarrier {
  std::string (*pack)(const std::exception_ptr&) = nullptr; ///< empty if it is not the host's
  std::exception_ptr (*unpack)(const std::string&) = nullptr;
};
/// @pre No other call into the library is running.
void set_error_carrier(const ErrorCarrier& carrier);

/// The cores this process may use, container limits included.
int available_threads();

/// The bytes this process may still allocate, container and address-space limits included.
std::size_t available_memory();

} // namespace steklov
