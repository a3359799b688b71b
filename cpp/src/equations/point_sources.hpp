#pragma once

/// @file
/// Where point sources lie in a domain.

#include "equations/equation.hpp"
#include "geometry/layout.hpp"

namespace steklov::detail {

/// A tolerance holds beyond this share of the domain's longest side from each point source.
constexpr double excluded_share = 0.01;

struct LocatedSource {
  PointSource given;
  Position point;
  Location location;
};

/// @throws InvalidProblemError if one is outside the domain, of another dimension, or not finite.
std::vector<LocatedSource> locate_point_sources(const Layout& layout, const Datum& source);

/// The points of all components' sources, with their images across periodic sides.
std::vector<Position> singular_points(const Layout& layout, const Forcing& forcing);

/// The sum of the moduli of the strengths in `box`, its sides included.
double strength_in(const Layout& layout, const DyadicBox& box,
                   std::span<const LocatedSource> sources);

} // namespace steklov::detail
