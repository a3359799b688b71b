// The orders that a `Grader` gives the leaves of the next mesh.

#include "adapt/grading.hpp"
#include "adapt/orders.hpp"
#include "adapt/tuning.hpp"
#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// `allowed` is in the units of the estimate.
int order_for_components(const SolvedMesh& solved, std::span<const Grid> values, Method method,
                         const PerAxis& allowed) {
  int order = 0;
  for (int k = 0; k < std::ssize(solved.estimate->sizes); ++k) {
    PerAxis own = allowed;
    for (double& error : own) error /= solved.estimate->weight_of(k);
    order = std::max(order, order_needed(values[k], method, own));
  }
  return order;
}

} // namespace

int Grader::order_near_points(const SolvedMesh& solved, const DyadicBox& box,
                              const PerAxis& ripples) const {
  const Layout& layout = discretization_->layout();
  const int highest = discretization_->options.order;
  const PerAxis lengths = layout.lengths(box);
  const Extent bounds = layout.bounds(box);
  int order = 0;
  int enough_for_smooth = 0;
  for (const auto& [x, singular] : within(points_, bounds, tuning::graded_reach * lengths[0])) {
    const auto& [point, record, target, due, order_around] = singular;
    if (!is_near(layout.dimension(), bounds, point, tuning::graded_reach, lengths)) continue;
    const double rate =
        convergence_rate(layout.dimension(), reference_position(layout, box, point));
    if (rate < tuning::least_useful_gain) return highest;
    if (!due) return 0;
    enough_for_smooth = std::max(enough_for_smooth, order_around > 0 ? order_around : highest);
    const double shrunk = geometric_mean(lengths, layout.dimension()) / record.size;
    order = std::max(order, order_beside_singularity(
                                record.indicator * std::pow(shrunk, record.rate) / allowed_, rate));
  }
  // The smooth part of the solution has to fit as well, and the last one shows what that takes.
  // Its ripples near the point overstate that: no more is needed than on the larger leaves around.
  if (order == 0 || order >= enough_for_smooth) return order;
  return std::clamp(order_for_last_solution(solved, box, ripples), order, enough_for_smooth);
}

int Grader::order_for_last_solution(const SolvedMesh& solved, const DyadicBox& box,
                                    PerAxis ripples) const {
  const Scheme& scheme = discretization_->highest();
  for (double& own : ripples) own = std::max(own, allowed_ / tuning::order_margin);
  return order_for_components(solved, solved.field->on_box(box, cube_grid(scheme.grid().nodes)),
                              scheme.method(), ripples);
}

bool Grader::keeps_highest_order(const DyadicBox& box) const {
  const Layout& layout = discretization_->layout();
  const int d = layout.dimension();
  const PerAxis lengths = layout.lengths(box);
  const double size = d < 3 ? largest_of(lengths) : geometric_mean(lengths, d);
  // Around a point source the leaves' errors are large, and cancel best between equal orders.
  return size > tuning::largest_low_order_leaf(d) * layout.diameter() ||
         std::ranges::any_of(forcing_->singular_points, [&](const Position& point) {
           return meet(layout.bounds(box), around(point, d, excluded_share * layout.diameter()));
         });
}

int Grader::order_of_new_leaf(const SolvedMesh& solved, const DyadicBox& box) const {
  const Layout& layout = discretization_->layout();
  const int d = layout.dimension();
  const int highest = discretization_->options.order;
  if (min_order_ >= highest || (points_.empty() && d < 3)) return highest;
  if (keeps_highest_order(box)) return highest;
  // The last solution does not show what a singular end will need.
  for (const Target& end : needle_ends_)
    if (const double size = end.lengths[0];
        largest_of(layout.lengths(box)) < tuning::size_slack * size &&
        is_near(d, layout.bounds(box), end.point, tuning::near_a_leaf, end.lengths))
      return highest;
  const auto need = edges_.need_of(box);
  int order = order_near_points(solved, box, need ? need->ripples : PerAxis{});
  if (need)
    order =
        need->order >= highest
            ? highest
            : std::max({order, need->order, order_for_last_solution(solved, box, need->ripples)});
  // In a volume each order costs so much that the risk of another round is worth taking.
  if (order == 0) order = d < 3 ? highest : order_for_last_solution(solved, box, {}) + 1;
  return std::clamp(std::max(order, tuning::least_chosen_order), min_order_, highest);
}

void Grader::note_orders_around(const Tree& tree, const std::vector<int>& orders) {
  const Layout& layout = discretization_->layout();
  const int d = layout.dimension();
  for (auto& [x, singular] : points_) singular.order_around = 0;
  for (Index leaf = 0; leaf < tree.size() && !points_.empty(); ++leaf) {
    const PerAxis lengths = layout.lengths(tree.boxes()[leaf]);
    const Extent bounds = layout.bounds(tree.boxes()[leaf]);
    for (auto& [x, singular] : within(points_, bounds, tuning::graded_reach * lengths[0]))
      if (geometric_mean(lengths, d) < tuning::size_slack * singular.record.size &&
          is_near(d, bounds, singular.point, tuning::graded_reach, lengths) &&
          !is_near(d, bounds, singular.point, tuning::near_a_leaf, lengths))
        singular.order_around = std::max(singular.order_around, orders[leaf]);
  }
}

void Grader::lower_idle_orders(const SolvedMesh& solved, Mesh& next) {
  const Layout& layout = discretization_->layout();
  if (layout.dimension() < 3 || min_order_ >= discretization_->options.order) return;
  const double aim = tuning::idle_share * allowed_;
  const auto lowered = [&](const SolvedMesh& near, Index leaf) {
    const auto [box, order] = next[leaf];
    const Index old = near.tree.partition()->find(box);
    if (old < 0 || judged_.contains(box) || keeps_highest_order(box) || edges_.has_leaf(box) ||
        near.estimate->leaves[old].worst() > aim)
      return order;
    const int enough = order_for_components(
        near, on_element(*near.field, near[old], static_cast<int>(near.estimate->sizes.size())),
        Method::weak_form, {aim, aim, aim});
    if (enough + tuning::least_lowering > order) return order;
    return std::max({enough, min_order_, std::min(order, tuning::least_first_order)});
  };
  next.orders = judged(discretization_->ranks(), solved, next.tree.boxes(), lowered);
  for (Index leaf = 0; leaf < solved.tree.size(); ++leaf) judged_.insert(solved[leaf].box);
}

} // namespace steklov::detail
