find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS module.cpp interpreter.cpp communicator.cpp mesh.cpp solution.cpp problem.cpp solver.cpp)
target_link_libraries(_core PRIVATE steklov_for_python)
target_compile_options(_core PRIVATE -O1) # only glue, and the slowest files to compile
set_target_properties(_core PROPERTIES UNITY_BUILD ${STEKLOV_UNITY} CXX_SCAN_FOR_MODULES OFF)
if(MINGW)
  target_link_options(_core PRIVATE -static) # Python would not find the compiler's own DLLs
endif()
install(TARGETS _core DESTINATION steklov COMPONENT python)
