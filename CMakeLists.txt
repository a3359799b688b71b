cmake_minimum_required(VERSION 3.21)
project(steklov VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Adaptive direct solver for elliptic and Helmholtz problems")

option(STEKLOV_PYTHON "Build the Python module, which takes its LAPACK from SciPy" OFF)
option(STEKLOV_TESTS "Build the C++ tests" OFF)
set(STEKLOV_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
if(STEKLOV_SANITIZE)
  add_compile_options(-fsanitize=${STEKLOV_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${STEKLOV_SANITIZE})
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
include(extern/eigen.cmake)
add_subdirectory(cpp)

if(STEKLOV_PYTHON)
  add_subdirectory(python/bindings)
endif()
if(STEKLOV_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
