#include "leaf/sampling.hpp"
#include "runtime/text.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

constexpr std::array side_names{"left", "right", "bottom", "top", "inner", "outer"};

Points subset(const Points& points, std::span<const Index> chosen) {
  Points result;
  for (const Index i : chosen) {
    result.x.push_back(points.x[i]);
    result.y.push_back(points.y[i]);
    result.nx.push_back(points.nx[i]);
    result.ny.push_back(points.ny[i]);
  }
  return result;
}

/// A condition that could never apply is a mistake, not something to pass over.
void check_names(const Where& where, const Layout& layout) {
  if (where.sides.empty()) return;
  for (Index cell = 0; cell < std::ssize(layout.cells()); ++cell)
    for (int side = 0; side < 4; ++side)
      if (layout.seam(cell, side).cell < 0 &&
          std::ranges::count(where.sides, layout.record().names[cell][side]) > 0)
        return;
  invalid("where = \"", side_names.at(static_cast<int>(where.sides[0])),
          "\" names no boundary of this domain",
          layout.record().periodic != Axes::none ? "; a periodic side takes no condition" : "");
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
      invalid(name, " has a = 0 and b = 0 at ", Point{points.x[k], points.y[k]},
              ", which is no condition");
    samples.nodes[chosen[k]] = {a[k], b[k], f[k], condition.conormal, number};
  }
}

} // namespace

std::vector<BoxSide> boundary_sides(const Layout& layout, std::span<const Box> boxes) {
  std::vector<BoxSide> sides;
  for (const Box& box : boxes)
    for (int side = 0; side < 4; ++side)
      if (layout.on_boundary(box, side)) sides.push_back({box, side});
  return sides;
}

BoundarySamples sample_boundary(const Boundary& boundary, const Layout& layout,
                                std::span<const BoxSide> sides, NodeList nodes, bool with_values) {
  BoundarySamples samples;
  for (const auto& [box, side] : sides) layout.append_side(box, side, nodes, samples.points);
  samples.nodes.resize(samples.points.size());
  const auto side_name = [&](Index i) {
    const auto& [box, side] = sides[i / std::ssize(nodes)];
    return layout.record().names[box.cell][side];
  };

  std::vector<Index> open(samples.nodes.size());
  std::iota(open.begin(), open.end(), 0);
  for (int k = 0; k < std::ssize(boundary); ++k) {
    const Where& where = boundary[k].where;
    check_names(where, layout);
    if (open.empty()) continue;
    const std::string name = boundary.size() == 1 ? "boundary" : text("boundary[", k, "]");
    const Values holds =
        sample(where.predicate.value_or(1), "where of " + name, subset(samples.points, open));
    std::vector<Index> chosen;
    std::vector<Index> rest;
    for (Index j = 0; j < std::ssize(open); ++j) {
      const bool named =
          where.sides.empty() || std::ranges::count(where.sides, side_name(open[j])) > 0;
      (named && holds[j] != 0.0 ? chosen : rest).push_back(open[j]);
    }
    if (!chosen.empty()) apply(boundary[k], k, name, chosen, with_values, samples);
    open = std::move(rest);
  }
  if (!open.empty()) {
    const Index i = open[0];
    invalid("no boundary condition covers ", Point{samples.points.x[i], samples.points.y[i]},
            " on the ", side_names.at(static_cast<int>(side_name(i))),
            " side: add one, or leave out where= on the last");
  }
  return samples;
}

} // namespace steklov::detail
