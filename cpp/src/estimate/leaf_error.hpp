#pragma once

#include "estimate/local_scales.hpp"

namespace steklov::detail {

/// What the estimator found on one leaf. Errors are absolute.
struct LeafError {
  PerAxis
      indicator{}; ///< the error that this leaf causes, here or elsewhere, by the axis to refine
  PerAxis roughness{};  ///< of the solution
  double error = 0;     ///< the estimated error here, whatever its cause
  double pollution = 0; ///< the part of that which the whole mesh causes
  double noise = 0;     ///< the indicator that rounding alone would show
  bool rough_data = false;
  bool at_pole = false;      ///< a coefficient is unbounded here
  bool induced = false;      ///< its tails only repeat a neighbour's error
  Axes allowed = Axes::none; ///< the splits that are open to it
  /// Its long axis, if the tails across that may only be a leak from there.
  std::optional<int> long_axis;

  [[nodiscard]] double worst() const { return largest_of(indicator); }

  /// Takes in another component's. Along each axis, the worse of the two speaks.
  void join(LeafError other) {
    if (other.worst() > worst()) std::swap(*this, other);
    for (int axis = 0; axis < most_dimensions; ++axis) {
      if (other.indicator[axis] <= indicator[axis]) continue;
      indicator[axis] = other.indicator[axis];
      roughness[axis] = other.roughness[axis];
    }
    error = std::max(error, other.error);
  }

  void scale(double weight) {
    for (double& size : indicator) size *= weight;
    for (double* size : {&error, &pollution, &noise}) *size *= weight;
  }
};

/// One component on one leaf, with what the later stages of the estimate need of the earlier.
struct LeafFindings {
  LeafError error;
  LocalScales scales;
  BoundaryPointer boundary;
  double mean_source = 0;            ///< of its modulus
  std::array<Grid, most_sides> flux; ///< as in `Residual`
  PerAxis local{};                   ///< the error that the leaf's polynomial cannot represent
  PerAxis tails{};                   ///< `Tails::size`
  PerAxis unsampled{};               ///< as in `DataError`
  double weight = 1;  ///< `NearField::weight`, which is in the solution's errors but not the data's
  double of_data = 0; ///< the part of the indicator that unresolved data explain
  // These two are all that neighbours need of `boundary`, which a ghost lacks.
  std::vector<Complex> given_values;
  bool is_on_edge_of_solid = false;
};

} // namespace steklov::detail
