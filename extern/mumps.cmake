include_guard(GLOBAL)

# Finds MPI, and sets MUMPS_INCLUDE_DIR and STEKLOV_MUMPS, the real and the complex library.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI COMPONENTS CXX)
find_path(MUMPS_INCLUDE_DIR dmumps_c.h PATH_SUFFIXES MUMPS mumps)
find_library(MUMPS_REAL_LIBRARY dmumps)
find_library(MUMPS_COMPLEX_LIBRARY zmumps)
if(NOT (MPI_CXX_FOUND AND MUMPS_INCLUDE_DIR AND MUMPS_REAL_LIBRARY AND MUMPS_COMPLEX_LIBRARY))
  message(FATAL_ERROR "STEKLOV_MPI needs MPI, and the shared libraries of a MUMPS 5.5 or later that "
                      "was built with it. On Debian, install libopenmpi-dev and libmumps-dev. "
                      "Elsewhere, put their folders in CMAKE_PREFIX_PATH.")
endif()
set(STEKLOV_MUMPS ${MUMPS_REAL_LIBRARY} ${MUMPS_COMPLEX_LIBRARY})
