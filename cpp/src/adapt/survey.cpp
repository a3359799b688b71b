#include "adapt/survey.hpp"

#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

constexpr double probe_offset = 4e-10; // from the edge, in reference coordinates
/// From the last node to the probe, a pole grows by far more than this, and a logarithm by less.
constexpr double unbounded_growth = 100;

double mean_of(const Matrix& values, const Basis& nodes) {
  double mean = 0;
  for (Index i = 0; i < nodes.size(); ++i)
    mean +=
        nodes.quadrature[i] / 4 *
        std::inner_product(nodes.quadrature.begin(), nodes.quadrature.end(), &values(0, i), 0.0);
  return mean;
}

/// Fills in all that follows from the values, and returns the size of the last coefficients.
double describe(Look& look, const Basis& nodes, Index first_lost) {
  const Matrix sizes = look.values.moduli();
  look.smallest = *std::min_element(sizes.data(), sizes.data() + sizes.size());
  if (look.values.is_constant()) {
    look.mean = look.smallest;
    return 0;
  }
  const Index n = nodes.size();
  look.mean = mean_of(sizes, nodes);

  const Matrix spectrum = look.values.resampled(nodes.coefficients, nodes.coefficients).moduli();
  double top = 0;
  for (int axis = 0; axis < 2; ++axis) {
    AxisSpectrum& result = look.spectrum[axis];
    result.lost.assign(n, 0);
    result.last.assign(n, 0);
    std::vector<double> sums(n, 0.0);
    for (Index k = 0; k < n; ++k) {
      const double* line = axis == 0 ? &spectrum(0, k) : &spectrum(k, 0);
      const Index step = axis == 0 ? 1 : n;
      for (Index j = 0; j < n; ++j) sums[k] += line[j * step];
      if (k < first_lost - 2) continue;
      for (Index j = 0; j < n; ++j)
        (k < first_lost ? result.last : result.lost)[j] += line[j * step];
    }
    result.roughness = roughness(sums);
    // Rounding noise is flat too.
    if (result.total() < 100 * epsilon * std::reduce(sums.begin(), sums.end())) result = {};
    top += sums[n - 1] + sums[n - 2] + result.roughness * result.total();
  }
  return top;
}

/// The largest misfit between the polynomial through `values` and the probes at both ends of
/// `axis`.
double edge_misfit(const Grid& values, const Grid& probed, const Basis& nodes, int axis,
                   std::span<const double> probes) {
  const Matrix to_probes = nodes.interpolation(probes);
  const Grid expected = values.is_constant() ? values.clone() : values.map([&](RealInput part) {
    return axis_apply(axis, to_probes, part);
  });
  const Index n = nodes.size();
  double largest = 0;
  for (Index end = 0; end < 2; ++end) {
    for (Index k = 0; k < n; ++k) {
      const Complex seen = axis == 0 ? probed[end * (n + 1) * (n + 2) + k + 1]
                                     : probed[(k + 1) * (n + 2) + end * (n + 1)];
      const double misfit = modulus(seen - expected[axis == 0 ? end * n + k : 2 * k + end]);
      if (std::isfinite(misfit))
        largest = std::max(largest, misfit); // data may be singular on an edge
    }
  }
  return largest;
}

} // namespace

const Basis& check_nodes(const Scheme& scheme) {
  const Index samples = scheme.samples().size();
  const Index count = samples + std::max<Index>(6, samples / 3);
  return basis(Nodes::gauss, count + count % 2); // an odd count would sample the centre of each box
}

Look look_at_values(Grid values, const Scheme& scheme) {
  Look look{.values = std::move(values)};
  describe(look, check_nodes(scheme), scheme.panel_size());
  return look;
}

DatumSurvey::DatumSurvey(Datum datum, std::string name,
                         std::shared_ptr<const Discretization> discretization)
    : datum_(std::move(datum)), name_(std::move(name)), discretization_(std::move(discretization)) {
  if (datum_.function() == nullptr) return;
  scan_.emplace(datum_, name_, *discretization_);
  const Basis& nodes = check_nodes(*discretization_->scheme);
  const Basis& held = discretization_->scheme->panel();
  high_pass_ = product(held.interpolation(nodes.nodes), projection(nodes, held));
  for (Index i = 0; i < nodes.size(); ++i) high_pass_(i, i) -= 1;
}

