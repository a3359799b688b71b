# The objects are the same with or without Python and MPI, so one build folder compiles them once for all.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
file(GLOB mpi_sources CONFIGURE_DEPENDS src/mpi/*.cpp)
list(REMOVE_ITEM sources ${mpi_sources})
list(FILTER sources EXCLUDE REGEX "/(kernel|linked_lapack|without_mpi)\\.cpp$") # they are compiled apart, below
add_library(steklov_objects OBJECT ${sources})
target_link_libraries(steklov_objects PRIVATE Eigen3::Eigen Threads::Threads)
set(objects $<TARGET_OBJECTS:steklov_objects>)

function(steklov_compile_settings target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PRIVATE include src)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_SCAN_FOR_MODULES OFF)
  if(STEKLOV_PYTHON)
    set_target_properties(${target} PROPERTIES CXX_VISIBILITY_PRESET hidden)
  endif()
  # -fopenmp-simd only lets marked loops reorder their sums; no OpenMP runtime is linked.
  # A host project with no build type would otherwise get a solver that is twenty times slower.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-field-initializers -fopenmp-simd
                                           -fno-math-errno $<$<CONFIG:>:-O3>)
  if(WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # On Windows GCC stores wide vectors on the stack as if it had aligned it for them, which it has not.
    target_compile_options(${target} PRIVATE -Wa,-muse-unaligned-vector-move)
  endif()
endfunction()
steklov_compile_settings(steklov_objects)

set_target_properties(steklov_objects PROPERTIES UNITY_BUILD ${STEKLOV_UNITY} UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME stage)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${stage})
endforeach()

# One copy of the small-matrix kernel, for vectors of `lanes` numbers. Further arguments are its options.
function(steklov_add_kernel lanes)
  add_library(steklov_kernel_${lanes} OBJECT src/linalg/kernel.cpp)
  steklov_compile_settings(steklov_kernel_${lanes})
  target_compile_options(steklov_kernel_${lanes} PRIVATE -ffp-contract=fast ${ARGN} ${STEKLOV_KERNEL_OPTIONS})
  target_compile_definitions(steklov_kernel_${lanes} PRIVATE STEKLOV_KERNEL_LANES=${lanes})
  set(objects ${objects} $<TARGET_OBJECTS:steklov_kernel_${lanes}> PARENT_SCOPE)
endfunction()

# SSE2 or NEON. GCC's early scheduling would load all of a tile's factors at once, and spill its sums.
steklov_add_kernel(2 $<$<CXX_COMPILER_ID:GNU>:-fno-schedule-insns>)

# The wider copies are chosen at run time. All else is for the baseline processor.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" STEKLOV_X86_64)
if(STEKLOV_X86_64)
  steklov_add_kernel(4 -mavx2 -mfma)
  steklov_add_kernel(8 -mavx512f -mfma)
  set_source_files_properties(src/linalg/product.cpp PROPERTIES COMPILE_DEFINITIONS STEKLOV_HAS_WIDE_KERNELS)
endif()

# A library of the objects, with the few files that depend on what it links. STATIC may follow its name.
function(steklov_add_library name)
  add_library(${name} ${ARGN} ${objects} src/linalg/linked_lapack.cpp)
  steklov_compile_settings(${name})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${name} PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen> Threads::Threads ${CMAKE_DL_LIBS})
  if(STEKLOV_MPI)
    target_sources(${name} PRIVATE ${mpi_sources})
    target_link_libraries(${name} PRIVATE MPI::MPI_CXX ${STEKLOV_MUMPS})
    target_include_directories(${name} SYSTEM PRIVATE ${MUMPS_INCLUDE_DIR})
  else()
    target_sources(${name} PRIVATE src/cluster/without_mpi.cpp)
  endif()
endfunction()

if(STEKLOV_PYTHON)
  steklov_add_library(steklov_for_python STATIC) # it links no LAPACK, and is given SciPy's on import
  if(NOT STEKLOV_TESTS)
    return()
  endif()
  set(BUILD_SHARED_LIBS OFF) # its symbols are hidden
endif()

include(../extern/lapack.cmake)
steklov_add_library(steklov)
add_library(steklov::steklov ALIAS steklov)
set_target_properties(steklov PROPERTIES VERSION ${PROJECT_VERSION} INSTALL_RPATH_USE_LINK_PATH ON
                                         SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_link_libraries(steklov PRIVATE ${STEKLOV_LAPACK})
target_compile_definitions(steklov PRIVATE "STEKLOV_LAPACK_PREFIX=${STEKLOV_LAPACK_PREFIX}")
if(STEKLOV_MPI)
  target_link_libraries(steklov PUBLIC MPI::MPI_CXX)
  target_compile_definitions(steklov PUBLIC STEKLOV_MPI)
endif()

include(CMakePackageConfigHelpers)
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/steklov)
configure_package_config_file(steklovConfig.cmake.in steklovConfig.cmake INSTALL_DESTINATION ${config_folder})
write_basic_package_version_file(steklovConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS steklov EXPORT steklovTargets)
install(DIRECTORY include/steklov TYPE INCLUDE)
install(EXPORT steklovTargets NAMESPACE steklov:: DESTINATION ${config_folder})
install(FILES ../extern/lapack_integers.cmake ${CMAKE_CURRENT_BINARY_DIR}/steklovConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/steklovConfigVersion.cmake DESTINATION ${config_folder})
