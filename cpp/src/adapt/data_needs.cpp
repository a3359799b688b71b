#include "adapt/data_needs.hpp"

#include "adapt/tuning.hpp"
#include "estimate/law_survey.hpp"
#include "leaf/flux.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// One component's data on one leaf.
struct LeafSamples {
  const Scheme& scheme;
  const SampledOperator& op;
  int component;
  const SampledDatum& source;
  const SampledBoundary* boundary;
  LocalScales scales;
  double point_strength;           ///< of the point sources in it
  std::span<const double> weights; ///< of all components' errors; empty if they are not known

  [[nodiscard]] double weight() const { return weights.empty() ? 1 : weights[component]; }

  /// How quickly a smooth solution might vary here, before any has been seen.
  [[nodiscard]] double typical_rate() const {
    return std::max(tuning::typical_rate / scales.domain_size, largest_of(scales.wavenumber));
  }
};

/// For this component of size 1. Until the others' sizes are known, their terms are left out.
Magnitudes typical_solution(const LeafSamples& leaf) {
  const Equation& equation = leaf.scheme.equation();
  const double rate = leaf.typical_rate();
  Magnitudes unit{std::vector<double>(equation.coefficient_count()), rate};
  for (const Term& term : equation.terms()) {
    double size = term.column == leaf.component ? 1 : 0;
    if (term.column < std::ssize(leaf.weights)) size = leaf.weight() / leaf.weights[term.column];
    // A flux in divergence form is judged before it is differentiated.
    const int degree = term.degree() - (term.is_flux() && equation.divergence_form() ? 1 : 0);
    unit.factors[term.coefficient] = size * std::pow(rate, degree);
  }
  return unit;
}

Axes too_long_for_waves(const LeafSamples& leaf, double tol) {
  using namespace tuning;
  if (largest_of(leaf.scales.wavenumber) == 0) return Axes::none;
  // The n-th Chebyshev coefficient of a wave with kh radians across a leaf is about 2 (kh / 4)ⁿ /
  // n!.
  const auto degree = static_cast<double>(leaf.scheme.panel().size());
  const double accuracy = std::clamp(wave_slack * tol, wave_accuracy.lower, wave_accuracy.upper);
  const double radians =
      std::max(1.0, 4 * std::pow(accuracy * std::tgamma(degree + 1) / 2, 1 / degree));
  return axes_where(leaf.scales.dimension, [&](int axis) {
    return leaf.scales.wavenumber[axis] * leaf.scales.length[axis] > radians;
  });
}

/// The quickest rate at which the operator lets given values on one side die away inward.
double steepest_layer(const Layout& layout, const DyadicBox& box, const LeafSamples& leaf,
                      int side) {
  const int d = layout.dimension();
  const int axis = normal_axis(side);
  const OwnTerms& own = leaf.scheme.equation().own(leaf.component);
  const Basis& nodes = check_nodes(leaf.scheme);
  const auto& conditions = (*leaf.boundary)[side].nodes;
  const Shape shape = Shape::cube(d, nodes.size());
  const auto frames =
      layout.metric(box, side_grid(side, nodes.nodes)).frames(side, std::ssize(conditions));
  double steepest = 0;
  double of_drift = 0;
  double misfit = 0;
  double size = 0;
  for (Index node = 0; node < std::ssize(conditions); ++node) {
    if (!conditions[node].gives_value()) continue;
    MultiIndex nearest = shape.with(axis, 1).unflat(node);
    nearest[axis] = end_of(side) * (nodes.size() - 1);
    const auto value = [&, i = shape.flat(nearest)](int k) { return leaf.op[k]->values[i]; };
    Complex outflow;
    for (int k = 0; k < d; ++k) outflow += value(own.drift[k]) * frames[node].normal[k];
    const auto diffusion = [&](int k, int l) { return value(own.diffusion[k][l]); };
    const double half = (outflow / conormal_at(d, side, frames[node], diffusion).normal).real() / 2;
    steepest = std::max(steepest, half + std::sqrt(half * half + leaf.scales.damping /
                                                                     leaf.scales.diffusion[axis]));
    of_drift = std::max(of_drift, 2 * half);
    const Complex balanced = value(own.reaction) * conditions[node].f / conditions[node].a;
    misfit += modulus(balanced - leaf.source.values[shape.flat(nearest)]);
    size += modulus(balanced) + leaf.source.mean;
  }
  // In a volume it costs too much to provide for a reaction's layer on every wall. It has one only
  // where the given values differ from those that the source would balance.
  return d < 3 || misfit > tuning::plain_layer * size ? steepest : of_drift;
}