std::vector<LookPointer> DatumSurvey::look(std::span<const Box> boxes) const {
  if (datum_.function() != nullptr)
    return cache_.get(boxes, [&](const std::vector<Box>& fresh) { return sample_looks(fresh); });
  std::vector<LookPointer> looks(boxes.size());
  if (datum_.is_constant()) {
    const Complex value = (*datum_.values())[0];
    std::ranges::fill(looks, std::make_shared<Look>(Look{.values = Grid::constant(value),
                                                         .smallest = modulus(value),
                                                         .mean = modulus(value)}));
  } else {
    parallel_ranges(std::ssize(boxes), 16, [&](Index first, Index count) {
      for (Index leaf = first; leaf < first + count; ++leaf)
        looks[leaf] = std::make_shared<Look>(look_at_samples(leaf));
    });
  }
  return looks;
}

/// The check nodes, with a probe just inside each end: a jump can hide between the last node and
/// the edge.
std::vector<double> DatumSurvey::probed_nodes(const Box& box, int axis) const {
  const auto& nodes = check_nodes(*discretization_->scheme).nodes;
  const double probe =
      std::max(nodes.back(),
               1 - std::max(probe_offset, 16 * discretization_->layout().granularity(box, axis)));
  std::vector<double> result{-probe};
  result.insert(result.end(), nodes.begin(), nodes.end());
  result.push_back(probe);
  return result;
}

std::vector<Look> DatumSurvey::sample_looks(std::span<const Box> boxes) const {
  const Index n = check_nodes(*discretization_->scheme).size() + 2;
  const Index total = std::ssize(boxes);
  // Even a few boxes make several batches, so that one is analysed while the other is sampled.
  const Index step = std::max<Index>(4, std::min(batch_points / (n * n), (total + 3) / 4));
  const auto size_of = [&](Index batch) { return std::min(step, total - batch * step); };
  std::vector<Values> batches((total + step - 1) / step);
  std::vector<Look> looks(total);
  Points points;
  const auto sample_batch = [&](Index batch) {
    points.x.clear();
    points.y.clear();
    for (const Box& box : boxes.subspan(batch * step, size_of(batch)))
      discretization_->layout().append_points(box, probed_nodes(box, 0), probed_nodes(box, 1),
                                              points);
    batches[batch] = evaluate(datum_, name_, points);
  };
  parallel_pipeline(std::ssize(batches), sample_batch, [&](Index batch) {
    const Values values = std::move(batches[batch]);
    parallel_for(size_of(batch), [&](Index k) {
      looks[batch * step + k] =
          look_at(boxes[batch * step + k], Grid::slice(values, k * n * n, n, n));
    });
  });
  return looks;
}

Look DatumSurvey::look_at(const Box& box, const Grid& probed) const {
  const Basis& nodes = check_nodes(*discretization_->scheme);
  const Index n = nodes.size();
  Look look{.values = probed.block(1, 1, n, n)};
  look.values.compress();
  const double top = describe(look, nodes, discretization_->scheme->panel_size());
  for (Index i = 0; i < look.values.size() && !std::isfinite(look.mean); ++i)
    if (!std::isfinite(modulus(look.values[i])))
      not_finite(name_, look.values[i],
                 discretization_->layout().point(box, nodes.nodes[i / n], nodes.nodes[i % n]));

  const double allowance = 4 * top + 100 * epsilon * look.mean;
  find_hidden(box, allowance, look);
  for (int axis = 0; axis < 2; ++axis) {
    if (AxisSpectrum& spectrum = look.spectrum[axis]; spectrum.roughness > 0.3) {
      const Grid lost =
          look.values.map([&](RealInput part) { return axis_apply(axis, high_pass_, part); });
      spectrum.spread = std::min(1.0, 6 * mean_of(lost.moduli(), nodes) / spectrum.total());
    }
    const double probe = probed_nodes(box, axis).back();
    const double misfit = edge_misfit(look.values, probed, nodes, axis, std::array{-probe, probe});
    // Next to a singular edge the probe says nothing new, and says it far too loudly.
    if (look.spectrum[axis].roughness > 0.5 && look.spectrum[axis].total() > 1e-9 * look.mean) {
      look.unbounded = look.unbounded || misfit > unbounded_growth * look.values.largest();
      continue;
    }
    look.spectrum[axis].sliver =
        std::max(0.0, misfit - 4 * allowance) * (1 - nodes.nodes.back()) / 2;
  }
  return look;
}

