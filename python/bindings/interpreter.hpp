#pragma once

/// @file
/// Every crossing between the core's threads and the interpreter: the GIL, calls of Python
/// functions, and the interpreter's exit.

#include <pybind11/pybind11.h>

namespace steklov::bindings {

namespace py = pybind11;

/// Lets other Python threads run during a call into the core.
class ReleasedGil {
public:
  ReleasedGil();
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ~ReleasedGil();

private:
  PyThreadState* state_;
};

/// Takes the GIL from within the core.
class HeldGil {
public:
  /// Throws if another thread is shutting the interpreter down, which stops the core's work.
  HeldGil();
  HeldGil(const HeldGil&) = delete;
  HeldGil& operator=(const HeldGil&) = delete;
  ~HeldGil();

private:
  PyGILState_STATE state_;
};

/// A Python function that the core may copy and drop without the GIL. Copies share one reference.
class Callback {
public:
  explicit Callback(py::function function);

  /// @pre The GIL is held.
  [[nodiscard]] py::object call(const py::tuple& arguments) const;
  [[nodiscard]] PyObject* function() const { return function_.get(); }

private:
  std::shared_ptr<PyObject> function_;
};

/// Makes Ctrl-C interrupt the core, and the interpreter's exit stop its daemon threads' calls.
void watch_interpreter();

} // namespace steklov::bindings
