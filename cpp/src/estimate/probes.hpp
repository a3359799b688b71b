#pragma once

/// @file
/// A jump can hide between a leaf's last check node and its edge, so functions are probed there
/// too.

#include "estimate/sampled_datum.hpp"

namespace steklov::detail {

/// The check nodes, with a probe just inside each end.
OwnedGrid probed_nodes(const Layout& layout, const Scheme& scheme, const DyadicBox& box);

/// From values at those to values at the check nodes alone.
Grid within_probes(const Scheme& scheme, const Grid& probed);

/// How far other samples may lie from the datum's polynomial without showing anything new.
double allowance_of(const SampledDatum& sampled);

/// Completes `sampled` with what happens toward the leaf's edges.
void examine_edges(const Scheme& scheme, const OwnedGrid& probes, const Grid& probed,
                   SampledDatum& sampled);

} // namespace steklov::detail
