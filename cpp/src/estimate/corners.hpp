#pragma once

#include "estimate/boundary_survey.hpp"

namespace steklov::detail {

/// Whether a plane leaf has a point at which a solution is usually singular: a re-entrant corner,
/// or a change of condition. `boundary` is null if it has no side there.
bool has_singular_place(const Layout& layout, const DyadicBox& box,
                        const SampledBoundary* boundary);

} // namespace steklov::detail
