#pragma once

/// @file
/// One datum on one leaf, at more nodes than the solver takes, and what the solver loses of it.

#include "leaf/scheme.hpp"

#include <numeric>

namespace steklov::detail {

/// The Gauss nodes at which data and residuals are checked.
const Basis& check_nodes(const Scheme& scheme);

/// The degrees along `axis` that `scheme` loses of a function at those nodes.
Grid lost_degrees(const Grid& values, const Scheme& scheme, int axis);

/// The sums of a datum's Chebyshev coefficients along one axis, for each degree across that axis.
struct AxisSpectrum {
  std::vector<double> lost; ///< in the degrees that the solver's samples cannot hold
  std::vector<double> last; ///< in the two degrees before those
  double roughness = 0;
  /// Below 1 if what is lost sits at an edge, where it has less mass than its coefficients say.
  double filled_share = 1;
  /// How far the datum departs from its polynomial beyond the outermost nodes, as a mean over the
  /// leaf.
  double edge_misfit = 0;

  [[nodiscard]] double total() const { return std::reduce(lost.begin(), lost.end()); }
};

struct SampledDatum {
  Grid values; ///< at the check nodes
  std::array<AxisSpectrum, most_dimensions> spectrum;
  PerAxis hidden{}; ///< the integral of what only other samples saw, by the axis to halve
  double smallest = 0, mean = 0; ///< of its modulus
  double tail = 0;               ///< the size of what even the check nodes lose
  bool unbounded = false;        ///< whether it grows without limit toward a side

  /// Finds all that follows from the values alone, if the solver holds the degrees below
  /// `first_lost`.
  SampledDatum(Grid given, const Basis& nodes, Index first_lost);
  SampledDatum() = default;

  /// Whether no sample anywhere in the leaf has differed.
  [[nodiscard]] bool is_constant() const {
    return values.is_constant() && largest_of(hidden) == 0 &&
           std::ranges::all_of(spectrum,
                               [](const AxisSpectrum& own) { return own.edge_misfit == 0; });
  }
  /// `AxisSpectrum::total` along each axis.
  [[nodiscard]] PerAxis lost() const {
    return {spectrum[0].total(), spectrum[1].total(), spectrum[2].total()};
  }
};

using SampledPointer = std::shared_ptr<const SampledDatum>;
/// Each of an equation's coefficients.
using SampledOperator = std::vector<SampledPointer>;

} // namespace steklov::detail
