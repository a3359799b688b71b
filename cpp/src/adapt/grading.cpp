#include "adapt/grading.hpp"

#include "adapt/orders.hpp"
#include "adapt/tuning.hpp"
#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {

namespace {

/// In a slanted leaf, one axis can take nearly all the blame for a singular corner.
bool is_point_in_disguise(const SolvedMesh& solved, const Mark& mark) {
  const Layout& layout = solved.tree.domain().layout();
  const PerAxis& roughness = solved.estimate->leaves[mark.leaf].roughness;
  const auto is_rough = [](double own) { return own > calibration::somewhat_rough; };
  if (!layout.is_curved() ||
      !std::ranges::all_of(std::span(roughness).first(layout.dimension()), is_rough))
    return false;
  const auto focus = focus_of(solved.components_on(mark.leaf), every_axis(layout.dimension()));
  return std::ranges::min(std::span(focus).first(layout.dimension())) >= 0;
}

/// If a needle is rough at one end, all those around it must be cut there too. Cut one at a time,
/// they would repeat each other's errors and slow the iteration.
std::optional<Target> end_of_needle(const SolvedMesh& solved, const Mark& mark) {
  const Layout& layout = solved.tree.domain().layout();
  const DyadicBox box = solved[mark.leaf].box;
  const PerAxis lengths = layout.lengths(box);
  const int axis = largest_axis(lengths, layout.dimension());
  if (layout.dimension() < 3 || mark.axes != only(axis) ||
      lengths[axis] <
          tuning::needle * std::max(lengths[other_axis(axis, 0)], lengths[other_axis(axis, 1)]) ||
      solved.estimate->leaves[mark.leaf].roughness[axis] <= calibration::plainly_rough ||
      solved[mark.leaf].order <
          std::min<Index>(calibration::least_order_to_judge_roughness, solved.field->order()))
    return {};
  const int end = focus_of(solved.components_on(mark.leaf), mark.axes)[axis];
  if (end < 0) return {};
  Position at{};
  at[axis] = 2.0 * end - 1;
  // The parts at the end get the highest order, and their nodes come nearer to it by its square.
  const double by_order =
      2 * std::log2(static_cast<double>(solved.field->order()) / solved[mark.leaf].order);
  const double levels =
      std::clamp(std::ceil(std::log2(mark.excess) / tuning::rate_at_an_edge_end - by_order), 1.0,
                 tuning::most_levels_at_an_edge_end);
  const double size = lengths[axis] * std::exp2(-levels);
  return Target{layout.point(box, at).at, {size, size, size}};
}

} // namespace

std::optional<Position> Grader::source_at(const DyadicBox& box) const {
  if (forcing_->singular_points.empty()) return {};
  const Layout& layout = discretization_->layout();
  const Extent bounds = layout.bounds(box);
  const PerAxis lengths = layout.lengths(box);
  for (const Position& point : forcing_->singular_points)
    if (is_near(layout.dimension(), bounds, point, tuning::on_a_leaf, lengths)) return point;
  return {};
}

/// A point source, a change of boundary condition, or a corner of the leaf.
std::optional<Position>
Grader::point_of_trouble(const Element& element, Axes axes,
                         const std::array<int, most_dimensions>& focus) const {
  if (const auto point = source_at(element.box)) return point;
  for (const BoundarySurvey& boundary : forcing_->boundary)
    if (const auto point = boundary.find_switch(element)) return point;
  const Layout& layout = discretization_->layout();
  const Axes at_an_end = axes_where(layout.dimension(), [&](int axis) { return focus[axis] >= 0; });
  if ((axes & at_an_end) != every_axis(layout.dimension())) return {};
  return layout.point(element.box, {2.0 * focus[0] - 1, 2.0 * focus[1] - 1, 2.0 * focus[2] - 1}).at;
}

ByAbscissa<Grader::SingularPoint>::iterator Grader::point_on(const DyadicBox& box) {
  const Layout& layout = discretization_->layout();
  const PerAxis lengths = layout.lengths(box);
  const Extent bounds = layout.bounds(box);
  const auto nearby = within(points_, bounds, tuning::on_a_leaf * lengths[0]);
  const auto entry = std::ranges::find_if(nearby, [&](const auto& other) {
    return is_near(layout.dimension(), bounds, other.second.point, tuning::on_a_leaf, lengths);
  });
  return entry == nearby.end() ? points_.end() : entry;
}

