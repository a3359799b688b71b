#include "equations/point_sources.hpp"

#include <numeric>

namespace steklov::detail {

std::vector<LocatedSource> locate_point_sources(const Layout& layout, const Datum& source) {
  const int d = layout.dimension();
  std::vector<LocatedSource> located;
  for (const PointSource& given : source.point_sources()) {
    if (std::ssize(given.point()) != d)
      invalid("a point source has ", given.point().size(),
              " coordinates, but the domain has the dimension ", d);
    Position point{};
    std::ranges::copy(given.point(), point.begin());
    if (!std::isfinite(modulus(given.strength())))
      invalid("the strength of the point source at ", Place{point, d}, " must be finite");
    const auto is_finite = [](double x) { return std::isfinite(x); };
    const auto location =
        std::ranges::all_of(point, is_finite) ? layout.locate(point) : std::nullopt;
    if (!location) invalid("the point source at ", Place{point, d}, " is outside the domain");
    located.push_back({given, point, *location});
  }
  return located;
}

std::vector<Position> singular_points(const Layout& layout, const Forcing& forcing) {
  std::vector<Position> points;
  for (const Datum& source : forcing.source)
    for (const LocatedSource& located : locate_point_sources(layout, source))
      points.push_back(located.point);
  for (int axis = 0; axis < layout.dimension(); ++axis) {
    if (!includes(layout.cells().periodic, axis)) continue;
    const double middle = std::midpoint(layout.bounds()[axis].lower, layout.bounds()[axis].upper);
    // Of a point's images, only the one beyond the farther side can be the nearest to anything.
    for (std::size_t k = 0, count = points.size(); k < count; ++k) {
      Position image = points[k];
      image[axis] += std::copysign(layout.span(axis), middle - image[axis]);
      points.push_back(image);
    }
  }
  return points;
}

double strength_in(const Layout& layout, const DyadicBox& box,
                   std::span<const LocatedSource> sources) {
  double sum = 0;
  for (const auto& [given, point, location] : sources) {
    bool inside = location.cell == box.cell;
    for (int axis = 0; inside && axis < layout.dimension(); ++axis) {
      const Interval range = extent(layout.cells().extents[box.cell], box, axis);
      inside = range.lower <= location.at[axis] && location.at[axis] <= range.upper;
    }
    if (inside) sum += modulus(given.strength());
  }
  return sum;
}

} // namespace steklov::detail
