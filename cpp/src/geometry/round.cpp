// The disk, the annulus and the ball.

#include "geometry/cuboids.hpp"
#include "geometry/patches.hpp"
#include "geometry/seams.hpp"
#include "runtime/text.hpp"

#include <numbers>

namespace steklov {
namespace detail {
namespace {

/// Half the side of the square or cube in the middle, as a share of the radius.
constexpr double core_share = 0.4;
/// Enough for a sixth of the sphere in one piece.
constexpr Index cap_order = 24;

void check_radius(double radius) {
  if (!(radius > 0 && std::isfinite(radius)))
    invalid("radius must be positive and finite, not ", radius);
}

void check_center(const Place& center) {
  if (!std::isfinite(sum_of(center.at))) invalid("center = ", center, " must be finite");
}

Complex quarter_arc(double radius, double t) {
  return std::polar(radius, std::numbers::pi / 2 * (t - 0.5));
}

/// Four patches that blend `inner(t)`, and its quarter turns, into a circle as `s` goes from 0
/// to 1.
std::vector<BlockMap> ring(const std::function<Complex(double)>& inner, double radius,
                           Point center) {
  check_center({{center.x, center.y}, 2});
  std::vector<BlockMap> maps;
  for (const Complex turn : {Complex(1, 0), Complex(0, 1), Complex(-1, 0), Complex(0, -1)}) {
    maps.emplace_back([=](double s, double t, double) {
      const Complex z = turn * ((1 - s) * inner(t) + s * quarter_arc(radius, t));
      return Position{center.x + z.real(), center.y + z.imag()};
    });
  }
  return maps;
}

Cells ring_cells(const std::vector<BlockMap>& maps) {
  Cells cells = sampled_cells(2, batched(2, maps), Shape::cube(2, patch_order));
  for (int& tag : cells.side_tags)
    if (normal_axis(tag) == 0) tag = static_cast<int>(end_of(tag) == 0 ? Side::inner : Side::outer);
  return cells;
}

Cells disk(double radius, Point center) {
  check_radius(radius);
  const double core = core_share * radius;
  auto maps = ring([=](double t) { return core * Complex(1, 2 * t - 1); }, radius, center);
  maps.emplace_back([=](double s, double t, double) {
    return Position{center.x + core * (2 * s - 1), center.y + core * (2 * t - 1)};
  });
  return ring_cells(maps);
}

Cells annulus(double inner, double outer, Point center) {
  if (!(inner > 0 && inner < outer && std::isfinite(outer)))
    invalid("the radii must have 0 < inner < outer, not inner = ", inner, " and outer = ", outer);
  return ring_cells(ring([=](double t) { return quarter_arc(inner, t); }, outer, center));
}

/// The sixth of the unit sphere around the x axis, for `a` and `b` in `[-1, 1]`.
///
/// It blends the four arcs of the rim, swells the blend until it nearly lies on the sphere, and
/// only then projects it. So the projection's square root has its complex zeros far away, and
/// polynomials converge faster than with the usual equal angles: at order 16, by one digit for a
/// plane wave and two for a radial function. The three numbers were fitted to make those digits
/// most.
Position cap(double a, double b) {
  constexpr double swelling = 0.14;
  constexpr double spreading = 0.02;
  constexpr double pacing = -0.027;
  constexpr double corner = std::numbers::inv_sqrt3;
  // An arc of the rim is `(real, imag, real)`, or the like.
  const auto arc = [](double along) {
    const double angle = std::asin(corner) * along * (1 + pacing * (1 - along * along));
    return Complex(std::cos(angle) / std::numbers::sqrt2, std::sin(angle));
  };
  const Complex first = arc(a);
  const Complex second = arc(b);
  const double bubble = (1 - a * a) * (1 - b * b);
  Position point{first.real() + second.real() - corner + swelling * bubble,
                 first.imag() + a * (second.real() - corner + spreading * bubble),
                 second.imag() + b * (first.real() - corner + spreading * bubble)};
  const double length = distance(point, {});
  for (double& coordinate : point) coordinate /= length;
  return point;
}

/// Six cells whose first axis runs outward from a cube, and then that cube.
Cells ball(double radius, const Position& center) {
  check_radius(radius);
  check_center({center, 3});
  for (int axis = 0; axis < 3; ++axis)
    check_interval("the ball's extent ", 3, axis, {center[axis] - radius, center[axis] + radius});
  const double core = core_share * radius;
  std::vector<BlockMap> maps;
  maps.reserve(most_sides + 1);
  for (int side = 0; side < most_sides; ++side) {
    maps.emplace_back([=](double r, double s, double t) {
      const Position inner{1, 2 * s - 1, 2 * t - 1};
      const Position outer = cap(inner[1], inner[2]);
      const auto blend = [&](int k) { return (1 - r) * core * inner[k] + r * radius * outer[k]; };
      Position point = center;
      point[normal_axis(side)] += outward_sign(side) * blend(0);
      for (int k = 0; k < 2; ++k) point[tangent_axis(side, k)] += blend(1 + k);
      return point;
    });
  }
  maps.emplace_back([=](double r, double s, double t) {
    return Position{center[0] + core * (2 * r - 1), center[1] + core * (2 * s - 1),
                    center[2] + core * (2 * t - 1)};
  });
  Cells cells = sampled_cells(3, batched(3, maps), {{2, cap_order, cap_order}});
  cells.side_names = {"outer"};
  std::ranges::fill(cells.side_tags, 0);
  join_patches(Atlas(cells), cells); // which spares it the search for overlaps
  return cells;
}

} // namespace
} // namespace detail

Disk::Disk(double radius, Point center) : Domain(detail::disk(radius, center)) {}
Annulus::Annulus(double inner, double outer, Point center)
    : Domain(detail::annulus(inner, outer, center)) {}
Ball::Ball(double radius, const Position& center) : Domain(detail::ball(radius, center)) {}

} // namespace steklov
