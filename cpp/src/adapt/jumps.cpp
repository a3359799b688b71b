// Tells a discontinuity from a steep front, which look the same at any one resolution.

#include "adapt/survey.hpp"

namespace steklov::detail {
namespace {

/// A segment in a box's reference coordinates, across which the datum changes by `change`.
struct Bracket {
  int axis = 0;
  Interval along;
  double across = 0;
  double change = 0;
};

Bracket steepest_step(const Grid& values, const Basis& nodes) {
  const Index n = nodes.size();
  Bracket best;
  for (int axis = 0; axis < 2; ++axis) {
    for (Index line = 0; line < n; ++line) {
      for (Index k = 0; k + 1 < n; ++k) {
        const double change = axis == 0 ? modulus(values[(k + 1) * n + line] - values[k * n + line])
                                        : modulus(values[line * n + k + 1] - values[line * n + k]);
        if (change > best.change)
          best = {axis, {nodes.nodes[k], nodes.nodes[k + 1]}, nodes.nodes[line], change};
      }
    }
  }
  return best;
}

} // namespace

std::vector<std::optional<Point>> DatumSurvey::find_jumps(std::span<const Box> boxes) const {
  std::vector<std::optional<Point>> jumps(boxes.size());
  if (datum_.function() == nullptr || boxes.empty()) return jumps;
  const Layout& layout = discretization_->layout();
  std::vector<Bracket> first;
  for (const LookPointer& look : look(boxes))
    first.push_back(steepest_step(look->values, check_nodes(*discretization_->scheme)));

  constexpr Index parts = 8;
  constexpr int rounds = 9;
  std::vector<Bracket> brackets = first;
  for (int round = 0; round < rounds; ++round) {
    Points points;
    std::vector<std::array<double, parts + 1>> cuts(boxes.size());
    for (std::size_t k = 0; k < boxes.size(); ++k) {
      const Bracket& bracket = brackets[k];
      for (Index i = 0; i <= parts; ++i)
        cuts[k][i] =
            std::lerp(bracket.along.lower, bracket.along.upper, static_cast<double>(i) / parts);
      const NodeList across(&bracket.across, 1);
      layout.append_points(boxes[k], bracket.axis == 0 ? cuts[k] : across,
                           bracket.axis == 0 ? across : cuts[k], points);
    }
    const Values values = evaluate(datum_, name_, points);
    for (Index k = 0; k < std::ssize(boxes); ++k) {
      brackets[k].change = -1;
      for (Index i = 0, at = k * (parts + 1); i < parts; ++i, ++at) {
        const double change = modulus(values[at + 1] - values[at]);
        if (!(change > brackets[k].change)) continue;
        brackets[k].along = {cuts[k][i], cuts[k][i + 1]};
        brackets[k].change = change;
        jumps[k] = Point{points.x[at], points.y[at]};
      }
    }
  }
  // A jump keeps its height as the bracket closes. A front loses it, and a pole gains.
  for (std::size_t k = 0; k < boxes.size(); ++k)
    if (!(brackets[k].change > 0.1 * first[k].change && brackets[k].change < 10 * first[k].change))
      jumps[k].reset();
  return jumps;
}

} // namespace steklov::detail
