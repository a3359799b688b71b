#include "adapt/diagnosis.hpp"

#include "adapt/strategy.hpp"

namespace steklov::detail {
namespace {

// These only choose what a warning mentions.
constexpr std::size_t most_places = 4;
constexpr double least_separation = 1.0 / 8; // of two places, as a share of the domain
constexpr double least_named_share = 0.01;   // of the largest error
constexpr std::size_t most_suspects = 16;    // leaves that are searched for a jump
constexpr double least_suspect_share = 1e-3;
constexpr double straight_jump =
    1e-6; // the most that a datum loses along a jump, over that across it

/// Drops the digits that only say how small the leaf is.
Position rounded(Position point, const Layout& layout) {
  constexpr int digits = 6;
  const double unit = std::pow(10.0, std::floor(std::log10(layout.diameter())) - digits);
  for (double& coordinate : point) coordinate = std::round(coordinate / unit) * unit;
  return point;
}

/// The leaves, those that cause the most error first.
std::vector<Index> by_blame(const ErrorEstimate& estimate) {
  std::vector<Index> order(estimate.leaves.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](Index leaf) { return estimate.leaves[leaf].worst(); });
  return order;
}

std::vector<Position> worst_places(const SolvedMesh& solved, double level) {
  const Layout& layout = solved.tree.domain().layout();
  std::vector<Position> places;
  for (const Index leaf : by_blame(*solved.estimate)) {
    if (!places.empty() &&
        (places.size() == most_places || solved.estimate->leaves[leaf].worst() < level))
      break;
    const Position point = rounded(layout.point(solved[leaf].box).at, layout);
    const auto is_apart = [&](const Position& known) {
      return distance(known, point) > least_separation * layout.diameter();
    };
    if (std::ranges::all_of(places, is_apart)) places.push_back(point);
  }
  std::ranges::sort(places);
  return places;
}

/// What looks like a jump there is a pole, or rounding in leaves at the depth limit.
bool is_on_cell_side(const Layout& layout, const Position& point) {
  constexpr double thickness = 1e-11;
  const auto location = layout.locate(point);
  return !location || axes_where(layout.dimension(), [&](int axis) {
                        const Interval range = layout.cells().extents[location->cell][axis];
                        return std::abs(reference(range, location->at[axis])) > 1 - thickness;
                      }) != Axes::none;
}

std::optional<Jump> find_jump(const SolvedMesh& solved, std::span<const DatumSurvey* const> data) {
  const Layout& layout = solved.tree.domain().layout();
  const auto& errors = solved.estimate->leaves;
  const auto order = by_blame(*solved.estimate);
  std::vector<Element> suspects;
  for (const Index leaf : order)
    if (suspects.size() < most_suspects && errors[leaf].rough_data &&
        errors[leaf].worst() > least_suspect_share * errors[order[0]].worst())
      suspects.push_back(solved[leaf]);

  for (const DatumSurvey* survey : data) {
    const auto places = survey->find_jumps(suspects);
    const auto found = std::ranges::find_if(
        places, [&](const auto& place) { return place && !is_on_cell_side(layout, *place); });
    if (found == places.end()) continue;
    Jump jump{survey->name(), rounded(found->value_or(Position{}), layout)};
    const PerAxis lost = survey->on({&suspects[found - places.begin()], 1})[0]->lost();
    const int axis = largest_axis(lost, layout.dimension());
    if (!layout.is_curved() &&
        (layout.dimension() == 1 || sum_of(lost) - lost[axis] < straight_jump * lost[axis]))
      jump.axis = axis;
    return jump;
  }
  return {};
}

std::string advice_for(const Jump& jump, int dimension) {
  if (!jump.axis)
    return "make each material a shape in Regions, or put the edges of Patches along it";
  return text("add a break there, with ", axis_names[*jump.axis], "_breaks=[",
              to_text(jump.place[*jump.axis], 12), "]",
              dimension == 2 ? ", or make each material a shape in Regions" : "");
}

const char* usual_words(Obstacle reason) {
  switch (reason) {
  case Obstacle::stopped:
    return "the loop was stopped";
  case Obstacle::depth_limit:
    return "the solution is singular and the leaves there are at the depth limit";
  case Obstacle::rounding:
    return "it is below the rounding floor of this problem";
  case Obstacle::stagnation:
    return "refining no longer reduces the error, as happens at the rounding floor of noisy data";
  case Obstacle::jump:
    return "a discontinuity cuts through too many leaves to refine further";
  case Obstacle::pole:
    return "the solution is too singular where a coefficient is unbounded";
  case Obstacle::unseen_source:
    return "the source function was zero wherever it was sampled";
  case Obstacle::unresolved_data:
    return "this solver's mesh does not resolve these data";
  case Obstacle::newton:
    return "Newton's method finds no solution on a finer mesh, as when a singular gradient takes "
           "the law beyond the range where it is stable";
  default:
    return ""; // a limit is named with its value
  }
}

} // namespace

std::vector<Grid> SolvedMesh::components_on(Index leaf) const {
  std::vector<Grid> components(estimate->sizes.size());
  for (int k = 0; Grid& own : components) {
    own = times(Grid::constant(estimate->weight_of(k)), field->at_own_order(leaf, k));
    ++k;
  }
  return components;
}

void check_tolerance(double tol) {
  if (!(tol > 0 && tol < 1)) invalid("tol must be between 0 and 1, not ", tol);
}

Shortfall because_of(Obstacle reason) { return {.reason = reason, .cause = usual_words(reason)}; }

void diagnose(const SolvedMesh& solved, double tol, std::span<const DatumSurvey* const> data,
              Shortfall& shortfall) {
  const ErrorEstimate& estimate = *solved.estimate;
  std::string& words = shortfall.diagnosis;
  if (estimate.source_unseen) {
    words = " If it has a feature under a thousandth of the domain's width, give the place as "
            "refine_near. If it is zero, give the number 0.";
    return;
  }
  const int d = solved.tree.domain().dimension();
  const auto& places = shortfall.places =
      worst_places(solved, std::max(tol * estimate.scale, least_named_share * estimate.error));
  words = " The error comes most from near ";
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (k > 0) words += k + 1 == places.size() ? " and " : ", ";
    words += to_text(Place{places[k], d});
  }
  words += '.';
  shortfall.jump = find_jump(solved, data);
  if (const auto& jump = shortfall.jump)
    words += text(" The ", jump->datum, " jumps at ", Place{jump->place, d},
                  ", on no break line: ", advice_for(*jump, d), ".");
}

std::string warning_for(const Shortfall& shortfall, double tol, double estimate) {
  return text("tol = ", tol, " was not reached, because ", shortfall.cause,
              ". The estimated error is ", to_text(estimate, 2), ".", shortfall.diagnosis);
}

} // namespace steklov::detail
