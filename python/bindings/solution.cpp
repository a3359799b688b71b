// Solutions.

#include "bindings.hpp"

namespace steklov::bindings {
namespace {

/// Calls `Solution::at` or `Solution::gradient_at`.
template <class Result,
          Result (Solution::*method)(std::span<const std::span<const double>>, Outside) const>
Result at_points(const Solution& u, const std::vector<Array<double>>& at, bool nan_outside) {
  std::vector<std::span<const double>> coordinates;
  coordinates.reserve(at.size());
  for (const Array<double>& coordinate : at) coordinates.push_back(as_span(coordinate));
  const ReleasedGil released;
  return (u.*method)(coordinates, nan_outside ? Outside::nan : Outside::raise);
}

auto accuracy_of(const Solution& u) {
  const Accuracy accuracy = u.accuracy();
  std::vector<std::tuple<Index, double, double, int>> history;
  history.reserve(accuracy.history.size());
  for (const Round& round : accuracy.history)
    history.emplace_back(round.leaves, round.error_estimate, round.seconds, round.newton_step);
  return std::tuple(accuracy.converged, accuracy.error_estimate, accuracy.warning, history);
}

py::tuple shortfall_of(const Solution& u) {
  const auto& [reason, places, jump, cause, diagnosis] = u.shortfall();
  const py::object found =
      jump ? py::object(py::make_tuple(jump->datum, jump->place, jump->axis)) : py::none();
  return py::make_tuple(static_cast<int>(reason), places, found, cause, diagnosis);
}

} // namespace

void bind_solution(py::module_& module) {
  py::class_<Solution>(module, "Solution")
      .def(py::init([](const Tree& tree, int order, Values values, std::vector<int> orders) {
        return Solution(tree, order, std::move(values), {}, std::move(orders));
      }))
      .def("evaluate", at_points<Values, &Solution::at>)
      .def("gradient", at_points<std::vector<Values>, &Solution::gradient_at>)
      .def("values",
           [](const py::object& self) {
             const auto& u = self.cast<const Solution&>();
             const Values& values = [&]() -> const Values& {
               const ReleasedGil released;
               return u.values();
             }();
             return values.is_complex() ? to_array(values)
                                        : Array<double>(values.size(), values.real.data(), self);
           })
      .def("values_of", &Solution::values_of, WithoutGil())
      .def("leaf_extremes",
           [](const Solution& u) {
             return to_array([&] {
               const ReleasedGil released;
               return u.leaf_extremes();
             }());
           })
      .def("leaf_errors", [](const Solution& u) { return to_array(u.leaf_errors()); })
      .def("tail_errors", [](const Solution& u) { return to_array(u.tail_errors()); })
      .def(
          "on_boxes",
          [](const Solution& u, const Array<std::int64_t>& rows, const std::vector<double>& nodes) {
            const auto boxes = boxes_of(rows, u.tree().domain().dimension());
            const ReleasedGil released;
            return u.on_boxes(boxes, nodes);
          })
      .def("correction", &Solution::correction)
      .def("component", &Solution::component)
      .def("has_pressure", &Solution::has_pressure)
      .def("pressure", &Solution::pressure)
      .def("weighted", [](const Solution& u, const Array<double>& weights,
                          double tol) { return u.weighted(as_span(weights), tol); })
      .def("shortfall", shortfall_of)
      .def("accuracy", accuracy_of, WithoutGil())
      .def("on_grid", &Solution::on_grid, WithoutGil())
      .def("integral", &Solution::integral, WithoutGil())
      .def("norm", &Solution::norm, WithoutGil())
      .def("order", &Solution::order)
      .def("orders", [](const Solution& u) { return copy_to_array(u.orders()); })
      .def("is_complex", &Solution::is_complex)
      .def("tree", &Solution::tree, py::return_value_policy::copy);
}

} // namespace steklov::bindings
