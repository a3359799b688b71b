#include "adapt/grading.hpp"

#include "adapt/orders.hpp"
#include "adapt/tuning.hpp"
#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// Whether `point` is within `share` times these lengths of the box's bounds.
bool is_near(const Layout& layout, const Extent& bounds, const Position& point, double share,
             const PerAxis& lengths) {
  return axes_where(layout.dimension(), [&](int axis) {
           const double margin = share * lengths[axis];
           return point[axis] < bounds[axis].lower - margin ||
                  point[axis] > bounds[axis].upper + margin;
         }) == Axes::none;
}

/// Halves the leaves around `point` until they are no longer than `target`, or there are `budget`
/// leaves.
void grade_toward(const Layout& layout, const Position& point, PerAxis target, Index budget,
                  std::vector<DyadicBox>& leaves) {
  using namespace tuning;
  if (layout.is_curved()) target.fill(largest_of(target)); // the leaves' axes may point anywhere
  std::vector<DyadicBox> open = std::exchange(leaves, {});
  for (Index count = std::ssize(open); !open.empty();) {
    checkpoint();
    std::vector<DyadicBox> next;
    for (const DyadicBox& box : open) {
      PerAxis excess = layout.lengths(box);
      for (int axis = 0; axis < layout.dimension(); ++axis) excess[axis] /= target[axis];
      const Axes axes = layout.splittable(
          box, axes_where(layout.dimension(), [&](int axis) {
            return excess[axis] > std::max(size_slack, square_enough * largest_of(excess));
          }));
      if (axes == Axes::none || count + added_by(axes) > budget ||
          !is_near(layout, layout.bounds(box), point, near_a_leaf * largest_of(excess), target)) {
        leaves.push_back(box);
      } else {
        split_into(box, axes, next);
        count += added_by(axes);
      }
    }
    open = std::move(next);
  }
}

} // namespace

Tree refine_near(const Tree& tree, const std::vector<Position>& points, Index budget) {
  if (points.empty()) return tree;
  const Layout& layout = tree.domain().layout();
  const double smallest = tuning::nearest_refinement * layout.diameter();
  std::vector<DyadicBox> leaves = tree.boxes();
  for (const Position& point : points)
    grade_toward(layout, point, {smallest, smallest, smallest}, budget, leaves);
  return {tree.domain(), std::move(leaves)};
}

Grader::Record Grader::next_record(const Record* last, double indicator, double size, double excess,
                                   double scale, double trust) {
  using namespace tuning;
  if (last == nullptr || size > least_shrinking * last->size)
    return {indicator, size, excess > bold_excess ? 2.0 : 1.0};
  const double rate = std::log2(last->indicator / indicator) / std::log2(last->size / size);
  // An error that is small but does not fall is no singularity of this leaf.
  if (rate < slowest_rate && indicator < first_digits * scale) return {indicator, size, 1};
  const double needed = std::ceil(std::log2(excess) / std::max(rate, slowest_rate));
  return {indicator, size, std::clamp(needed, 1.0, trust * last->levels + 2), std::max(rate, 0.0)};
}

/// A change of boundary condition, or a corner of the leaf.
std::optional<Position>
Grader::point_of_trouble(const Element& element, Axes axes,
                         const std::array<int, most_dimensions>& focus) const {
  for (const BoundarySurvey& boundary : forcing_->boundary)
    if (const auto point = boundary.find_switch(element)) return point;
  const Layout& layout = discretization_->layout();
  const Axes at_an_end = axes_where(layout.dimension(), [&](int axis) { return focus[axis] >= 0; });
  if ((axes & at_an_end) != every_axis(layout.dimension())) return {};
  return layout.point(element.box, {2.0 * focus[0] - 1, 2.0 * focus[1] - 1, 2.0 * focus[2] - 1}).at;
}

/// Schedules grading if the leaf's trouble is at a point.
void Grader::look_for_point(const SolvedMesh& solved, const Mark& mark,
                            const std::array<int, most_dimensions>& focus) {
  const Layout& layout = discretization_->layout();
  const Element element = solved[mark.leaf];
  const PerAxis lengths = layout.lengths(element.box);
  const Extent bounds = layout.bounds(element.box);
  auto known = std::ranges::find_if(points_, [&](const SingularPoint& singular) {
    return is_near(layout, bounds, singular.point, tuning::on_a_leaf, lengths);
  });
  const bool is_new = known == points_.end();
  if (is_new) {
    const auto point = point_of_trouble(element, mark.axes, focus);
    if (!point) return;
    known = points_.insert(known, {*point});
  }
  if (known->due) return; // a worse leaf at the same point has set the pace
  known->record =
      next_record(is_new ? nullptr : &known->record, solved.estimate->leaves[mark.leaf].worst(),
                  geometric_mean(lengths, layout.dimension()), mark.excess, solved.estimate->scale,
                  tuning::trust_at_a_point);
  for (int axis = 0; axis < most_dimensions; ++axis)
    known->target[axis] = lengths[axis] * std::exp2(-known->record.levels);
  known->due = true;
}

