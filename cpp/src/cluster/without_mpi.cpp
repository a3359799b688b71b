// What takes the place of src/mpi in a build without it.

#include "cluster/ranks.hpp"

#include <steklov/errors.hpp>

namespace steklov::detail {

const Ranks& ranks_of(int /*handle*/) {
  throw SteklovError("comm needs a steklov that was built with MPI. Install MPI and MUMPS (on "
                     "Debian, libopenmpi-dev and libmumps-dev), and then, in a checkout: pip "
                     "install \".[mpi]\" -Ccmake.define.STEKLOV_MPI=ON");
}

} // namespace steklov::detail
