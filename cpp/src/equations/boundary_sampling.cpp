#include "equations/boundary_sampling.hpp"

namespace steklov::detail {
namespace {

/// For each tag, whether `where` takes it.
std::vector<bool> chosen_tags(const Where& where, const Layout& layout) {
  std::vector<std::string> names = where.names;
  for (const Side side : where.sides)
    names.emplace_back(plane_side_names.at(static_cast<int>(side)));
  std::vector<bool> chosen(layout.cells().side_names.size(), names.empty());
  for (const int tag : layout.tags_named(names)) chosen[tag] = true;
  return chosen;
}

void apply(const Condition& condition, int number, const std::string& name,
           std::span<const Index> chosen, bool with_values, BoundarySamples& samples) {
  const Points points = subset(samples.points, chosen);
  const Values a = sample(condition.a, "the coefficient of u in " + name, points);
  const Values b = sample(condition.b, "the coefficient of du/dn in " + name, points);
  const Values f =
      with_values ? sample(condition.f, "the value f of " + name, points) : Values{{0}, {}};
  samples.saw_complex = samples.saw_complex || a.is_complex() || b.is_complex() || f.is_complex();
  for (Index k = 0; k < points.size(); ++k) {
    if (a[k] == 0.0 && b[k] == 0.0)
      invalid(name, " has a = 0 and b = 0 at ", place_of(points, k), ", which is no condition");
    samples.nodes[chosen[k]] = {a[k],           b[k],  f[k],  condition.conormal,
                                condition.kind, false, number};
  }
}

/// Gives each of the `open` nodes the first condition that matches it. A message names the
/// `component`, if there is one.
void assign(const Boundary& boundary, std::optional<Index> component, const Layout& layout,
            const std::vector<int>& tags, std::vector<Index> open, bool with_values,
            BoundarySamples& samples) {
  for (int k = 0; k < std::ssize(boundary); ++k) {
    const Where& where = boundary[k].where;
    const std::vector<bool> named = chosen_tags(where, layout);
    if (open.empty()) continue;
    const std::string name = boundary.size() == 1 ? "boundary" : text("boundary[", k, "]");
    const Values holds =
        where.predicate ? sample(*where.predicate, "where of " + name, subset(samples.points, open))
                        : Values{{1}, {}};
    std::vector<Index> chosen;
    std::vector<Index> rest;
    for (Index j = 0; j < std::ssize(open); ++j)
      (named[tags[open[j]]] && holds[j] != 0.0 ? chosen : rest).push_back(open[j]);
    if (!chosen.empty()) apply(boundary[k], k, name, chosen, with_values, samples);
    open = std::move(rest);
  }
  if (!open.empty())
    invalid("no boundary condition covers ", place_of(samples.points, open[0]), " on the ",
            layout.cells().side_names[tags[open[0]]], " side",
            component ? text(", for component ", *component) : "",
            ": add one, or leave out where= on the last");
}

/// Slip holds in axes that turn with the normal. The one that is nearest to it at the middle of the
/// cell's side gives the value, and the others the traction. So they vary smoothly along that side,
/// and on a side across an axis they do not turn at all.
void turn_slips(const Boundary& boundary, const Layout& layout, const SideGrid& side, Index first,
                BoundarySamples& samples) {
  constexpr double aligned = 1e-14;
  const auto nodes = std::span(samples.nodes)
                         .subspan(first, power(std::ssize(side.nodes), layout.dimension() - 1));
  const auto slips = [](const BoundaryNode& node) { return node.kind == Condition::Kind::slip; };
  if (std::ranges::none_of(nodes, slips)) return;
  const PerAxis middle =
      layout.metric({.cell = side.box.cell}, side_grid(side.side, std::array{0.0}))
          .frames(side.side, 1)[0]
          .normal;
  const int major = largest_axis({std::abs(middle[0]), std::abs(middle[1]), std::abs(middle[2])},
                                 layout.dimension());
  for (Index i = 0; i < std::ssize(nodes); ++i) {
    BoundaryNode& node = nodes[i];
    if (!slips(node)) continue;
    const int own = boundary[node.condition].component.value_or(0);
    if (own == major) std::swap(node.a, node.b);
    PerAxis normal{};
    for (int axis = 0; axis < layout.dimension(); ++axis) {
      normal[axis] = std::copysign(1.0, middle[major]) * samples.points.normal(axis)[first + i];
      node.is_turned = node.is_turned || (axis != major && std::abs(normal[axis]) > aligned);
    }
    // The least rotation that takes the major axis to the normal.
    for (int axis = 0; axis < layout.dimension(); ++axis)
      node.direction[axis] =
          own == major ? normal[axis]
                       : (axis == own ? 1 : 0) - normal[own] / (1 + normal[major]) *
                                                     (normal[axis] + (axis == major ? 1 : 0));
  }
}

} // namespace

Points subset(const Points& points, std::span<const Index> chosen) {
  Points result;
  for (int axis = 0; axis < points.dimension(); ++axis) {
    for (const Index i : chosen) {
      result.coordinate(axis).push_back(points.coordinate(axis)[i]);
      result.normal(axis).push_back(points.normal(axis)[i]);
    }
  }
  if (!points.region.empty())
    for (const Index i : chosen) result.region.push_back(points.region[i]);
  return result;
}

std::vector<SideGrid> boundary_sides(const Layout& layout, std::span<const BoxGrid> grids) {
  std::vector<SideGrid> sides;
  for (const auto& [box, nodes] : grids)
    for (int side = 0; side < layout.sides(); ++side)
      if (layout.on_boundary(box, side)) sides.push_back({box, side, nodes});
  return sides;
}

BoundarySamples sample_boundary(std::span<const Boundary> boundaries, const Layout& layout,
                                std::span<const SideGrid> sides, bool with_values) {
  BoundarySamples samples;
  std::vector<int> tags;
  std::vector<std::vector<Index>> of_component(boundaries.size());
  for (const auto& [box, side, nodes] : sides) {
    for (std::vector<Index>& own : of_component) {
      layout.append_side(box, side, nodes, samples.points);
      for (Index i = std::ssize(tags); i < samples.points.size(); ++i) own.push_back(i);
      tags.resize(samples.points.size(), layout.tag_of(box.cell, side));
    }
  }
  samples.nodes.resize(tags.size());
  const bool differ = std::ranges::any_of(boundaries, [](const Boundary& own) {
    return std::ranges::any_of(own, [](const Condition& one) { return one.component.has_value(); });
  });
  for (Index k = 0; k < std::ssize(boundaries); ++k)
    assign(boundaries[k], differ ? std::optional(k) : std::nullopt, layout, tags,
           std::move(of_component[k]), with_values, samples);
  for (Index first = 0; const SideGrid& side : sides) {
    for (const Boundary& boundary : boundaries) {
      turn_slips(boundary, layout, side, first, samples);
      first += power(std::ssize(side.nodes), layout.dimension() - 1);
    }
  }
  return samples;
}

} // namespace steklov::detail
