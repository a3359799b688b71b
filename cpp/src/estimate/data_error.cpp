#include "estimate/data_error.hpp"

#include "estimate/tails.hpp"

namespace steklov::detail {
namespace {

double squared(double x) { return x * x; }

/// The least of `size(other)` over the axes other than `axis`; zero on a line.
template <class Size> double least_across(const LocalScales& scales, int axis, Size size) {
  double least = scales.dimension > 1 ? infinity : 0;
  for (int k = 0; k + 1 < scales.dimension; ++k) least = std::min(least, size(other_axis(axis, k)));
  return least;
}

/// The operator's symbol: what a source of these Chebyshev degrees is divided by, to give its
/// solution.
double symbol(const LocalScales& scales, int axis, double along, double across) {
  const auto term = [&](int k, double degree) {
    const double rate = 2 * degree / scales.length[k];
    return scales.diffusion[k] * rate * rate + scales.drift[k] * rate;
  };
  return scales.damping + term(axis, along) +
         least_across(scales, axis, [&](int other) { return term(other, across); });
}

/// The same for a source that is constant along `axis`, and so spreads beyond the leaf.
class SpreadingSymbol {
public:
  SpreadingSymbol(const LocalScales& scales, int axis)
      : escape_(calibration::spreading_factor * scales.conductance(scales.mean_length()) /
                scales.volume()),
        sinks_(scales.damping), bending_(least_across(scales, axis, [&](int other) {
          return scales.diffusion[other] / squared(scales.length[other]) *
                 std::min(1.0, scales.length[other] / scales.length[axis]);
        })) {
    for (int k = 0; k < scales.dimension; ++k) {
      sinks_ += scales.drift[k] / scales.length[k];
      if (includes(scales.held, k)) sinks_ += scales.diffusion[k] / squared(scales.length[k]);
    }
  }

