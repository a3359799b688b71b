cmake_minimum_required(VERSION 3.21)
project(steklov VERSION 0.4.0 LANGUAGES CXX
        DESCRIPTION "Adaptive direct solver for elliptic and Helmholtz problems")

option(STEKLOV_PYTHON "Build the Python module, which takes its LAPACK from SciPy" OFF)
option(STEKLOV_MPI "Run on several processes, with MPI and MUMPS" OFF)
option(STEKLOV_TESTS "Build the C++ tests" OFF)
option(STEKLOV_UNITY "Compile each stage as one file, which halves the time of a full build" ON)
set(STEKLOV_SANITIZE "" CACHE STRING "A list of sanitizers to build with, such as address;undefined")
set(STEKLOV_KERNEL_OPTIONS "" CACHE STRING "More compiler options for the product kernel alone")
mark_as_advanced(STEKLOV_KERNEL_OPTIONS)

if(WIN32 AND NOT MINGW)
  message(FATAL_ERROR "steklov uses GCC's vector extensions and runtime, so on Windows it needs MinGW-w64 "
                      "and not Visual Studio. In MSYS2, run `pacman -S mingw-w64-ucrt-x86_64-gcc`. Then put "
                      "its folder ucrt64/bin on PATH, set the environment variables CXX=g++ and "
                      "CMAKE_GENERATOR=Ninja, and build again in a new folder.")
endif()
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
if(STEKLOV_SANITIZE)
  list(JOIN STEKLOV_SANITIZE , sanitizers)
  add_compile_options(-fsanitize=${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${sanitizers})
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
include(extern/eigen.cmake)
if(STEKLOV_MPI)
  include(extern/mumps.cmake)
endif()
add_subdirectory(cpp)

if(STEKLOV_PYTHON)
  add_subdirectory(python/bindings)
endif()
if(STEKLOV_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
