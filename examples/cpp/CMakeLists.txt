cmake_minimum_required(VERSION 3.21)
project(heated_plate LANGUAGES CXX)

# With -DSTEKLOV_SOURCE=<a checkout>, steklov is built as part of this project instead.
if(STEKLOV_SOURCE)
  add_subdirectory(${STEKLOV_SOURCE} steklov)
else()
  find_package(steklov REQUIRED)
endif()

add_executable(heated_plate heated_plate.cpp)
target_link_libraries(heated_plate PRIVATE steklov::steklov)

enable_testing()
add_test(NAME heated_plate COMMAND heated_plate)
