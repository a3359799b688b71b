// The private module steklov._core. The Python package checks types and shapes before it calls in.

#include "bindings.hpp"

namespace steklov::bindings {

py::array to_array(std::vector<double> entries) {
  auto owned = std::make_unique<std::vector<double>>(std::move(entries));
  const py::capsule owner(owned.get(),
                          [](void* held) { delete static_cast<std::vector<double>*>(held); });
  const std::vector<double>& kept = *owned.release();
  return Array<double>(std::ssize(kept), kept.data(), owner);
}

py::array to_array(Values values) {
  if (!values.is_complex()) return to_array(std::move(values.real));
  Array<Complex> result(values.size());
  Complex* entries = result.mutable_data();
  for (Index i = 0; i < values.size(); ++i) entries[i] = {values.real[i], values.imag[i]};
  return result;
}

Values to_values(const py::array& array) {
  if (array.dtype().kind() != 'c') {
    const Array<double> real(array);
    return {{real.data(), real.data() + real.size()}, {}};
  }
  const Array<Complex> complex(array);
  Values values = Values::zeros(complex.size(), true);
  const Complex* entries = complex.data();
  for (Index i = 0; i < values.size(); ++i) {
    values.real[i] = entries[i].real();
    values.imag[i] = entries[i].imag();
  }
  return values;
}

namespace {

void translate(std::exception_ptr
                   thrown) { // NOLINT(performance-unnecessary-value-param): pybind11's signature
  const auto raise = [](const char* name, const std::exception& error) {
    py::set_error(py::module_::import("steklov.errors").attr(name), error.what());
  };
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const InvalidProblemError& error) {
    raise("InvalidProblemError", error);
  } catch (const SingularProblemError& error) {
    raise("SingularProblemError", error);
  } catch (const ConvergenceError& error) {
    raise("ConvergenceError", error);
  } catch (const ResourceLimitError& error) {
    raise("ResourceLimitError", error);
  } catch (const SteklovError& error) {
    raise("SteklovError", error);
  } catch (const std::bad_alloc&) {
    raise("ResourceLimitError",
          std::runtime_error(
              "the system refused an allocation: set max_memory, or use fewer leaves"));
  }
}

void set_lapack_from(const py::dict& capsules) {
  const auto address = [&](const char* name) {
    return capsules[name].cast<py::capsule>().get_pointer();
  };
  set_lapack({address("dgemm"), address("zgemm"), address("dtrsm"), address("ztrsm"),
              address("dgetrf"), address("zgetrf")});
}

} // namespace
} // namespace steklov::bindings

PYBIND11_MODULE(_core, module) {
  using namespace steklov::bindings;
  py::register_local_exception_translator(translate);
  watch_interpreter();
  module.def("set_lapack", set_lapack_from);
  struct SerialBlasContext {
    std::optional<steklov::SerialBlas> guard;
  };
  py::class_<SerialBlasContext>(module, "SerialBlas")
      .def(py::init())
      .def("__enter__", [](SerialBlasContext& context) { context.guard.emplace(); })
      .def("__exit__", [](SerialBlasContext& context, const py::args&) { context.guard.reset(); });
  module.def("available_memory", steklov::available_memory);
  module.def("available_threads", steklov::available_threads);
  module.def("chebyshev_nodes", steklov::chebyshev_nodes);
  bind_communicator(module);
  bind_mesh(module);
  bind_solution(module);
  bind_problem(module);
  bind_solver(module);
}
