// A small pivot may come from a harmless thin leaf. This asks whether the problem itself is
// singular.

#include "solver/factorization.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {
namespace {

/// An eigenvalue this small, relative to the terms that cancel in it, is zero for us: rounding
/// moves the discrete eigenvalues of a large tree about as much.
constexpr double least_relative_eigenvalue = 1e-10;
/// One step of inverse iteration overstates the eigenvalue. If it finds more than this, all is
/// well.
constexpr double harmless_eigenvalue = 1e-3;

/// A source with no symmetry, so that it has a part along every mode.
Datum lopsided(const Layout& layout, int component) {
  return Datum::batch([&layout, component](const Points& points) {
    Values values;
    for (Index i = 0; i < points.size(); ++i) {
      Position at{};
      for (int axis = 0; axis < layout.dimension(); ++axis)
        at[axis] = reference(layout.bounds()[axis], points.coordinate(axis)[i]);
      const auto [r, s, t] = at;
      values.real.push_back(std::exp(1.3 * r + 0.7 * s + 0.4 * t) +
                            std::sin(7 * r * r + 11 * s + 5 * r * s + 3 * t + component));
    }
    return values;
  });
}

/// A solution at the sample points, scaled to a largest value of 1.
RightHandSide as_source(const Space& space, const Values& values) {
  const Grid scale = Grid::constant(1 / largest(values));
  RightHandSide side;
  for (int component = 0; component < space.scheme(0).components(); ++component) {
    Values source = Values::zeros(space.first_sample(space.size()), values.is_complex());
    for (Index leaf = 0; leaf < space.size(); ++leaf) {
      const Scheme& scheme = space.scheme(leaf);
      times(scale, space.values_on(values, leaf, component))
          .expanded(scheme.grid_shape())
          .resampled(interpolation(scheme.grid(), scheme.samples()))
          .store(source, space.first_sample(leaf));
    }
    side.source.emplace_back(std::move(source));
  }
  return side;
}

/// The size of the reaction terms where a mode lives.
double mean_reaction(const Factorization& factors, const RightHandSide& mode) {
  const Space& space = factors.space();
  double reaction = 0;
  double mass = 0;
  for (Index leaf = 0; leaf < space.size(); ++leaf) {
    const Grid volumes =
        node_volumes(factors.layout(), factors.tree().boxes()[leaf], space.scheme(leaf).samples());
    for (int component = 0; component < factors.equation().components(); ++component) {
      const Values& samples = *mode.source[component].values();
      const Grid& c =
          factors.plan().data_of(leaf).coefficients[factors.equation().own(component).reaction];
      for (Index i = 0; i < volumes.size(); ++i) {
        const double weight = volumes[i].real() * std::norm(samples[space.first_sample(leaf) + i]);
        mass += weight;
        reaction += weight * modulus(c[i]);
      }
    }
  }
  return reaction / mass;
}

} // namespace

double least_diffusion(const Factorization& factors) {
  double least = infinity;
  for (const PartPointer& leaf : factors.plan().leaf_parts) {
    for (const Term& term : factors.equation().terms()) {
      if (!term.is_flux() || term.test != term.trial || term.row != term.column) continue;
      const Grid& a = leaf->recipe.data.coefficients[term.coefficient];
      for (Index i = 0; i < a.size(); ++i) least = std::min(least, modulus(a[i]));
    }
  }
  return least;
}

double check_regular(const Factorization& factors) {
  // Up to two steps of inverse iteration.
  constexpr double rough = 1e-4;
  RightHandSide mode;
  for (int component = 0; component < factors.equation().components(); ++component)
    mode.source.push_back(lopsided(factors.layout(), component));
  const double diameter = factors.layout().diameter();
  double relative = 0;
  for (int step = 0; step < 2; ++step) {
    mode.accuracy = rough;
    const Values response = factors.solve(mode).values;
    mode = as_source(factors.space(), response);
    relative = 1 / largest(response) /
               (mean_reaction(factors, mode) + least_diffusion(factors) / diameter / diameter);
    if (relative > harmless_eigenvalue) return 1;
  }
  if (relative > least_relative_eigenvalue) return harmless_eigenvalue / relative;
  throw SingularProblemError(text(
      "the problem is singular: with these boundary conditions the operator has an eigenvalue that "
      "is zero to within ",
      to_text(relative, 2), " of its size. ",
      factors.merges()->root->may_resonate
          ? "It is at a resonance: change the frequency, or add damping or an Impedance condition"
          : "Nothing fixes the level of the solution in some part of the domain: add a Dirichlet "
            "condition or a reaction term"));
}

} // namespace steklov::detail
