#include "estimate/boundary_survey.hpp"

#include "estimate/calibration.hpp"

namespace steklov::detail {
namespace {

bool condition_varies(const Condition& condition) {
  return condition.where.predicate || !condition.a.is_constant() || !condition.b.is_constant() ||
         !condition.f.is_constant();
}

Axes axes_along(int dimension, int side) {
  return axes_where(dimension, [&](int axis) { return axis != normal_axis(side); });
}

} // namespace

BoundarySurvey::BoundarySurvey(Boundary boundary,
                               std::shared_ptr<const Discretization> discretization)
    : boundary_(std::move(boundary)), discretization_(std::move(discretization)),
      varies_(layout().dimension() > 1 && std::ranges::any_of(boundary_, condition_varies)),
      archive_(discretization_->ranks()) {
  if (varies_) scan();
}

std::vector<BoundarySurvey::SideSamples>
BoundarySurvey::sample_sides(std::span<const SideGrid> sides) const {
  const auto sampled = sample_boundary({&boundary_, 1}, layout(), sides).nodes;
  std::vector<SideSamples> result;
  for (auto next = sampled.begin(); const auto& [box, side, nodes] : sides) {
    const auto end = next + power(std::ssize(nodes), layout().dimension() - 1);
    result.push_back({box, side, {nodes.begin(), nodes.end()}, {std::exchange(next, end), end}});
  }
  return result;
}

/// Samples each side of a cell as if it were cut into many equal pieces.
void BoundarySurvey::scan() const {
  constexpr int deepest = 12;
  const int d = layout().dimension();
  const auto& nodes = check_nodes(discretization_->highest()).nodes;
  const double width =
      std::max(layout().thickness(), calibration::thinnest_scanned * layout().diameter());
  const double pieces_across =
      calibration::boundary_scan_lines(d) / static_cast<double>(nodes.size());
  std::array<std::vector<double>, deepest + 1> lines;
  std::vector<SideGrid> sides;
  for (DyadicBox box; box.cell < layout().cell_count(); ++box.cell) {
    for (int side = 0; side < layout().sides(); ++side) {
      if (!layout().on_boundary(box, side)) continue;
      PerAxis lengths = layout().lengths(box);
      lengths[normal_axis(side)] = 0;
      const double wanted = std::round(std::log2(largest_of(lengths) / width * pieces_across));
      const auto level =
          static_cast<int>(std::clamp<double>(wanted, 0, deepest / (d - 1.0) - (d - 2)));
      if (lines[level].empty()) lines[level] = repeated(nodes, level);
      sides.push_back({box, side, lines[level]});
    }
  }
  for (SideSamples& samples : sample_sides(discretization_->ranks().part_of<SideGrid>(sides)))
    archive_.add(std::move(samples));
}

void BoundarySurvey::archive_solver_samples(std::span<const Element> elements) const {
  if (!varies_) return;
  std::vector<BoxGrid> grids;
  for (const auto& [box, order] : elements)
    grids.push_back({box, discretization_->schemes[order].panel().nodes});
  for (SideSamples& samples : sample_sides(boundary_sides(layout(), grids)))
    archive_.add(std::move(samples));
}

std::vector<BoundaryPointer> BoundarySurvey::on(std::span<const Element> elements) const {
  std::vector<Element> touching;
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < elements.size(); ++k) {
    if (boundary_sides(layout(), std::array{BoxGrid{elements[k].box}}).empty()) continue;
    touching.push_back(elements[k]);
    places.push_back(k);
  }
  auto sampled =
      cache_.get(touching, [&](const std::vector<Element>& fresh) { return sample_all(fresh); });
  std::vector<BoundaryPointer> result(elements.size());
  for (std::size_t k = 0; k < places.size(); ++k) result[places[k]] = std::move(sampled[k]);
  return result;
}

