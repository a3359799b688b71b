// Domains made of intervals, rectangles or boxes: how they are cut into cells that meet side to
// side.

#include "geometry/cuboids.hpp"

#include "geometry/layout.hpp"
#include "geometry/seams.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

#include <steklov/tree.hpp>

#include <deque>
#include <map>

namespace steklov {
namespace detail {
namespace {

constexpr double rounding = 16 * epsilon;
/// A gap below this share of the side that two cuboids would have in common is taken for a mistake.
constexpr double hairline = 1e-7;

/// The ends of a cuboid and the places between at which it is cut, along each axis.
using Cuts = std::array<std::set<double>, most_dimensions>;
using ExtentKey = std::array<double, std::size_t{2} * most_dimensions>;

ExtentKey key_of(const Extent& box) {
  return {box[0].lower, box[0].upper, box[1].lower, box[1].upper, box[2].lower, box[2].upper};
}

const char* cuboids_word(int dimension) { return dimension == 3 ? "boxes" : "rectangles"; }

Cuts ends_of(const Extent& box) {
  Cuts cuts;
  for (int axis = 0; axis < most_dimensions; ++axis)
    cuts[axis] = {box[axis].lower, box[axis].upper};
  return cuts;
}

Cells cells_between(int dimension, const std::vector<Cuts>& cuboids, Axes periodic) {
  double count = 0;
  for (const auto& [xs, ys, zs] : cuboids)
    count +=
        static_cast<double>((xs.size() - 1) * (ys.size() - 1)) * static_cast<double>(zs.size() - 1);
  check_cell_count(cuboids.size() == 1 ? "breaks" : cuboids_word(dimension), count);
  std::set<ExtentKey> distinct;
  Cells cells{.dimension = dimension, .periodic = periodic};
  for (const auto& [xs, ys, zs] : cuboids)
    for (auto x = xs.begin(); std::next(x) != xs.end(); ++x)
      for (auto y = ys.begin(); std::next(y) != ys.end(); ++y)
        for (auto z = zs.begin(); std::next(z) != zs.end(); ++z)
          if (const Extent cell{{{*x, *std::next(x)}, {*y, *std::next(y)}, {*z, *std::next(z)}}};
              cuboids.size() == 1 || distinct.insert(key_of(cell)).second)
            cells.extents.push_back(cell);
  name_by_direction(cells);
  return cells;
}

Cells cuboid_of(std::span<const Interval> intervals, const CuboidOptions& options) {
  const int dimension = static_cast<int>(intervals.size());
  check_dimension(dimension);
  const std::array breaks{&options.x_breaks, &options.y_breaks, &options.z_breaks};
  Cuts cuts = ends_of({});
  for (int axis = 0; axis < most_dimensions; ++axis) {
    if (axis < dimension) cuts[axis] = cuts_along(dimension, axis, intervals[axis], *breaks[axis]);
    else if (!breaks[axis]->empty())
      invalid(axis_names[axis], "_breaks is given, but the domain has no ", axis_names[axis]);
  }
  return cells_between(dimension, {cuts}, options.periodic);
}

/// Makes coordinates that differ only by rounding, such as 0.1 + 0.2 and 0.3, equal.
void snap(std::vector<Extent>& cuboids, int axis) {
  std::vector<double*> ends;
  for (Extent& cuboid : cuboids)
    ends.insert(ends.end(), {&cuboid[axis].lower, &cuboid[axis].upper});
  std::ranges::sort(ends, {}, [](const double* end) { return *end; });
  const double slack = rounding * std::max(-*ends.front(), *ends.back());
  for (std::size_t i = 1; i < ends.size(); ++i)
    if (*ends[i] - *ends[i - 1] <= slack) *ends[i] = *ends[i - 1];
}

/// For each cuboid, those that overlap it or share a part of a side with it.
std::vector<std::vector<int>> neighbours_of(int dimension, const std::vector<Extent>& cuboids) {
  const ExtentSearch search(dimension, cuboids);
  std::vector<std::vector<int>> neighbours(cuboids.size());
  for (int i = 0; i < std::ssize(cuboids); ++i) {
    checkpoint();
    const Extent& own = cuboids[i];
    const Extent reach = widened(own, dimension, hairline * longest_side(own, dimension));
    search.for_each_meeting(reach, [&](int j) {
      PerAxis shared{infinity, infinity, infinity};
      for (int axis = 0; axis < dimension; ++axis)
        shared[axis] = std::min(own[axis].upper, cuboids[j][axis].upper) -
                       std::max(own[axis].lower, cuboids[j][axis].lower);
      std::ranges::sort(shared);
      const double gap = -shared[0];
      if (i == j || shared[1] <= 0) return;
      if (gap > 0 && gap < hairline * shared[1])
        invalid(cuboids_word(dimension), " ", i, " and ", j, " nearly meet but are ", gap,
                " apart: give them the same coordinate");
      if (gap <= 0) neighbours[i].push_back(j);
    });
  }
  return neighbours;
}

Cells union_of(int dimension, std::vector<Extent> cuboids) {
  if (cuboids.empty()) invalid(cuboids_word(dimension), " is empty");
  for (int axis = 0; axis < dimension; ++axis) {
    for (std::size_t i = 0; i < cuboids.size(); ++i)
      check_interval(text(cuboids_word(dimension), "[", i, "]: "), dimension, axis,
                     cuboids[i][axis]);
    snap(cuboids, axis);
  }
  struct Cut {
    int cuboid, axis;
    double at;
  };
  std::vector<Cuts> cuts;
  std::deque<Cut> open;
  for (int i = 0; i < std::ssize(cuboids); ++i) {
    cuts.push_back(ends_of(cuboids[i]));
    for (int axis = 0; axis < dimension; ++axis)
      for (const double end : cuts[i][axis]) open.push_back({i, axis, end});
  }
  // Continue each T-junction's cut through the neighbour, until every cut ends on the boundary.
  const auto neighbours = neighbours_of(dimension, cuboids);
  for (; !open.empty(); open.pop_front()) {
    const auto [from, axis, at] = open.front();
    for (const int to : neighbours[from])
      if (at > cuboids[to][axis].lower && at < cuboids[to][axis].upper &&
          cuts[to][axis].insert(at).second)
        open.push_back({to, axis, at});
  }
  return cells_between(dimension, cuts, Axes::none);
}

std::vector<Extent> extents_of(const std::vector<Bounds>& rectangles) {
  std::vector<Extent> result;
  result.reserve(rectangles.size());
  for (const auto& [x, y] : rectangles) result.push_back({x, y});
  return result;
}

/// The side of its bounding box in which one side of a straight cell lies, if it does in any.
std::optional<int> side_of_bounds(const Layout& layout, Index cell, int side, const Extent& box) {
  const int d = layout.dimension();
  Points corners;
  layout.append_points({cell}, side_grid(side, std::array{-1.0, 1.0}), corners);
  const double slack = rounding * magnitude(layout.bounds(), d);
  for (int outer = 0; outer < layout.sides(); ++outer) {
    const Interval range = box[normal_axis(outer)];
    const double end = end_of(outer) == 0 ? range.lower : range.upper;
    if (std::ranges::all_of(corners.coordinate(normal_axis(outer)),
                            [&](double x) { return std::abs(x - end) <= slack; }))
      return outer;
  }
  return {};
}

} // namespace

void check_interval(std::string_view prefix, int dimension, int axis, Interval range) {
  const double length = length_of(range);
  const auto refuse = [&](const auto&... why) {
    invalid(prefix, axis_names[axis], " = ", range, why...);
  };
  const int digits = dimension == 3 ? 50 : 100; // so that the volume of a tiny leaf is a number
  if (!std::isfinite(length)) refuse(" must be finite");
  if (length <= 0) refuse(" is empty: its lower end must be below its upper end");
  if (std::abs(std::log10(length)) > digits)
    refuse(" must be between 1e-", digits, " and 1e", digits, " long: rescale it");
  if (length < 1e3 * rounding * std::max(-range.lower, range.upper))
    refuse(" is too short to hold distinct points this far from zero: shift it");
}

std::set<double> cuts_along(int dimension, int axis, Interval range,
                            const std::vector<double>& breaks) {
  check_interval("", dimension, axis, range);
  const std::string_view name = axis_names[axis];
  std::set cuts{range.lower, range.upper};
  const double slack = rounding * std::max(-range.lower, range.upper);
  for (const double line : breaks) {
    if (!(line >= range.lower - slack && line <= range.upper + slack))
      invalid(name, "_breaks has ", line, ", which is outside ", name, " = ", range);
    if (const auto near = cuts.lower_bound(line - slack);
        near == cuts.end() || *near > line + slack)
      cuts.insert(line);
  }
  return cuts;
}

void check_cell_count(std::string_view cause, double count) {
  if (count > Tree::most_leaves)
    throw ResourceLimitError(text("the ", cause, " make ", count,
                                  " cells, which is past the limit of ", Tree::most_leaves));
}

std::optional<Domain> without_maps(const Domain& domain) {
  const Layout& layout = domain.layout();
  if (!layout.is_curved()) return domain;
  const Cells& mapped = domain.cells();
  Cells cells{.dimension = mapped.dimension,
              .side_tags = mapped.side_tags,
              .side_names = mapped.side_names,
              .region_tags = mapped.region_tags,
              .region_names = mapped.region_names,
              .periodic = mapped.periodic};
  std::vector<std::pair<Index, bool>> is_free;
  for (Index cell = 0; cell < layout.cell_count(); ++cell) {
    if (layout.atlas().curved_axes(cell) != Axes::none) return {};
    const Extent& box = cells.extents.emplace_back(layout.bounds({cell}));
    for (int side = 0; side < layout.sides(); ++side) {
      const auto outer = side_of_bounds(layout, cell, side, box);
      if (!outer) return {};
      const Index number = side_number(cells, cell, *outer);
      cells.side_tags[number] = layout.tag_of(cell, side);
      is_free.emplace_back(number, layout.on_boundary({cell}, side));
    }
  }
  for (int axis = 0; axis < cells.dimension; ++axis) snap(cells.extents, axis);
  join_cuboids(cells);
  for (const auto& [number, was_free] : is_free) // joining by place would close a slit
    if ((cells.seams[number].cell < 0) != was_free) return {};
  return Domain(std::move(cells));
}

void join_cuboids(Cells& cells) {
  Extent whole = cells.extents[0];
  for (const Extent& cell : cells.extents) whole = hull(whole, cell);
  cells.seams.resize(cells.side_tags.size());
  for (int axis = 0; axis < cells.dimension; ++axis) {
    const auto slice_at = [&](Extent cell, double at) {
      cell[axis] = {at, at};
      return key_of(cell);
    };
    std::map<ExtentKey, int> by_lower_side;
    for (int i = 0; const Extent& cell : cells.extents)
      by_lower_side[slice_at(cell, cell[axis].lower)] = i++;
    for (Index i = 0; i < std::ssize(cells.extents); ++i) {
      const Extent& cell = cells.extents[i];
      const bool wraps = includes(cells.periodic, axis) && cell[axis].upper == whole[axis].upper;
      const auto match =
          by_lower_side.find(slice_at(cell, wraps ? whole[axis].lower : cell[axis].upper));
      if (match != by_lower_side.end() &&
          !join_sides(cells, i, side_at(axis, 1), {match->second, side_at(axis, 0)}))
        invalid("the domain has overlapping cells");
    }
  }
}

} // namespace detail

Cuboid::Cuboid(std::span<const Interval> intervals, const CuboidOptions& options)
    : Domain(detail::cuboid_of(intervals, options)) {}

Rectangle::Rectangle(Interval x, Interval y, const RectangleOptions& options)
    : Domain(Cuboid({x, y}, {options.x_breaks, options.y_breaks, {}, options.periodic})) {}

Rectangles::Rectangles(const std::vector<Bounds>& rectangles)
    : Domain(detail::union_of(2, detail::extents_of(rectangles))) {}

Boxes::Boxes(const std::vector<Extent>& boxes) : Domain(detail::union_of(3, boxes)) {}

} // namespace steklov
