/// @file
/// The inner loop of the iteration: the response of a separable leaf, in its own modes. There the
/// interior is diagonal and each face acts along lines, so it takes 28 operations a mode.
#pragma once

#include "model/axis_modes.hpp"
#include "spectral/basis.hpp"
#include "topology/cube.hpp"

namespace steklov::detail {

constexpr double kernel_flops_a_mode = 28;

/// The sum over the axes of `diffusion` times each one's form, plus `reaction`.
struct SeparableForm {
  std::array<std::shared_ptr<const AxisModes>, most_dimensions> axes;
  std::array<Complex, most_dimensions> diffusion;
  Complex reaction;

  [[nodiscard]] Index modes() const { return std::ssize(axes[0]->values); }
  [[nodiscard]] bool is_complex() const {
    return reaction.imag() != 0 ||
           std::ranges::any_of(diffusion, [](Complex weight) { return weight.imag() != 0; });
  }

  [[nodiscard]] bool has_complex_modes() const {
    return std::ranges::any_of(axes, [](const auto& own) { return !own->turns.empty(); });
  }

  /// Solves for the interior, given the values on the faces, and writes the fluxes. `load` may have
  /// no rows, for none, and so may `interior`, if it is not wanted. They may be the same.
  void solve(Op op, RealInput faces, RealView fluxes, RealInput load = {},
             RealView interior = {}) const;
};

} // namespace steklov::detail
