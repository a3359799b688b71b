#pragma once

/// @file
/// A nonlinear problem near some function `w`.
///
/// The factors hold the law's derivative `A` at an earlier `w`, or indeed anything near it. A step
/// solves `A u + [law(w) - A w] = source`, so its fixed point is the solution whatever `A` is.

#include "equations/laws.hpp"
#include "solver/discretization.hpp"

namespace steklov::detail {

struct Linearization {
  std::shared_ptr<const Field> at;
  /// Continuation adds `-k Δ(u - anchor) + k (u - anchor) / diameter²` to each equation, with this
  /// `k` for each component. It is empty for the problem itself.
  std::vector<double> added;
  std::shared_ptr<const Field> anchor; ///< whole on each rank
  /// A leaf keeps its earlier factors if they differ by less than this share.
  double staleness = 0;
  std::vector<double> sizes;    ///< of the components, by which that is judged
  bool leaves_out_laws = false; ///< for a first guess, where they are not finite at zero
  /// For a fluid that nothing holds in place, the factors leave out the derivative by the velocity
  /// that carries. The iteration is slower for it, but a uniform motion stays a free mode.
  bool keeps_motion_free = false;
};

/// The first `count` fields on the Chebyshev grid of any element.
std::vector<Grid> on_element(const Field& field, const Element& element, int count);

/// A function's components on the Chebyshev grid of each of some leaves.
using LeafValues = std::function<std::vector<Grid>(Index)>;

/// The components among values like those of a `Response`. @pre Both arguments outlive it.
LeafValues components_of(const Space& space, const Values& values);

/// Such a function as the weak form sees it at the sample points.
std::vector<LawPlace> places_at_samples(const Discretization& discretization,
                                        std::span<const Element> elements,
                                        const LeafValues& values);

/// @throws OutOfRange unless it is finite.
std::vector<LawValues> finite_law(const Discretization& discretization,
                                  std::span<const LawPlace> places, Asked asked);

/// Puts the law's derivatives, and what continuation adds, in the coefficients of these elements.
void linearize(const Discretization& discretization, const Linearization& linearization,
               std::span<const Element> elements, std::span<Coefficients> coefficients);

/// Whether factors with the `old` coefficients still serve.
bool is_near(const Discretization& discretization, const Linearization& linearization,
             const DyadicBox& box, const Coefficients& old, const Coefficients& fresh);

/// The function at the panel nodes of the boundary, laid out as by `sample_boundary`.
std::vector<double> boundary_traces(const Space& space, const LeafValues& values);

/// What continuation adds to the coefficient of one of a component's own terms.
double added_to(const Discretization& discretization, const Linearization& linearization,
                const Term& term);

} // namespace steklov::detail
