#pragma once

#include "solver/discretization.hpp"
#include "solver/ordering.hpp"

namespace steklov::detail {

/// Gives each rank a run of the leaves, in the order of the merges and of about equal work. So it
/// has a few whole subtrees. A mesh with fewer leaves than there are ranks is whole on each.
std::shared_ptr<const Share> share_out(const Discretization& discretization, const Mesh& mesh,
                                       const Contacts& contacts, std::span<const Step> steps);

} // namespace steklov::detail
