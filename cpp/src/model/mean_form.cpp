#include "model/mean_form.hpp"

#include "model/axis_modes.hpp"

namespace steklov::detail {
namespace {

/// A varying drift whose Péclet number over the whole domain is below this is left out. It would
/// cost each leaf modes of its own, and saves the iteration only a step or two.
constexpr double weak_drift = 6;
/// The least eigenvalue of `-u''` on `[-1, 1]`, and about the size of `u'` against it.
constexpr double least_stiffness = 2.5;
/// Terms that differ by less than this differ by rounding.
constexpr double same_form = 1e-14;

/// The range of the eigenvalues of a symmetric matrix, from its invariants, if they are positive.
Interval spectrum_bounds(const std::array<PerAxis, most_dimensions>& a) {
  const double minors = a[0][0] * a[1][1] + a[0][0] * a[2][2] + a[1][1] * a[2][2] -
                        a[0][1] * a[0][1] - a[0][2] * a[0][2] - a[1][2] * a[1][2];
  Interval discs{infinity, 0};
  for (int k = 0; k < most_dimensions; ++k) {
    const double radius = std::abs(a[k][other_axis(k, 0)]) + std::abs(a[k][other_axis(k, 1)]);
    discs = {std::min(discs.lower, a[k][k] - radius), std::max(discs.upper, a[k][k] + radius)};
  }
  return {std::max({discs.lower, Jacobian{a}.determinant() / minors, epsilon}), discs.upper};
}

} // namespace

MeanForm::MeanForm(const Scheme& scheme, const TensorLeaf& leaf, const PerAxis& domain_share) {
  std::array<Complex, most_dimensions> flow{};
  bool varies = false;
  for (const auto& [test, trial, weight] : leaf.terms()) {
    varies = varies || !weight.is_constant();
    if (trial == no_axis && test != no_axis) continue; // the model has no such term
    if (trial == no_axis) reaction = weight.mean(scheme.samples());
    else if (test == no_axis) flow[trial] = weight.mean(scheme.samples());
    else if (test == trial) diffusion[test] = weight.mean(scheme.samples());
  }
  for (int axis = 0; axis < most_dimensions; ++axis) {
    drift[axis] = (flow[axis] / diffusion[axis]).real();
    if (varies && 2 * std::abs(drift[axis]) * domain_share[axis] < weak_drift) drift[axis] = 0;
  }
}

double MeanForm::mismatch(const TensorLeaf& leaf) const {
  // A stride that shares no factor with any order visits all parts of the leaf.
  constexpr Index stride = 41;
  Index count = 1;
  for (const ReferenceTerm& term : leaf.terms()) count = std::max(count, term.weight.size());
  PerAxis root{};
  for (int k = 0; k < most_dimensions; ++k) root[k] = std::sqrt(modulus(diffusion[k]));
  double resistance = least_stiffness * dot(root, root) + modulus(reaction);
  for (int k = 0; k < most_dimensions; ++k) resistance += modulus(drift[k] * diffusion[k]);
  Interval range{1, 1};
  double others = 0;
  for (Index i = 0; i < count; i += count > 8 * stride ? stride : 1) {
    std::array<PerAxis, most_dimensions> a{};
    double rest = 0;
    for (const auto& [test, trial, weight] : leaf.terms()) {
      if (trial == no_axis && test != no_axis) {
        rest += modulus(weight[i]) / resistance;
      } else if (test > trial) {
        // Without its mirror image, a mixed term is not all in the symmetric matrix.
        rest += modulus(weight[i]) / (root[test] * root[trial]);
      } else if (trial == no_axis) {
        rest += modulus(weight[i] - reaction) / resistance;
      } else if (test == no_axis) {
        rest += modulus(weight[i] - drift[trial] * diffusion[trial]) / resistance;
      } else {
        const Complex ratio = weight[i] / diffusion[test] * (root[test] / root[trial]);
        a[test][trial] = a[trial][test] = ratio.real();
        rest += std::abs(ratio.imag());
      }
    }
    const Interval own = spectrum_bounds(a);
    range = {std::min(range.lower, own.lower), std::max(range.upper, own.upper)};
    others = std::max(others, rest);
  }
  const double result = range.upper / range.lower * (1 + others);
  return count == 1 && result < 1 + same_form ? 1 : std::max(result, 1 + same_form);
}

Matrix MeanForm::own_response(int order, int axis) const {
  const AxisModes& modes = *standard_modes(order).axis;
  const Index m = order - 2;
  const auto relative = [&](int k) { return modulus(diffusion[k] / diffusion[axis]); };
  const Complex rate = reaction / diffusion[axis];
  double damping = std::max(0.0, rate.real()) + std::abs(rate.imag());
  damping += drift[axis] * drift[axis] / 4;
  // The size of the form along each axis of the side, in each mode.
  Matrix along(m, 2);
  for (int k = 0; k < 2; ++k) {
    const int other = other_axis(axis, k);
    for (Index i = 0; i < m; ++i)
      along(i, k) = relative(other) *
                    std::sqrt(modes.values[i] * (modes.values[i] + drift[other] * drift[other]));
  }
  Matrix response(m, m);
  fill(response.view(), modes.direct(0, 0));
  for (Index j = 0; j < m; ++j) {
    for (Index k = 0; k < m; ++k) {
      const double shift = damping + along(j, 0) + modes.values[k];
      const double strength = modes.into(k, 0) * modes.out(k, 0);
      for (Index i = 0; i < m; ++i) response(i, j) -= strength / (shift + along(i, 1));
    }
  }
  return response;
}

} // namespace steklov::detail
