#pragma once

/// @file
/// Every tuned number of the error estimate, with its reason.
///
/// Most are the constant of a bound whose form is known but whose size is not. They were set so
/// that the estimate stays above the true error in the random studies of `python -m bench
/// accuracy`. Run those again after changing one.

#include "leaf/scheme.hpp"

namespace steklov::detail::calibration {

/// For a line, a plane and a volume.
struct ByDimension {
  std::array<double, most_dimensions> values;
  constexpr double operator()(int dimension) const { return values[dimension - 1]; }
};

// ---- Roughness: how slowly Chebyshev coefficients fall, from 0 (smooth) to 1 (singular) ----

/// Coefficients that fall like `k^-power` count as smooth from the first power on, and as wholly
/// rough up to the second. A corner or a kink gives 2 to 4, and a resolved analytic function far
/// above 8.
constexpr double smooth_power = 8;
constexpr double rough_power = 4;
/// Above this a function may be singular, which is reason to look for the place.
constexpr double somewhat_rough = 0.25;
/// Above this it surely is.
constexpr double plainly_rough = 0.5;

// ---- The error that a solution's own coefficients show ----

/// The error of a smooth solution, over its last two coefficients. That of collocation is largest
/// at the corners, to which it extrapolates.
constexpr double smooth_error_ratio(Method method, Index order) {
  return method == Method::collocation ? 1 + static_cast<double>(order) / 4 : 2.75;
}
/// At a singularity about `order` of the missing coefficients are as large as the last. This factor
/// on top of that covers powers of the distance down to a tenth.
constexpr double rough_error_ratio = 2.5;
/// A faint singularity shows in the last few coefficients at most, where the smooth part may cancel
/// some of it. So where one is to be expected, tails that look smooth count this many times more
/// than rough ones.
constexpr double hidden_singularity = 2;
/// Rounding puts this many units in the last place, for each node along an axis, into a solution's
/// tail.
constexpr double solution_noise = 2;
/// The high modes, which show where in a leaf the trouble is, begin at this share of the order.
constexpr double first_high_mode = 2.0 / 3;
/// Trouble within this share of the nodes from an end of an axis is taken to sit at that end.
constexpr double near_an_end = 1.0 / 8;

// ---- Surveys of the data ----

/// A survey takes this many more nodes along an axis than the solver, and below three dimensions
/// at least a third more: enough degrees that the solver loses to tell how quickly they fall.
constexpr ByDimension extra_check_nodes{{6, 6, 4}};
/// The lines of the scan across the domain. In the plane, a Gaussian whose σ is a thousandth of the
/// width then shows at least 9% of its height at some point. In a volume no more can be afforded.
constexpr ByDimension scan_lines{{4000, 320, 48}};
/// A long domain gets a coarser scan, to stay near this many points and within this many lines.
constexpr double usual_most_scan_points = 1e6;
constexpr ByDimension most_scan_lines{{8000, 8000, 400}};
/// Where in its interval each line lies. These keep the points off round numbers and diagonals,
/// where data like to be singular.
constexpr PerAxis scan_offsets{0.4671235, 0.5413207, 0.4389543};
/// The same scan on the boundary, where points are fewer and so can be closer.
constexpr ByDimension boundary_scan_lines{{1, 1500, 100}};
/// There a long domain counts as no thinner than this share of its length, which bounds the cost.
constexpr double thinnest_scanned = 1.0 / 16;
/// The widest gap between Gauss nodes, over the mean gap: π/2, rounded up.
constexpr double widest_gap = 1.6;
/// A peak that sits midway between the points of a scan shows them half of its mass.
constexpr double unseen_mass = 2;
/// Misses run along an axis, so that no split across it can help, if each line of samples has at
/// least this share of what the worst line has.
constexpr double even_misses = 0.1;
/// An interpolant's error is at most this many times the last coefficients. A sample that is
/// further from it shows a feature that fell between the nodes.
constexpr double interpolation_margin = 4;
/// Extrapolating from the outermost nodes to an edge errs by this much more again.
constexpr double extrapolation_margin = 4;
/// The relative rounding error of a user's function, which may take many operations.
constexpr double data_rounding = 100 * epsilon;
/// A probe for jumps lies this far inside each edge, in reference coordinates: nearer than any jump
/// that matters, and never on the edge, where data may be singular.
constexpr double probe_offset = 4e-10;
/// In a tiny leaf it keeps this many roundings of a coordinate from the edge.
constexpr double probe_roundings = 16;
/// From the last node to the probe, a pole grows by far more than this, and a logarithm by less.
constexpr double unbounded_growth = 100;
/// Lost degrees below this share of a datum are no sign of a singular edge, however flat they are.
constexpr double least_singular_share = 1e-9;
/// Above this roughness it pays to ask whether the lost degrees sit at an edge.
constexpr double concentrated_roughness = 0.3;
/// If they fill the leaf, their mean modulus is at least their coefficients' sum over this.
constexpr double filled_leaf_ratio = 6;
/// One axis explains a datum's trouble alone if it has this many times what another has.
constexpr double dominant_axis = 100;

// ---- Telling a jump from a steep front ----

/// Each round cuts a bracket in this many parts. Together they close it to 1e-8 of a gap between
/// nodes.
constexpr Index bracket_parts = 8;
constexpr int bracket_rounds = 9;
/// A jump keeps its height, to within this factor, as the bracket closes. A front loses it, and a
/// pole gains.
constexpr double jump_height_drift = 10;
/// Rounds of 64 samples that close on a change of boundary condition, to within rounding.
constexpr int switch_rounds = 10;

// ---- From unresolved data to an error in the solution ----

/// A source of total 1 in a leaf raises `u` by at most the inverse of this times the conductance.
/// In the plane that is `log(domain / leaf) / 2π` for a leaf an eighth of the domain.
constexpr double spreading_factor = 3;
/// The error from a lost degree, over its coefficient divided by the operator's symbol.
constexpr double lost_mode_response = 0.5;
/// The same for the tail that the last degrees held will leave in the solution.
constexpr double held_mode_response = 0.25;
/// The share of a lost degree that a leaf mistakes for a constant. Gauss quadrature has almost
/// none.
constexpr double aliased_share(Method method, Index order) {
  return method == Method::collocation ? 0.5 / static_cast<double>(order) : 0;
}
/// The share of a wholly rough datum's lost degrees that even the survey's samples get wrong.
constexpr double unsampled_share = 0.25;
/// A feature that fell between the nodes is guessed to be this share of the mean gap between them.
constexpr double hidden_feature_size = 1.0 / 8;
/// Such a feature in a material is as high as this many times its mean over the leaf.
constexpr double hidden_feature_height = 50;
/// The share of a material's lost degrees that passes into `u`, per degree if it is smooth, and in
/// all if it is rough.
constexpr double material_response = 0.5;
/// The error of smooth boundary values, over their lost degrees.
constexpr double boundary_response = 1.5;
/// What roughness adds to that, for each node. They cover the error at the very corner of a
/// solution that goes like the tenth root.
constexpr double rough_value_response = 5;
constexpr double rough_flux_response = 15;
/// Lost degrees explain the misfit of a condition on a face if they are this share of it.
constexpr double explained_misfit = 0.2;
/// Rounding in boundary values, in units in the last place; and how far above it a sample must
/// stand.
constexpr double boundary_noise = 4;
constexpr double boundary_noise_margin = 8;
/// The levels of a step in boundary values are flat to this share of its height. Near a singularity
/// like a low power of the distance, where the error can be far above the samples' range, they are
/// not.
constexpr double step_flatness = 0.01;
/// An error this far above a step's height has some other cause.
constexpr double most_step_overestimate = 20;

// ---- Nonlinear laws ----

/// A law's diffusion in a leaf counts as no less than this share of its mean there, and the second
/// share of the largest such mean.
constexpr double least_diffusion_of_mean = 0.01;
constexpr double least_diffusion_of_most = 1e-12;
/// Nor as less than this share of its harmonic mean. The flux is worst where the diffusion is
/// least.
constexpr double least_diffusion_of_harmonic_mean = 0.3;

// ---- Thin leaves ----

/// Below this stretch a leaf's map couples its long sides so strongly that rounding swamps all else
/// in it, unless a boundary condition holds one of them.
constexpr double thinnest_leaf = 0x1p-31;
/// Below this, the top two degrees along a leaf, divided by its width, would swamp its residual.
constexpr double thin_leaf = 0.1;
/// Above this, an error along a leaf's length leaks into its tails across.
constexpr double long_leaf = 6;
/// Data that cause less than this share of those tails do not explain them.
constexpr double quiet_data = 0.01;
/// Rough data that cause less than this share of a leaf's error are not what makes it rough.
constexpr double negligible_data = 1e-3;

// ---- Neighbours ----

/// A jump in the flux raises `u` on both sides, by at most this share of what it would on one.
constexpr double flux_jump_response = 0.5;
/// A slave of low order has an error in its own flux, worth up to this many times its own error.
constexpr double slave_flux_error = 2;
/// The kink that a master's error leaves in its slaves' boundary values shows in their estimates as
/// at most this times the order times the master's tail.
constexpr double induced_by_master = 4;
/// A rough leaf next to one with this many times its error only repeats that error.
constexpr double induced_by_neighbour = 4;
/// With fewer coefficients than this, a function that is smooth but near a singularity looks rough
/// too.
constexpr int least_order_to_judge_roughness = 8;

// ---- The correction: the solve with the residuals as data ----

/// It is itself only a solution on this mesh, so it may fall short of the error by this factor.
constexpr double correction_margin = 2;
/// Rounding in the factors causes at most this many units in the last place, times the
/// conditioning.
constexpr double factor_rounding = 30;
/// Factors that may lose more than this are noisy enough to mislead the marking.
constexpr double ill_conditioned = 1e-6;
/// Each step of iterative refinement must halve the correction. Beside very thin leaves they gain
/// only a factor of three, so it may take this many.
constexpr int most_refinement_steps = 24;
/// A correction below this share of the tolerance is not worth a step.
constexpr double negligible_correction = 0.02;
/// A step also takes out the pollution that it can see. What it cannot is within this many times
/// the largest indicator.
constexpr double unseen_pollution = 3;

// ---- Iteration, in a volume ----

/// A solve stops at this share of the tolerance. It measures a mean square, and at the corners of
/// a leaf its error is some hundred times that. What it leaves is in the residuals, and so in the
/// estimate.
constexpr double iteration_share = 5e-5;
/// The correction is only measured, so it needs no more than this.
constexpr double measuring_accuracy = 3e-3;
/// The response to a mere bound on a source needs less still.
constexpr double bounding_accuracy = 0.05;
/// The solution near a point source can be this many times what the tolerance is relative to.
constexpr double height_at_a_point = 100;

// ---- Near a point source ----

/// A leaf passes on this many times its own error, times that of a Green's function in it, times
/// its stiffness. At a corner where both go like the cube root of the distance it takes 2.4, and
/// lower powers take more.
constexpr double green_response = 20;
/// A Green's function comes from a solve, so its tails have more noise than rounding its values
/// would give.
constexpr double green_noise_margin = 4;
/// Whatever a few Green's functions show, a leaf passes on its reach over the excluded distance to
/// this power. That is the degree which it cannot hold of a smooth one, up to a cap for safety.
constexpr double near_field_power(int order) { return std::min(order - 2, 8); }

// ---- Whether data balance, where a constant is free ----

/// An error in a leaf changes its net flux by at most this many times that error times its
/// conductance.
constexpr double flux_doubt = 30;
/// An error in a given velocity carries at most this many times itself through its side.
constexpr double inflow_doubt = 3;
/// The imbalance that the correction finds may be short by this factor.
constexpr double imbalance_doubt = 10;
/// The relative imbalance that is always put down to rounding, and that is allowed with no
/// tolerance.
constexpr double rounded_imbalance = 1e-12;
constexpr double unchecked_imbalance = 1e-7;

} // namespace steklov::detail::calibration
