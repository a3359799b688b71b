// Solids that a plane domain sweeps out. They have a copy of its cells in each of several layers,
// and the third axis of a cell runs across its layer.

#include "geometry/cuboids.hpp"
#include "geometry/layout.hpp"
#include "geometry/patches.hpp"

#include <numbers>

namespace steklov {
namespace detail {
namespace {

/// With four layers around the axis, the planes x = 0 and y = 0 are sides of cells.
constexpr std::array quarter_turns{Complex(1, 0), Complex(0, 1), Complex(-1, 0), Complex(0, -1)};
/// Enough for a quarter of a circle, to rounding.
constexpr Index quarter_order = 16;
/// A radius below this share of the largest coordinate is zero, but for rounding.
constexpr double least_radius = 1e-12;
/// After so many halvings, the bounds of a part of a curved cell are good to rounding.
constexpr int exact_bounds_level = 20;

void require_plane_for(const char* call, const Domain& plane) {
  if (plane.dimension() != 2)
    invalid(call, " takes a plane domain, and this one has the dimension ", plane.dimension());
  for (int axis = 0; axis < 2; ++axis)
    check_interval("the plane domain's extent ", 3, axis, plane.extent()[axis]);
}

/// The names, regions and seams. If the layers make a `ring`, the last is joined to the first.
Cells layered(const Cells& plane, int layers, bool ring) {
  const int count = static_cast<int>(plane.extents.size());
  check_cell_count("layers", static_cast<double>(count) * layers);
  Cells cells{.dimension = 3, .side_names = plane.side_names, .region_names = plane.region_names};
  std::array<int, 2> end_tags{};
  for (int end = 0; end < 2 && !ring; ++end) {
    const std::string name = axis_side_names[side_at(2, end)];
    auto& names = cells.side_names;
    end_tags[end] = static_cast<int>(std::ranges::find(names, name) - names.begin());
    if (end_tags[end] == std::ssize(names)) names.push_back(name);
  }
  for (int layer = 0; layer < layers; ++layer) {
    cells.extents.insert(cells.extents.end(), plane.extents.begin(), plane.extents.end());
    cells.region_tags.insert(cells.region_tags.end(), plane.region_tags.begin(),
                             plane.region_tags.end());
    for (int cell = 0; cell < count; ++cell) {
      for (int side = 0; side < 4; ++side) {
        Seam& seam = cells.seams.emplace_back(seam_of(plane, cell, side));
        if (seam.cell >= 0) seam.cell += layer * count;
        cells.side_tags.push_back(plane.side_tags[side_number(plane, cell, side)]);
      }
      for (int end = 0; end < 2; ++end) {
        const int next = layer + 2 * end - 1;
        const Seam across{(next + layers) % layers * count + cell, side_at(2, 1 - end)};
        cells.seams.push_back(ring || (next >= 0 && next < layers) ? across : Seam{});
        cells.side_tags.push_back(end_tags[end]);
      }
    }
  }
  return cells;
}

/// Gives the layered cells their maps, at the least orders that hold the plane's. `sweep(x, y,
/// layer, k)` is where a point of the plane lies at node `k` of `order` across a layer.
template <class Sweep>
void map_layers(const Layout& plane, Index order, Sweep sweep, Cells& cells) {
  std::vector<DyadicBox> pieces = plane.cells().map_pieces;
  Shape orders{{2, 2, order}};
  for (Index k = 0; k < std::ssize(pieces); ++k)
    for (int axis = 0; axis < 2; ++axis)
      orders.lengths[axis] = std::max(orders[axis], plane.atlas().map().shape_of_leaf(k)[axis]);
  for (Index cell = 0; cell < plane.cell_count() && !plane.is_curved(); ++cell)
    pieces.push_back({cell});
  set_map_orders(cells, orders);
  std::ranges::fill(cells.extents, Extent{});

  const NodeGrid nodes{basis(Nodes::lobatto, orders[0]).nodes,
                       basis(Nodes::lobatto, orders[1]).nodes};
  const Index layers = std::ssize(cells.extents) / plane.cell_count();
  cells.map_samples.resize(layers * std::ssize(pieces) * 3 * orders.size());
  double* samples = cells.map_samples.data();
  for (Index layer = 0; layer < layers; ++layer) {
    for (const DyadicBox& piece : pieces) {
      cells.map_pieces.emplace_back(piece).cell += layer * plane.cell_count();
      Points points;
      plane.append_points(piece, nodes, points);
      for (Index i = 0; i < points.size(); ++i) {
        for (Index k = 0; k < order; ++k) {
          const Position point = sweep(points.x[i], points.y[i], layer, k);
          for (int axis = 0; axis < 3; ++axis)
            samples[axis * orders.size() + i * order + k] = point[axis];
        }
      }
      samples += 3 * orders.size();
    }
  }
}

Cells extruded(const Layout& plane, const std::set<double>& cuts) {
  const std::vector<double> z(cuts.begin(), cuts.end());
  Cells cells = layered(plane.cells(), static_cast<int>(z.size()) - 1, false);
  cells.periodic = plane.cells().periodic;
  if (plane.is_curved()) {
    const auto lift = [&](double x, double y, Index layer, Index end) {
      return Position{x, y, z[layer + end]};
    };
    map_layers(plane, 2, lift, cells);
    return cells;
  }
  for (Index cell = 0; cell < std::ssize(cells.extents); ++cell) {
    const Index layer = cell / plane.cell_count();
    cells.extents[cell][2] = {z[layer], z[layer + 1]};
  }
  return cells;
}

/// Bounds come from samples, so a curve that is near the axis is followed to where it is nearest.
double least_x(const Layout& plane) {
  const auto reach = [&](const DyadicBox& box) { return plane.bounds(box)[0].lower; };
  double least = plane.bounds()[0].lower;
  for (Index cell = 0; cell < plane.cell_count() && plane.is_curved(); ++cell) {
    DyadicBox box{cell};
    while (box.level[0] < exact_bounds_level && reach(box) < longest_side(plane.bounds(box), 2)) {
      std::vector<DyadicBox> parts;
      split_into(box, Axes::both, parts);
      box = std::ranges::min(parts, {}, reach);
    }
    least = std::min(least, reach(box));
  }
  return least;
}

Cells revolved(const Layout& plane) {
  if (includes(plane.cells().periodic, 0))
    invalid("revolve takes x for the radius, so the plane domain cannot be periodic in x");
  const double zero = least_radius * magnitude(plane.bounds(), 2);
  if (const double r = least_x(plane); r <= zero)
    invalid("revolve needs r > 0, where r is the plane domain's x, but it ",
            r < -zero ? text("reaches x = ", r) : "touches the axis x = 0",
            ": move it clear of the axis, or use Ball or extrude");
  Cells cells = layered(plane.cells(), quarter_turns.size(), true);
  if (includes(plane.cells().periodic, 1)) cells.periodic = Axes::z;
  std::vector<Complex> arc;
  for (const double node : basis(Nodes::lobatto, quarter_order).nodes) // exact at both ends
    arc.emplace_back(std::sin(std::numbers::pi / 4 * (1 - node)),
                     std::sin(std::numbers::pi / 4 * (1 + node)));
  const auto turn = [&](double r, double z, Index layer, Index k) {
    const Complex point = r * arc[k] * quarter_turns[layer];
    return Position{point.real(), point.imag(), z};
  };
  map_layers(plane, quarter_order, turn, cells);
  return cells;
}

} // namespace
} // namespace detail

Domain extrude(const Domain& plane, Interval z, const std::vector<double>& z_breaks) {
  detail::require_plane_for("extrude", plane);
  const Domain base =
      detail::without_maps(plane).value_or(plane); // which are far cheaper to solve on
  return Domain(detail::extruded(base.layout(), detail::cuts_along(3, 2, z, z_breaks)));
}

Domain revolve(const Domain& plane) {
  detail::require_plane_for("revolve", plane);
  return Domain(detail::revolved(plane.layout()));
}

} // namespace steklov
