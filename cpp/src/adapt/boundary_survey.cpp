#include "adapt/survey.hpp"

#include "mesh/contacts.hpp"

namespace steklov::detail {
namespace {

constexpr double scan_points_across = 1500; // the domain's width

} // namespace

BoundarySurvey::BoundarySurvey(Boundary boundary,
                               std::shared_ptr<const Discretization> discretization)
    : boundary_(std::move(boundary)), discretization_(std::move(discretization)),
      varies_(std::ranges::any_of(boundary_, [](const Condition& condition) {
        return condition.where.predicate || !condition.a.is_constant() ||
               !condition.b.is_constant() || !condition.f.is_constant();
      })) {
  if (varies_) scan_sides();
}

/// Samples each side of a cell as if it were cut into many equal pieces.
void BoundarySurvey::scan_sides() {
  const Layout& layout = discretization_->layout();
  const Basis& nodes = check_nodes(*discretization_->scheme);
  const double width = std::max(std::min(layout.span(0), layout.span(1)), layout.diameter() / 16);
  std::vector<SideSighting> scans;
  std::vector<BoxSide> pieces;
  for (Index cell = 0; cell < std::ssize(layout.cells()); ++cell) {
    for (int side = 0; side < 4; ++side) {
      if (layout.seam(cell, side).cell >= 0) continue;
      const int axis = tangent_axis(side);
      const double wanted = layout.lengths({.cell = cell})[axis] / width * scan_points_across /
                            static_cast<double>(nodes.size());
      Box piece{.cell = cell};
      auto& all = scans.emplace_back(SideSighting{piece, side}).nodes;
      piece.level[axis] = std::clamp<std::int64_t>(std::lround(std::log2(wanted)), 0, 12);
      for (; piece.index[axis] >> piece.level[axis] == 0; ++piece.index[axis]) {
        pieces.push_back({piece, side});
        const auto placed = Placement{piece.level[axis], piece.index[axis]}.placed(nodes.nodes);
        all.insert(all.end(), placed.begin(), placed.end());
      }
    }
  }
  const auto sampled = sample_boundary(boundary_, layout, pieces, nodes.nodes).nodes;
  auto next = sampled.begin();
  for (SideSighting& scan : scans) {
    scan.conditions.assign(next, next + std::ssize(scan.nodes));
    next += std::ssize(scan.nodes);
    sightings_.add(std::move(scan));
  }
}

void BoundarySurvey::remember_samples(std::span<const Box> boxes) const {
  if (!varies_) return;
  const auto& nodes = discretization_->scheme->panel().nodes;
  const auto sides = boundary_sides(discretization_->layout(), boxes);
  const auto sampled = sample_boundary(boundary_, discretization_->layout(), sides, nodes).nodes;
  auto next = sampled.begin();
  for (const auto& [box, side] : sides) {
    sightings_.add({box, side, nodes, {next, next + std::ssize(nodes)}});
    next += std::ssize(nodes);
  }
}

std::vector<std::shared_ptr<const BoundaryLook>>
BoundarySurvey::look(std::span<const Box> boxes) const {
  std::vector<Box> touching;
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < boxes.size(); ++k) {
    if (boundary_sides(discretization_->layout(), boxes.subspan(k, 1)).empty()) continue;
    touching.push_back(boxes[k]);
    places.push_back(k);
  }
  auto looks =
      cache_.get(touching, [&](const std::vector<Box>& fresh) { return sample_looks(fresh); });
  std::vector<std::shared_ptr<const BoundaryLook>> result(boxes.size());
  for (std::size_t k = 0; k < places.size(); ++k) result[places[k]] = std::move(looks[k]);
  return result;
}

std::optional<Point> BoundarySurvey::find_switch(const Box& box) const {
  const auto sides = look({&box, 1})[0];
  for (int side = 0; side < 4 && sides; ++side) {
    const SideLook& seen = (*sides)[side];
    if (!seen.switches()) continue;
    std::vector<double> nodes = check_nodes(*discretization_->scheme).nodes;
    nodes.insert(nodes.end(), seen.scan_nodes.begin(), seen.scan_nodes.end());
    std::ranges::sort(nodes);
    std::optional<Point> point;
    for (int round = 0; round < 10; ++round) {
      const auto samples = sample_boundary(boundary_, discretization_->layout(),
                                           std::array{BoxSide{box, side}}, nodes, false);
      const Index k =
          std::ranges::adjacent_find(samples.nodes, std::not_equal_to(), &BoundaryNode::condition) -
          samples.nodes.begin();
      if (k == samples.points.size()) break;
      point = {samples.points.x[k], samples.points.y[k]};
      nodes = placed({nodes[k], nodes[k + 1]}, basis(Nodes::lobatto, most_nodes).nodes);
      std::ranges::sort(nodes); // rounding can swap them once the bracket has closed
    }
    if (point) return point;
  }
  return {};
}

std::vector<BoundaryLook> BoundarySurvey::sample_looks(std::span<const Box> boxes) const {
  const Layout& layout = discretization_->layout();
  const Basis& nodes = check_nodes(*discretization_->scheme);
  const auto sampled =
      sample_boundary(boundary_, layout, boundary_sides(layout, boxes), nodes.nodes).nodes;
  auto next = sampled.begin();
  std::vector<BoundaryLook> looks(boxes.size());
  for (std::size_t k = 0; k < boxes.size(); ++k) {
    for (const auto& [box, side] : boundary_sides(layout, boxes.subspan(k, 1))) {
      SideLook& look = looks[k][side];
      look.nodes.assign(next, next + nodes.size());
      next += nodes.size();
      if (!varies_) continue;
      const int axis = tangent_axis(side);
      for (const auto& seen : sightings_.around(box)) {
        if (seen->side != side) continue;
        const NodesInside inside(seen->nodes, seen->box, box, axis);
        const auto first = seen->conditions.begin() + inside.first;
        look.scan_nodes.insert(look.scan_nodes.end(), inside.nodes.begin(), inside.nodes.end());
        look.scan.insert(look.scan.end(), first, first + std::ssize(inside.nodes));
      }
      sightings_.add({box, side, nodes.nodes, look.nodes});
    }
  }
  return looks;
}

} // namespace steklov::detail
