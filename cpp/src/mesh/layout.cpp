#include "mesh/layout.hpp"

#include "mesh/atlas.hpp"
#include "runtime/text.hpp"

namespace steklov {
namespace detail {
namespace {

/// Calls `use(xs, ys)` with the reference grid that is one side of the square.
template <class Use> auto with_side_grid(int side, NodeList nodes, Use use) {
  const double end = outward_sign(side);
  return normal_axis(side) == 0 ? use(NodeList(&end, 1), nodes) : use(nodes, NodeList(&end, 1));
}

void check(const DomainRecord& record) {
  if (record.cells.empty() || record.names.size() != record.cells.size())
    invalid("the domain has no cells");
  if (record.periodic > Axes::both) invalid("periodic must be x, y or both");
  for (const auto& names : record.names)
    if (std::ranges::max(names) > Side::outer)
      invalid("the domain has a side with an unknown name");
  for (const Bounds& cell : record.cells) {
    for (const Interval& range : cell)
      if (!std::isfinite(range.upper - range.lower) || range.upper <= range.lower)
        invalid("the domain has an empty cell");
    if (!record.map_pieces.empty() && cell != Bounds{})
      invalid("a patch must be a map of the unit square");
  }
}

} // namespace

Bounds bounds_of(const Points& points) {
  const auto [left, right] = std::ranges::minmax(points.x);
  const auto [bottom, top] = std::ranges::minmax(points.y);
  return {{{left, right}, {bottom, top}}};
}

Bounds hull(const Bounds& a, const Bounds& b) {
  Bounds result;
  for (int axis = 0; axis < 2; ++axis)
    result[axis] = {std::min(a[axis].lower, b[axis].lower), std::max(a[axis].upper, b[axis].upper)};
  return result;
}

double magnitude(const Bounds& bounds) {
  return std::max({-bounds[0].lower, bounds[0].upper, -bounds[1].lower, bounds[1].upper});
}

Layout::Layout(DomainRecord record) : record_(std::move(record)) {
  check(record_);
  if (record_.map_pieces.empty()) {
    seams_ = match_rectangles(cells(), record_.periodic);
  } else {
    atlas_ = std::make_shared<PatchAtlas>(record_);
    seams_ = match_patches(*atlas_);
  }
  std::vector<Bounds> cell_bounds;
  cell_bounds.reserve(cells().size());
  for (Index cell = 0; cell < std::ssize(cells()); ++cell)
    cell_bounds.push_back(bounds(Box{.cell = cell}));
  clusters_ = dissect(cell_bounds, seams_);
}

std::vector<double> Layout::placed(const Box& box, int axis, NodeList nodes) const {
  return detail::placed(extent(cells()[box.cell], box, axis), nodes);
}

void Layout::append_points(const Box& box, NodeList xs, NodeList ys, Points& points) const {
  const auto s = placed(box, 0, xs);
  const auto t = placed(box, 1, ys);
  if (is_curved()) {
    const Grid image = atlas_->map().on_grid(box.cell, s, t);
    points.x.insert(points.x.end(), image.real.data(), image.real.data() + image.size());
    points.y.insert(points.y.end(), image.imag.data(), image.imag.data() + image.size());
    return;
  }
  for (const double x : s) {
    points.x.insert(points.x.end(), t.size(), x);
    points.y.insert(points.y.end(), t.begin(), t.end());
  }
}

void Layout::append_side(const Box& box, int side, NodeList nodes, Points& points) const {
  with_side_grid(side, nodes,
                 [&](NodeList xs, NodeList ys) { append_points(box, xs, ys, points); });
  const Metric along = side_metric(box, side, nodes);
  Point normal;
  for (Index i = 0; i < std::ssize(nodes); ++i) {
    if (i == 0 || is_curved()) normal = along.frame(side, i).normal;
    points.nx.push_back(normal.x);
    points.ny.push_back(normal.y);
  }
}

Point Layout::point(const Box& box, double x_node, double y_node) const {
  Points one;
  append_points(box, {&x_node, 1}, {&y_node, 1}, one);
  return {one.x[0], one.y[0]};
}

Bounds Layout::bounds(const Box& box) const {
  if (!is_curved()) return {extent(cells()[box.cell], box, 0), extent(cells()[box.cell], box, 1)};
  Points outline;
  for (int side = 0; side < 4; ++side)
    with_side_grid(side, basis(Nodes::lobatto, 33).nodes,
                   [&](NodeList xs, NodeList ys) { append_points(box, xs, ys, outline); });
  return bounds_of(outline);
}

Metric Layout::metric(const Box& box, NodeList xs, NodeList ys) const {
  const Bounds& cell = cells()[box.cell];
  if (!is_curved())
    return {
        {Grid::constant(width(cell, box, 0) / 2), Grid::constant({0, width(cell, box, 1) / 2})}};
  if (const auto& tangents = atlas_->constant_tangents(box.cell))
    return {{Grid::constant(width(cell, box, 0) / 2 * (*tangents)[0]),
             Grid::constant(width(cell, box, 1) / 2 * (*tangents)[1])}};
  const auto s = placed(box, 0, xs);
  const auto t = placed(box, 1, ys);
  Metric result{{Grid::constant(0), Grid::constant(0)}};
  for (int axis = 0; axis < 2; ++axis)
    result.tangents[axis].add(width(cell, box, axis) / 2,
                              atlas_->tangent(axis).on_grid(box.cell, s, t));
  return result;
}

Metric Layout::side_metric(const Box& box, int side, NodeList nodes) const {
  return with_side_grid(side, nodes, [&](NodeList xs, NodeList ys) { return metric(box, xs, ys); });
}

std::array<double, 2> Layout::lengths(const Box& box) const {
  const Bounds& cell = cells()[box.cell];
  std::array result{width(cell, box, 0), width(cell, box, 1)};
  for (int axis = 0; axis < 2 && is_curved(); ++axis)
    result[axis] *= modulus(atlas_->tangent(axis).value(
        {box.cell, {place(extent(cell, box, 0), 0), place(extent(cell, box, 1), 0)}}));
  return result;
}

double Layout::granularity(const Box& box, int axis) const {
  if (is_curved()) return 4 * epsilon * magnitude(bounds()) / lengths(box)[axis];
  const Interval range = extent(cells()[box.cell], box, axis);
  return epsilon * std::max(-range.lower, range.upper) / width(cells()[box.cell], box, axis);
}

bool Layout::can_split(const Box& box, int axis) const {
  return box.level[axis] < deepest_level && granularity(box, axis) < 0x1p-9;
}

std::optional<Location> Layout::search(const Cluster& cluster, Point point, double slack) const {
  Location found{cluster.cell, {point.x, point.y}};
  for (int axis = 0; axis < 2; ++axis) {
    const Interval range = cluster.bounds[axis];
    if (!(found.at[axis] >= range.lower - slack && found.at[axis] <= range.upper + slack))
      return {};
    found.at[axis] = std::clamp(found.at[axis], range.lower, range.upper);
  }
  if (cluster.cell >= 0) return found;
  const auto first = search(clusters_[cluster.children[0]], point, slack);
  return first ? first : search(clusters_[cluster.children[1]], point, slack);
}

std::optional<Location> Layout::locate(Point point) const {
  if (is_curved()) return atlas_->locate(point);
  const auto inside = search(clusters_.back(), point, 0);
  return inside ? inside : search(clusters_.back(), point, 16 * epsilon * magnitude(bounds()));
}

std::array<Complex, 2> Layout::gradient(const Location& location, const Field::Jet& jet) const {
  if (!is_curved()) return {jet[1], jet[2]};
  const auto [image, s, t] = atlas_->map().jet(location);
  const double determinant = s.real() * t.imag() - s.imag() * t.real();
  return {(t.imag() * jet[1] - s.imag() * jet[2]) / determinant,
          (s.real() * jet[2] - t.real() * jet[1]) / determinant};
}

} // namespace detail

Domain::Domain(DomainRecord record)
    : layout_(std::make_shared<detail::Layout>(std::move(record))) {}
DomainRecord Domain::record() const { return layout_->record(); }
Bounds Domain::bounds() const { return layout_->bounds(); }
bool Domain::contains(double x, double y) const { return layout_->locate({x, y}).has_value(); }

bool Domain::operator==(const Domain& other) const {
  const DomainRecord& a = layout_->record();
  const DomainRecord& b = other.layout_->record();
  return &a == &b || (a.cells == b.cells && a.names == b.names && a.periodic == b.periodic &&
                      a.map_pieces == b.map_pieces && a.map_samples == b.map_samples);
}

} // namespace steklov
