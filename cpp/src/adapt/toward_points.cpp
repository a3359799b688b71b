#include "adapt/toward_points.hpp"

#include "adapt/tuning.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// The axes along which a box of these lengths and bounds is too long for its distance to `target`.
Axes too_long_for(const Target& target, int dimension, const PerAxis& lengths,
                  const Extent& bounds) {
  using namespace tuning;
  PerAxis excess{};
  for (int axis = 0; axis < dimension; ++axis) excess[axis] = lengths[axis] / target.lengths[axis];
  const double most = largest_of(excess);
  if (!is_near(dimension, bounds, target.point, near_a_leaf * most, target.lengths))
    return Axes::none;
  return axes_where(dimension, [&](int axis) {
    return excess[axis] > std::max(size_slack, square_enough * most);
  });
}

} // namespace

bool is_near(int dimension, const Extent& bounds, const Position& point, double share,
             const PerAxis& lengths) {
  return axes_where(dimension, [&](int axis) {
           const double margin = share * lengths[axis];
           return point[axis] < bounds[axis].lower - margin ||
                  point[axis] > bounds[axis].upper + margin;
         }) == Axes::none;
}

void halve_while(const Layout& layout, const std::function<Axes(const DyadicBox&)>& too_long,
                 Index budget, std::vector<DyadicBox>& leaves, const SplitVisitor& on_split) {
  std::vector<DyadicBox> open = std::exchange(leaves, {});
  for (Index count = std::ssize(open); !open.empty();) {
    checkpoint();
    std::vector<DyadicBox> next;
    for (const DyadicBox& box : open) {
      const Axes axes = layout.splittable(box, too_long(box));
      if (axes == Axes::none || count + added_by(axes) > budget) {
        leaves.push_back(box);
        continue;
      }
      split_into(box, axes, next);
      count += added_by(axes);
      if (on_split) on_split(box, std::span(next).last(added_by(axes) + 1));
    }
    open = std::move(next);
  }
}

void grade_toward(const Layout& layout, std::span<const Target> targets, Index budget,
                  std::vector<DyadicBox>& leaves) {
  if (targets.empty()) return;
  const int d = layout.dimension();
  ByAbscissa<Target> sorted;
  double elongation = 1; // the most that a target has along x
  for (Target target : targets) {
    // A curved leaf's axes may point anywhere.
    if (layout.is_curved()) target.lengths.fill(largest_of(target.lengths));
    for (int axis = 0; axis < d; ++axis)
      elongation = std::max(elongation, target.lengths[0] / target.lengths[axis]);
    sorted.emplace(target.point[0], target);
  }
  const auto too_long = [&](const DyadicBox& box) {
    const PerAxis lengths = layout.lengths(box);
    const Extent bounds = layout.bounds(box);
    Axes axes = Axes::none;
    for (const auto& [x, target] :
         within(sorted, bounds, tuning::near_a_leaf * elongation * largest_of(lengths)))
      axes = axes | too_long_for(target, d, lengths, bounds);
    return axes;
  };
  halve_while(layout, too_long, budget, leaves);
}

Tree refine_near(const Tree& tree, const std::vector<Position>& points, double share,
                 Index budget) {
  if (points.empty()) return tree;
  const Layout& layout = tree.domain().layout();
  const double smallest = share * layout.diameter();
  std::vector<Target> targets;
  targets.reserve(points.size());
  for (const Position& point : points) targets.push_back({point, {smallest, smallest, smallest}});
  std::vector<DyadicBox> leaves = tree.boxes();
  grade_toward(layout, targets, budget, leaves);
  return {tree.domain(), std::move(leaves)};
}

} // namespace steklov::detail
