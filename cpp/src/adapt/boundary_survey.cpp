#include "adapt/survey.hpp"

#include "mesh/contacts.hpp"

namespace steklov::detail {
namespace {

constexpr double scan_points_across = 1500; // the domain's width

} // namespace

BoundarySurvey::BoundarySurvey(Boundary boundary,
                               std::shared_ptr<const Discretization> discretization)
    : boundary_(std::move(boundary)), discretization_(std::move(discretization)) {
  const Layout& layout = discretization_->layout();
  const Basis& nodes = check_nodes(*discretization_->scheme);
  const bool varies = std::ranges::any_of(boundary_, [](const Condition& condition) {
    return condition.where.predicate || !condition.a.is_constant() || !condition.b.is_constant() ||
           !condition.f.is_constant();
  });
  scan_levels_.resize(4 * layout.cells().size(), 0);
  scans_.resize(scan_levels_.size());
  if (!varies) return;

  const double width = std::max(std::min(layout.span(0), layout.span(1)), layout.diameter() / 16);
  std::vector<BoxSide> pieces;
  for (Index cell = 0; cell < std::ssize(layout.cells()); ++cell) {
    for (int side = 0; side < 4; ++side) {
      if (layout.seam(cell, side).cell >= 0) continue;
      const int axis = tangent_axis(side);
      const double wanted = layout.lengths({.cell = cell})[axis] / width * scan_points_across /
                            static_cast<double>(nodes.size());
      Box piece{.cell = cell};
      piece.level[axis] = scan_levels_[panel_of(cell, side)] =
          std::clamp<std::int64_t>(std::lround(std::log2(wanted)), 0, 12);
      for (; piece.index[axis] >> piece.level[axis] == 0; ++piece.index[axis])
        pieces.push_back({piece, side});
    }
  }
  const auto sampled = sample_boundary(boundary_, layout, pieces, nodes.nodes).nodes;
  for (Index i = 0; i < std::ssize(sampled); ++i) {
    const auto& [piece, side] = pieces[i / nodes.size()];
    scans_[panel_of(piece.cell, side)].push_back(sampled[i]);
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
    std::vector<double> nodes =
        seen.scan.empty() ? check_nodes(*discretization_->scheme).nodes : seen.scan_nodes;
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
      const std::int64_t depth =
          scan_levels_[panel_of(box.cell, side)] - box.level[tangent_axis(side)];
      if (depth <= 0) continue;
      const Index count = nodes.size() << depth;
      const auto first =
          scans_[panel_of(box.cell, side)].begin() + box.index[tangent_axis(side)] * count;
      look.scan.assign(first, first + count);
      for (std::int64_t piece = 0; piece >> depth == 0; ++piece) {
        const auto placed = Placement{depth, piece}.placed(nodes.nodes);
        look.scan_nodes.insert(look.scan_nodes.end(), placed.begin(), placed.end());
      }
    }
  }
  return looks;
}

} // namespace steklov::detail
