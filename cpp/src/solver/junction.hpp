#pragma once

/// @file
/// The last merge of several ranks, each of which has one box.

#include "cluster/ranks.hpp"
#include "merge/merge.hpp"

namespace steklov::detail {

/// Collective. It returns the merge as this rank sees it: with all the unknowns, but only its own
/// box below. `all` joins every rank's box, of which this one's has the entries `own`, and `map`.
Merge join_ranks(const Ranks& ranks, const Wiring& all, Block own, const BoxMap& map,
                 std::vector<Pin> pins, double room);

} // namespace steklov::detail
