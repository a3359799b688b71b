// Domains, trees and solutions.

#include "bindings.hpp"

#include <cstring>

namespace steklov::bindings {
namespace {

/// Copies records that are plain rows of `T` to an array with a row for each, and back.
template <class T, class Record> Array<T> to_rows(const std::vector<Record>& records) {
  constexpr auto width = static_cast<Index>(sizeof(Record) / sizeof(T));
  return Array<T>({std::ssize(records), width}, reinterpret_cast<const T*>(records.data()));
}

template <class Record, class T> std::vector<Record> from_rows(const Array<T>& rows) {
  static_assert(std::is_trivially_copyable_v<Record>);
  std::vector<Record> records(rows.nbytes() / sizeof(Record));
  if (!records.empty())
    std::memcpy(static_cast<void*>(records.data()), rows.data(), records.size() * sizeof(Record));
  return records;
}

Domain from_record(const Array<double>& cells, const Array<std::uint8_t>& names,
                   std::uint8_t periodic, const Array<std::int64_t>& map_pieces,
                   Values map_samples) {
  return Domain({from_rows<Bounds>(cells), from_rows<std::array<Side, 4>>(names),
                 static_cast<Axes>(periodic), from_rows<Box>(map_pieces), std::move(map_samples)});
}

py::tuple to_record(const Domain& domain) {
  DomainRecord record = domain.record();
  return py::make_tuple(to_rows<double>(record.cells), to_rows<std::uint8_t>(record.names),
                        static_cast<int>(record.periodic), to_rows<std::int64_t>(record.map_pieces),
                        std::move(record.map_samples));
}

Domain patches(const std::vector<py::function>& maps) {
  std::vector<BatchPatchMap> batches;
  batches.reserve(maps.size());
  for (const py::function& map : maps) {
    batches.emplace_back([callback = Callback(map)](const Points& parameters) {
      const HeldGil gil;
      auto image = callback.call(py::make_tuple(to_array(parameters.x), to_array(parameters.y)))
                       .cast<Values>();
      return Points{std::move(image.real), std::move(image.imag), {}, {}};
    });
  }
  const ReleasedGil released;
  return Patches::from_batches(batches);
}

std::span<const double> as_span(const Array<double>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

void bind_domain(py::module_& module) {
  py::class_<Domain>(module, "Domain")
      .def(py::init(&from_record))
      .def("record", to_record)
      .def("bounds", &Domain::bounds)
      .def("contains",
           [](const Domain& domain, const Array<double>& x, const Array<double>& y) {
             Array<bool> inside(std::min(x.size(), y.size()));
             const std::span flags(inside.mutable_data(), inside.size());
             const auto xs = as_span(x);
             const auto ys = as_span(y);
             for (std::size_t i = 0; i < flags.size(); ++i)
               flags[i] = domain.contains(xs[i], ys[i]);
             return inside;
           })
      .def("equals", [](const Domain& a, const Domain& b) { return a == b; });
  module.def("rectangle",
             [](Interval x, Interval y, std::vector<double> x_breaks, std::vector<double> y_breaks,
                std::uint8_t periodic) -> Domain {
               return Rectangle(
                   x, y, {std::move(x_breaks), std::move(y_breaks), static_cast<Axes>(periodic)});
             });
  module.def("rectangles", [](const std::vector<Bounds>& rectangles) -> Domain {
    return Rectangles(rectangles);
  });
  module.def("patches", patches);
  module.def("disk", [](double radius, Point center) -> Domain { return Disk(radius, center); });
  module.def("annulus", [](double inner, double outer, Point center) -> Domain {
    return Annulus(inner, outer, center);
  });
}

void bind_tree(py::module_& module) {
  py::class_<Tree>(module, "Tree")
      .def(py::init([](const Domain& domain, const Array<std::int64_t>& leaves) {
        return Tree(domain, from_rows<Box>(leaves));
      }))
      .def_static("uniform", Tree::uniform, WithoutGil())
      .def("size", &Tree::size)
      .def("leaves", [](const Tree& tree) { return to_rows<std::int64_t>(tree.leaves()); })
      .def("bounds", [](const Tree& tree) { return to_rows<double>(tree.bounds()); })
      .def("refine",
           [](const Tree& tree, const Array<Index>& indices, std::uint8_t axes) {
             return tree.refine(from_rows<Index>(indices), static_cast<Axes>(axes));
           })
      .def("balanced", &Tree::balanced, WithoutGil())
      .def("overlay", &Tree::overlay, WithoutGil())
      .def("grid", &Tree::grid, WithoutGil())
      .def("equals", [](const Tree& a, const Tree& b) { return a == b; });
}

void bind_solution(py::module_& module) {
  py::class_<Solution>(module, "Solution")
      .def(py::init<Tree, int, Values>())
      .def("evaluate",
           [](const Solution& u, const Array<double>& x, const Array<double>& y, bool nan_outside) {
             const ReleasedGil released;
             return u.evaluate(as_span(x), as_span(y), nan_outside ? Outside::nan : Outside::raise);
           })
      .def("gradient",
           [](const Solution& u, const Array<double>& x, const Array<double>& y, bool nan_outside) {
             const ReleasedGil released;
             return u.gradient(as_span(x), as_span(y), nan_outside ? Outside::nan : Outside::raise);
           })
      .def("values",
           [](const py::object& self) {
             const Values& values = self.cast<const Solution&>().values();
             return values.is_complex() ? to_array(values)
                                        : Array<double>(values.size(), values.real.data(), self);
           })
      .def("leaf_errors", [](const Solution& u) { return to_array(u.leaf_errors()); })
      .def("correction", [](const Solution& u) { return u.correction().values(); })
      .def("weighted", [](const Solution& u, const Array<double>& weights,
                          double tol) { return u.weighted(as_span(weights), tol); })
      .def("obstacle", &Solution::obstacle)
      .def("diagnosis", &Solution::diagnosis)
      .def("accuracy",
           [](const Solution& u) {
             const ReleasedGil released;
             const Accuracy accuracy = u.accuracy();
             std::vector<std::tuple<Index, double, double>> history;
             history.reserve(accuracy.history.size());
             for (const Round& round : accuracy.history)
               history.emplace_back(round.leaves, round.error_estimate, round.seconds);
             return std::tuple(accuracy.converged, accuracy.error_estimate, accuracy.warning,
                               history);
           })
      .def("on_grid", &Solution::on_grid, WithoutGil())
      .def("integral", &Solution::integral, WithoutGil())
      .def("norm", &Solution::norm, WithoutGil())
      .def("order", &Solution::order)
      .def("is_complex", &Solution::is_complex)
      .def("tree", &Solution::tree, py::return_value_policy::copy);
}

} // namespace

void bind_mesh(py::module_& module) {
  bind_domain(module);
  bind_tree(module);
  bind_solution(module);
}

} // namespace steklov::bindings
