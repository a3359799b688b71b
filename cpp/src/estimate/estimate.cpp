#include "estimate/estimate.hpp"

#include "estimate/balance.hpp"
#include "estimate/corners.hpp"
#include "estimate/near_field.hpp"
#include "estimate/neighbours.hpp"
#include "estimate/residual.hpp"
#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"
#include "solver/quadrature.hpp"
#include "solver/sizes.hpp"

#include <set>

namespace steklov::detail {
namespace {

/// Across a thin leaf the solution is nearly linear, unless the data or a layer say otherwise.
std::optional<int> long_axis_of(const LeafFindings& leaf, const OwnTerms& own,
                                const SampledOperator& op, const DataError& data) {
  const LocalScales& scales = leaf.scales;
  double drift = 0;
  for (int axis = 0; axis < scales.dimension; ++axis) drift += op[own.drift[axis]]->mean;
  const Axes quiet = axes_where(scales.dimension, [&](int axis) {
    const double width = scales.length[axis];
    return (drift + op[own.reaction]->mean * width) * width < scales.diffusion[axis] &&
           data.total(axis) < calibration::quiet_data * leaf.error.indicator[axis];
  });
  for (int axis = 0; axis < scales.dimension; ++axis)
    if (scales.stretch(axis) > calibration::long_leaf &&
        (quiet | only(axis)) == every_axis(scales.dimension))
      return axis;
  return {};
}

/// Whether neighbours match `∂u/∂n` though the operator's flux may point elsewhere.
bool is_oblique(const Equation& equation, const SampledOperator& op) {
  if (equation.divergence_form()) return false;
  const auto& diffusion = equation.own().diffusion;
  return std::ranges::any_of(equation.terms(), [&](const Term& term) {
    const Grid& a = op[term.coefficient]->values;
    return term.is_flux() &&
           !(term.test == term.trial ? a == op[diffusion[0][0]]->values : a.is_zero());
  });
}

void clear_entries(Values& values, Index first, Index last) {
  for (std::vector<double>* part : {&values.real, &values.imag})
    if (!part->empty()) std::fill(part->begin() + first, part->begin() + last, 0);
}

/// Many leaves with rough data add up to an `error` that none of them shows. Shares it out among
/// them.
void blame_unsampled(const Ranks& ranks, double error, std::span<LeafFindings> leaves) {
  double worst = 0;
  for (const LeafFindings& leaf : leaves) worst = std::max(worst, largest_of(leaf.unsampled));
  worst = ranks.max(worst);
  if (worst == 0) return;
  for (LeafFindings& leaf : leaves) {
    leaf.error.induced =
        leaf.error.induced && error * largest_of(leaf.unsampled) / worst <= leaf.error.worst();
    for (int axis = 0; axis < most_dimensions; ++axis)
      leaf.error.indicator[axis] =
          std::max(leaf.error.indicator[axis], error * leaf.unsampled[axis] / worst);
  }
}

class Estimator {
public:
  Estimator(const Factorization& factors, const OperatorSurvey& op, const ForcingSurvey& forcing,
            double tol)
      : tol_(tol), factors_(factors), plan_(factors.plan()), space_(factors.space()),
        layout_(factors.layout()), components_(factors.equation().components()), forcing_(forcing),
        near_(factors, forcing.singular_points), elements_(space_.elements()),
        laws_(elements_.size()), findings_(components_) {
    share_archives(op, forcing);
    op_ = op.on(elements_);
    for (int component = 0; component < components_; ++component) {
      sources_.push_back(forcing.source[component].on(space_));
      boundaries_.push_back(forcing.boundary[component].on(elements_));
      findings_[component].resize(space_.share().with_ghosts());
    }
  }

