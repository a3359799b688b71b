#pragma once

/// @file
/// Judges unresolved data by the error that they cause in the solution.

#include "estimate/local_scales.hpp"

namespace steklov::detail {

/// Errors in `u` from one leaf's data, by the axis whose refinement would reduce them.
struct DataError {
  PerAxis local{};       ///< in the leaf itself
  PerAxis distant{};     ///< what the net error of the leaf's source does to the rest of the domain
  PerAxis future_tail{}; ///< what the solution's own tails will show
  double unsampled_source = 0; ///< a bound on the mean source that no set of samples accounts for
  PerAxis unsampled{};         ///< the part of `distant` that comes from that
  double roughness = 0;        ///< of the datum that dominates
  double misfit = 0;           ///< of boundary values, with no allowance for a singularity

  [[nodiscard]] double total(int axis) const {
    return local[axis] + distant[axis] + future_tail[axis];
  }
  [[nodiscard]] double total() const { return std::max({total(0), total(1), total(2)}); }
  void add(double weight, const DataError& other);
};

/// Bounds on the solution in a leaf, as one component's equation sees it.
struct Magnitudes {
  std::vector<double> factors; ///< for each coefficient, all that it multiplies
  double gradient = 0;         ///< its own
};

DataError source_error(const Scheme& scheme, const LocalScales& scales, const SampledDatum& source);

/// From all the bounded coefficients in one component's equation.
DataError coefficient_error(const Scheme& scheme, const LocalScales& scales, int component,
                            const SampledOperator& op, const Magnitudes& u);

/// From a coefficient that is unbounded, as at the axis of polar coordinates. There the `factor`
/// that it multiplies vanishes, so what counts is how well their product is resolved.
DataError product_error(const Scheme& scheme, const LocalScales& scales, const Term& term,
                        const SampledDatum& coefficient, const Grid& factor);

/// From a datum whose error passes into `u` undamped, times the `weight` of each axis.
DataError undamped_error(const LocalScales& scales, const SampledDatum& datum,
                         const PerAxis& weight);

DataError boundary_error(const Scheme& scheme, const LocalScales& scales,
                         const SampledBoundary& boundary);

} // namespace steklov::detail
