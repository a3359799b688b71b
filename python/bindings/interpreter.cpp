// Python ends a daemon thread at exit by unwinding it when it next asks for the GIL. That aborts
// the process if C++ frames are in the way, and the core's own threads would go on to use libraries
// that are being torn down. So the calls of other threads are stopped first, and those threads then
// sleep until the process ends, as they do anyway from Python 3.14 on.

#include "interpreter.hpp"

#include <steklov/runtime.hpp>

#include <atomic>
#include <chrono>
#include <thread>

namespace steklov::bindings {
namespace {

using namespace std::chrono_literals;

/// The core stops within a fraction of this. Only a user's function that blocks takes longer.
constexpr auto patience_at_exit = 2s;

std::atomic<std::thread::id> exiting_thread;
std::atomic<int> running_calls = 0;
thread_local int own_calls = 0;
bool exit_handlers_ran = false;

bool must_stop() {
  const std::thread::id exiting = exiting_thread;
  return exiting != std::thread::id() && exiting != std::this_thread::get_id();
}

[[noreturn]] void sleep_for_ever() {
  running_calls -= own_calls;
  while (true) std::this_thread::sleep_for(1h);
}

/// Runs a function of Python's C interface, and sleeps rather than let Python unwind the thread.
template <class Action> void without_unwinding(Action action) {
  struct Barrier {
    bool passed = false;
    ~Barrier() {
      if (!passed) sleep_for_ever();
    }
  } barrier;
  action();
  barrier.passed = true;
}

void release_function(PyObject* function) {
  if (must_stop()) return;
  without_unwinding([&] {
    const PyGILState_STATE state = PyGILState_Ensure();
    Py_DECREF(function);
    PyGILState_Release(state);
  });
}

void check_signals() {
  const HeldGil gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void stop_other_threads() {
  if (!exit_handlers_ran) return; // they were only cleared, as in a child of multiprocessing
  exiting_thread = std::this_thread::get_id();
  const ReleasedGil released;
  const auto deadline = std::chrono::steady_clock::now() + patience_at_exit;
  while (running_calls > own_calls && std::chrono::steady_clock::now() < deadline)
    std::this_thread::sleep_for(1ms);
}

} // namespace

ReleasedGil::ReleasedGil() : state_(PyEval_SaveThread()) {
  ++own_calls;
  ++running_calls;
  if (must_stop()) sleep_for_ever();
}

ReleasedGil::~ReleasedGil() {
  if (must_stop()) sleep_for_ever();
  --own_calls;
  --running_calls;
  without_unwinding([&] { PyEval_RestoreThread(state_); });
}

HeldGil::HeldGil() {
  if (must_stop()) throw std::runtime_error("the interpreter is exiting");
  without_unwinding([&] { state_ = PyGILState_Ensure(); });
}

HeldGil::~HeldGil() { PyGILState_Release(state_); }

Callback::Callback(py::function function) : function_(function.release().ptr(), release_function) {}

py::object Callback::call(const py::tuple& arguments) const {
  PyObject* result = nullptr;
  without_unwinding([&] { result = PyObject_CallObject(function(), arguments.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

void watch_interpreter() {
  set_interrupt_check(check_signals);
  // Other exit handlers may still wait for a thread's solve. Python drops the handlers' arguments
  // after the last has run, so that is when to stop.
  py::module_::import("atexit").attr("register")(
      py::cpp_function([](const py::capsule&) { exit_handlers_ran = true; }),
      py::capsule(stop_other_threads));
}

} // namespace steklov::bindings
