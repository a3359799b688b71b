// Ranks, and Python's exceptions on their way between them.

#include "bindings.hpp"

#include <steklov/communicator.hpp>
#include <steklov/runtime.hpp>

namespace steklov::bindings {
namespace {

py::object carrier(const char* name) {
  return py::module_::import("steklov.base.ranks").attr(name);
}

std::exception_ptr as_thrown(const py::object& error) {
  PyErr_SetObject(py::type::handle_of(error).ptr(), error.ptr());
  return std::make_exception_ptr(py::error_already_set());
}

std::string pack(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const py::error_already_set& own) {
    const HeldGil gil;
    return carrier("packed")(own.value()).cast<std::string>();
  } catch (...) {
    return {};
  }
}

std::exception_ptr unpack(const std::string& bytes) {
  const HeldGil gil;
  return as_thrown(carrier("unpacked")(py::bytes(bytes)));
}

} // namespace

void bind_communicator(py::module_& module) {
  set_error_carrier({pack, unpack});
  py::class_<Communicator>(module, "Communicator")
      .def(py::init())
      .def_static("from_fortran", &Communicator::from_fortran, WithoutGil())
      .def("rank", &Communicator::rank)
      .def("size", &Communicator::size)
      .def("bytes_sent", &Communicator::bytes_sent)
      .def("open_stretches", &Communicator::open_stretches)
      .def("begin", &Communicator::begin, WithoutGil())
      .def("end", [](const Communicator& comm, const py::object& error) {
        const std::exception_ptr thrown = error.is_none() ? nullptr : as_thrown(error);
        const ReleasedGil released;
        comm.end(thrown);
      });
}

} // namespace steklov::bindings
