add_compile_options($<$<CONFIG:Release>:-O1>) # the time goes into compiling these, not into running them
set(groups platform kernels linalg runtime mesh leaf merge solver estimate adaptive system volume)
list(TRANSFORM groups APPEND _test.cpp OUTPUT_VARIABLE sources)
add_library(mock_blas SHARED mock_blas/mock_blas.cpp)
# As SciPy's modules do, this one only passes calls on to the BLAS that it links.
add_library(mock_wrapper SHARED mock_blas/mock_wrapper.cpp)
target_link_libraries(mock_wrapper PRIVATE mock_blas)
add_executable(steklov_tests check.cpp ${sources})
target_include_directories(steklov_tests PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
target_link_libraries(steklov_tests PRIVATE steklov::steklov Eigen3::Eigen Threads::Threads)
target_compile_definitions(steklov_tests PRIVATE MOCK_BLAS="$<TARGET_FILE:mock_blas>"
                                                 MOCK_WRAPPER="$<TARGET_FILE:mock_wrapper>")
add_dependencies(steklov_tests mock_wrapper)
set_target_properties(steklov_tests PROPERTIES UNITY_BUILD ${STEKLOV_UNITY} CXX_SCAN_FOR_MODULES OFF)
foreach(group IN LISTS groups)
  add_test(NAME ${group} COMMAND steklov_tests ${group})
endforeach()

# A host project that chose 64-bit integers is refused when it is configured.
foreach(way variable target)
  add_test(NAME wide_integers_by_${way}
           COMMAND ${CMAKE_COMMAND} -S ${CMAKE_CURRENT_SOURCE_DIR}/wide_host -B wide_host_${way}
                   -G ${CMAKE_GENERATOR} -DCMAKE_MAKE_PROGRAM=${CMAKE_MAKE_PROGRAM} -DWAY=${way}
                   -DSTEKLOV_SOURCE=${PROJECT_SOURCE_DIR})
  set_tests_properties(wide_integers_by_${way} PROPERTIES PASS_REGULAR_EXPRESSION "64-bit")
endforeach()

add_executable(released_program ../released/program.cpp)
target_link_libraries(released_program PRIVATE steklov::steklov)
set_target_properties(released_program PROPERTIES CXX_SCAN_FOR_MODULES OFF)
add_test(NAME released_program COMMAND released_program)

if(STEKLOV_MPI)
  add_executable(ranks_test ../mpi/ranks_test.cpp)
  target_include_directories(ranks_test PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
  target_link_libraries(ranks_test PRIVATE steklov::steklov)
  set_target_properties(ranks_test PROPERTIES CXX_SCAN_FOR_MODULES OFF)
  add_test(NAME ranks COMMAND ${MPIEXEC_EXECUTABLE} --oversubscribe -n 3 $<TARGET_FILE:ranks_test>)
  set_tests_properties(ranks PROPERTIES TIMEOUT 120 ENVIRONMENT
                       "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
endif()
