// Tells a discontinuity from a steep front, which look the same at any one resolution.

#include "estimate/calibration.hpp"
#include "estimate/survey.hpp"

namespace steklov::detail {
namespace {

/// A segment along one axis, in a box's reference coordinates, over which the datum changes by
/// `change`.
struct Bracket {
  int axis = 0;
  Position start{};
  double end = 0;
  double change = 0;

  [[nodiscard]] double cut(Index part) const {
    return std::lerp(start[axis], end, static_cast<double>(part) / calibration::bracket_parts);
  }
};

Bracket steepest_step(const Grid& values, const Basis& nodes) {
  Bracket best;
  for (int axis = 0; axis < most_dimensions; ++axis) {
    const Index step = values.shape.lines(axis).inner;
    for_each_entry(values.shape, axis, [&](Index entry, Index k, Index) {
      const double change = k > 0 ? modulus(values[entry] - values[entry - step]) : 0;
      if (change <= best.change) return;
      const auto [i, j, l] = values.shape.unflat(entry - step);
      best = {axis, {nodes.nodes[i], nodes.nodes[j], nodes.nodes[l]}, nodes.nodes[k], change};
    });
  }
  return best;
}

void append_cuts(const Layout& layout, const DyadicBox& box, const Bracket& bracket,
                 Points& points) {
  std::array<double, calibration::bracket_parts + 1> cuts;
  for (Index i = 0; i < std::ssize(cuts); ++i) cuts[i] = bracket.cut(i);
  NodeGrid line;
  for (int axis = 0; axis < most_dimensions; ++axis) line[axis] = NodeList(&bracket.start[axis], 1);
  line[bracket.axis] = cuts;
  layout.append_points(box, line, points);
}

} // namespace

std::vector<std::optional<Position>>
DatumSurvey::find_jumps(std::span<const Element> elements) const {
  const Ranks& ranks = discretization_->ranks();
  return ranks.joined(bisect(ranks.part_of(elements)));
}

std::vector<std::optional<Position>> DatumSurvey::bisect(std::span<const Element> elements) const {
  using namespace calibration;
  std::vector<std::optional<Position>> jumps(elements.size());
  if (datum_.function() == nullptr || elements.empty()) return jumps;
  std::vector<Bracket> first;
  for (const SampledPointer& sampled : on(elements))
    first.push_back(steepest_step(sampled->values, check_nodes(scheme_of(elements[first.size()]))));

  std::vector<Bracket> brackets = first;
  for (int round = 0; round < bracket_rounds; ++round) {
    Points points;
    for (std::size_t k = 0; k < elements.size(); ++k)
      append_cuts(layout(), elements[k].box, brackets[k], points);
    const Values values = evaluate(datum_, name_, points);
    for (Index k = 0; k < std::ssize(elements); ++k) {
      const Bracket whole = brackets[k];
      brackets[k].change = -1;
      for (Index i = 0, at = k * (bracket_parts + 1); i < bracket_parts; ++i, ++at) {
        const double change = modulus(values[at + 1] - values[at]);
        if (!(change > brackets[k].change)) continue;
        brackets[k].start[whole.axis] = whole.cut(i);
        brackets[k].end = whole.cut(i + 1);
        brackets[k].change = change;
        jumps[k] = points[at];
      }
    }
  }
  for (std::size_t k = 0; k < elements.size(); ++k)
    if (!(brackets[k].change > first[k].change / jump_height_drift &&
          brackets[k].change < first[k].change * jump_height_drift))
      jumps[k].reset();
  return jumps;
}

} // namespace steklov::detail
