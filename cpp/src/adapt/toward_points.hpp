#pragma once

/// @file
/// Meshes that grow finer toward points.

#include "geometry/layout.hpp"

#include <steklov/tree.hpp>

#include <map>
#include <ranges>

namespace steklov::detail {

/// Things at points, under their x, so that those near a leaf are found without a look at all.
template <class Thing> using ByAbscissa = std::multimap<double, Thing>;

/// Those whose x is within `margin` of the bounds.
template <class Map> auto within(Map& things, const Extent& bounds, double margin) {
  return std::ranges::subrange(things.lower_bound(bounds[0].lower - margin),
                               things.upper_bound(bounds[0].upper + margin));
}

/// Whether `point` is within `share` times these lengths of the bounds.
bool is_near(int dimension, const Extent& bounds, const Position& point, double share,
             const PerAxis& lengths);

struct Target {
  Position point;
  PerAxis lengths; ///< that leaves there may have
};

/// Gets a box and its parts.
using SplitVisitor = std::function<void(const DyadicBox&, std::span<const DyadicBox>)>;

/// Halves leaves along the axes that are `too_long`, a level at a time, until none is or there are
/// `budget` leaves.
void halve_while(const Layout& layout, const std::function<Axes(const DyadicBox&)>& too_long,
                 Index budget, std::vector<DyadicBox>& leaves, const SplitVisitor& on_split = {});

/// Halves the leaves around each target until they are short enough, or there are `budget` leaves.
void grade_toward(const Layout& layout, std::span<const Target> targets, Index budget,
                  std::vector<DyadicBox>& leaves);

/// Grades `tree` toward each point, down to this share of the domain.
Tree refine_near(const Tree& tree, const std::vector<Position>& points, double share, Index budget);

} // namespace steklov::detail
