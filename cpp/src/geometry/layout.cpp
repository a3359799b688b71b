#include "geometry/layout.hpp"

#include "geometry/seams.hpp"

namespace steklov {
namespace detail {
namespace {

/// A leaf is not halved once the rounding of its coordinates is this share of its width.
constexpr double coarsest_granularity = 0x1p-9;
/// Along a curved edge, enough to find its bounding box to a fraction of a percent.
constexpr Index outline_nodes = 33;
/// The same along each axis of a curved face.
constexpr Index face_outline_nodes = 17;

Position corner_of(const Layout& layout, Index cell, int side, int corner) {
  const auto ends = corner_ends(layout.dimension(), side, corner);
  return layout.point({cell}, {2.0 * ends[0] - 1, 2.0 * ends[1] - 1, 2.0 * ends[2] - 1}).at;
}

} // namespace

Layout::Layout(Cells cells) : cells_(std::move(cells)) {
  check_cells(cells_);
  const bool seams_given = !cells_.seams.empty();
  if (cells_.map_order != 0) {
    atlas_ = std::make_shared<Atlas>(cells_);
    check_orientation(*atlas_);
    if (!seams_given) {
      check_no_collapse(*atlas_);
      check_no_overlap(*atlas_);
      join_patches(*atlas_, cells_);
      check_free_sides(*atlas_, cells_);
    }
  } else if (!seams_given) {
    join_cuboids(cells_);
  }
  boundary_tags_ = detail::boundary_tags(cells_);
  std::vector<Extent> cell_bounds;
  cell_bounds.reserve(cell_count());
  for (Index cell = 0; cell < cell_count(); ++cell) cell_bounds.push_back(bounds({.cell = cell}));
  clusters_ = dissect(cell_bounds, cells_);
  if (seams_given) check_seams_meet();
}

void Layout::check_seams_meet() const {
  const double tolerance = 1e-10 * diameter() + 1e-13 * magnitude(bounds(), dimension());
  for (Index cell = 0; cell < cell_count(); ++cell) {
    for (int side = 0; side < sides(); ++side) {
      const Seam& seam = seam_of(cells_, cell, side);
      for (int corner = 0; corner < power(2, dimension() - 1) && seam.cell >= cell; ++corner) {
        const Position own = corner_of(*this, cell, side, corner);
        Position other =
            corner_of(*this, seam.cell, seam.side, facing_corner(dimension(), seam.turn, corner));
        for (int axis = 0; axis < dimension(); ++axis)
          if (includes(cells_.periodic, axis))
            other[axis] = own[axis] + std::remainder(other[axis] - own[axis], span(axis));
        if (distance(own, other) > tolerance)
          invalid("a seam joins cells ", cell, " and ", seam.cell, ", which do not meet at ",
                  Place{own, dimension()});
      }
    }
  }
}

double Layout::thickness() const {
  return length_of(std::ranges::min(std::span(bounds()).first(dimension()), {}, length_of));
}

void Layout::append_points(const DyadicBox& box, const NodeGrid& nodes, Points& points) const {
  if (!cells_.region_tags.empty())
    points.region.insert(points.region.end(), shape_of(nodes, dimension()).size(),
                         cells_.region_tags[box.cell]);
  if (is_curved()) {
    for (int axis = 0; const Grid& image : atlas_->map().on_box(box, nodes)) {
      std::vector<double>& list = points.coordinate(axis++);
      list.insert(list.end(), image.real.data(), image.real.data() + image.size());
    }
    return;
  }
  append_grid(dimension(), cells_.extents[box.cell], box, nodes, points);
}

void Layout::append_side(const DyadicBox& box, int side, NodeList nodes, Points& points) const {
  append_side_grid(box, side, cube_grid(nodes), points);
}

void Layout::append_side_grid(const DyadicBox& box, int side, NodeGrid grid, Points& points) const {
  grid[normal_axis(side)] = side_grid(side, {})[normal_axis(side)];
  append_points(box, grid, points);
  const Index count = shape_of(grid, dimension()).size();
  if (!is_curved()) {
    for (int axis = 0; axis < dimension(); ++axis)
      points.normal(axis).resize(points.size(), axis == normal_axis(side) ? outward_sign(side) : 0);
    return;
  }
  for (const SideFrame& frame : metric(box, grid).frames(side, count))
    for (int axis = 0; axis < dimension(); ++axis)
      points.normal(axis).push_back(frame.normal[axis]);
}

Place Layout::point(const DyadicBox& box, const Position& at) const {
  Location location{box.cell};
  for (int axis = 0; axis < dimension(); ++axis)
    location.at[axis] = place(extent(cells_.extents[box.cell], box, axis), at[axis]);
  return {is_curved() ? atlas_->at(location).point : location.at, dimension()};
}

Place Layout::point(const DyadicBox& box, const NodeGrid& nodes, Index i) const {
  const MultiIndex index = shape_of(nodes, dimension()).unflat(i);
  Position at{};
  for (int axis = 0; axis < dimension(); ++axis) at[axis] = nodes[axis][index[axis]];
  return point(box, at);
}

Extent Layout::bounds(const DyadicBox& box) const {
  if (!is_curved()) {
    Extent result;
    for (int axis = 0; axis < dimension(); ++axis)
      result[axis] = extent(cells_.extents[box.cell], box, axis);
    return result;
  }
  Points outline;
  const NodeList along =
      basis(Nodes::lobatto, dimension() == 3 ? face_outline_nodes : outline_nodes).nodes;
  if (const Axes curved = atlas_->curved_axes(box.cell); curved == every_axis(dimension())) {
    for (int side = 0; side < sides(); ++side) append_points(box, side_grid(side, along), outline);
  } else { // along a straight axis, the extremes are at the ends
    NodeGrid nodes = cube_grid(basis(Nodes::lobatto, 2).nodes);
    for (int axis = 0; axis < dimension(); ++axis)
      if (includes(curved, axis)) nodes[axis] = along;
    append_points(box, nodes, outline);
  }
  return extent_of(outline);
}

Metric Layout::metric(const DyadicBox& box, const NodeGrid& nodes) const {
  if (is_curved()) return atlas_->metric(box, nodes);
  Metric result{dimension()};
  result.entries.reserve(power(dimension(), 2));
  for (int k = 0; k < dimension(); ++k)
    for (int r = 0; r < dimension(); ++r)
      result.entries.push_back(
          Grid::constant(k == r ? width(cells_.extents[box.cell], box, r) / 2 : 0));
  return result;
}

PerAxis Layout::lengths(const DyadicBox& box) const {
  PerAxis result{};
  Location centre{box.cell};
  for (int axis = 0; axis < dimension(); ++axis) {
    result[axis] = width(cells_.extents[box.cell], box, axis);
    if (is_curved()) centre.at[axis] = place(extent(Extent{}, box, axis), 0);
  }
  if (!is_curved()) return result;
  const Jacobian jacobian = atlas_->at(centre).jacobian;
  for (int axis = 0; axis < dimension(); ++axis)
    result[axis] *= distance(jacobian.tangents[axis], {});
  return result;
}

PerAxis Layout::granularity(const DyadicBox& box) const {
  PerAxis result = lengths(box);
  for (int axis = 0; axis < dimension(); ++axis) {
    const Interval range = extent(cells_.extents[box.cell], box, axis);
    // A map mixes all the coordinates, and rounds a few times.
    const double size =
        is_curved() ? 4 * magnitude(bounds(), dimension()) : std::max(-range.lower, range.upper);
    result[axis] = epsilon * size / result[axis];
  }
  return result;
}

Axes Layout::splittable(const DyadicBox& box, Axes axes) const {
  if (axes == Axes::none) return axes;
  const PerAxis rounding = granularity(box);
  return axes & axes_where(dimension(), [&](int axis) {
           return box.level[axis] < deepest_level && rounding[axis] < coarsest_granularity;
         });
}

std::optional<Location> Layout::search(const Cluster& cluster, const Position& point,
                                       double slack) const {
  Location found{cluster.cell, point};
  for (int axis = 0; axis < dimension(); ++axis) {
    const Interval range = cluster.bounds[axis];
    if (!(point[axis] >= range.lower - slack && point[axis] <= range.upper + slack)) return {};
    found.at[axis] = std::clamp(point[axis], range.lower, range.upper);
  }
  if (cluster.cell >= 0) return found;
  const auto first = search(clusters_[cluster.children[0]], point, slack);
  return first ? first : search(clusters_[cluster.children[1]], point, slack);
}

std::optional<Location> Layout::locate(const Position& point) const {
  for (int axis = dimension(); axis < most_dimensions; ++axis)
    if (point[axis] != 0) return {};
  if (is_curved()) return atlas_->locate(point);
  const auto inside = search(clusters_.back(), point, 0);
  return inside ? inside
                : search(clusters_.back(), point, 16 * epsilon * magnitude(bounds(), dimension()));
}

std::array<Complex, most_dimensions> Layout::gradient(const Location& location,
                                                      const Field::Jet& jet) const {
  if (!is_curved()) return {jet[1], jet[2], jet[3]};
  const auto gradients = atlas_->at(location).jacobian.gradients();
  std::array<Complex, most_dimensions> result{};
  for (int r = 0; r < dimension(); ++r)
    for (int k = 0; k < dimension(); ++k) result[k] += gradients[r][k] * jet[1 + r];
  return result;
}

} // namespace detail

std::shared_ptr<const detail::Layout> Domain::lay_out(Cells cells) {
  return std::make_shared<detail::Layout>(std::move(cells));
}

int Domain::dimension() const { return layout_->dimension(); }
const Cells& Domain::cells() const { return layout_->cells(); }
Extent Domain::extent() const { return layout_->bounds(); }
bool Domain::contains(const Position& point) const { return layout_->locate(point).has_value(); }

std::vector<std::string> Domain::sides() const {
  std::vector<std::string> names;
  for (const int tag : layout_->boundary_tags()) names.push_back(cells().side_names[tag]);
  return names;
}

std::vector<int> Domain::side_tags(const std::vector<std::string>& names) const {
  return layout_->tags_named(names);
}

Points Domain::grid(std::span<const DyadicBox> boxes, const std::vector<double>& nodes) const {
  using namespace detail;
  check_boxes(boxes, dimension(), layout_->cell_count());
  check_nodes_ascend(nodes);
  Points points;
  for (int axis = 0; axis < dimension(); ++axis)
    points.coordinate(axis).reserve(boxes.size() * power(std::ssize(nodes), dimension()));
  for (const DyadicBox& box : boxes) layout_->append_points(box, cube_grid(nodes), points);
  return points;
}

std::vector<double> Domain::jacobians(std::span<const DyadicBox> boxes,
                                      const std::vector<double>& nodes) const {
  using namespace detail;
  check_boxes(boxes, dimension(), layout_->cell_count());
  check_nodes_ascend(nodes);
  const Index count = power(std::ssize(nodes), dimension());
  std::vector<double> result;
  result.reserve(boxes.size() * count * power(dimension(), 2));
  for (const DyadicBox& box : boxes)
    for (const Metric metric = layout_->metric(box, cube_grid(nodes));
         const Grid& entry : metric.entries)
      for (Index i = 0; i < count; ++i) result.push_back(entry[i].real());
  return result;
}

bool Domain::operator==(const Domain& other) const {
  return layout_ == other.layout_ || cells() == other.cells();
}

} // namespace steklov
