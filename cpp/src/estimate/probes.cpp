#include "estimate/probes.hpp"

#include "estimate/calibration.hpp"

namespace steklov::detail {
namespace {

MultiIndex past_the_probes(int dimension) {
  return {1, dimension > 1 ? 1 : 0, dimension > 2 ? 1 : 0};
}

/// The largest misfit between the polynomial through `values` and the probes at both ends of
/// `axis`.
double misfit_at_probes(const Grid& values, const Grid& probed, const Basis& nodes, int dimension,
                        int axis, double probe) {
  const Index n = nodes.size();
  const Shape both_ends = Shape::cube(dimension, n).with(axis, 2);
  const Grid expected = values.along(axis, nodes.interpolation(std::array{-probe, probe}));
  double largest = 0;
  for (int end = 0; end < 2; ++end) {
    MultiIndex first = past_the_probes(dimension);
    first[axis] = end * (n + 1);
    MultiIndex own{};
    own[axis] = end;
    Grid misfit = probed.block(first, both_ends.with(axis, 1));
    misfit.add(-1, expected.block(own, both_ends.with(axis, 1)));
    const Grid sizes = misfit.moduli();
    for (const double size : std::span(sizes.real.data(), sizes.size()))
      if (std::isfinite(size)) largest = std::max(largest, size); // data may be singular on an edge
  }
  return largest;
}

} // namespace

OwnedGrid probed_nodes(const Layout& layout, const Scheme& scheme, const DyadicBox& box) {
  const auto& nodes = check_nodes(scheme).nodes;
  const PerAxis granularity = layout.granularity(box);
  OwnedGrid result;
  for (int axis = 0; axis < layout.dimension(); ++axis) {
    const double offset =
        std::max(calibration::probe_offset, calibration::probe_roundings * granularity[axis]);
    const double probe = std::max(nodes.back(), 1 - offset);
    result[axis].assign(nodes.size() + 2, probe);
    result[axis][0] = -probe;
    std::ranges::copy(nodes, result[axis].begin() + 1);
  }
  return result;
}

Grid within_probes(const Scheme& scheme, const Grid& probed) {
  const int d = scheme.dimension();
  Grid values = probed.block(past_the_probes(d), Shape::cube(d, check_nodes(scheme).size()));
  values.compress();
  return values;
}

double allowance_of(const SampledDatum& sampled) {
  return calibration::interpolation_margin * sampled.tail +
         calibration::data_rounding * sampled.mean;
}

void examine_edges(const Scheme& scheme, const OwnedGrid& probes, const Grid& probed,
                   SampledDatum& sampled) {
  using namespace calibration;
  const int d = scheme.dimension();
  const Basis& nodes = check_nodes(scheme);
  const double allowance = allowance_of(sampled);
  for (int axis = 0; axis < d; ++axis) {
    AxisSpectrum& spectrum = sampled.spectrum[axis];
    if (spectrum.roughness > concentrated_roughness)
      spectrum.filled_share =
          std::min(1.0, filled_leaf_ratio *
                            lost_degrees(sampled.values, scheme, axis).moduli().mean(nodes).real() /
                            spectrum.total());
    const double misfit =
        misfit_at_probes(sampled.values, probed, nodes, d, axis, probes[axis].back());
    if (spectrum.roughness > plainly_rough &&
        spectrum.total() > least_singular_share * sampled.mean) {
      // The spectrum already tells of a singular edge, and the probe would overstate it by far.
      sampled.unbounded = sampled.unbounded || misfit > unbounded_growth * sampled.values.largest();
    } else {
      const double beyond_the_nodes = (1 - nodes.nodes.back()) / 2;
      spectrum.edge_misfit =
          std::max(0.0, misfit - extrapolation_margin * allowance) * beyond_the_nodes;
    }
  }
}

} // namespace steklov::detail
