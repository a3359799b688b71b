#include "adapt/grading.hpp"

#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

bool is_near(const Bounds& bounds, Point point, PerAxis margin) {
  return point.x >= bounds[0].lower - margin[0] && point.x <= bounds[0].upper + margin[0] &&
         point.y >= bounds[1].lower - margin[1] && point.y <= bounds[1].upper + margin[1];
}

} // namespace

void grade_toward(const Layout& layout, Point point, PerAxis target, Index budget,
                  std::vector<Box>& leaves) {
  if (layout.is_curved()) target.fill(larger(target)); // the leaves' axes may point anywhere
  std::vector<Box> open = std::move(leaves);
  leaves.clear();
  for (Index count = std::ssize(open); !open.empty();) {
    checkpoint();
    std::vector<Box> next;
    for (const Box& box : open) {
      const auto lengths = layout.lengths(box);
      const PerAxis excess{lengths[0] / target[0], lengths[1] / target[1]};
      const auto wanted = [&](int axis) {
        return excess[axis] > 1.2 && excess[axis] > 0.6 * larger(excess);
      };
      const Axes axes = layout.splittable(box, axes_where(wanted(0), wanted(1)));
      const PerAxis margin{larger(excess) * target[0] / 4, larger(excess) * target[1] / 4};
      if (axes == Axes::none || count + added_by(axes) > budget ||
          !is_near(layout.bounds(box), point, margin)) {
        leaves.push_back(box);
      } else {
        split_into(box, axes, next);
        count += added_by(axes);
      }
    }
    open = std::move(next);
  }
}

Tree refine_near(const Tree& tree, const std::vector<Point>& points, Index budget) {
  if (points.empty()) return tree;
  const Layout& layout = tree.domain().layout();
  const double smallest = 0x1p-20 * layout.diameter();
  std::vector<Box> leaves = tree.leaves();
  for (const Point point : points)
    grade_toward(layout, point, {smallest, smallest}, budget, leaves);
  return {tree.domain(), std::move(leaves)};
}

Grader::Record Grader::next_record(const Record* last, double indicator, double size, double excess,
                                   double scale, double growth) {
  if (last == nullptr || size > 0.9 * last->size)
    return {indicator, size, excess > 100 ? 2.0 : 1.0};
  constexpr double slowest = 0.05;
  const double rate = std::log2(last->indicator / indicator) / std::log2(last->size / size);
  // An error that is small but does not fall is no singularity of this leaf.
  if (rate < slowest && indicator < 0.01 * scale) return {indicator, size, 1};
  return {indicator, size,
          std::clamp(std::ceil(std::log2(excess) / std::max(rate, slowest)), 1.0,
                     growth * last->levels + 2)};
}

/// Schedules grading if the leaf's trouble is at a point: a known one, a change of condition, or a
/// corner.
void Grader::look_for_point(const Outcome& outcome, const Wish& wish, std::array<int, 2> focus) {
  const Layout& layout = discretization_->layout();
  const Box& box = outcome.tree.leaves()[wish.leaf];
  const auto lengths = layout.lengths(box);
  const Bounds bounds = layout.bounds(box);
  auto known = std::ranges::find_if(points_, [&](const SingularPoint& singular) {
    return is_near(bounds, singular.point, {lengths[0] / 100, lengths[1] / 100});
  });
  const bool is_new = known == points_.end();
  if (is_new) {
    auto point = boundary_->find_switch(box);
    if (!point && wish.axes == Axes::both && focus[0] >= 0 && focus[1] >= 0)
      point = layout.point(box, 2 * focus[0] - 1, 2 * focus[1] - 1);
    if (!point) return;
    known = points_.insert(known, {*point});
  }
  if (known->due) return; // a worse leaf at the same point has set the pace
  const LeafVerdict& verdict = outcome.assessment->leaves[wish.leaf];
  known->record = next_record(is_new ? nullptr : &known->record, larger(verdict.indicator),
                              std::sqrt(lengths[0]) * std::sqrt(lengths[1]), wish.excess,
                              outcome.assessment->scale, 4);
  const double shrink = std::exp2(-known->record.levels);
  known->target = {lengths[0] * shrink, lengths[1] * shrink};
  known->due = true;
}

void Grader::grade_edge(const Outcome& outcome, const Wish& wish, int end, Index room,
                        std::vector<Box>& parts) {
  const Layout& layout = discretization_->layout();
  const int axis = includes(wish.axes, 0) ? 0 : 1;
  Box box = outcome.tree.leaves()[wish.leaf];
  const auto last = edges_.find(box);
  const Record record =
      next_record(last == edges_.end() ? nullptr : &last->second,
                  outcome.assessment->leaves[wish.leaf].indicator[axis], layout.lengths(box)[axis],
                  wish.excess, outcome.assessment->scale, 1);
  for (Index level = 0;
       level < std::min(std::lround(record.levels), room) && layout.can_split(box, axis); ++level) {
    parts.push_back(half(box, axis, 1 - end));
    box = half(box, axis, end);
  }
  parts.push_back(box);
  edges_[box] = record;
}

std::vector<Box> Grader::apply(const Outcome& outcome, const std::vector<Wish>& wishes,
                               Index budget) {
  const Tree& tree = outcome.tree;
  std::vector<Box> leaves;
  std::vector<bool> is_split(tree.size(), false);
  Index count = tree.size();
  for (const Wish& wish : wishes) {
    if (count + added_by(wish.axes) > budget) break;
    checkpoint();
    std::array focus{-1, -1};
    if (larger(outcome.assessment->leaves[wish.leaf].roughness) > 0.25) {
      focus =
          focus_of(outcome.field->on_leaf(wish.leaf), discretization_->scheme->grid(), wish.axes);
      look_for_point(outcome, wish, focus);
    }
    const Index before = std::ssize(leaves);
    const int end = wish.axes == Axes::both ? -1 : focus[includes(wish.axes, 0) ? 0 : 1];
    if (end >= 0) grade_edge(outcome, wish, end, budget - count, leaves);
    else split_into(tree.leaves()[wish.leaf], wish.axes, leaves);
    count += std::ssize(leaves) - before - 1;
    is_split[wish.leaf] = true;
  }
  for (Index leaf = 0; leaf < tree.size(); ++leaf)
    if (!is_split[leaf]) leaves.push_back(tree.leaves()[leaf]);
  for (SingularPoint& singular : points_)
    if (std::exchange(singular.due, false))
      grade_toward(discretization_->layout(), singular.point, singular.target, budget, leaves);
  return leaves;
}

} // namespace steklov::detail
