// A small pivot may come from a harmless thin leaf. This asks whether the problem itself is
// singular.

#include "runtime/text.hpp"
#include "solver/factorization.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {
namespace {

/// An eigenvalue this small, relative to the terms that cancel in it, is zero for us: rounding
/// moves the discrete eigenvalues of a large tree about as much.
constexpr double least_relative_eigenvalue = 1e-10;

/// The field at the sample points, scaled to a largest value of 1.
Values as_source(const Factorization& factors, const Field& field) {
  const Matrix& along = factors.scheme().grid_to_samples();
  const double scale = largest(field.values());
  Values source;
  for (Index leaf = 0; leaf < factors.tree().size(); ++leaf) {
    const Grid samples = field.on_leaf(leaf).resampled(along, along);
    for (Index i = 0; i < samples.size(); ++i) {
      source.real.push_back(samples[i].real() / scale);
      source.imag.push_back(samples[i].imag() / scale);
    }
  }
  return source;
}

} // namespace

void check_regular(const Factorization& factors) {
  const Layout& layout = factors.discretization()->layout();
  const Tree& tree = factors.tree();
  const Basis& nodes = factors.scheme().samples();

  // Two steps of inverse iteration, from a source with no symmetry.
  const Datum lopsided = [&](double x, double y) {
    const double s = reference(layout.bounds()[0], x);
    const double t = reference(layout.bounds()[1], y);
    return std::exp(1.3 * s + 0.7 * t) + std::sin(7 * s * s + 11 * t + 5 * s * t);
  };
  const auto solved = [&](const Datum& source) {
    return factors.field(factors.solve({source}).values);
  };
  const Values mode = as_source(factors, *solved(lopsided));
  const double eigenvalue = 1 / largest(solved(Datum(mode))->values());

  double reaction = 0;
  double mass = 0;
  double stiffness = infinity;
  for (Index leaf = 0; leaf < tree.size(); ++leaf) {
    const Coefficients& coefficients = factors.plan().leaf_parts[leaf]->recipe.data.coefficients;
    const Matrix areas = node_areas(layout, tree.leaves()[leaf], nodes);
    for (Index i = 0; i < areas.size(); ++i) {
      const double weight = areas.data()[i] * std::norm(mode[leaf * areas.size() + i]);
      mass += weight;
      reaction += weight * modulus(coefficients[c0][i]);
      stiffness =
          std::min({stiffness, modulus(coefficients[c11][i]), modulus(coefficients[c22][i])});
    }
  }
  const double relative =
      eigenvalue / (reaction / mass + stiffness / layout.diameter() / layout.diameter());
  if (relative > least_relative_eigenvalue) return;
  throw SingularProblemError(text(
      "the problem is singular: with these boundary conditions the operator has an eigenvalue that "
      "is zero to within ",
      to_text(relative, 2), " of its size. ",
      factors.plan().root->may_resonate
          ? "It is at a resonance: change the frequency, or add damping or an Impedance condition"
          : "Nothing fixes the level of the solution in some part of the domain: add a Dirichlet "
            "condition or a reaction term"));
}

} // namespace steklov::detail
