#pragma once

#include <exception>
#include <string>

#ifdef STEKLOV_MPI
#include <mpi.h>
#endif

namespace steklov {

namespace detail {
class Ranks;
}

/// The processes that solve a problem together. By default it is this one alone.
///
/// With several, every call on a `Solver`, a `Refiner` or their solutions is collective: each rank
/// makes it, with the same arguments, from one thread at a time. All get the same result or the
/// same error. Within a datum's function, a rank may read an earlier solution by itself.
class Communicator {
public:
  Communicator();
#ifdef STEKLOV_MPI
  /// Collective. It works on a duplicate, so `comm` may be freed.
  Communicator(MPI_Comm comm) : Communicator(from_fortran(MPI_Comm_c2f(comm))) {}
#endif
  /// The same, from what `MPI_Comm_c2f` gives. @throws SteklovError if this build has no MPI.
  static Communicator from_fortran(int handle);

  [[nodiscard]] int rank() const;
  [[nodiscard]] int size() const;

  /// For hosts such as the Python module, whose own code between calls may fail on one rank. All
  /// ranks `begin` a stretch of the same name. If they are `apart`, each may read solutions by
  /// itself in it.
  void begin(const std::string& name, bool apart = false) const;
  /// Ends it. If any rank gives an error, all throw the same.
  void end(const std::exception_ptr& error = nullptr) const;
  /// Those begun and not ended. One rank alone has none.
  [[nodiscard]] int open_stretches() const;

  /// The bytes that this rank has sent, but for those within MUMPS.
  [[nodiscard]] double bytes_sent() const;

  [[nodiscard]] const detail::Ranks& ranks() const { return *ranks_; }

private:
  const detail::Ranks* ranks_;
};

} // namespace steklov
