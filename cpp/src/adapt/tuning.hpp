#pragma once

/// @file
/// Every tuned number of the default strategy, with its reason.
///
/// Unlike those of `estimate/calibration.hpp`, these cannot make an answer wrong. They set how many
/// rounds and unknowns a tolerance takes, and when the loop gives up. Judge a change by the
/// benchmarks, and by the share of the random study that converges.

#include "estimate/calibration.hpp"

namespace steklov::detail::tuning {

using calibration::ByDimension;

// ---- Limits ----

/// The nodes of the default `max_leaves`: a few gigabytes of factors, or of an iteration's
/// vectors and data.
constexpr Index default_nodes(bool iterates) { return Index{1} << (iterates ? 26U : 23U); }
/// Only a loop that is going nowhere comes near this.
constexpr std::size_t most_rounds = 200;
/// Below this, rounding decides the error whatever the mesh.
constexpr double tightest_aim = 1e-13;
/// A round that would add less than this share of the leaves is not worth it, once memory is short.
constexpr double least_growth = 1.0 / 20;

// ---- Resolving the data, before a solve ----

/// The share of the tolerance that one leaf's data may take.
constexpr double data_share = 0.3;
/// The share of the leaves left that the data may take. The rest is for what only a solve can show.
constexpr double data_budget = 0.5;
/// Once less than this share of the budget is left, one pass may spend it all.
constexpr double last_of_budget = 1.0 / 16;
/// Near a zero, boundary values are rounded like their larger terms. That has a flat spectrum and
/// passes for a singularity, so a misfit this small beside the solution is left for a solve to
/// confirm.
constexpr double boundary_rounding = 100 * epsilon;
/// Along a jump that follows no axis, each halving of the error doubles the leaves. Stop at this
/// many.
constexpr std::size_t most_leaves_on_a_jump = 400;
/// A smooth solution is guessed to change by its own size this many times across the domain.
constexpr double typical_rate = 4;
/// The lowest eigenvalue of the Laplacian on a unit cube is at least about this, π².
constexpr double typical_eigenvalue = 10;
/// Given values set the solution's size unless the guess at what the other data add is this many
/// times larger. Too large a size costs a round, but too small a one costs leaves.
constexpr double doubt_of_driven_size = 100;
/// An error in a cell's map moves the solution by this many times that error times its slope.
constexpr double map_response = 4;
/// A wave that the operator can carry need not be there. So it is resolved only to this many times
/// the tolerance, and within these bounds: enough to make the first solve informative.
constexpr double wave_slack = 1e3;
constexpr Interval wave_accuracy{1e-4, 1e-2};
/// Chebyshev points crowd at the ends, so a leaf sees a layer that is thinner than itself by up to
/// this times its degree squared.
constexpr double visible_layer = 0.25;
/// A layer of less than this share of the solution is left for the estimate to find.
constexpr double plain_layer = 0.2;
/// If the solution falls by `e` within this share of the domain, little of it reaches a wall from
/// afar. Where some does, the estimate finds the layer, at the cost of a round.
constexpr double absorbed_within = 0.02;
/// Detail on the boundary dies away inward as quickly as it varies. So a leaf that is narrower than
/// this along it is halved across as well, unless the source has within this factor of the same
/// detail.
constexpr double narrow_leaf = 0.7;
constexpr double detail_from_source = 100;

/// In a volume, most parts of a leaf with singular data need far less than the highest order. They
/// start at this one.
constexpr int order_beside_rough_data = 8;

// Noise is small, and looks the same in ever more leaves however often they are halved.
constexpr double loudest_noise = 1e-4;
/// Over these passes the leaves to refine grow by this factor, to more than this count.
constexpr std::size_t noise_passes = 3, noise_growth = 6, least_noisy_leaves = 24;

// ---- Marking ----

/// A marked leaf's error, with its pollution, is above this share of the tolerance.
constexpr double marked_share = 0.3;
/// An indicator within this factor of rounding says nothing.
constexpr double noise_margin = 2;
/// A rough leaf leaks up to this share of its worst axis's indicator into the others.
constexpr double leak_between_axes = 0.15;
/// While some leaf's error is above this share of the solution, small tails mean nothing. Then only
/// indicators above the second share of the largest are marked.
constexpr double first_digits = 0.01;
constexpr double early_share = 1e-4;
/// Two meshes whose solutions differ in size by less than this share have found the same one, even
/// where a law near its instability makes the estimate far too high.
constexpr double same_size = 0.05;
/// Above this error a solution says little even of its own size, so data are resolved to the second
/// only.
constexpr double useless_error = 0.5;
constexpr double early_aim = 1e-4;
/// If the worst leaves cannot be refined, the others are still refined as if their errors added up
/// to this many times each, but not below the second share of the pollution that reaches them.
constexpr double pollution_when_stuck = 10;
constexpr double share_when_stuck = 0.03;

// ---- Grading ----

/// A user's `refine_near` grades down to this share of the domain.
constexpr double nearest_refinement = 0x1p-20;
/// The first mesh is graded toward a point source as if the leaves there would show this relative
/// error, before it is weighted. That is about what a leaf that holds one shows, with room to
/// spare.
constexpr double error_at_point_source = 1000;
/// A leaf is halved while it is this many times its target, along each axis that is at least the
/// second share of the longest. That keeps graded leaves nearly square.
constexpr double size_slack = 1.2;
constexpr double square_enough = 0.6;
/// A point within this share of a leaf's size from it is too near for the leaf to converge quickly.
constexpr double near_a_leaf = 0.25;
/// Within this share it is the leaf's own singularity.
constexpr double on_a_leaf = 0.01;
/// The first look at a singularity gives no rate. It takes two levels if the error is this far too
/// large.
constexpr double bold_excess = 100;
/// A leaf that has not shrunk below this share since the last look gives no rate either.
constexpr double least_shrinking = 0.9;
/// The error is taken to fall at least like this power of the size. A slower one would take more
/// levels than floating point has.
constexpr double slowest_rate = 0.05;
/// A rate is trusted for two levels more than this many times those that it was measured over.
/// Toward a side the trouble is more often a layer, which ends.
constexpr double trust_at_a_point = 4;
constexpr double trust_at_a_side = 1;
/// An axis runs along a singular edge, and not into a corner, if its indicator is below this share
/// of the worst.
constexpr double along_an_edge = 0.4;
/// Until its rate is known, an edge is taken to be as bad as a crack.
constexpr double rate_at_a_crack = 0.5;
/// The ripples of a solution on a singular edge are about this share of its indicator.
constexpr double ripples_beside_an_edge = 0.02;
/// A leaf this many times as long as wide is a needle. If it is rough at an end, the edge beside it
/// ends in a corner there, where the error is taken to fall like the length to the second number. A
/// round goes no more levels than the third.
constexpr double needle = 12, rate_at_an_edge_end = 1.2, most_levels_at_an_edge_end = 5;
/// Each order divides the error by this in the parts beside a singular edge: 3 + √8.
constexpr double gain_beside_an_edge = 5.8;
/// They get this many more, since each passes its error along the edge to all those nearer to it.
constexpr int spare_orders = 1;

// ---- Orders ----

/// Fewer cells than this start at the highest order. They are as large as a shape allows, and need
/// about that.
constexpr ByDimension many_cells{{1500, 1500, 20}};
/// With more, each order beyond the first few is guessed to divide the error by the cells across
/// the domain, over the second number. A guess that is too low costs a round.
constexpr int orders_of_no_gain = 3;
constexpr ByDimension cells_of_no_gain{{3, 3, 1}};
/// Below this, a leaf's last coefficients are those of the solution's curvature, and mislead.
constexpr int least_first_order = 6;
/// Beside a singularity, a leaf of the lowest order shows this many times the error that one of its
/// size and the highest order would show on it, as extrapolated from orders 6 to 14 at a re-entrant
/// corner.
constexpr double error_beside_singularity = 0.25;
/// Order 4 does several times worse than that, so it is left for meshes that users give.
constexpr int least_chosen_order = 5;
/// Leaves above this share of the domain keep the highest order. They are few, and a later source
/// on the same solver needs their room.
constexpr ByDimension largest_low_order_leaf{{0.04, 0.04, 0.2}};
/// A new leaf's order aims this far below the threshold, since a miss costs a round.
constexpr double order_margin = 1.5;
/// In a volume a leaf's order is lowered if its error would stay below this share of the threshold,
/// but by no fewer than the second number, since its data must be sampled again.
constexpr double idle_share = 0.1;
constexpr int least_lowering = 3;
/// Raising the order by one is taken to divide an error by this. Near a singularity it is 4 to 7.
/// In a volume a round costs more, so the guess is that for a steep front.
constexpr ByDimension gain_per_order{{4, 4, 2.2}};
/// A leaf whose error an order divides by less than this has the singularity on it, or nearly.
constexpr double least_useful_gain = 2;
/// A leaf that would need more than this above the highest order is halved instead. In a volume any
/// more is enough.
constexpr int order_overshoot = 2;
/// Leaves are graded for a point's sake up to this many of their own sizes from it.
constexpr double graded_reach = 2.5;

// ---- Giving up ----

/// Where it works at all, grading toward an unbounded coefficient halves the error with far fewer.
constexpr Index most_leaves_wasted_at_a_pole = 300;
/// The first sight of a feature can make the estimate jump by this factor, which is progress too.
constexpr double discovery = 30;
/// Above this error, refinement goes on whether or not it seems to help.
constexpr double stagnation_ceiling = 1e-3;
/// An error that stays while the indicators fall by the first factor, to the second share of it, is
/// rounding.
constexpr double fallen_indicators = 10;
constexpr double indicators_at_floor = 1e-3;
/// The loop ends if the error has not halved in this many rounds, or while the leaves grew by this
/// factor.
constexpr int most_idle_rounds = 7;
constexpr double most_idle_growth = 8;
/// The same factor with noisy data or factors.
constexpr double most_noisy_growth = 2;
/// And below this error, where rounding is the likely cause.
constexpr double near_rounding = 1e-11;
constexpr double most_growth_near_rounding = 1.25;

} // namespace steklov::detail::tuning
