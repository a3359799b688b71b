#include "estimate/survey.hpp"

#include "estimate/calibration.hpp"
#include "estimate/probes.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {

DatumSurvey::DatumSurvey(Datum datum, std::string name,
                         std::shared_ptr<const Discretization> discretization)
    : datum_(std::move(datum)), name_(std::move(name)), discretization_(std::move(discretization)),
      archive_(discretization_->ranks()) {
  if (datum_.function() != nullptr)
    scan_.emplace(datum_, name_, layout(), discretization_->ranks());
}

std::vector<SampledPointer> DatumSurvey::on(std::span<const Element> elements) const {
  if (datum_.function() != nullptr)
    return cache_.get(elements,
                      [&](const std::vector<Element>& fresh) { return sample_all(fresh); });
  std::vector<SampledPointer> result(
      elements.size(), std::make_shared<SampledDatum>(Grid::constant((*datum_.values())[0]),
                                                      discretization_->highest().samples(), 0));
  return result;
}

std::vector<SampledPointer> DatumSurvey::on(const Space& space) const {
  if (datum_.function() != nullptr || datum_.is_constant()) return on(space.elements());
  std::vector<SampledPointer> result(space.size());
  parallel_ranges(space.size(), 16, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf)
      result[leaf] =
          std::make_shared<SampledDatum>(from_array(space.share().in_tree(leaf), space[leaf]));
  });
  return result;
}

std::vector<SampledDatum> DatumSurvey::sample_all(std::span<const Element> elements) const {
  const int d = layout().dimension();
  const auto shape_at = [&](Index k) {
    return Shape::cube(d, check_nodes(scheme_of(elements[k])).size() + 2);
  };
  const Index total = std::ssize(elements);
  // Even a few leaves make several batches, so that one is analysed while the next is sampled.
  constexpr Index least_batches = 4;
  constexpr Index least_leaves = 4;
  const Index each = power(check_nodes(discretization_->highest()).size() + 2, d);
  const Index step =
      std::max(least_leaves, std::min(batch_points / each, (total - 1) / least_batches + 1));
  const auto end_of_batch = [&](Index batch) { return std::min(total, (batch + 1) * step); };

  std::vector<Values> batches((total + step - 1) / step);
  std::vector<Index> offsets(total);
  std::vector<SampledDatum> result(total);
  Points points;
  const auto sample_batch = [&](Index batch) {
    points.clear();
    for (Index k = batch * step; k < end_of_batch(batch); ++k) {
      offsets[k] = points.size();
      layout().append_points(
          elements[k].box, probed_nodes(layout(), scheme_of(elements[k]), elements[k].box), points);
    }
    batches[batch] = evaluate(datum_, name_, points);
  };
  parallel_pipeline(std::ssize(batches), sample_batch, [&](Index batch) {
    const Values values = std::move(batches[batch]);
    parallel_for(end_of_batch(batch) - batch * step, [&](Index own) {
      const Index k = batch * step + own;
      result[k] = from_function(elements[k], Grid::slice(values, offsets[k], shape_at(k)));
    });
  });
  return result;
}

SampledDatum DatumSurvey::from_function(const Element& element, const Grid& probed) const {
  const Scheme& scheme = scheme_of(element);
  const Basis& nodes = check_nodes(scheme);
  SampledDatum sampled(within_probes(scheme, probed), nodes, scheme.panel().size());
  if (!std::isfinite(sampled.mean))
    for (Index i = 0; i < sampled.values.size(); ++i)
      if (!std::isfinite(modulus(sampled.values[i])))
        not_finite(name_, sampled.values[i],
                   layout().point(element.box, cube_grid(nodes.nodes), i));

  find_hidden(element, allowance_of(sampled), sampled);
  examine_edges(scheme, probed_nodes(layout(), scheme, element.box), probed, sampled);
  return sampled;
}

