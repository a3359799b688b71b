#pragma once

#include "leaf/tensor_leaf.hpp"

namespace steklov::detail {

/// The weak form with constant weights and no mixed terms that is nearest to a leaf's own. On the
/// reference cube it is the sum over the axes of `diffusion (-u'' + drift u')`, plus `reaction u`.
struct MeanForm {
  std::array<Complex, most_dimensions> diffusion{};
  PerAxis drift{};
  Complex reaction;

  /// Leaves out a drift that would hardly show across `domain_share` times the leaf's size.
  MeanForm(const Scheme& scheme, const TensorLeaf& leaf, const PerAxis& domain_share);

  /// Roughly the condition number of the leaf's own form, when this one preconditions it. It is
  /// exactly 1 if they are the same.
  [[nodiscard]] double mismatch(const TensorLeaf& leaf) const;

  /// The radians that a wave takes across the leaf; zero if there is none.
  [[nodiscard]] double phase(int axis) const {
    return 2 * std::sqrt(std::max(0.0, -(reaction / diffusion[axis]).real()));
  }
  /// The leaf's length along `axis` over its least, as diffusion measures them.
  [[nodiscard]] double aspect(int axis) const {
    return std::sqrt(stiffness() / modulus(diffusion[axis]));
  }
  [[nodiscard]] double stiffness() const {
    return std::max({modulus(diffusion[0]), modulus(diffusion[1]), modulus(diffusion[2])});
  }

  /// The flux that each standard mode on a side across `axis` drives there, without waves.
  [[nodiscard]] Matrix own_response(int order, int axis) const;
};

} // namespace steklov::detail
