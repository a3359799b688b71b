cmake_minimum_required(VERSION 3.21)
project(steklov_examples LANGUAGES CXX)

# With -DSTEKLOV_SOURCE=<a checkout>, steklov is built as part of this project instead.
if(STEKLOV_SOURCE)
  add_subdirectory(${STEKLOV_SOURCE} steklov)
else()
  find_package(steklov REQUIRED)
endif()

enable_testing()
foreach(example heated_plate charged_ball pressed_ring)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE steklov::steklov)
  add_test(NAME ${example} COMMAND ${example})
endforeach()