/// Schedules grading if the leaf's trouble is at a point.
void Grader::look_for_point(const SolvedMesh& solved, const Mark& mark,
                            const std::array<int, most_dimensions>& focus) {
  const Layout& layout = discretization_->layout();
  const Element element = solved[mark.leaf];
  const PerAxis lengths = layout.lengths(element.box);
  auto entry = point_on(element.box);
  const bool is_new = entry == points_.end();
  if (is_new) {
    const auto point = point_of_trouble(element, mark.axes, focus);
    if (!point) return;
    entry = points_.emplace((*point)[0], SingularPoint{*point});
  }
  SingularPoint* known = &entry->second;
  if (known->due) return; // a worse leaf at the same point has set the pace
  known->record =
      Pace::after(is_new ? nullptr : &known->record, solved.estimate->leaves[mark.leaf].worst(),
                  geometric_mean(lengths, layout.dimension()), mark.excess, solved.estimate->scale,
                  tuning::trust_at_a_point);
  for (int axis = 0; axis < most_dimensions; ++axis)
    known->target[axis] = lengths[axis] * std::exp2(-known->record.levels);
  known->due = true;
}

void Grader::grade_side(const SolvedMesh& solved, const Mark& mark, int end, Index room,
                        std::vector<DyadicBox>& parts) {
  const Layout& layout = discretization_->layout();
  const int axis = first_of(mark.axes);
  DyadicBox box = solved[mark.leaf].box;
  const auto last = sides_.find(box);
  const Pace record =
      Pace::after(last == sides_.end() ? nullptr : &last->second,
                  solved.estimate->leaves[mark.leaf].indicator[axis], layout.lengths(box)[axis],
                  mark.excess, solved.estimate->scale, tuning::trust_at_a_side);
  const Index levels = std::min<Index>(std::llround(record.levels), room);
  for (Index level = 0; level < levels && layout.splittable(box, mark.axes) == mark.axes; ++level) {
    parts.push_back(half(box, axis, 1 - end));
    box = half(box, axis, end);
  }
  parts.push_back(box);
  sides_[box] = record;
}

Grader::Trouble Grader::trouble_of(const SolvedMesh& solved, Mark mark) const {
  const PerAxis& roughness = solved.estimate->leaves[mark.leaf].roughness;
  Trouble trouble;
  if (solved.field->dimension() == 3 && !source_at(solved[mark.leaf].box))
    trouble.singularity = {solved, mark.leaf};
  const Axes singular = trouble.singularity.axes;
  // The grading halves it across those axes, and a higher order would gain little.
  if (singular != Axes::none)
    mark.axes = axes_where(most_dimensions, [&](int axis) {
      return includes(mark.axes, axis) && !includes(singular, axis) &&
             roughness[axis] <= calibration::somewhat_rough;
    });
  trouble.axes = mark.axes;
  trouble.needle_end = end_of_needle(solved, mark);
  if (singular != Axes::none || largest_of(roughness) <= calibration::somewhat_rough)
    return trouble;
  trouble.rough =
      is_point_in_disguise(solved, mark) ? every_axis(solved.field->dimension()) : mark.axes;
  trouble.focus = focus_of(solved.components_on(mark.leaf), trouble.rough);
  return trouble;
}

void Grader::split(const SolvedMesh& solved, const Mark& mark, const Trouble& trouble, Index room,
                   std::vector<DyadicBox>& parts) {
  if (trouble.rough != Axes::none) {
    look_for_point(solved, {mark.leaf, trouble.rough, mark.excess}, trouble.focus);
    const int end = count_of(trouble.rough) == 1 ? trouble.focus.at(first_of(trouble.rough)) : -1;
    if (solved.field->dimension() > 1 && end >= 0 && !source_at(solved[mark.leaf].box)) {
      grade_side(solved, mark, end, room, parts);
      return;
    }
  }
  split_into(solved[mark.leaf].box, mark.axes, parts);
}

