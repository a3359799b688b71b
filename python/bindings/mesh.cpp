// Domains and trees. The core pads boxes and extents to three axes; Python sees only a domain's
// own.

#include "bindings.hpp"

namespace steklov::bindings {
namespace {

/// A row for each box: its cell, its levels, its indices.
Array<std::int64_t> rows_of(const std::vector<DyadicBox>& boxes, int dimension) {
  Array<std::int64_t> rows({std::ssize(boxes), Index{1} + 2 * Index{dimension}});
  std::int64_t* next = rows.mutable_data();
  for (const DyadicBox& box : boxes) {
    *next++ = box.cell;
    next = std::copy_n(box.level.begin(), dimension, next);
    next = std::copy_n(box.index.begin(), dimension, next);
  }
  return rows;
}

Array<double> ends_of(const std::vector<Extent>& extents, int dimension) {
  Array<double> ends({std::ssize(extents), Index{dimension}, Index{2}});
  double* next = ends.mutable_data();
  for (const Extent& extent : extents) {
    for (int axis = 0; axis < dimension; ++axis) {
      *next++ = extent[axis].lower;
      *next++ = extent[axis].upper;
    }
  }
  return ends;
}

std::vector<Extent> extents_of(const Array<double>& ends, int dimension) {
  std::vector<Extent> extents(ends.size() / 2 / dimension);
  const double* next = ends.data();
  for (Extent& extent : extents)
    for (int axis = 0; axis < dimension; ++axis, next += 2) extent[axis] = {next[0], next[1]};
  return extents;
}

/// The arrays of a domain in a saved file, under their names there.
py::dict record_of(const Domain& domain) {
  using namespace py::literals;
  const Cells& cells = domain.cells();
  const int d = cells.dimension;
  const Index count = std::ssize(cells.extents);
  const Index sides = Index{2} * d;
  std::vector<int> seams;
  for (const auto& [cell, side, turn] : cells.seams) seams.insert(seams.end(), {cell, side, turn});
  std::vector<Index> map_shape{std::ssize(cells.map_pieces), d};
  map_shape.insert(map_shape.end(), cells.map_orders.begin(), cells.map_orders.end());
  map_shape.resize(2 + d, cells.map_order);
  return py::dict(
      "dimension"_a = d, "cells"_a = ends_of(cells.extents, d),
      "seams"_a = copy_to_array(seams).reshape({count, sides, Index{3}}),
      "side_tags"_a = copy_to_array(cells.side_tags).reshape({count, sides}),
      "side_names"_a = cells.side_names, "region_tags"_a = copy_to_array(cells.region_tags),
      "region_names"_a = cells.region_names, "periodic"_a = static_cast<int>(cells.periodic),
      "map_pieces"_a = rows_of(cells.map_pieces, d),
      "map_samples"_a = copy_to_array(cells.map_samples).reshape(map_shape));
}

Domain from_record(const py::dict& record) {
  const int d = record["dimension"].cast<int>();
  if (d < 1 || d > most_dimensions) throw InvalidProblemError("the dimension must be 1, 2 or 3");
  const Array<double> samples(record["map_samples"]);
  Cells cells{.dimension = d,
              .extents = extents_of(py::object(record["cells"]), d),
              .side_tags = to_vector<int>(py::object(record["side_tags"])),
              .side_names = record["side_names"].cast<std::vector<std::string>>(),
              .region_tags = to_vector<int>(py::object(record["region_tags"])),
              .region_names = record["region_names"].cast<std::vector<std::string>>(),
              .periodic = static_cast<Axes>(record["periodic"].cast<std::uint8_t>()),
              .map_pieces = boxes_of(py::object(record["map_pieces"]), d),
              .map_samples = to_vector(samples)};
  for (int axis = 0; axis < d; ++axis)
    cells.map_orders.push_back(static_cast<int>(samples.shape(2 + axis)));
  const auto [least, most] = std::ranges::minmax(cells.map_orders);
  cells.map_order = most;
  if (least == most) cells.map_orders.clear();
  const auto seams = to_vector<int>(py::object(record["seams"]));
  for (std::size_t k = 0; k + 2 < seams.size(); k += 3)
    cells.seams.push_back({seams[k], seams[k + 1], seams[k + 2]});
  const ReleasedGil released;
  return Domain(std::move(cells));
}

Domain domain_of_format_1(const Array<double>& cells, const Array<std::uint8_t>& names,
                          std::uint8_t periodic, const Array<std::int64_t>& map_pieces,
                          Values map_samples) {
  DomainRecord record{.periodic = static_cast<Axes>(periodic),
                      .map_samples = std::move(map_samples)};
  for (const Extent& extent : extents_of(cells, 2)) record.cells.push_back({extent[0], extent[1]});
  record.names.resize(names.size() / 4);
  for (Index k = 0; k < 4 * std::ssize(record.names); ++k)
    record.names[k / 4][k % 4] = static_cast<Side>(names.data()[k]);
  for (const auto& [cell, level, index] : boxes_of(map_pieces, 2))
    record.map_pieces.push_back({cell, {level[0], level[1]}, {index[0], index[1]}});
  return Domain(std::move(record));
}

Domain cuboid(const std::vector<Interval>& intervals, std::vector<std::vector<double>> breaks,
              std::uint8_t periodic) {
  breaks.resize(most_dimensions);
  return Cuboid(intervals, {breaks[0], breaks[1], breaks[2], static_cast<Axes>(periodic)});
}

/// Each map takes an array for each parameter, and returns one with a row for each coordinate.
Domain patches(int dimension, const std::vector<py::function>& maps) {
  std::vector<BatchPatchMap> batches;
  batches.reserve(maps.size());
  for (const py::function& map : maps) {
    batches.emplace_back([dimension, callback = Callback(map)](const Points& parameters) {
      const HeldGil gil;
      py::tuple arguments(dimension);
      for (int axis = 0; axis < dimension; ++axis)
        arguments[axis] = to_array(parameters.coordinate(axis));
      const Array<double> rows(callback.call(arguments));
      Points image;
      for (int axis = 0; axis < dimension; ++axis)
        image.coordinate(axis).assign(rows.data(axis), rows.data(axis) + rows.shape(1));
      return image;
    });
  }
  const ReleasedGil released;
  return dimension == 3 ? Blocks::from_batches(batches) : Patches::from_batches(batches);
}

template <class T, class Function>
Array<T> at_each_point(const std::vector<Array<double>>& at, Function function) {
  Array<T> results(at.at(0).size());
  T* entries = results.mutable_data();
  for (Index i = 0, count = results.size(); i < count; ++i) {
    Position point{};
    for (std::size_t axis = 0; axis < at.size(); ++axis) point.at(axis) = at[axis].data()[i];
    entries[i] = function(point);
  }
  return results;
}

Array<bool> contains(const Domain& domain, const std::vector<Array<double>>& at) {
  return at_each_point<bool>(at, [&](const Position& point) { return domain.contains(point); });
}

Array<Index> leaves_at(const Tree& tree, const std::vector<Array<double>>& at) {
  return at_each_point<Index>(
      at, [&](const Position& point) { return tree.leaf_at(point).value_or(-1); });
}

/// Along one axis of the leaf that holds each point; NaN outside the domain.
Array<double> places_in_leaves(const Tree& tree, const std::vector<Array<double>>& at, int axis) {
  return at_each_point<double>(at, [&](const Position& point) {
    const auto found = tree.locate(point);
    return found ? found->second.at(axis) : std::numeric_limits<double>::quiet_NaN();
  });
}

void bind_domain(py::module_& module) {
  py::class_<Domain>(module, "Domain")
      .def(py::init(&from_record))
      .def("record", record_of)
      .def("dimension", &Domain::dimension)
      .def("cell_count", [](const Domain& domain) { return domain.cells().extents.size(); })
      .def("is_curved", [](const Domain& domain) { return domain.cells().map_order != 0; })
      .def("sides", &Domain::sides)
      .def("regions", [](const Domain& domain) { return domain.cells().region_names; })
      .def("bounds",
           [](const Domain& domain) { return ends_of({domain.extent()}, domain.dimension()); })
      .def("contains", contains)
      .def("side_tags", &Domain::side_tags)
      .def("region_tags",
           [](const Domain& domain) { return copy_to_array(domain.cells().region_tags); })
      .def("grid",
           [](const Domain& domain, const Array<std::int64_t>& rows,
              const std::vector<double>& nodes) {
             return domain.grid(boxes_of(rows, domain.dimension()), nodes);
           })
      .def("jacobians",
           [](const Domain& domain, const Array<std::int64_t>& rows,
              const std::vector<double>& nodes) {
             return to_array(domain.jacobians(boxes_of(rows, domain.dimension()), nodes));
           })
      .def("equals", [](const Domain& a, const Domain& b) { return a == b; });
  module.def("domain_of_format_1", domain_of_format_1);
  module.def("cuboid", cuboid, WithoutGil());
  module.def(
      "rectangles",
      [](const std::vector<Bounds>& rectangles) -> Domain { return Rectangles(rectangles); },
      WithoutGil());
  module.def(
      "boxes", [](const std::vector<Extent>& boxes) -> Domain { return Boxes(boxes); },
      WithoutGil());
  module.def("patches", patches);
  module.def("ball",
             [](double radius, const Position& center) -> Domain { return Ball(radius, center); });
  module.def("extrude", extrude, WithoutGil());
  module.def("revolve", revolve, WithoutGil());
  module.def("disk", [](double radius, Point center) -> Domain { return Disk(radius, center); });
  module.def("annulus", [](double inner, double outer, Point center) -> Domain {
    return Annulus(inner, outer, center);
  });
}

void bind_tree(py::module_& module) {
  py::class_<Tree>(module, "Tree")
      .def(py::init([](const Domain& domain, const Array<std::int64_t>& leaves) {
        return Tree(domain, boxes_of(leaves, domain.dimension()));
      }))
      .def_static("uniform", Tree::uniform, WithoutGil())
      .def("size", &Tree::size)
      .def("leaves",
           [](const Tree& tree) { return rows_of(tree.boxes(), tree.domain().dimension()); })
      .def("bounds",
           [](const Tree& tree) { return ends_of(tree.extents(), tree.domain().dimension()); })
      .def("refine",
           [](const Tree& tree, const Array<Index>& indices, std::uint8_t axes) {
             return tree.refine(to_vector(indices), static_cast<Axes>(axes));
           })
      .def("balanced", &Tree::balanced, WithoutGil())
      .def("overlay", &Tree::overlay, WithoutGil())
      .def("grid", &Tree::grid, WithoutGil())
      .def("leaves_at", leaves_at)
      .def("places_in_leaves", places_in_leaves)
      .def("equals", [](const Tree& a, const Tree& b) { return a == b; });
}

} // namespace

std::vector<DyadicBox> boxes_of(const Array<std::int64_t>& rows, int dimension) {
  std::vector<DyadicBox> boxes(rows.size() / (1 + 2 * dimension));
  const std::int64_t* next = rows.data();
  for (DyadicBox& box : boxes) {
    box.cell = *next++;
    for (int axis = 0; axis < dimension; ++axis) box.level[axis] = *next++;
    for (int axis = 0; axis < dimension; ++axis) box.index[axis] = *next++;
  }
  return boxes;
}

void bind_mesh(py::module_& module) {
  bind_domain(module);
  bind_tree(module);
}

} // namespace steklov::bindings