  /// Leaves the correction to `response` in `correction()`.
  ErrorEstimate run(const Response& response) {
    const Index leaves = space_.size();
    const bool complex = response.values.is_complex();
    sample_laws(response);
    residuals_.assign(factors_.equation().fields(),
                      Values::zeros(space_.first_sample(leaves), complex));
    unsampled_.assign(components_, std::vector<double>(leaves));
    on_panels_ = {{},
                  Values::zeros(std::max<Index>(1, std::ssize(plan_.conditions)), complex),
                  Values::zeros(space_.first_flux(leaves), complex)};
    parallel_ranges(leaves, 4, [&](Index first, Index count) {
      for (Index leaf = first; leaf < first + count; ++leaf) examine(leaf, response);
    });
    if (!near_.is_empty()) drop_false_residuals();
    responses_ = factors_.solve(right_hand_sides());

    ErrorEstimate estimate{std::vector<LeafError>(leaves)};
    estimate.sizes = components_ == 1 ? std::vector{near_.largest_beyond(response.values)}
                                      : component_sizes(plan_, response.values, tol_);
    estimate.scale = std::ranges::max(estimate.sizes);
    for (std::vector<LeafFindings>& own : findings_) compare_neighbours(plan_, own);
    for (int component = 0; component < components_; ++component)
      add_component(component, estimate);
    estimate.leaves = space_.share().gathered(std::move(estimate.leaves));
    estimate.error = ranks().max(estimate.error);
    estimate.given = ranks().max(estimate.given);
    // The largest value on the boundary may lie where the tolerance does not hold.
    if (!near_.is_empty()) estimate.given = 0;
    estimate.error += response.unconverged * estimate.scale;
    weights_.clear();
    for (int component = 0; component < components_; ++component)
      weights_.push_back(estimate.weight_of(component));
    estimate.correction = factors_.field(correction().values);
    return estimate;
  }

  [[nodiscard]] const Response& correction() const { return responses_[0]; }
  [[nodiscard]] double correction_size() const {
    if (components_ == 1) return near_.largest_beyond(correction().values);
    std::vector<double> sizes = component_maxima(space_, correction().values);
    std::ranges::transform(sizes, weights_, sizes.begin(), std::multiplies());
    return std::ranges::max(sizes);
  }

  /// The most that rounding in the factors plausibly does to a solution of size 1.
  [[nodiscard]] double rounding() const {
    double conditioning = 0;
    for (const std::vector<LeafFindings>& leaves : findings_) {
      Interval diffusion{infinity, 0};
      double of_shapes = 0;
      for (const LeafFindings& leaf : std::span(leaves).first(space_.size())) {
        of_shapes += 1;
        for (int axis = 0; axis < layout_.dimension(); ++axis)
          of_shapes += 1 / leaf.scales.stretch(axis);
        diffusion = {std::min(diffusion.lower, leaf.scales.mean_diffusion),
                     std::max(diffusion.upper, leaf.scales.mean_diffusion)};
      }
      conditioning += ranks().sum(of_shapes);
      if (factors_.equation().divergence_form())
        conditioning += ranks().max(diffusion.upper) / ranks().min(diffusion.lower);
    }
    const int order = factors_.discretization()->options.order;
    return calibration::factor_rounding * epsilon * conditioning * order * order;
  }

  void check_balance(const Response& response) const {
    std::vector<Complex> imbalance = response.imbalance;
    std::vector<double> uncertainty(imbalance.size());
    for (std::size_t k = 0; k < imbalance.size(); ++k) {
      imbalance[k] += correction().imbalance[k];
      for (const Response& answer : responses_) uncertainty[k] += modulus(answer.imbalance[k]);
    }
    require_balance(factors_, findings_, imbalance, uncertainty, tol_,
                    !forcing_.singular_points.empty());
  }

private:
  [[nodiscard]] const Ranks& ranks() const { return space_.ranks(); }

  void sample_laws(const Response& response) {
    const Discretization& discretization = *factors_.discretization();
    const LeafValues u = components_of(space_, response.values);
    if (factors_.equation().law()) laws_ = survey_law(discretization, elements_, u, op_);
    for (int component = 0; component < components_; ++component) {
      std::vector<BoundaryPointer> sampled = boundaries_[component];
      add_boundary_law(space_, discretization.system.forcing.boundary[component], u, sampled);
      for (Index leaf = 0; leaf < space_.size(); ++leaf)
        findings_[component][leaf].boundary = std::move(sampled[leaf]);
    }
  }

