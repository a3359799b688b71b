// A small pivot may come from a harmless thin leaf. This asks whether the problem itself is
// singular.

#include "solver/factorization.hpp"
#include "solver/quadrature.hpp"
#include "solver/sizes.hpp"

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

/// A solution at the sample points, with each component times its factor.
RightHandSide as_source(const Space& space, const Values& values, std::span<const double> factors) {
  RightHandSide side;
  for (int component = 0; component < space.scheme(0).components(); ++component) {
    const Grid scale = Grid::constant(factors[component]);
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

/// The size of a component's terms where a mode lives, for `u = 1`.
double stiffness(const Factorization& factors, const Values& mode, int component) {
  const Space& space = factors.space();
  const double scale = 1 / space.ranks().max(largest(mode));
  double reaction = 0;
  double mass = 0;
  for (Index leaf = 0; leaf < space.size(); ++leaf) {
    const Scheme& scheme = space.scheme(leaf);
    const Grid volumes = node_volumes(factors.layout(), space.box(leaf), scheme.samples());
    const Grid samples = space.values_on(mode, leaf, component)
                             .resampled(interpolation(scheme.grid(), scheme.samples()));
    const Grid& c =
        factors.plan().data_of(leaf).coefficients[factors.equation().own(component).reaction];
    for (Index i = 0; i < volumes.size(); ++i) {
      const double weight = volumes[i].real() * std::norm(scale * samples[i]);
      mass += weight;
      reaction += weight * modulus(c[i]);
    }
  }
  mass = space.ranks().sum(mass);
  reaction = space.ranks().sum(reaction);
  const double diameter = factors.layout().diameter();
  return (mass > 0 ? reaction / mass : 0) +
         least_diffusion(factors, component) / diameter / diameter;
}

} // namespace

double least_diffusion(const Factorization& factors, int component) {
  double least = infinity;
  for (const PartPointer& leaf : factors.plan().leaf_parts) {
    for (const Term& term : factors.equation().terms()) {
      if (!term.is_flux() || term.test != term.trial || term.row != component ||
          term.column != component)
        continue;
      const Grid& a = leaf->recipe.data.coefficients[term.coefficient];
      for (Index i = 0; i < a.size(); ++i) least = std::min(least, modulus(a[i]));
    }
  }
  return factors.ranks().min(least);
}

double check_regular(const Factorization& factors) {
  // Inverse iteration. Where components are in different units, each can seem to amplify the one
  // before it, so they take a step more for each.
  constexpr double rough = 1e-4;
  const int components = factors.equation().components();
  RightHandSide mode;
  for (int component = 0; component < components; ++component)
    mode.source.push_back(lopsided(factors.layout(), component));
  std::vector<double> weights(components, 1); // by which the last response became the source
  double relative = 0;
  for (int step = 0; step <= components; ++step) {
    mode.accuracy = rough;
    const Values response = factors.solve(mode).values;
    const std::vector<double> sizes = component_maxima(factors.space(), response);
    const Index most = std::ranges::max_element(sizes) - sizes.begin();
    const double given = std::ranges::max(weights) / weights[most];
    for (int k = 0; k < components; ++k) weights[k] = stiffness(factors, response, k);
    relative = 1 / sizes[most] / (step > 0 ? given : 1) / weights[most];
    std::vector<double> scales = weights;
    for (double& scale : scales) scale /= std::ranges::max(weights) * sizes[most];
    mode = as_source(factors.space(), response, scales);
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
