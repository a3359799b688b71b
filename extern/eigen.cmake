# Provides Eigen3::Eigen: the host project's, the system's, or that of the package cmeel-eigen.
include(${CMAKE_CURRENT_LIST_DIR}/python_package.cmake)

if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET NO_MODULE)
endif()
if(NOT TARGET Eigen3::Eigen)
  steklov_locate_in_distribution(eigen_config cmeel-eigen Eigen3Config.cmake)
  get_filename_component(eigen_folder "${eigen_config}" DIRECTORY)
  find_package(Eigen3 QUIET NO_MODULE PATHS "${eigen_folder}" NO_DEFAULT_PATH)
endif()
if(NOT TARGET Eigen3::Eigen)
  message(FATAL_ERROR "steklov needs Eigen 3.4 or later. Install it with `apt install libeigen3-dev`, "
                      "`brew install eigen` or `pip install cmeel-eigen`, or set Eigen3_DIR.")
endif()
