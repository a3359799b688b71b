#include "adapt/effects.hpp"

namespace steklov::detail {
namespace {

double squared(double x) { return x * x; }

/// What a source of Chebyshev degrees `along` and `across` is divided by, to give its solution.
double stiffness(const Medium& medium, int axis, double along, double across) {
  double sum = medium.damping;
  for (const auto& [k, degree] : {std::pair(axis, along), std::pair(1 - axis, across)}) {
    const double rate = 2 * degree / medium.length[k];
    sum += medium.diffusion[k] * rate * rate + medium.convection[k] * rate;
  }
  return sum;
}

/// The same for a source that is constant along `axis`, and free to spread beyond the leaf.
double spreading_stiffness(const Medium& medium, int axis, double across) {
  const auto& [x, y] = medium.length;
  double sum = 3 * medium.mean_diffusion() * (across + 1) / x / y + medium.convection[0] / x +
               medium.convection[1] / y + medium.damping;
  for (int k = 0; k < 2; ++k)
    if (medium.held[k]) sum += medium.diffusion[k] / squared(medium.length[k]);
  return sum + medium.diffusion[1 - axis] * squared(across / medium.length[1 - axis]) *
                   std::min(1.0, medium.length[1 - axis] / medium.length[axis]);
}

/// The error of a boundary value's interpolant, in units of `u`.
Effect side_effect(const Scheme& scheme, const Medium& medium, int side, const SideLook& look) {
  const Basis& nodes = check_nodes(scheme);

  // Where the condition changes, `f` may jump while `u` is smooth. Only the residual can tell.
  if (look.switches()) return {};
  const double rate = static_cast<double>(scheme.order()) / medium.length[tangent_axis(side)];
  Grid values = Grid::zeros(nodes.size(), 1);
  double weight = 0;
  for (Index i = 0; i < nodes.size(); ++i) {
    values.set(i, look.nodes[i].f);
    weight += medium.weight(look.nodes[i], rate) * nodes.quadrature[i] / 2;
  }
  const auto sizes = envelope(values, nodes, 1);
  const double noise =
      4 * epsilon * values.largest() + 2 * medium.granularity * (sizes[1] + 4 * sizes[2]);
  double lost = 0;
  for (Index k = scheme.panel_size(); k < nodes.size(); ++k)
    lost += std::max(0.0, sizes[k] - noise);
  Effect effect{.roughness = lost > 0 ? roughness(sizes) : 0};
  // The factor covers the error at the very corner of a solution that goes like the tenth root.
  const double singular = (look.nodes[0].b == 0.0 ? 5 : 15) * static_cast<double>(scheme.order());
  double missed = 0;
  if (!look.scan.empty()) {
    const Matrix to_scan = nodes.interpolation(look.scan_nodes);
    const Grid expected = values.map([&](RealInput part) { return product(to_scan, part); });
    for (Index i = 0; i < expected.size(); ++i)
      missed = std::max(missed, 2 * (modulus(look.scan[i].f - expected[i]) - 8 * noise));
  }
  effect.local[tangent_axis(side)] =
      std::max(lost * (1.5 + singular * squared(effect.roughness)), missed) / weight;
  effect.misfit = std::max(lost, missed) / weight;
  return effect;
}

} // namespace

Medium::Medium(const Discretization& discretization, const Box& box, const OperatorLook& op,
               const BoundaryLook* boundary)
    : length(discretization.layout().lengths(box)), diffusion{op[c11]->smallest, op[c22]->smallest},
      convection{op[c1]->smallest, op[c2]->smallest} {
  wavenumber[0] = std::sqrt(squared_wavenumber(op[c11]->values, op[c0]->values));
  wavenumber[1] = op[c22]->values == op[c11]->values
                      ? wavenumber[0]
                      : std::sqrt(squared_wavenumber(op[c22]->values, op[c0]->values));
  if (discretization.layout().is_curved()) {
    // The leaf's axes may point anywhere.
    diffusion.fill(std::min(diffusion[0], diffusion[1]));
    convection.fill(0);
    wavenumber.fill(larger(wavenumber));
  }
  granularity = discretization.layout().granularity(box);
  damping = larger(wavenumber) == 0 ? op[c0]->smallest : 0;
  for (int side = 0; side < 4 && boundary != nullptr; ++side) {
    const auto& nodes = (*boundary)[side].nodes;
    if (!nodes.empty() &&
        std::ranges::all_of(nodes, [](const BoundaryNode& node) { return node.b == 0.0; }))
      held[normal_axis(side)] = true;
  }
}

bool Medium::is_too_thin(int axis) const {
  // Such a leaf's map couples its long sides so strongly that rounding swamps all else in it,
  // unless a boundary condition holds one of them.
  constexpr double thinnest = 0x1p-31;
  return !held[axis] && stretch(axis) < thinnest;
}

void Effect::add(double weight, const Effect& other) {
  if (weight * other.total() > total()) roughness = other.roughness;
  for (int axis = 0; axis < 2; ++axis) {
    local[axis] += weight * other.local[axis];
    distant[axis] += weight * other.distant[axis];
    foreseen[axis] += weight * other.foreseen[axis];
    unaccounted[axis] += weight * other.unaccounted[axis];
  }
  residual += weight * other.residual;
  misfit = std::max(misfit, weight * other.misfit);
}

Effect source_effect(const Scheme& scheme, const Medium& medium, const Look& look) {
  const auto first_lost = static_cast<double>(scheme.panel_size());
  // The share of a lost mode that the leaf mistakes for a constant. Gauss quadrature has almost
  // none.
  const double aliasing = scheme.is_collocation() ? 0.5 / static_cast<double>(scheme.order()) : 0;
  const double area = medium.length[0] * medium.length[1];
  const double feature =
      std::sqrt(area) / static_cast<double>(scheme.order()) / 8; // a guess at a hidden one's size
  const double resistance = medium.mean_diffusion() + larger(medium.convection) * feature +
                            medium.damping * squared(feature);

  Effect effect;
  for (int axis = 0; axis < 2; ++axis) {
    const AxisSpectrum& spectrum = look.spectrum[axis];
    const double unaccounted = 0.25 * squared(squared(spectrum.roughness)) * spectrum.spread;
    effect.local[axis] = look.hidden[axis] / resistance;
    effect.distant[axis] = effect.unaccounted[axis] =
        spectrum.sliver / spreading_stiffness(medium, axis, 0);
    effect.residual += spectrum.sliver;
    for (Index j = 0; j < std::ssize(spectrum.lost); ++j) {
      const auto across = static_cast<double>(j);
      const double response = 1 / stiffness(medium, axis, first_lost, across);
      effect.local[axis] += 0.5 * spectrum.lost[j] * response;
      effect.foreseen[axis] += 0.25 * Tails::smooth_ratio(scheme.order(), scheme.is_collocation()) *
                               spectrum.last[j] * response;
      const double spread = spectrum.lost[j] / spreading_stiffness(medium, axis, across);
      effect.distant[axis] += (aliasing + unaccounted) * spread;
      effect.unaccounted[axis] += unaccounted * spread;
      effect.residual += unaccounted * spectrum.lost[j] / (across + 1);
    }
  }
  effect.roughness = look.spectrum[effect.total(0) > effect.total(1) ? 0 : 1].roughness;
  return effect;
}

Effect direct_effect(const Medium& medium, const Look& look, PerAxis weight) {
  Effect effect;
  for (int axis = 0; axis < 2; ++axis) {
    const AxisSpectrum& spectrum = look.spectrum[axis];
    double lost = 0;
    for (Index j = 0; j < std::ssize(spectrum.lost); ++j)
      lost += spectrum.lost[j] / static_cast<double>(j + 1);
    effect.local[axis] = lost * (0.5 / static_cast<double>(spectrum.lost.size() + 1) +
                                 0.5 * squared(squared(spectrum.roughness))) +
                         spectrum.sliver +
                         50 * look.hidden[axis] / medium.length[0] / medium.length[1];
    effect.local[axis] *= weight[axis];
  }
  effect.roughness = look.spectrum[effect.total(0) > effect.total(1) ? 0 : 1].roughness;
  return effect;
}

Effect coefficient_effect(const Scheme& scheme, const Medium& medium, int coefficient,
                          const Look& look, const Magnitudes& u) {
  Effect effect;
  if (look.values.is_constant() && larger(look.hidden) == 0 &&
      look.spectrum[0].sliver + look.spectrum[1].sliver == 0)
    return effect;
  // In divergence form an error in `a` changes the gradient in proportion.
  if (scheme.divergence_form() && coefficient <= c22)
    effect.add(u.gradient / medium.mean_diffusion(), direct_effect(medium, look, medium.length));
  else effect.add(u.term[coefficient], source_effect(scheme, medium, look));
  effect.foreseen = {};
  return effect;
}

Effect term_effect(const Scheme& scheme, const Medium& medium, int coefficient, const Look& look,
                   const Grid& factor) {
  Look term = look_at_values(times(look.values, factor), scheme);
  const double size = factor.largest();
  for (int axis = 0; axis < 2; ++axis) {
    term.hidden[axis] = size * look.hidden[axis];
    term.spectrum[axis].sliver = size * look.spectrum[axis].sliver;
  }
  if (!scheme.divergence_form() || coefficient > c22) {
    Effect effect = source_effect(scheme, medium, term);
    effect.foreseen = {};
    return effect;
  }
  // The term is a flux. Along its own direction it meets that direction's diffusion, which near a
  // pole is far from the mean.
  PerAxis resistance{medium.length[0] / medium.mean_diffusion(),
                     medium.length[1] / medium.mean_diffusion()};
  for (int axis = 0; axis < 2; ++axis)
    if (coefficient == second_order(axis, axis))
      resistance[axis] = medium.length[axis] / medium.diffusion[axis];
  return direct_effect(medium, term, resistance);
}

Effect boundary_effect(const Scheme& scheme, const Medium& medium, const BoundaryLook& look) {
  Effect effect;
  for (int side = 0; side < 4; ++side)
    if (!look[side].nodes.empty()) effect.add(1, side_effect(scheme, medium, side, look[side]));
  return effect;
}

} // namespace steklov::detail