  void examine(Index leaf, const Response& response) {
    const DyadicBox& box = space_.box(leaf);
    const Scheme& scheme = space_.scheme(leaf);
    std::vector<LeafComponent> given;
    given.reserve(scheme.fields());
    const auto imbalance = [&](int field) {
      if (!factors_.is_floating()) return Grid::constant(0);
      return factors_.free_modes()->sum_on(layout_, {box, check_nodes(scheme).nodes}, field,
                                           response.imbalance);
    };
    for (int component = 0; component < components_; ++component) {
      const SampledBoundary* boundary = findings_[component][leaf].boundary.get();
      given.push_back(
          {space_.values_on(response.values, leaf, component), sources_[component][leaf].get(),
           imbalance(component), boundary,
           LocalScales(layout_, box, factors_.equation().own(component), op_[leaf], boundary)});
    }
    if (scheme.levels() > 0)
      given.push_back({space_.values_on(response.values, leaf, components_), nullptr,
                       imbalance(components_), nullptr});
    auto residuals = residuals_of(scheme, layout_, box, op_[leaf], laws_[leaf], given,
                                  plan_.conditions_of(leaf));
    if (scheme.levels() > 0)
      residuals.back().source.store(residuals_.back(), space_.first_sample(leaf));
    for (int component = 0; component < components_; ++component) {
      store(leaf, component, residuals[component]);
      judge(leaf, component, given[component], std::move(residuals[component]));
    }
  }

  /// Puts a residual in the right-hand side of the correction.
  void store(Index leaf, int component, const Residual& residual) {
    const Scheme& scheme = space_.scheme(leaf);
    residual.source.store(residuals_[component], space_.first_sample(leaf));
    const Index own = component * scheme.panel_nodes();
    Index condition = plan_.first_condition[leaf];
    for (int side = 0; side < scheme.sides(); ++side) {
      if (plan_.contacts.on_boundary(panel_of(leaf, side)))
        residual.panels[side].store(
            on_panels_.boundary, own + std::exchange(condition, condition + scheme.panel_width()));
      else residual.panels[side].store(on_panels_.flux, own + space_.first_flux(leaf, side));
    }
  }

  /// Finds what a leaf's own solution and data say of its error.
  void judge(Index leaf, int component, const LeafComponent& given, Residual residual) {
    const Scheme& scheme = space_.scheme(leaf);
    const LocalScales& scales = given.scales;
    DataError data = source_error(scheme, scales, *given.source);
    data.add(1, coefficient_error(scheme, scales, component, op_[leaf], residual.magnitudes));
    for (const auto& [term, factor] : residual.unbounded_terms)
      data.add(1, product_error(scheme, scales, term, *op_[leaf][term.coefficient], factor));
    const Tails tails(given.u, scales.granularity, scheme.method(),
                      has_singular_place(layout_, space_.box(leaf), given.boundary));
    // A law is rough wherever the solution is, which then is the cause.
    DataError of_law = laws_[leaf].empty()
                           ? DataError{}
                           : law_error(scheme, layout_, scales, component, laws_[leaf]);
    if (of_law.total() < largest_of(tails.error)) of_law.roughness = 0;
    data.add(1, of_law);
    unsampled_[component][leaf] = data.unsampled_source;
    const DataError edges =
        given.boundary != nullptr ? boundary_error(scheme, scales, *given.boundary) : DataError{};

    LeafFindings& found = findings_[component][leaf];
    found.scales = scales;
    const DyadicBox& box = space_.box(leaf);
    const double weight = found.weight = near_.weight(leaf, scales);
    found.mean_source =
        given.source->mean +
        strength_in(layout_, box, forcing_.point_sources[component]) / scales.volume();
    found.of_data = data.total() + edges.total();
    found.flux = std::move(residual.flux);
    found.unsampled = data.unsampled;
    found.error = {.roughness = tails.roughness,
                   .noise = weight * tails.noise,
                   .rough_data =
                       data.roughness > calibration::plainly_rough &&
                       data.total() > calibration::negligible_data * largest_of(tails.error),
                   .at_pole = !residual.unbounded_terms.empty(),
                   .allowed = layout_.splittable(box, scales.thick_enough())};
    // Only the residual shows a change of condition that the solver's nodes miss.
    const bool switches =
        weight < 1 && given.boundary != nullptr &&
        std::ranges::any_of(
            *given.boundary,
            [](const SampledSide& side) { return !side.nodes.empty() && side.switches(); });
    for (int axis = 0; axis < scales.dimension; ++axis) {
      found.tails[axis] = weight * tails.size[axis];
      found.local[axis] = std::max({weight * tails.error[axis], data.local[axis], edges.local[axis],
                                    (switches ? 1 : weight) * residual.boundary_error[axis]});
      found.error.indicator[axis] = found.local[axis] + data.distant[axis];
    }
    found.error.long_axis =
        long_axis_of(found, factors_.equation().own(component), op_[leaf], data);
  }