void DatumSurvey::find_hidden(const Box& box, double allowance, Look& look) const {
  const Basis& nodes = check_nodes(*discretization_->scheme);
  const auto lengths = discretization_->layout().lengths(box);
  const auto compare = [&](const GridSighting& sighting) {
    const PerAxis missed = sighting.missed(box, nodes, look.values, allowance);
    for (int axis = 0; axis < 2; ++axis)
      look.hidden[axis] = std::max(look.hidden[axis], missed[axis] * lengths[0] * lengths[1]);
  };
  const auto earlier = sightings_.around(box);
  for (const auto& sighting : earlier) compare(*sighting);
  // In a small box the scan has nothing to add, unless something was amiss around it.
  const double widest_gap = 1.6 * larger(lengths) / static_cast<double>(nodes.size());
  if (widest_gap > scan_.value().spacing || !earlier.empty())
    std::ranges::for_each(scan_.value().cells[box.cell], compare);

  const auto& spectra = look.spectrum;
  if (larger(look.hidden) > 0 || spectra[0].roughness > 0 || spectra[1].roughness > 0)
    sightings_.add({box, {nodes.nodes, nodes.nodes}, look.values.clone()});
  // A datum that is plainly rough along one axis alone explains what the others saw.
  for (int axis = 0; axis < 2; ++axis)
    if (spectra[axis].roughness >= 0.5 && spectra[axis].total() >= 100 * spectra[1 - axis].total())
      look.hidden[1 - axis] = 0;
}

void DatumSurvey::remember_samples(std::span<const Box> boxes) const {
  if (datum_.function() == nullptr) return;
  const Basis& check = check_nodes(*discretization_->scheme);
  const auto& nodes = discretization_->scheme->samples().nodes;
  const Index n = std::ssize(nodes);
  const auto looks = look(boxes);
  const auto remember = [&](Index first, Index count, const Points& points) {
    const Values values = sample(datum_, name_, points);
    for (Index k = 0; k < count; ++k) {
      const Look& known = *looks[first + k];
      GridSighting seen{boxes[first + k], {nodes, nodes}, Grid::slice(values, k * n * n, n, n)};
      const double allowance =
          known.spectrum[0].total() + known.spectrum[1].total() + 100 * epsilon * known.mean;
      if (larger(seen.missed(seen.box, check, known.values, allowance)) > 0)
        sightings_.add(std::move(seen));
    }
  };
  for_each_batch(discretization_->layout(), boxes, nodes, remember);
}

bool DatumSurvey::was_never_seen() const {
  return scan_ && sightings_.is_empty() && scan_->is_zero();
}

Look DatumSurvey::look_at_samples(Index leaf) const {
  const Basis& samples = discretization_->scheme->samples();
  const Index n = samples.size();
  Look look{.values = Grid::slice(*datum_.values(), leaf * n * n, n, n)};
  look.values.compress();
  describe(look, samples, n - 2);
  // What the samples lost cannot be seen, so continue the decay of what they hold.
  for (AxisSpectrum& spectrum : look.spectrum) {
    const double before = std::reduce(spectrum.last.begin(), spectrum.last.end());
    const double decay = before > 0 ? std::min(1.0, spectrum.total() / before) : 1;
    if (n == discretization_->scheme->order())
      continue; // these samples reach beyond the panels' degree
    spectrum.last = spectrum.lost;
    for (double& size : spectrum.lost) size *= decay;
  }
  const Matrix to_check = samples.interpolation(check_nodes(*discretization_->scheme).nodes);
  look.values = look.values.resampled(to_check, to_check);
  return look;
}

OperatorSurvey::OperatorSurvey(std::shared_ptr<const Discretization> discretization)
    : discretization_(std::move(discretization)) {
  const Operator& op = discretization_->problem.op;
  const auto data = data_of(op);
  for (int k = 0; k < coefficient_count; ++k)
    surveys_[k] = repeats_c11(op, k)
                      ? surveys_[c11]
                      : std::make_shared<DatumSurvey>(*data[k], name_of(op, k), discretization_);
}

std::vector<OperatorLook> OperatorSurvey::look(std::span<const Box> boxes) const {
  std::vector<OperatorLook> result(boxes.size());
  for (int k = 0; k < coefficient_count; ++k) {
    auto looks = surveys_[k]->look(boxes);
    for (std::size_t box = 0; box < boxes.size(); ++box) result[box][k] = std::move(looks[box]);
  }
  OperatorSampler sampler = discretization_->sampler;
  const auto& nodes = check_nodes(*discretization_->scheme).nodes;
  for (std::size_t box = 0; box < boxes.size(); ++box)
    sampler.check_elliptic(result[box][c11]->values, result[box][c12]->values,
                           result[box][c22]->values, [&](Index i) {
                             return discretization_->layout().point(
                                 boxes[box], nodes[i / nodes.size()], nodes[i % nodes.size()]);
                           });
  return result;
}

void OperatorSurvey::remember_samples(std::span<const Box> boxes) const {
  for (int k = 0; k < coefficient_count; ++k)
    if (!repeats_c11(discretization_->problem.op, k)) surveys_[k]->remember_samples(boxes);
}

void OperatorSurvey::forget(const Box& box) const {
  for (const auto& survey : surveys_) survey->forget(box);
}

} // namespace steklov::detail
