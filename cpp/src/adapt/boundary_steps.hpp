#pragma once

#include "adapt/estimate.hpp"
#include "mesh/contacts.hpp"

namespace steklov::detail {

/// Where the given values of `u` step from one level to another, `u` fans out between the two, so
/// it cannot be wrong by more than the step. Lowers the errors of the leaves there to that.
/// Returns the largest given value.
double limit_errors_at_steps(const Contacts& contacts,
                             std::span<const std::shared_ptr<const BoundaryLook>> boundary,
                             std::vector<LeafVerdict>& verdicts);

} // namespace steklov::detail
