#include "estimate/sampled_datum.hpp"

#include "estimate/tails.hpp"

namespace steklov::detail {
namespace {

/// From a sum for each line of coefficients to one for each degree across. A line in a volume has
/// two such degrees, and the higher counts.
std::vector<double> by_degree_across(std::vector<double> lines, Index degrees) {
  if (std::ssize(lines) <= degrees) return lines;
  std::vector<double> sums(degrees, 0.0);
  for (Index line = 0; line < std::ssize(lines); ++line)
    sums[std::max(line / degrees, line % degrees)] += lines[line];
  return sums;
}

} // namespace

const Basis& check_nodes(const Scheme& scheme) {
  const auto extra = static_cast<Index>(calibration::extra_check_nodes(scheme.dimension()));
  const Index samples = scheme.samples().size();
  const Index count = samples + std::max(extra, scheme.dimension() < 3 ? samples / 3 : 0);
  return basis(Nodes::gauss, count + count % 2); // an odd count would sample the centre of each box
}

Grid lost_degrees(const Grid& values, const Scheme& scheme, int axis) {
  const Basis& nodes = check_nodes(scheme);
  Grid lost = values.clone();
  lost.add(-1, values.along(axis, projection(nodes, scheme.panel()))
                   .along(axis, interpolation(scheme.panel(), nodes)));
  return lost;
}

SampledDatum::SampledDatum(Grid given, const Basis& nodes, Index first_lost)
    : values(std::move(given)) {
  const Grid sizes = values.moduli();
  smallest = *std::min_element(sizes.real.data(), sizes.real.data() + sizes.size());
  mean = sizes.mean(nodes).real();
  if (values.is_constant()) return;

  const Index n = nodes.size();
  const Grid coefficients = values.resampled(nodes.coefficients).moduli();
  for (int axis = 0; axis < most_dimensions && values.shape[axis] > 1; ++axis) {
    std::vector<double> sums(n, 0.0);
    std::vector<double> lost(values.size() / n, 0.0);
    std::vector<double> last = lost;
    for_each_entry(values.shape, axis,
                   [&, size = coefficients.real.data()](Index entry, Index k, Index line) {
                     sums[k] += size[entry];
                     if (k >= first_lost) lost[line] += size[entry];
                     else if (k >= first_lost - 2) last[line] += size[entry];
                   });
    AxisSpectrum& own = spectrum[axis] = {by_degree_across(std::move(lost), n),
                                          by_degree_across(std::move(last), n), roughness(sums)};
    // Rounding noise has a flat spectrum too.
    if (own.total() < calibration::data_rounding * std::reduce(sums.begin(), sums.end())) own = {};
    tail += sums[n - 1] + sums[n - 2] + own.roughness * own.total();
  }
}

} // namespace steklov::detail
