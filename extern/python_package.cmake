include_guard(GLOBAL)

# Sets `result` to the file of an installed Python distribution that matches `pattern`, or to nothing.
# It asks the metadata, since an isolated build installs its requirements in a temporary folder.
function(steklov_locate_in_distribution result distribution pattern)
  set(${result} "" PARENT_SCOPE)
  find_package(Python QUIET COMPONENTS Interpreter)
  if(NOT Python_EXECUTABLE)
    return()
  endif()
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "import importlib.metadata as m
print(next(f.locate() for f in m.files('${distribution}') if f.match('${pattern}')).as_posix())"
    OUTPUT_VARIABLE path OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${result} "${path}" PARENT_SCOPE)
endfunction()