  double operator()(double across) const {
    return escape_ * (across + 1) + sinks_ + bending_ * squared(across);
  }

private:
  double escape_;  // by diffusion into the rest of the domain
  double sinks_;   // by reaction, drift, and sides where `u` is given
  double bending_; // by diffusion between the source's own crests and troughs
};

double roughness_of_worst(const DataError& error, const SampledDatum& datum, int dimension) {
  return datum.spectrum[largest_axis({error.total(0), error.total(1), error.total(2)}, dimension)]
      .roughness;
}

/// The error of the interpolant of one side's boundary values, in units of `u`.
DataError side_error(const Scheme& scheme, const LocalScales& scales, int side, int axis,
                     const SampledSide& sampled) {
  using namespace calibration;
  const Basis& nodes = check_nodes(scheme);
  const auto order = static_cast<double>(scheme.order());
  Grid values = Grid::zeros(Shape::cube(scales.dimension, nodes.size()).with(normal_axis(side), 1));
  Grid weights = values.clone();
  for (Index i = 0; i < values.size(); ++i) {
    values.set(i, sampled.nodes[i].f);
    weights.set(i, scales.weight(sampled.nodes[i], order / scales.length[axis]));
  }
  const double weight = weights.mean(nodes).real();
  const auto sizes = envelope(values, nodes, axis);
  double noise =
      boundary_noise * epsilon * values.largest() + placement_noise(sizes, scales.granularity);
  // On a face, what the other axis loses explains a miss, and halving this one would not help.
  double explained = 0;
  if (scales.dimension == 3) {
    const auto across = envelope(values, nodes, 3 - axis - normal_axis(side));
    noise += placement_noise(across, scales.granularity);
    explained =
        interpolation_margin * std::reduce(across.begin() + scheme.panel().size(), across.end());
  }
  double lost = 0;
  for (Index k = scheme.panel().size(); k < nodes.size(); ++k)
    lost += std::max(0.0, sizes[k] - noise);

  double missed = 0;
  for (const auto& [grid, others] : sampled.others) {
    const Grid expected = grid.interpolated(values, nodes);
    for (Index i = 0; i < std::ssize(others); ++i)
      missed = std::max(missed, unseen_mass * (modulus(others[i].f - expected[i]) -
                                               boundary_noise_margin * noise - explained));
  }
  DataError error{.roughness = lost > 0 ? roughness(sizes) : 0,
                  .misfit = std::max(lost, missed) / weight};
  const double singular =
      order * (sampled.nodes[0].gives_value() ? rough_value_response : rough_flux_response);
  error.local[axis] =
      std::max(lost * (boundary_response + singular * squared(error.roughness)), missed) / weight;
  return error;
}

} // namespace

void DataError::add(double weight, const DataError& other) {
  if (weight * other.total() > total()) roughness = other.roughness;
  for (int axis = 0; axis < most_dimensions; ++axis) {
    local[axis] += weight * other.local[axis];
    distant[axis] += weight * other.distant[axis];
    future_tail[axis] += weight * other.future_tail[axis];
    unsampled[axis] += weight * other.unsampled[axis];
  }
  unsampled_source += weight * other.unsampled_source;
  misfit = std::max(misfit, weight * other.misfit);
}

DataError source_error(const Scheme& scheme, const LocalScales& scales,
                       const SampledDatum& source) {
  using namespace calibration;
  DataError error;
  if (source.is_constant()) return error;
  const auto first_lost = static_cast<double>(scheme.panel().size());
  const double aliased = aliased_share(scheme.method(), scheme.order());
  const double tail_ratio =
      held_mode_response * smooth_error_ratio(scheme.method(), scheme.order());
  const double feature = hidden_feature_size * scales.mean_length() / scheme.order();
  for (int axis = 0; axis < scales.dimension; ++axis) {
    const AxisSpectrum& spectrum = source.spectrum[axis];
    const SpreadingSymbol spreading(scales, axis);
    const double unsampled =
        unsampled_share * squared(squared(spectrum.roughness)) * spectrum.filled_share;
    error.local[axis] =
        source.hidden[axis] / (scales.conductance(feature) + scales.uptake(feature));
    error.distant[axis] = error.unsampled[axis] = spectrum.edge_misfit / spreading(0);
    error.unsampled_source += spectrum.edge_misfit;
    for (Index j = 0; j < std::ssize(spectrum.lost); ++j) {
      const auto across = static_cast<double>(j);
      const double response = 1 / symbol(scales, axis, first_lost, across);
      error.local[axis] += lost_mode_response * spectrum.lost[j] * response;
      // Diffusion raises each degree by two, and a reaction keeps it.
      const double kept = scales.damping * response;
      error.future_tail[axis] +=
          tail_ratio * std::lerp(spectrum.last[j], spectrum.lost[j], kept) * response;
      const double spread = spectrum.lost[j] / spreading(across);
      error.distant[axis] += (aliased + unsampled) * spread;
      error.unsampled[axis] += unsampled * spread;
      error.unsampled_source += unsampled * spectrum.lost[j] / (across + 1);
    }
  }
  error.roughness = roughness_of_worst(error, source, scales.dimension);
  return error;
}

DataError undamped_error(const LocalScales& scales, const SampledDatum& datum,
                         const PerAxis& weight) {
  using namespace calibration;
  DataError error;
  for (int axis = 0; axis < scales.dimension; ++axis) {
    const AxisSpectrum& spectrum = datum.spectrum[axis];
    double lost = 0;
    for (Index j = 0; j < std::ssize(spectrum.lost); ++j)
      lost += spectrum.lost[j] / static_cast<double>(j + 1);
    const auto degrees = static_cast<double>(datum.values.shape[axis]);
    const double share =
        material_response * (1 / (degrees + 1) + squared(squared(spectrum.roughness)));
    error.local[axis] =
        weight[axis] * (share * lost + spectrum.edge_misfit +
                        hidden_feature_height * datum.hidden[axis] / scales.volume());
  }
  error.roughness = roughness_of_worst(error, datum, scales.dimension);
  return error;
}

DataError coefficient_error(const Scheme& scheme, const LocalScales& scales, int component,
                            const SampledOperator& op, const Magnitudes& u) {
  DataError error;
  for (const Term& term : scheme.equation().terms()) {
    const SampledDatum& coefficient = *op[term.coefficient];
    if (term.row != component || scheme.equation().is_mirror_image(term) || term.is_of_law ||
        coefficient.unbounded || coefficient.is_constant())
      continue;
    DataError own;
    // In divergence form an error in `a` changes the gradient in proportion.
    if (term.is_flux() && scheme.equation().divergence_form())
      own.add((term.column == component && term.is_diffusion() ? u.gradient
                                                               : u.factors[term.coefficient]) /
                  scales.mean_diffusion,
              undamped_error(scales, coefficient, scales.length));
    else own.add(u.factors[term.coefficient], source_error(scheme, scales, coefficient));
    own.future_tail = {};
    error.add(1, own);
  }
  return error;
}

DataError product_error(const Scheme& scheme, const LocalScales& scales, const Term& term,
                        const SampledDatum& coefficient, const Grid& factor) {
  SampledDatum whole(times(coefficient.values, factor), check_nodes(scheme), scheme.panel().size());
  const double size = factor.largest();
  PerAxis resistance{};
  for (int axis = 0; axis < scales.dimension; ++axis) {
    whole.hidden[axis] = size * coefficient.hidden[axis];
    whole.spectrum[axis].edge_misfit = size * coefficient.spectrum[axis].edge_misfit;
    // Along its own direction a flux meets that direction's diffusion, which near a pole is far
    // from the mean.
    const bool is_own = term.test == axis && term.trial == axis;
    resistance[axis] =
        scales.length[axis] / (is_own ? scales.diffusion[axis] : scales.mean_diffusion);
  }
  if (term.is_flux() && scheme.equation().divergence_form())
    return undamped_error(scales, whole, resistance);
  DataError error = source_error(scheme, scales, whole);
  error.future_tail = {};
  return error;
}

DataError boundary_error(const Scheme& scheme, const LocalScales& scales,
                         const SampledBoundary& boundary) {
  DataError error;
  for (int side = 0; side < scheme.sides(); ++side) {
    // Where the condition changes, `f` may jump while `u` is smooth. Only the residual can tell.
    if (boundary[side].nodes.empty() || boundary[side].switches()) continue;
    for (int k = 0; k + 1 < scales.dimension; ++k)
      error.add(1, side_error(scheme, scales, side, tangent_axis(side, k), boundary[side]));
  }
  return error;
}

} // namespace steklov::detail