  /// In such a leaf the tangential slopes of a singular solution give its residual a net flux that
  /// the scheme does not have, however small the leaf. `NearField` answers for it instead.
  [[nodiscard]] bool has_false_residual(Index leaf) const {
    return findings_[0][leaf].weight < 1 && is_oblique(factors_.equation(), op_[leaf]);
  }

  void drop_false_residuals() {
    std::set<int> contacts;
    for (Index leaf = 0; leaf < space_.size(); ++leaf) {
      if (!has_false_residual(leaf)) continue;
      clear_entries(residuals_[0], space_.first_sample(leaf), space_.first_sample(leaf + 1));
      clear_entries(on_panels_.boundary, plan_.first_condition[leaf],
                    plan_.first_condition[leaf + 1]);
      for (int side = 0; side < layout_.sides(); ++side)
        if (!plan_.contacts.on_boundary(panel_of(leaf, side)))
          contacts.insert(plan_.contacts.contact_of(panel_of(leaf, side)));
    }
    // The fluxes of a contact cancel, so all of them go or none.
    for (const int contact : ranks().joined(std::vector(contacts.begin(), contacts.end())))
      contacts.insert(contact);
    for (Index leaf = 0; leaf < space_.size() && !contacts.empty(); ++leaf)
      for (int side = 0; side < layout_.sides(); ++side)
        if (!plan_.contacts.on_boundary(panel_of(leaf, side)) &&
            contacts.contains(plan_.contacts.contact_of(panel_of(leaf, side))))
          clear_entries(on_panels_.flux, space_.first_flux(leaf, side),
                        space_.first_flux(leaf, side + 1));
  }

  /// That of the correction, and if there is any, a source as large as all that no samples account
  /// for.
  std::vector<RightHandSide> right_hand_sides() {
    std::vector<RightHandSide> sides{std::move(on_panels_)};
    sides[0].accuracy = calibration::measuring_accuracy;
    for (int component = 0; component < components_; ++component) {
      Datum& source = sides[0].source.emplace_back(std::move(residuals_[component]));
      for (const LocatedSource& point : forcing_.point_sources[component])
        if (const Index leaf = space_.locate(point.location);
            space_.owns(leaf) && !has_false_residual(leaf))
          source += point.given;
    }
    if (factors_.equation().has_pressure())
      sides[0].source.emplace_back(std::move(residuals_.back()));
    if (ranks().all(std::ranges::none_of(
            unsampled_, [](const auto& means) { return std::ranges::max(means) > 0; })))
      return sides;
    sides.push_back({.accuracy = calibration::bounding_accuracy});
    for (const std::vector<double>& means : unsampled_) {
      Values source;
      for (Index leaf = 0; leaf < space_.size(); ++leaf)
        source.real.resize(space_.first_sample(leaf + 1), means[leaf]);
      sides[1].source.emplace_back(std::move(source));
    }
    return sides;
  }

  /// A step in one entry of a vector sets the others fanning out too.
  [[nodiscard]] Steps steps_for(int component) const {
    Steps steps;
    for (int k = 0; k < components_; ++k)
      if (k == component || factors_.equation().medium() != Medium::scalars)
        for (const auto& [leaf, height] : find_steps(plan_, findings_[k]))
          steps[leaf] = std::max(steps[leaf], height);
    return steps;
  }

  void add_component(int component, ErrorEstimate& estimate) {
    using calibration::correction_margin;
    const auto leaves = std::span(findings_[component]).first(space_.size());
    if (responses_.size() > 1)
      blame_unsampled(ranks(),
                      correction_margin * component_maxima(space_, responses_[1].values)[component],
                      leaves);
    for (Index leaf = 0; leaf < space_.size(); ++leaf) {
      LeafError& own = leaves[leaf].error;
      for (const Response& answer : responses_)
        own.pollution += leaves[leaf].weight * correction_margin *
                         space_.values_on(answer.values, leaf, component).largest();
      own.error = own.pollution + sum_of(leaves[leaf].local);
    }
    limit_errors_at_steps(steps_for(component), leaves);
    const double given = largest_given_value(leaves);
    // A component that came out as zero has no digit right, if it has an error at all.
    if (estimate.sizes[component] == 0 && components_ > 1)
      estimate.sizes[component] =
          ranks().max(std::ranges::max_element(leaves, {}, [](const LeafFindings& leaf) {
                        return leaf.error.error;
                      })->error.error);
    const double weight = estimate.scale > 0 ? estimate.weight_of(component) : 1;
    estimate.given = std::max(estimate.given, weight * given);
    for (Index leaf = 0; leaf < space_.size(); ++leaf) {
      LeafError own = leaves[leaf].error;
      own.scale(weight);
      if (!std::isfinite(own.error)) own.error = infinity;
      if (component == 0) estimate.leaves[leaf] = own;
      else estimate.leaves[leaf].join(own);
      estimate.error = std::max(estimate.error, own.error);
    }
  }

