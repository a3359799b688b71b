#include "solver/sizes.hpp"

namespace steklov::detail {
namespace {

/// A component below this share of what the other fields could drive is their rounding.
constexpr double rounded_to_zero = 3e-14;
/// Its estimated error is then up to this share.
constexpr double error_of_zero = 1e-12;

/// Roughly how large each component would be, if the other fields' terms in its equation did not
/// cancel. Only what a single leaf could drive counts, since beside a singularity the terms are
/// large but do not reach far.
std::vector<double> driven_sizes(const Plan& plan, const Values& values) {
  const Equation& equation = plan.space.scheme(0).equation();
  const int d = equation.dimension();
  std::vector<double> driven(equation.components());
  std::vector<double> fields(equation.fields());
  for (Index leaf = 0; leaf < plan.space.size(); ++leaf) {
    const PerAxis lengths = plan.tree().domain().layout().lengths(plan.space.box(leaf));
    const double rate = 1 / std::ranges::min(std::span(lengths).first(d));
    const Coefficients& a = plan.data_of(leaf).coefficients;
    for (int k = 0; k < equation.fields(); ++k)
      fields[k] = plan.space.values_on(values, leaf, k).largest();
    for (const Term& term : equation.terms()) {
      if (term.row == term.column || term.row == equation.components()) continue;
      const OwnTerms& own = equation.own(term.row);
      const double stiffness =
          a[own.diffusion[0][0]].largest() * rate * rate + a[own.reaction].largest();
      driven[term.row] =
          std::max(driven[term.row], a[term.coefficient].largest() * fields[term.column] *
                                         std::pow(rate, term.degree()) / stiffness);
    }
  }
  plan.space.ranks().reduce(Reduction::max, driven);
  return driven;
}

} // namespace

std::vector<double> component_maxima(const Space& space, const Values& values) {
  std::vector<double> maxima(space.scheme(0).components());
  for (Index leaf = 0; leaf < space.size(); ++leaf)
    for (int k = 0; k < std::ssize(maxima); ++k)
      maxima[k] = std::max(maxima[k], space.values_on(values, leaf, k).largest());
  space.ranks().reduce(Reduction::max, maxima);
  return maxima;
}

std::vector<double> component_sizes(const Plan& plan, const Values& values, double tol) {
  std::vector<double> sizes = component_maxima(plan.space, values);
  if (sizes.size() == 1) return sizes;
  std::vector<double> driven = driven_sizes(plan, values);
  if (plan.space.scheme(0).equation().has_one_size())
    for (std::vector<double>* each : {&sizes, &driven})
      std::ranges::fill(*each, std::ranges::max(*each));
  for (std::size_t k = 0; k < sizes.size(); ++k)
    if (sizes[k] < rounded_to_zero * driven[k])
      sizes[k] = driven[k] * std::min(1.0, error_of_zero / tol);
  return sizes;
}

} // namespace steklov::detail
