// Puts into words where a solution falls short.

#include "adapt/strategy.hpp"
#include "runtime/text.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

/// Drops digits that only say how small the leaf is.
Point rounded(Point point, const Layout& layout) {
  const double unit = std::pow(10.0, std::floor(std::log10(layout.diameter())) - 6);
  return {std::round(point.x / unit) * unit, std::round(point.y / unit) * unit};
}

/// The leaves, those that cause the most error first.
std::vector<Index> by_blame(const Assessment& assessment) {
  std::vector<Index> order(assessment.leaves.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](Index leaf) { return larger(assessment.leaves[leaf].indicator); });
  return order;
}

std::string worst_places(const Outcome& outcome, double level) {
  constexpr std::size_t most_places = 4;
  const Layout& layout = outcome.tree.domain().layout();
  std::vector<Point> places;
  for (const Index leaf : by_blame(*outcome.assessment)) {
    if (!places.empty() && (places.size() == most_places ||
                            larger(outcome.assessment->leaves[leaf].indicator) < level))
      break;
    const Point point = rounded(layout.point(outcome.tree.leaves()[leaf]), layout);
    if (std::ranges::all_of(places, [&](Point known) {
          return std::hypot(known.x - point.x, known.y - point.y) > layout.diameter() / 8;
        }))
      places.push_back(point);
  }
  std::ranges::sort(places, {}, [](Point point) { return std::pair(point.x, point.y); });
  std::string words = " The error comes most from near ";
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (k > 0) words += k + 1 == places.size() ? " and " : ", ";
    words += to_text(places[k]);
  }
  return words + '.';
}

/// What looks like a jump there is a pole, or rounding in leaves at the depth limit.
bool is_on_cell_edge(const Layout& layout, Point point) {
  const auto location = layout.locate(point);
  if (!location) return true;
  const auto is_at_end = [&](int axis) {
    return std::abs(reference(layout.cells()[location->cell][axis], location->at[axis])) >
           1 - 1e-11;
  };
  return is_at_end(0) || is_at_end(1);
}

std::string describe_jump(const Outcome& outcome, const OperatorSurvey& op,
                          const LoadSurvey& load) {
  constexpr std::size_t most_suspects = 16;
  const Layout& layout = outcome.tree.domain().layout();
  const auto& verdicts = outcome.assessment->leaves;
  const auto order = by_blame(*outcome.assessment);
  std::vector<Box> suspects;
  for (const Index leaf : order)
    if (suspects.size() < most_suspects && verdicts[leaf].rough_data &&
        larger(verdicts[leaf].indicator) > 1e-3 * larger(verdicts[order[0]].indicator))
      suspects.push_back(outcome.tree.leaves()[leaf]);

  for (int k = 0; k <= coefficient_count; ++k) {
    const DatumSurvey& survey = k < coefficient_count ? op.coefficient(k) : load.source;
    const auto jumps = survey.find_jumps(suspects);
    const auto found = std::ranges::find_if(
        jumps, [&](const auto& jump) { return jump && !is_on_cell_edge(layout, *jump); });
    if (found == jumps.end()) continue;
    const Point point = rounded(found->value_or(Point{}), layout);
    const auto spectrum = survey.look({&suspects[found - jumps.begin()], 1})[0]->spectrum;
    const PerAxis lost{spectrum[0].total(), spectrum[1].total()};
    std::string advice = "put leaf edges along it, with x_breaks, y_breaks or the edges of Patches";
    if (!layout.is_curved() && lost[1] < 1e-6 * lost[0])
      advice = text("add a break there, with x_breaks=[", to_text(point.x, 12), "]");
    if (!layout.is_curved() && lost[0] < 1e-6 * lost[1])
      advice = text("add a break there, with y_breaks=[", to_text(point.y, 12), "]");
    return text(" The ", survey.name(), " jumps at ", point, ", on no break line: ", advice, ".");
  }
  return {};
}

} // namespace

void check_tolerance(double tol) {
  if (!(tol > 0 && tol < 1)) invalid("tol must be between 0 and 1, not ", tol);
}

std::string shortfall(double tol, double estimate, const std::string& reason) {
  return text("tol = ", tol, " was not reached, because ", reason, ". The estimated error is ",
              to_text(estimate, 2), ".");
}

std::string explain(const Outcome& outcome, double tol, const OperatorSurvey& op,
                    const LoadSurvey& load) {
  const Assessment& assessment = *outcome.assessment;
  if (assessment.saw_nothing)
    return " If it has a feature under a thousandth of the domain's width, give the place as "
           "refine_near. If it is zero, give the number 0.";
  return worst_places(outcome, std::max(tol * assessment.scale, 0.01 * assessment.error)) +
         describe_jump(outcome, op, load);
}

} // namespace steklov::detail