  double tol_;
  const Factorization& factors_;
  const Plan& plan_;
  const Space& space_;
  const Layout& layout_;
  int components_;
  const ForcingSurvey& forcing_;
  NearField near_;
  std::vector<Element> elements_;
  std::vector<SampledOperator> op_;
  std::vector<SampledLaw> laws_;
  // The rest have an entry for each component, and the residuals one for a pressure too.
  std::vector<double> weights_;
  std::vector<std::vector<BoundaryPointer>> boundaries_;
  std::vector<std::vector<SampledPointer>> sources_;
  std::vector<std::vector<LeafFindings>> findings_;
  std::vector<std::vector<double>> unsampled_;
  std::vector<Values> residuals_;
  RightHandSide on_panels_;
  std::vector<Response> responses_;
};

/// Adds the correction to `response` for as long as that makes the next one smaller.
void refine_iteratively(Estimator& estimator, double tol, Response& response,
                        ErrorEstimate& estimate) {
  using namespace calibration;
  const double first_correction = estimator.correction_size();
  if (first_correction > estimator.rounding() * estimate.scale) return;
  for (int step = 0; step < most_refinement_steps && estimate.relative_error() > tol; ++step) {
    const Response& correction = estimator.correction();
    const double size = estimator.correction_size();
    if (size < negligible_correction * tol * estimate.scale) break;
    Response improved = response;
    add_to(improved.values, 1, correction.values);
    improved.unconverged /= 2; // it is only kept if it halves the correction
    for (std::size_t k = 0; k < improved.imbalance.size(); ++k)
      improved.imbalance[k] += correction.imbalance[k];
    ErrorEstimate next = estimator.run(improved);
    if (!(estimator.correction_size() < size / 2)) break;
    double indicator = 0;
    for (const LeafError& leaf : next.leaves)
      indicator = std::max(indicator, leaf.worst() - leaf.noise);
    next.error += std::min(first_correction, unseen_pollution * indicator);
    next.ill_conditioned = estimator.rounding() > ill_conditioned;
    estimate = std::move(next);
    response = std::move(improved);
  }
}

} // namespace

double accuracy_for(double tol, const Forcing& forcing) {
  const bool has_points = std::ranges::any_of(
      forcing.source, [](const Datum& source) { return !source.point_sources().empty(); });
  return std::max(full_accuracy, calibration::iteration_share * tol /
                                     (has_points ? calibration::height_at_a_point : 1));
}

ErrorEstimate estimate_error(const Factorization& factors, const OperatorSurvey& op,
                             const ForcingSurvey& forcing, double tol, Response& response) {
  Estimator estimator(factors, op, forcing, tol);
  ErrorEstimate estimate = estimator.run(response);
  estimate.source_unseen =
      estimate.scale == 0 && std::ranges::any_of(forcing.source, &DatumSurvey::was_never_seen);
  if (factors.is_floating()) estimator.check_balance(response);
  refine_iteratively(estimator, tol, response, estimate);
  return estimate;
}

void check_balance(const Factorization& factors, const Forcing& forcing, Response& response) {
  constexpr double tol = calibration::unchecked_imbalance;
  if (!factors.is_floating()) return;
  const double diameter = factors.layout().diameter();
  const double negligible = tol * factors.ranks().max(largest(response.values)) *
                            least_diffusion(factors) / diameter / diameter;
  // That is for one component: with more, the units differ.
  if (factors.equation().fields() == 1 && std::ranges::all_of(response.imbalance, [&](Complex own) {
        return modulus(own) <= negligible;
      }))
    return;
  // It may still be no more than the error of a coarse mesh.
  estimate_error(factors, OperatorSurvey(factors.discretization()),
                 ForcingSurvey(forcing, factors.discretization()), tol, response);
}

} // namespace steklov::detail