std::vector<SampledSide::Others> BoundarySurvey::others_on(const DyadicBox& box, int side) const {
  const int d = layout().dimension();
  std::vector<SampledSide::Others> result;
  for (const auto& seen : archive_.around(box)) {
    if (seen->side != side) continue;
    Subgrid inside(cube_grid(seen->nodes), axes_along(d, side), seen->box, box);
    if (inside.shape.size() == 0) continue;
    const Shape whole = Shape::cube(d, std::ssize(seen->nodes)).with(normal_axis(side), 1);
    std::vector<BoundaryNode> nodes(inside.shape.size());
    for (Index i = 0; i < std::ssize(nodes); ++i)
      nodes[i] = seen->conditions[whole.flat(inside.first) + whole.flat(inside.shape.unflat(i))];
    result.push_back({std::move(inside), std::move(nodes)});
  }
  return result;
}

std::vector<SampledBoundary> BoundarySurvey::sample_all(std::span<const Element> elements) const {
  std::vector<BoxGrid> grids;
  for (const auto& [box, order] : elements)
    grids.push_back({box, check_nodes(discretization_->schemes[order]).nodes});
  std::vector<SampledBoundary> result(elements.size());
  for (std::size_t k = 0; SideSamples& samples : sample_sides(boundary_sides(layout(), grids))) {
    if (samples.box != elements[k].box) ++k;
    SampledSide& side = result[k][samples.side] = {samples.conditions};
    if (!varies_) continue;
    side.others = others_on(samples.box, samples.side);
    archive_.add(std::move(samples));
  }
  return result;
}

std::optional<Position> BoundarySurvey::find_switch(const Element& element) const {
  if (layout().dimension() != 2 ||
      boundary_sides(layout(), std::array{BoxGrid{element.box}}).empty())
    return {};
  // The ranks have sampled at different times, so one of them speaks for all.
  const Ranks& ranks = discretization_->ranks();
  return ranks.joined(std::vector{ranks.is_first() ? search_for_switch(element) : std::nullopt})[0];
}

std::optional<Position> BoundarySurvey::search_for_switch(const Element& element) const {
  const BoundaryPointer sides = on({&element, 1})[0];
  for (int side = 0; side < layout().sides(); ++side) {
    if (!(*sides)[side].switches()) continue;
    std::vector<double> nodes = check_nodes(discretization_->schemes[element.order]).nodes;
    for (const SampledSide::Others& others : (*sides)[side].others)
      std::ranges::copy(others.grid.nodes[tangent_axis(side, 0)], std::back_inserter(nodes));
    std::optional<Position> point;
    for (int round = 0; round < calibration::switch_rounds; ++round) {
      std::ranges::sort(nodes); // rounding can swap them once the bracket has closed
      const auto samples = sample_boundary({&boundary_, 1}, layout(),
                                           std::array{SideGrid{element.box, side, nodes}}, false);
      const Index k =
          std::ranges::adjacent_find(samples.nodes, std::not_equal_to(), &BoundaryNode::condition) -
          samples.nodes.begin();
      if (k == samples.points.size()) break;
      point = samples.points[k];
      nodes = placed({nodes[k], nodes[k + 1]}, basis(Nodes::lobatto, most_nodes).nodes);
    }
    if (point) return point;
  }
  return {};
}

void BoundarySurvey::SideSamples::put(Packet& packet) const {
  packet.put(box);
  packet.put(side);
  packet.put_list(nodes);
  packet.put_list(conditions);
}

BoundarySurvey::SideSamples BoundarySurvey::SideSamples::take(Packet& packet) {
  return {packet.take<DyadicBox>(), packet.take<int>(), packet.take_list<double>(),
          packet.take_list<BoundaryNode>()};
}

void share_archives(const OperatorSurvey& op, const ForcingSurvey& forcing) {
  for (const DatumSurvey* survey : interior_surveys(op, forcing)) survey->share_archive();
  for (const BoundarySurvey& survey : forcing.boundary) survey.share_archive();
}

std::vector<const DatumSurvey*> interior_surveys(const OperatorSurvey& op,
                                                 const ForcingSurvey& forcing) {
  std::vector<const DatumSurvey*> all = op.distinct();
  for (const DatumSurvey& source : forcing.source) all.push_back(&source);
  return all;
}

} // namespace steklov::detail
