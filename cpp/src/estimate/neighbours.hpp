#pragma once

/// @file
/// The parts of the estimate that take more than one leaf. Each is for one component.

#include "estimate/leaf_error.hpp"
#include "solver/plan.hpp"

namespace steklov::detail {

/// A master that is larger than its slaves, or of lower order, feels only the smooth part of their
/// flux. Adds the rest to its error.
void add_flux_jumps(const Plan& plan, std::span<LeafFindings> leaves);

/// A leaf's error reaches its neighbours as a kink or a step in their boundary values. Refining
/// them would chase that step for ever, so this passes the blame back to where it came from.
void find_induced_errors(const Plan& plan, std::span<LeafFindings> leaves);

double largest_given_value(std::span<const LeafFindings> leaves);

/// The height of a step in the given values of `u`, for each rough leaf that may have one.
using Steps = std::map<Index, double>;
Steps find_steps(const Contacts& contacts, std::span<const LeafFindings> leaves);

/// At a step `u` fans out between the two levels, so it cannot be wrong by more than the step.
/// Lowers the errors of the leaves there to that.
void limit_errors_at_steps(const Steps& steps, std::span<LeafFindings> leaves);

} // namespace steklov::detail