/// An unresolved boundary layer spoils the solution far beyond it, and with it any sign of where to
/// refine.
Axes too_long_for_layers(const Layout& layout, const DyadicBox& box, const LeafSamples& leaf) {
  const OwnTerms& own = leaf.scheme.equation().own(leaf.component);
  const Axes drifting = axes_where(
      layout.dimension(), [&](int axis) { return !leaf.op[own.drift[axis]]->values.is_zero(); });
  if (leaf.boundary == nullptr || (drifting == Axes::none && leaf.scales.damping == 0))
    return Axes::none;
  const double visible =
      tuning::visible_layer * static_cast<double>(power(leaf.scheme.panel().size(), 2));
  Axes axes = Axes::none;
  for (int side = 0; side < layout.sides(); ++side)
    if (!(*leaf.boundary)[side].nodes.empty() &&
        steepest_layer(layout, box, leaf, side) * leaf.scales.length[normal_axis(side)] > visible)
      axes = axes | only(normal_axis(side));
  return axes;
}

/// A reaction that absorbs what diffuses and drifts in from afar keeps the solution near the size
/// of the leaf's own data. So it is in a time step, whose state is often nothing near the walls.
double layer_height(const LeafSamples& leaf) {
  const LocalScales& scales = leaf.scales;
  const OwnTerms& own = leaf.scheme.equation().own(leaf.component);
  if (leaf.scheme.components() > 1 || leaf.point_strength > 0) return infinity;
  for (int axis = 0; axis < scales.dimension; ++axis) {
    const double reach = tuning::absorbed_within * scales.domain_size;
    if (!(scales.damping * reach > leaf.op[own.drift[axis]]->values.largest() +
                                       leaf.op[own.diffusion[axis][axis]]->mean / reach))
      return infinity;
  }
  double height = leaf.source.values.largest() / scales.damping;
  for (int side = 0; side < leaf.scheme.sides(); ++side)
    for (const BoundaryNode& node : (*leaf.boundary)[side].nodes)
      height = std::max(height, modulus(node.f) / scales.weight(node, leaf.typical_rate()));
  return height;
}

void add_boundary_needs(const Layout& layout, const LeafSamples& leaf, DataNeeds& needs) {
  const LocalScales& scales = leaf.scales;
  DataError error = boundary_error(leaf.scheme, scales, *leaf.boundary);
  for (int axis = 0; axis < scales.dimension; ++axis) {
    // A layer of the operator's own runs through the body. In a volume that guess must not be
    // wrong.
    const double length = scales.length[axis];
    const bool is_layer =
        scales.dimension == 3 &&
        (scales.drift[axis] + scales.damping * length) * length > scales.diffusion[axis];
    if (includes(needs.for_waves | needs.for_layers, axis) || is_layer ||
        !(error.local[axis] > tuning::detail_from_source * needs.source.total(axis)))
      continue;
    for (int side = 0; side < layout.sides(); ++side)
      if (const int inward = normal_axis(side); !(*leaf.boundary)[side].nodes.empty() &&
                                                scales.stretch(axis, inward) < tuning::narrow_leaf)
        error.local[inward] = std::max(error.local[inward], error.local[axis]);
  }
  needs.boundary.add(leaf.weight(), error);

  for (int side = 0; side < layout.sides(); ++side) {
    const auto& nodes = (*leaf.boundary)[side].nodes;
    const double share =
        scales.side_area(side) / std::pow(layout.thickness(), scales.dimension - 1);
    for (const BoundaryNode& node : nodes) {
      const double value = modulus(node.f) / scales.weight(node, leaf.typical_rate());
      if (node.gives_value()) needs.given = std::max(needs.given, value);
      else needs.driven += value * share / static_cast<double>(nodes.size());
    }
  }
}

