// Domains made of rectangles: how they are cut into cells that meet edge to edge.

#include "mesh/layout.hpp"
#include "runtime/text.hpp"

#include <map>
#include <set>

namespace steklov {
namespace detail {
namespace {

constexpr double rounding = 16 * epsilon;

using Cuts = std::array<std::set<double>, 2>;

void check_interval(const std::string& name, Interval range) {
  const double length = range.upper - range.lower;
  const std::string value = text(name, " = ", Point{range.lower, range.upper});
  if (!std::isfinite(length)) invalid(value, " must be finite");
  if (length <= 0) invalid(value, " is empty: its lower end must be below its upper end");
  if (length < 1e-100 || length > 1e100)
    invalid(value, " must be between 1e-100 and 1e100 long: rescale it");
  if (length < 1e3 * rounding * std::max(-range.lower, range.upper))
    invalid(value, " is too short to hold distinct points this far from zero: shift it");
}

DomainRecord record_of(const std::vector<Cuts>& rectangles, Axes periodic) {
  std::set<std::array<double, 4>> distinct;
  DomainRecord record{.periodic = periodic};
  for (const auto& [xs, ys] : rectangles)
    for (auto x = xs.begin(); std::next(x) != xs.end(); ++x)
      for (auto y = ys.begin(); std::next(y) != ys.end(); ++y)
        if (distinct.insert({*x, *std::next(x), *y, *std::next(y)}).second)
          record.cells.push_back({{{*x, *std::next(x)}, {*y, *std::next(y)}}});
  record.names.assign(record.cells.size(), usual_names);
  return record;
}

std::set<double> cuts_of(const std::string& name, Interval range,
                         const std::vector<double>& breaks) {
  check_interval(name, range);
  std::set<double> cuts{range.lower, range.upper};
  const double slack = rounding * std::max(-range.lower, range.upper);
  for (const double line : breaks) {
    if (!(line >= range.lower - slack && line <= range.upper + slack))
      invalid(name, "_breaks has ", line, ", which is outside ", name, " = ",
              Point{range.lower, range.upper});
    if (const auto near = cuts.lower_bound(line - slack);
        near == cuts.end() || *near > line + slack)
      cuts.insert(line);
  }
  return cuts;
}

/// Makes coordinates that differ only by rounding, such as 0.1 + 0.2 and 0.3, equal.
void snap(std::vector<Bounds>& rectangles, int axis) {
  std::vector<double*> ends;
  for (Bounds& rectangle : rectangles)
    ends.insert(ends.end(), {&rectangle[axis].lower, &rectangle[axis].upper});
  std::ranges::sort(ends, {}, [](const double* end) { return *end; });
  const double slack = rounding * std::max(-*ends.front(), *ends.back());
  for (std::size_t i = 1; i < ends.size(); ++i)
    if (*ends[i] - *ends[i - 1] <= slack) *ends[i] = *ends[i - 1];
}

double overlap(const Bounds& a, const Bounds& b, int axis) {
  return std::min(a[axis].upper, b[axis].upper) - std::max(a[axis].lower, b[axis].lower);
}

/// The pairs that overlap or share a stretch of side.
std::vector<std::array<std::size_t, 2>> touching_pairs(const std::vector<Bounds>& rectangles) {
  std::vector<std::array<std::size_t, 2>> pairs;
  for (std::size_t i = 0; i < rectangles.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const double x = overlap(rectangles[i], rectangles[j], 0);
      const double y = overlap(rectangles[i], rectangles[j], 1);
      const auto [gap, common] = std::minmax(x, y);
      if (common <= 0) continue;
      if (gap < 0 && gap > -1e-7 * common)
        invalid("rectangles ", j, " and ", i, " nearly meet but are ", -gap,
                " apart: give them the same coordinate");
      if (gap >= 0) pairs.insert(pairs.end(), {{i, j}, {j, i}});
    }
  }
  return pairs;
}

DomainRecord union_of(std::vector<Bounds> rectangles) {
  if (rectangles.empty()) invalid("rectangles is empty");
  for (std::size_t i = 0; i < rectangles.size(); ++i)
    for (int axis = 0; axis < 2; ++axis)
      check_interval(text("rectangles[", i, "]: ", axis == 0 ? "x" : "y"), rectangles[i][axis]);
  snap(rectangles, 0);
  snap(rectangles, 1);
  std::vector<Cuts> cuts;
  cuts.reserve(rectangles.size());
  for (const auto& [x, y] : rectangles)
    cuts.push_back({std::set{x.lower, x.upper}, std::set{y.lower, y.upper}});

  // Continue each T-junction's line through the neighbour, until every line ends on the boundary.
  const auto pairs = touching_pairs(rectangles);
  for (bool changed = true; changed;) {
    changed = false;
    for (const auto& [from, to] : pairs)
      for (int axis = 0; axis < 2; ++axis)
        for (const double line : cuts[from][axis])
          if (line > rectangles[to][axis].lower && line < rectangles[to][axis].upper)
            changed = cuts[to][axis].insert(line).second || changed;
  }
  return record_of(cuts, Axes::none);
}

} // namespace

Seams match_rectangles(const std::vector<Bounds>& cells, Axes periodic) {
  Bounds whole = cells[0];
  for (const Bounds& cell : cells) whole = hull(whole, cell);
  Seams seams(cells.size());
  for (int axis = 0; axis < 2; ++axis) {
    std::map<std::array<double, 3>, int> by_lower_side;
    for (int i = 0; i < std::ssize(cells); ++i)
      by_lower_side[{cells[i][axis].lower, cells[i][1 - axis].lower, cells[i][1 - axis].upper}] = i;
    for (int i = 0; i < std::ssize(cells); ++i) {
      const bool wraps = includes(periodic, axis) && cells[i][axis].upper == whole[axis].upper;
      const auto match = by_lower_side.find({wraps ? whole[axis].lower : cells[i][axis].upper,
                                             cells[i][1 - axis].lower, cells[i][1 - axis].upper});
      if (match == by_lower_side.end()) continue;
      if (seams[match->second][2 * Index{axis}].cell >= 0)
        invalid("the domain has overlapping cells");
      seams[i][2 * axis + 1] = {match->second, 2 * axis};
      seams[match->second][2 * Index{axis}] = {i, 2 * axis + 1};
    }
  }
  return seams;
}

} // namespace detail

Rectangle::Rectangle(Interval x, Interval y, const RectangleOptions& options)
    : Domain(detail::record_of({detail::Cuts{detail::cuts_of("x", x, options.x_breaks),
                                             detail::cuts_of("y", y, options.y_breaks)}},
                               options.periodic)) {}

Rectangles::Rectangles(const std::vector<Bounds>& rectangles)
    : Domain(detail::union_of(rectangles)) {}

} // namespace steklov