void Grader::grade_edge(const SolvedMesh& solved, const Mark& mark, int end, Index room,
                        std::vector<DyadicBox>& parts) {
  const Layout& layout = discretization_->layout();
  const int axis = first_of(mark.axes);
  DyadicBox box = solved[mark.leaf].box;
  const auto last = edges_.find(box);
  const Record record =
      next_record(last == edges_.end() ? nullptr : &last->second,
                  solved.estimate->leaves[mark.leaf].indicator[axis], layout.lengths(box)[axis],
                  mark.excess, solved.estimate->scale, tuning::trust_at_an_edge);
  const Index levels = std::min(std::lround(record.levels), room);
  for (Index level = 0; level < levels && layout.splittable(box, mark.axes) == mark.axes; ++level) {
    parts.push_back(half(box, axis, 1 - end));
    box = half(box, axis, end);
  }
  parts.push_back(box);
  edges_[box] = record;
}

void Grader::split(const SolvedMesh& solved, const Mark& mark, Index room,
                   std::vector<DyadicBox>& parts) {
  if (largest_of(solved.estimate->leaves[mark.leaf].roughness) > calibration::somewhat_rough) {
    const auto focus = focus_of(solved.field->at_own_order(mark.leaf), mark.axes);
    look_for_point(solved, mark, focus);
    const int end = focus[first_of(mark.axes)];
    if (count_of(mark.axes) == 1 && solved.field->dimension() > 1 && end >= 0) {
      grade_edge(solved, mark, end, room, parts);
      return;
    }
  }
  split_into(solved[mark.leaf].box, mark.axes, parts);
}

int Grader::order_of_new_leaf(const SolvedMesh& solved, const DyadicBox& box,
                              double allowed) const {
  const Layout& layout = discretization_->layout();
  const int highest = discretization_->options.order;
  const auto is_due = [](const SingularPoint& singular) { return singular.due; };
  if (min_order_ >= highest || std::ranges::none_of(points_, is_due)) return highest;

  const PerAxis lengths = layout.lengths(box);
  const Extent bounds = layout.bounds(box);
  int order = 0;
  for (const auto& [point, record, target, due] : points_) {
    if (!is_near(layout, bounds, point, tuning::graded_reach, lengths)) continue;
    const double rate =
        convergence_rate(layout.dimension(), reference_position(layout, box, point));
    if (!due || rate < tuning::least_useful_gain) return highest;
    const double shrunk = geometric_mean(lengths, layout.dimension()) / record.size;
    order = std::max(order, order_beside_singularity(
                                record.indicator * std::pow(shrunk, record.rate) / allowed, rate));
  }
  if (order == 0 || order >= highest) return highest;
  // The smooth part of the solution has to fit as well, and the last one shows what that takes.
  const Scheme& scheme = discretization_->highest();
  for (const Grid& values : solved.field->on_box(box, cube_grid(scheme.grid().nodes)))
    order = std::max(order, order_needed(values, scheme.method(), allowed / tuning::order_margin));
  return std::max(order, min_order_);
}

Mesh Grader::apply(const SolvedMesh& solved, const std::vector<Mark>& marks, double allowed,
                   Index budget) {
  const Tree& tree = solved.tree;
  const int highest = discretization_->options.order;
  std::vector<int> orders = solved.field->orders();
  std::vector<DyadicBox> leaves;
  std::vector<bool> is_split(tree.size(), false);
  Index count = tree.size();
  for (SingularPoint& singular : points_) singular.due = false;
  for (const Mark& mark : marks) {
    const auto raised = raised_order(orders[mark.leaf], mark.excess, highest);
    if (raised || (mark.axes & solved.estimate->leaves[mark.leaf].allowed) != mark.axes) {
      orders[mark.leaf] = raised.value_or(highest);
      continue;
    }
    if (count + added_by(mark.axes) > budget) break;
    checkpoint();
    const Index before = std::ssize(leaves);
    split(solved, mark, budget - count, leaves);
    count += std::ssize(leaves) - before - 1;
    is_split[mark.leaf] = true;
  }
  for (Index leaf = 0; leaf < tree.size(); ++leaf)
    if (!is_split[leaf]) leaves.push_back(tree.boxes()[leaf]);
  for (const SingularPoint& singular : points_)
    if (singular.due)
      grade_toward(discretization_->layout(), singular.point, singular.target, budget, leaves);

  Mesh next = Mesh::at_one_order({tree.domain(), std::move(leaves)}, 0);
  parallel_ranges(next.size(), 32, [&](Index first, Index size) {
    for (Index leaf = first; leaf < first + size; ++leaf) {
      const Index old = tree.partition()->find(next[leaf].box);
      next.orders[leaf] =
          old >= 0 ? orders[old] : order_of_new_leaf(solved, next[leaf].box, allowed);
    }
  });
  return next;
}

} // namespace steklov::detail