void DatumSurvey::find_hidden(const Element& element, double allowance,
                              SampledDatum& sampled) const {
  using namespace calibration;
  const int d = layout().dimension();
  const DyadicBox& box = element.box;
  const Basis& nodes = check_nodes(scheme_of(element));
  const PerAxis lengths = layout().lengths(box);
  const auto compare = [&](const GridSamples& others) {
    const PerAxis missed = others.missed(d, box, nodes, sampled.values, allowance);
    for (int axis = 0; axis < d; ++axis)
      sampled.hidden[axis] = std::max(sampled.hidden[axis], missed[axis] * product_of(lengths, d));
  };
  const auto earlier = archive_.around(box);
  for (const auto& others : earlier) compare(*others);
  // In a small box the scan has nothing to add, unless something was amiss around it.
  if (has_gaps_for_scan(layout(), box, nodes, scan_.value().spacing) || !earlier.empty())
    std::ranges::for_each(scan_.value().cells[box.cell], compare);

  const auto is_rough = [](const AxisSpectrum& spectrum) { return spectrum.roughness > 0; };
  if (largest_of(sampled.hidden) > 0 || std::ranges::any_of(sampled.spectrum, is_rough))
    archive_.add({box, OwnedGrid(cube_grid(nodes.nodes)), sampled.values.clone()});
  // A datum that is plainly rough along one axis alone explains what the other samples saw.
  const PerAxis lost = sampled.lost();
  const int worst = largest_axis(lost, d);
  for (int axis = 0; axis < d; ++axis)
    if (axis != worst && sampled.spectrum[worst].roughness >= plainly_rough &&
        lost[worst] >= dominant_axis * lost[axis])
      sampled.hidden[axis] = 0;
}

void DatumSurvey::archive_solver_samples(std::span<const Element> elements) const {
  if (datum_.function() == nullptr) return;
  const int d = layout().dimension();
  const auto known = on(elements);
  std::vector<BoxGrid> grids;
  grids.reserve(elements.size());
  for (const Element& element : elements)
    grids.push_back({element.box, scheme_of(element).samples().nodes});
  for_each_batch(layout(), grids, [&](Index first, Index count, const Points& points) {
    auto parts =
        on_each_grid(sample(datum_, name_, points), d, std::span(grids).subspan(first, count));
    for (Index k = first; k < first + count; ++k) {
      GridSamples seen{grids[k].box, OwnedGrid(cube_grid(grids[k].nodes)),
                       std::move(parts[k - first])};
      const double allowance =
          sum_of(known[k]->lost()) + calibration::data_rounding * known[k]->mean;
      const Basis& nodes = check_nodes(scheme_of(elements[k]));
      if (largest_of(seen.missed(d, seen.box, nodes, known[k]->values, allowance)) > 0)
        archive_.add(std::move(seen));
    }
  });
}

bool DatumSurvey::was_never_seen() const {
  return scan_ && discretization_->ranks().all(archive_.is_empty()) && scan_->is_zero();
}

SampledDatum DatumSurvey::from_array(Index leaf, const Element& element) const {
  const Scheme& highest = discretization_->highest();
  const Basis& given = highest.samples();
  const Index held = scheme_of(element).panel().size();
  Grid values =
      Grid::slice(*datum_.values(), leaf * highest.sample_shape().size(), highest.sample_shape());
  values.compress();
  const Index first_lost = std::min(held, given.size() - 2);
  SampledDatum sampled(std::move(values), given, first_lost);
  // If the leaf holds all that was given, what it loses cannot be seen: continue the decay of the
  // rest.
  for (AxisSpectrum& spectrum : sampled.spectrum) {
    if (first_lost == held) break;
    const double before = std::reduce(spectrum.last.begin(), spectrum.last.end());
    const double decay = before > 0 ? std::min(1.0, spectrum.total() / before) : 1;
    spectrum.last = spectrum.lost;
    for (double& size : spectrum.lost) size *= decay;
  }
  sampled.values = sampled.values.resampled(projection(given, check_nodes(scheme_of(element))));
  return sampled;
}

OperatorSurvey::OperatorSurvey(std::shared_ptr<const Discretization> discretization)
    : discretization_(std::move(discretization)) {
  const Equation& equation = discretization_->equation();
  for (int k = 0; k < equation.coefficient_count(); ++k) {
    const auto& [datum, name] = equation.coefficient(k);
    const int original = equation.original_of(k);
    surveys_.push_back(original < k ? surveys_[original]
                                    : std::make_shared<DatumSurvey>(datum, name, discretization_));
    if (original == k) distinct_.push_back(surveys_.back().get());
  }
}

std::vector<SampledOperator> OperatorSurvey::on(std::span<const Element> elements) const {
  std::vector result(elements.size(), SampledOperator(surveys_.size()));
  for (std::size_t k = 0; k < surveys_.size(); ++k) {
    auto sampled = surveys_[k]->on(elements);
    for (std::size_t leaf = 0; leaf < elements.size(); ++leaf)
      result[leaf][k] = std::move(sampled[leaf]);
  }
  CoefficientSampler sampler = discretization_->sampler;
  for (std::size_t leaf = 0; leaf < elements.size(); ++leaf)
    sampler.check_elliptic(
        {elements[leaf].box, check_nodes(discretization_->schemes[elements[leaf].order]).nodes},
        [&](int k) -> const Grid& { return result[leaf][k]->values; });
  return result;
}

} // namespace steklov::detail
