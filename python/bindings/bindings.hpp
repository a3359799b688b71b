#pragma once

#include "interpreter.hpp"

#include <steklov/steklov.hpp>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace steklov::bindings {

template <class T> using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using WithoutGil = py::call_guard<ReleasedGil>;

/// Hands the vector's storage to NumPy.
py::array to_array(std::vector<double> entries);
py::array to_array(Values values);
Values to_values(const py::array& array);

inline std::span<const double> as_span(const Array<double>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T> std::vector<T> to_vector(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T> Array<T> copy_to_array(const std::vector<T>& entries) {
  return Array<T>(std::ssize(entries), entries.data());
}

/// From a row for each box: its cell, its levels, its indices.
std::vector<DyadicBox> boxes_of(const Array<std::int64_t>& rows, int dimension);

void bind_communicator(py::module_& module);
void bind_mesh(py::module_& module);
void bind_solution(py::module_& module);
void bind_problem(py::module_& module);
void bind_solver(py::module_& module);

} // namespace steklov::bindings

namespace pybind11::detail {

/// A flat array, real or complex.
template <> struct type_caster<steklov::Values> {
  PYBIND11_TYPE_CASTER(steklov::Values, const_name("numpy.ndarray"));
  bool load(handle source, bool /*convert*/) {
    if (!isinstance<array>(source)) return false;
    value = steklov::bindings::to_values(reinterpret_borrow<array>(source));
    return true;
  }
  static handle cast(steklov::Values values, return_value_policy /*policy*/, handle /*parent*/) {
    return steklov::bindings::to_array(std::move(values)).release();
  }
};

/// A list of the coordinates' flat arrays, and one of the normal's, which is empty off the
/// boundary.
template <> struct type_caster<steklov::Points> {
  PYBIND11_TYPE_CASTER(steklov::Points, const_name("tuple"));
  static handle cast(steklov::Points points, return_value_policy /*policy*/, handle /*parent*/) {
    using steklov::bindings::to_array;
    list at;
    list normal;
    for (int axis = 0, dimension = points.dimension(); axis < dimension; ++axis) {
      at.append(to_array(std::move(points.coordinate(axis))));
      if (!points.normal(axis).empty()) normal.append(to_array(std::move(points.normal(axis))));
    }
    return make_tuple(at, normal).release();
  }
};

/// Any aggregate of two numbers, as a pair.
template <class Pair> struct pair_caster {
  PYBIND11_TYPE_CASTER(Pair, const_name("tuple[float, float]"));
  bool load(handle source, bool convert) {
    make_caster<std::array<double, 2>> numbers;
    if (!numbers.load(source, convert)) return false;
    const auto [first, second] = cast_op<std::array<double, 2>>(numbers);
    value = {first, second};
    return true;
  }
  static handle cast(const Pair& pair, return_value_policy /*policy*/, handle /*parent*/) {
    const auto& [first, second] = pair;
    return make_tuple(first, second).release();
  }
};
template <> struct type_caster<steklov::Point> : pair_caster<steklov::Point> {};
template <> struct type_caster<steklov::Interval> : pair_caster<steklov::Interval> {};

} // namespace pybind11::detail
