# macOS on ARM. Zig's package holds a Clang, and the headers of that system.
set(CMAKE_SYSTEM_NAME Darwin)
set(CMAKE_SYSTEM_PROCESSOR arm64)
set(CMAKE_CXX_COMPILER python-zig c++ -target aarch64-macos.11.0)
# With -c even CMake's probes are not linked, for which Zig would first build all of libc++.
set(CMAKE_CXX_FLAGS_INIT "-c -O0 -g0 -fno-sanitize=all")
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_INSTALL_NAME_TOOL false) # CMake asks for one, but a static library never uses it
set(CMAKE_FIND_ROOT_PATH ${CMAKE_BINARY_DIR})
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