void add_needs(const Layout& layout, const LeafSamples& leaf, double tol, DataNeeds& needs) {
  const DyadicBox& box = needs.element.box;
  const LocalScales& scales = leaf.scales;
  needs.source.add(leaf.weight(), source_error(leaf.scheme, scales, leaf.source));
  // This passes over an unbounded coefficient. No mesh resolves one, and only the solution shows
  // whether that matters.
  needs.coefficients.add(
      1, coefficient_error(leaf.scheme, scales, leaf.component, leaf.op, typical_solution(leaf)));
  needs.for_waves = needs.for_waves | too_long_for_waves(leaf, tol);
  needs.has_waves = largest_of(scales.wavenumber) > 0;
  if (const Axes axes = too_long_for_layers(layout, box, leaf); axes != Axes::none) {
    needs.for_layers = needs.for_layers | axes;
    needs.layer_height = std::max(needs.layer_height, layer_height(leaf));
  }
  needs.allowed = needs.allowed & layout.splittable(box, scales.thick_enough());

  const double size = layout.thickness();
  needs.driven +=
      (leaf.source.mean * scales.volume() + largest_of(leaf.source.hidden) + leaf.point_strength) /
      (tuning::typical_eigenvalue * scales.mean_diffusion * std::pow(size, scales.dimension - 2) +
       scales.uptake(size));
  // Under a strong reaction `driven` is only the solution's mean, which can be far below its peak.
  if (scales.damping > 0)
    needs.held = std::max(needs.held,
                          leaf.source.mean /
                              (scales.damping + tuning::typical_eigenvalue * scales.mean_diffusion /
                                                    std::pow(scales.mean_length(), 2)));
  if (leaf.boundary != nullptr) add_boundary_needs(layout, leaf, needs);
}

} // namespace

DataExaminer::DataExaminer(std::shared_ptr<const Discretization> discretization,
                           const OperatorSurvey& op, const ForcingSurvey& forcing)
    : discretization_(std::move(discretization)), op_(&op), forcing_(&forcing) {
  const Cells& cells = discretization_->layout().cells();
  const auto is_small = [](const DyadicBox& piece) { return std::ranges::max(piece.level) > 1; };
  if (std::ranges::none_of(cells.map_pieces, is_small)) return;
  for (int axis = 0; axis < cells.dimension; ++axis)
    coordinates_.emplace_back(
        Datum::batch([axis](const Points& points) { return Values{points.coordinate(axis), {}}; }),
        "the map", discretization_);
}

std::vector<DataNeeds> DataExaminer::examine(std::span<const Element> elements, double tol) const {
  share_archives(*op_, *forcing_);
  for (const DatumSurvey& survey : coordinates_) survey.share_archive();
  const Ranks& ranks = discretization_->ranks();
  return ranks.joined(examine_own(ranks.part_of(elements), tol));
}

std::vector<DataNeeds> DataExaminer::examine_own(std::span<const Element> elements,
                                                 double tol) const {
  const Layout& layout = discretization_->layout();
  const Equation& equation = discretization_->equation();
  auto op = op_->on(elements);
  if (const FieldPointer solution = solution_ ? around(solution_, elements) : nullptr)
    put_law_in_operator(
        *discretization_, elements,
        [&](Index k) { return on_element(*solution, elements[k], equation.components()); }, op);
  std::vector<std::vector<SampledPointer>> coordinates;
  coordinates.reserve(coordinates_.size());
  for (const DatumSurvey& survey : coordinates_) coordinates.push_back(survey.on(elements));

  std::vector<DataNeeds> needs;
  needs.reserve(elements.size());
  for (const Element& element : elements) needs.push_back({element});
  for (int component = 0; component < equation.components(); ++component) {
    const auto source = forcing_->source[component].on(elements);
    const auto boundary = forcing_->boundary[component].on(elements);
    parallel_ranges(std::ssize(elements), 2, [&](Index first, Index count) {
      for (Index k = first; k < first + count; ++k) {
        const LeafSamples leaf{
            discretization_->schemes[elements[k].order],
            op[k],
            component,
            *source[k],
            boundary[k].get(),
            LocalScales(layout, elements[k].box, equation.own(component), op[k], boundary[k].get()),
            strength_in(layout, elements[k].box, forcing_->point_sources[component]),
            weights_};
        add_needs(layout, leaf, tol, needs[k]);
        for (const auto& coordinate : coordinates)
          needs[k].coefficients.add(tuning::map_response * leaf.typical_rate(),
                                    undamped_error(leaf.scales, *coordinate[k], {1, 1, 1}));
      }
    });
  }
  return needs;
}

void DataExaminer::learn_from(const SolvedMesh& solved) {
  if (discretization_->equation().law()) solution_ = solved.field;
  weights_.clear();
  for (int k = 0; k < std::ssize(solved.estimate->sizes) && solved.estimate->scale > 0; ++k)
    weights_.push_back(solved.estimate->weight_of(k));
}

void DataExaminer::forget(const Element& element) const {
  for (const DatumSurvey* survey : interior_surveys(*op_, *forcing_)) survey->forget(element);
  for (const DatumSurvey& survey : coordinates_) survey.forget(element);
}

} // namespace steklov::detail
