#pragma once

/// @file
/// What each component's error is measured against.

#include "solver/plan.hpp"

namespace steklov::detail {

/// The largest modulus of each component, among values like those of a `Response`.
std::vector<double> component_maxima(const Space& space, const Values& values);

/// Each component's own largest modulus, or for a displacement or a velocity, that of them all.
///
/// One that is zero but for the rounding of the other fields' terms, like the velocity of a fluid
/// at rest, has no digits of its own. It gets the size at which that rounding is within `tol`.
std::vector<double> component_sizes(const Plan& plan, const Values& values, double tol);

} // namespace steklov::detail
