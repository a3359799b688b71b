#include "adapt/singular_edges.hpp"

#include "adapt/orders.hpp"
#include "adapt/tuning.hpp"
#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

double widest_across(const PerAxis& sizes, int along) {
  return std::max(sizes[other_axis(along, 0)], sizes[other_axis(along, 1)]);
}

/// Rounded, so that the leaves around an edge agree on it.
double length_class(double length) { return std::round(std::log2(length)); }

} // namespace

Singularity::Singularity(const SolvedMesh& solved, Index leaf) {
  const LeafError& error = solved.estimate->leaves[leaf];
  const int d = solved.field->dimension();
  if (solved[leaf].order <
      std::min<Index>(calibration::least_order_to_judge_roughness, solved.field->order()))
    return;
  const Axes rough = error.allowed & axes_where(d, [&](int axis) {
                       return error.roughness[axis] > calibration::somewhat_rough &&
                              error.indicator[axis] > tuning::along_an_edge * error.worst();
                     });
  if (count_of(rough) < 2) return;
  ends = focus_of(solved.components_on(leaf), rough);
  const Axes at_an_end = rough & axes_where(d, [&](int axis) { return ends[axis] >= 0; });
  if (count_of(at_an_end) > 1) axes = at_an_end;
  // Partway along a cell's edge, only data can make a corner. Otherwise the leaf merely feels the
  // error of the next one on the edge.
  const Axes on_cell =
      axes & axes_where(d, [&](int axis) {
        return ends[axis] >= 0 && on_cell_side(solved[leaf].box, side_at(axis, ends[axis]));
      });
  if (count_of(on_cell) == 2 && !error.rough_data &&
      includes(on_cell, largest_axis(error.indicator, d)))
    axes = on_cell;
}

double SingularEdges::Edge::width_for(double length) const {
  const double own = length_class(length);
  const auto above = widths.lower_bound(own);
  if (above == widths.end()) return std::exp2(widths.rbegin()->second);
  if (above == widths.begin()) return std::exp2(above->second);
  const auto below = std::prev(above);
  return std::exp2(std::lerp(below->second, above->second,
                             (own - below->first) / (above->first - below->first)));
}

Position SingularEdges::middle_of(DyadicBox box, int along,
                                  const std::array<int, most_dimensions>& ends) const {
  box.level[along] = box.index[along] = 0;
  Position at{2.0 * ends[0] - 1, 2.0 * ends[1] - 1, 2.0 * ends[2] - 1};
  at[along] = 0;
  return layout_->point(box, at).at;
}

int SingularEdges::find(const DyadicBox& box, int along, const Position& middle) const {
  const PerAxis lengths = layout_->lengths(box);
  const double margin =
      tuning::on_a_leaf * std::min(lengths[other_axis(along, 0)], lengths[other_axis(along, 1)]);
  for (const auto& [x, known] : within(middles_, around(middle, most_dimensions), margin))
    if (distance(known.first, middle) <= margin) return known.second;
  return -1;
}

std::vector<SingularEdges::Touch> SingularEdges::touches(const DyadicBox& box) const {
  std::vector<Touch> found;
  for (int along = 0; along < most_dimensions && !edges_.empty(); ++along) {
    for (int corner = 0; corner < 4; ++corner) {
      const auto ends = corner_ends(most_dimensions, side_at(along, 0), corner);
      if (const int edge = find(box, along, middle_of(box, along, ends)); edge >= 0)
        found.push_back({edge, along});
    }
  }
  return found;
}

void SingularEdges::start() {
  needs_.clear();
  for (Edge& edge : edges_) {
    edge.due = false;
    edge.widths.clear();
  }
}

void SingularEdges::demand(const DyadicBox& box, const Singularity& singularity) {
  const int along = first_of(
      axes_where(most_dimensions, [&](int axis) { return !includes(singularity.axes, axis); }));
  const Position middle = middle_of(box, along, singularity.ends);
  int edge = find(box, along, middle);
  if (edge < 0) {
    edge = static_cast<int>(edges_.size());
    edges_.emplace_back();
    middles_.emplace(middle[0], std::pair(middle, edge));
  }
  edges_[edge].due = true;
}

