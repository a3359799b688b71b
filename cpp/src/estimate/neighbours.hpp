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

/// Where the given values of `u` step from one level to another, `u` fans out between the two, so
/// it cannot be wrong by more than the step. Lowers the errors of the leaves there to that, and
/// returns the largest given value.
double limit_errors_at_steps(const Contacts& contacts, std::span<LeafFindings> leaves);

} // namespace steklov::detail
