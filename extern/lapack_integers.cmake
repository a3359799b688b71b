include_guard(GLOBAL)

# Stops if the host project has chosen a BLAS or LAPACK with 64-bit integers. Their routines mostly
# have the same names as the 32-bit ones, so the two cannot be linked into one program.
function(steklov_refuse_wide_integers)
  set(cause "")
  if(BLA_SIZEOF_INTEGER STREQUAL "8")
    set(cause "BLA_SIZEOF_INTEGER is 8")
  endif()
  foreach(target BLAS::BLAS LAPACK::LAPACK)
    if(TARGET ${target})
      get_target_property(libraries ${target} INTERFACE_LINK_LIBRARIES)
      if(libraries MATCHES "[^/;]*(blas_?64|lapack_?64|ilp64)[^/;]*(;|$)")
        set(cause "${target} links ${libraries}")
      endif()
    endif()
  endforeach()
  if(cause)
    message(FATAL_ERROR "steklov needs BLAS and LAPACK with 32-bit integers, but this project has "
                        "chosen 64-bit ones: ${cause}.")
  endif()
endfunction()

# Finds LAPACK, in a function so that the host's variables stay as they are.
function(steklov_find_lapack found)
  steklov_refuse_wide_integers()
  set(BLA_SIZEOF_INTEGER 4) # read from CMake 3.22 on; 3.21 does not look for the 64-bit names
  find_package(LAPACK QUIET)
  steklov_refuse_wide_integers()
  set(${found} ${LAPACK_FOUND} PARENT_SCOPE)
endfunction()