void SingularEdges::plan(const SolvedMesh& solved, double allowed, const CornerSize& corner_size) {
  struct Sample {
    double length, indicator, width;
  };
  allowed_ = allowed;
  std::vector<std::vector<Touch>> touched(solved.tree.size());
  parallel_ranges(solved.tree.size(), 64, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf)
      touched[leaf] = touches(solved[leaf].box);
  });
  // An edge that runs into a corner must keep up with it.
  std::vector<std::vector<Sample>> samples(edges_.size());
  for (Index leaf = 0; leaf < solved.tree.size(); ++leaf) {
    for (const auto [number, along] : touched[leaf]) {
      const PerAxis lengths = layout_->lengths(solved[leaf].box);
      Edge& edge = edges_[number];
      if (const double size = corner_size(solved[leaf].box); size > 0) {
        edge.due = true;
        edge.widths.emplace(length_class(size), std::log2(size));
        continue;
      }
      samples[number].push_back({length_class(lengths[along]),
                                 widest_across(solved.estimate->leaves[leaf].indicator, along),
                                 widest_across(lengths, along)});
    }
  }
  for (std::size_t number = 0; number < edges_.size(); ++number) {
    Edge& edge = edges_[number];
    if (!edge.due || samples[number].empty()) {
      edge.due = edge.due && !edge.widths.empty();
      continue;
    }
    // The longest leaves are the farthest from any corner, and show the edge's own rate.
    const auto [length, indicator, width] =
        std::ranges::max(samples[number], {},
                         [](const Sample& own) { return std::pair(own.length, own.indicator); });
    const Pace last = edge.pace;
    edge.pace = Pace::after(last.size > 0 ? &last : nullptr, indicator, width, indicator / allowed,
                            solved.estimate->scale, tuning::trust_at_a_point);
    if (edge.pace.rate == 0) edge.pace.rate = last.rate;
    const double most =
        edge.pace.rate > 0 ? tuning::trust_at_a_point * last.levels + 2 : edge.pace.levels;
    for (const Sample& own : samples[number]) {
      const double needed =
          std::log2(own.indicator / allowed) / std::max(edge.pace.rate, tuning::slowest_rate);
      const double target = std::log2(own.width) - std::clamp(std::ceil(needed), 0.0, most);
      double& known = edge.widths.try_emplace(own.length, target).first->second;
      known = std::min(known, target);
    }
  }
}

Axes SingularEdges::too_long(const DyadicBox& box) const {
  Axes axes = Axes::none;
  for (const auto [number, along] : touches(box)) {
    if (!edges_[number].due) continue;
    const PerAxis lengths = layout_->lengths(box);
    const double least = std::max(tuning::size_slack * edges_[number].width_for(lengths[along]),
                                  tuning::square_enough * widest_across(lengths, along));
    axes = axes | axes_where(most_dimensions, [&, edge_axis = along](int axis) {
             return axis != edge_axis && lengths[axis] > least;
           });
  }
  return axes;
}

void SingularEdges::note_split(const DyadicBox& box, std::span<const DyadicBox> parts) {
  Need need{0, {}};
  for (const auto [number, along] : touches(box)) {
    const Edge& edge = edges_[number];
    if (!edge.due) continue;
    const PerAxis lengths = layout_->lengths(box);
    const double width = widest_across(lengths, along) / 2;
    const double rate = edge.pace.rate > 0 ? edge.pace.rate : tuning::rate_at_a_crack;
    // A leaf on the edge meets the aim at the target's width, unless that is only a step on the
    // way.
    const double excess = std::max(std::pow(width / edge.width_for(lengths[along]), rate),
                                   edge.pace.size > 0 ? edge.pace.indicator / allowed_ *
                                                            std::pow(width / edge.pace.size, rate)
                                                      : 0);
    need.order =
        std::max(need.order, tuning::spare_orders +
                                 order_beside_singularity(excess, tuning::gain_beside_an_edge));
    need.ripples.fill(tuning::ripples_beside_an_edge * edge.pace.indicator);
  }
  for (const DyadicBox& part : parts) needs_[part] = need;
}

std::optional<SingularEdges::Need> SingularEdges::need_of(const DyadicBox& box) const {
  if (has_leaf(box)) return Need{highest_order, {}};
  const auto found = needs_.find(box);
  return found != needs_.end() ? std::optional(found->second) : std::nullopt;
}

} // namespace steklov::detail