void Grader::note_singularities(const SolvedMesh& solved, const std::vector<Mark>& marks,
                                const std::vector<Trouble>& troubles) {
  if (solved.field->dimension() < 3) return;
  edges_.start();
  for (auto trouble = troubles.begin(); const Mark& mark : marks) {
    const Singularity& at = trouble++->singularity;
    if (count_of(at.axes) == 2) edges_.demand(solved[mark.leaf].box, at);
    if (at.axes != Axes::none) look_for_point(solved, {mark.leaf, at.axes, mark.excess}, at.ends);
  }
}

void Grader::grade_toward_edges(const SolvedMesh& solved, Index budget,
                                std::vector<DyadicBox>& leaves) {
  const Layout& layout = discretization_->layout();
  if (layout.dimension() < 3) return;
  edges_.plan(solved, allowed_, [&](const DyadicBox& box) {
    const auto point = point_on(box);
    return point != points_.end() && point->second.due ? largest_of(point->second.target) : 0;
  });
  halve_while(
      layout, [&](const DyadicBox& box) { return edges_.too_long(box); }, budget, leaves,
      [&](const DyadicBox& box, std::span<const DyadicBox> parts) {
        edges_.note_split(box, parts);
      });
}

Mesh Grader::apply(const SolvedMesh& solved, const std::vector<Mark>& marks, double allowed,
                   Index budget) {
  const Tree& tree = solved.tree;
  const int highest = discretization_->options.order;
  std::vector<int> orders = solved.field->orders();
  std::vector<DyadicBox> leaves;
  std::vector<bool> is_split(tree.size(), false);
  needle_ends_.clear();
  Index count = tree.size();
  for (auto& [x, singular] : points_) singular.due = false;
  allowed_ = allowed;
  std::vector<DyadicBox> marked;
  marked.reserve(marks.size());
  for (const Mark& mark : marks) marked.push_back(tree.boxes()[mark.leaf]);
  const std::vector<Trouble> troubles =
      judged(discretization_->ranks(), solved, marked,
             [&](const SolvedMesh& near, Index k) { return trouble_of(near, marks[k]); });
  note_singularities(solved, marks, troubles);
  for (auto next = troubles.begin(); Mark mark : marks) {
    const Trouble& trouble = *next++;
    mark.axes = trouble.axes;
    if (mark.axes == Axes::none) continue;
    if (trouble.needle_end) {
      needle_ends_.push_back(*trouble.needle_end);
      continue;
    }
    const auto raised =
        raised_order(solved.field->dimension(), orders[mark.leaf], mark.excess, highest);
    if (raised || (mark.axes & solved.estimate->leaves[mark.leaf].allowed) != mark.axes) {
      orders[mark.leaf] = raised.value_or(highest);
      continue;
    }
    if (count + added_by(mark.axes) > budget) break;
    checkpoint();
    const Index before = std::ssize(leaves);
    split(solved, mark, trouble, budget - count, leaves);
    count += std::ssize(leaves) - before - 1;
    is_split[mark.leaf] = true;
  }
  for (Index leaf = 0; leaf < tree.size(); ++leaf)
    if (!is_split[leaf]) leaves.push_back(tree.boxes()[leaf]);
  std::vector<Target> targets = needle_ends_;
  for (const auto& [x, singular] : points_)
    if (singular.due) targets.push_back({singular.point, singular.target});
  grade_toward(discretization_->layout(), targets, budget, leaves);

  grade_toward_edges(solved, budget, leaves);
  note_orders_around(tree, orders);
  Mesh next = Mesh::at_one_order({tree.domain(), std::move(leaves)}, 0);
  std::vector<DyadicBox> fresh;
  for (Index leaf = 0; leaf < next.size(); ++leaf) {
    if (const Index old = tree.partition()->find(next[leaf].box); old >= 0)
      next.orders[leaf] = orders[old];
    else fresh.push_back(next[leaf].box);
  }
  const std::vector<int> chosen =
      judged(discretization_->ranks(), solved, fresh,
             [&](const SolvedMesh& near, Index k) { return order_of_new_leaf(near, fresh[k]); });
  for (auto order = chosen.begin(); int& own : next.orders)
    if (own == 0) own = *order++;
  if (next != solved.mesh()) lower_idle_orders(solved, next);
  return next;
}

} // namespace steklov::detail
