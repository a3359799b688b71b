# Sets STEKLOV_LAPACK, what to link, and STEKLOV_LAPACK_PREFIX, what its symbols start with.
include(${CMAKE_CURRENT_LIST_DIR}/python_package.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/lapack_integers.cmake)

steklov_find_lapack(STEKLOV_SYSTEM_LAPACK)
if(STEKLOV_SYSTEM_LAPACK)
  set(STEKLOV_LAPACK LAPACK::LAPACK)
  set(STEKLOV_LAPACK_PREFIX "")
else()
  if(WIN32)
    steklov_locate_in_distribution(STEKLOV_LAPACK scipy-openblas32 *scipy_openblas*.lib)
  else()
    steklov_locate_in_distribution(STEKLOV_LAPACK scipy-openblas32 libscipy_openblas*)
  endif()
  set(STEKLOV_LAPACK_PREFIX scipy_)
endif()
if(NOT STEKLOV_LAPACK)
  message(FATAL_ERROR "steklov needs BLAS and LAPACK with 32-bit integers. Install them with "
                      "`apt install libopenblas-dev`, `brew install openblas` or "
                      "`pip install scipy-openblas32`, or set BLA_VENDOR.")
endif()
