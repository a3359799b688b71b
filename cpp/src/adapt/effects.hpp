#pragma once

/// @file
/// Judges unresolved data by the error they cause in the solution.

#include "adapt/survey.hpp"

namespace steklov::detail {

/// The operator on one leaf, reduced to the sizes that set how it answers a source.
struct Medium {
  PerAxis length{};
  PerAxis diffusion{};        ///< the least coefficient of the second derivative along each axis
  PerAxis convection{};       ///< the least of the first
  PerAxis wavenumber{};       ///< the largest
  double damping = 0;         ///< the least reaction, where it carries no waves
  double granularity = 0;     ///< `Layout::granularity`
  std::array<bool, 2> held{}; ///< whether a side across this axis has `u` given

  Medium() = default;
  Medium(const Discretization& discretization, const Box& box, const OperatorLook& op,
         const BoundaryLook* boundary);

  [[nodiscard]] double mean_diffusion() const {
    return std::sqrt(diffusion[0]) * std::sqrt(diffusion[1]);
  }
  /// The length along `axis` over that along the other, as diffusion measures them.
  [[nodiscard]] double stretch(int axis) const {
    return length[axis] / length[1 - axis] * std::sqrt(diffusion[1 - axis] / diffusion[axis]);
  }
  [[nodiscard]] bool is_too_thin(int axis) const;
  /// The size of the condition's left side for a `u` of size 1 that varies at the rate `k`.
  [[nodiscard]] double weight(const BoundaryNode& node, double k) const {
    return modulus(node.a) + modulus(node.b) * k * (node.conormal ? mean_diffusion() : 1);
  }
};

/// The axes along which a leaf is above the depth limit and not too thin.
inline Axes allowed_splits(const Layout& layout, const Box& box, const Medium& medium) {
  return layout.splittable(box, axes_where(!medium.is_too_thin(0), !medium.is_too_thin(1)));
}

/// Errors in `u`, by the axis whose refinement would reduce them.
struct Effect {
  PerAxis local{};       ///< in the leaf itself
  PerAxis distant{};     ///< what the leaf's net residual does to the rest of the domain
  PerAxis foreseen{};    ///< the tail that the solution will show
  double residual = 0;   ///< a bound on the mean source that neither set of samples accounts for
  PerAxis unaccounted{}; ///< the part of `distant` that comes from that
  double roughness = 0;  ///< of the datum that dominates
  double misfit = 0;     ///< of boundary values, with no allowance for a singularity

  [[nodiscard]] double total(int axis) const {
    return local[axis] + distant[axis] + foreseen[axis];
  }
  [[nodiscard]] double total() const { return std::max(total(0), total(1)); }
  void add(double weight, const Effect& other);
};

/// Bounds on the solution in a leaf: what each coefficient multiplies.
struct Magnitudes {
  std::array<double, coefficient_count> term{};
  double gradient = 0;
};

Effect source_effect(const Scheme& scheme, const Medium& medium, const Look& look);
Effect coefficient_effect(const Scheme& scheme, const Medium& medium, int coefficient,
                          const Look& look, const Magnitudes& u);
/// For a coefficient that is unbounded, as at the axis of polar coordinates. There the `factor`
/// that it multiplies vanishes, so what counts is how well their product is resolved.
Effect term_effect(const Scheme& scheme, const Medium& medium, int coefficient, const Look& look,
                   const Grid& factor);
/// For a datum whose error passes into `u` undamped.
Effect direct_effect(const Medium& medium, const Look& look, PerAxis weight);
Effect boundary_effect(const Scheme& scheme, const Medium& medium, const BoundaryLook& look);

} // namespace steklov::detail
