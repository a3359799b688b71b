cmake_minimum_required(VERSION 3.21)
project(wide_host LANGUAGES CXX)

add_library(Eigen3::Eigen INTERFACE IMPORTED) # nothing is compiled
if(WAY STREQUAL "variable")
  set(BLA_SIZEOF_INTEGER 8)
else()
  add_library(LAPACK::LAPACK INTERFACE IMPORTED)
  target_link_libraries(LAPACK::LAPACK INTERFACE /usr/lib/libopenblas64.so -lm)
endif()
add_subdirectory(${STEKLOV_SOURCE} steklov)
