#pragma once

/// @file
/// The parts of the estimate that take more than one leaf. Each is for one component.

#include "estimate/leaf_error.hpp"
#include "solver/plan.hpp"

namespace steklov::detail {

/// Adds what each leaf's error has from its neighbours. `leaves` has room for the ghosts, whose
/// findings it fills in. Collective.
///
/// A master that is larger than its slaves, or of lower order, feels only the smooth part of their
/// flux, and the rest counts as its error. And a leaf's error reaches its neighbours as a kink or a
/// step in their boundary values. Refining them would chase that step for ever, so the blame goes
/// back to where it came from.
void compare_neighbours(const Plan& plan, std::span<LeafFindings> leaves);

double largest_given_value(std::span<const LeafFindings> leaves);

/// The height of a step in the given values of `u`, for each rough leaf of this rank that may have
/// one.
using Steps = std::map<Index, double>;
Steps find_steps(const Plan& plan, std::span<const LeafFindings> leaves);

/// At a step `u` fans out between the two levels, so it cannot be wrong by more than the step.
/// Lowers the errors of the leaves there to that.
void limit_errors_at_steps(const Steps& steps, std::span<LeafFindings> leaves);

} // namespace steklov::detail
