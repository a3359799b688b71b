#pragma once

/// @file
/// What a merge does, stated without geometry.
///
/// One or two boxes each map inputs on their panels to outputs. The merged box has variables, a
/// block of unknowns or of inputs of its own for each panel's worth, and as many rows: an equation
/// for each unknown and an output for each input. Wiring connects the boxes' panels to those.

#include "linalg/dense.hpp"

#include <array>
#include <optional>
#include <span>

namespace steklov::detail {

/// `to += weight · (diagonal or matrix) · from`, between blocks that are each one panel long.
struct Link {
  int to, from;
  Complex weight = 1;
  const Matrix* matrix = nullptr;    ///< null for the identity
  const Complex* diagonal = nullptr; ///< likewise
};

struct Wiring {
  Index width = 0;  ///< entries in a block
  int unknowns = 0; ///< blocks; they come first
  int inputs = 0;   ///< blocks
  std::vector<Link>
      gather; ///< one for each of the boxes' panels, in order: its input from a variable
  std::vector<Link> scatter; ///< rows from the boxes' outputs
  std::vector<Link> direct;  ///< equations from unknowns
  std::vector<Complex> diagonals;

  // Links point into `diagonals`.
  Wiring() = default;
  Wiring(Wiring&&) = default;
  Wiring& operator=(Wiring&&) = default;
  Wiring(const Wiring&) = delete;
  Wiring& operator=(const Wiring&) = delete;
  ~Wiring() = default;

  [[nodiscard]] bool is_complex() const;
  [[nodiscard]] std::size_t bytes() const;
};

/// Between a coarse panel and an equal or finer one on it.
struct Transfer {
  Matrix interpolation; ///< of values, to the fine panel
  Matrix projection;    ///< of fluxes, to the coarse panel
};

/// Two panels that face each other, by their places in the boxes' joint list of panels.
struct Coupling {
  int coarse, fine;
  const Transfer* transfer; ///< null if their nodes coincide
  bool operator==(const Coupling&) const = default;
};

/// A boundary condition on one panel: `value · u + flux · q = data` at each node.
struct Closure {
  int panel;
  std::vector<Complex> value, flux;
  bool operator==(const Closure&) const = default;
};

// In what follows `eta` is empty for DtN boxes. Panels that are not eliminated stay, in their
// order.

/// Makes `u` continuous and the fluxes cancel across each coupling. Block 0 is a flux balance.
Wiring joining(Index width, int panels, std::span<const Coupling> couplings,
               std::optional<double> eta);

/// Imposes boundary conditions. Their data are the equations' right-hand sides, in order.
Wiring closing(Index width, int panels, std::span<const Closure> closures,
               std::optional<double> eta);

/// Adds the unknowns that the boxes deferred: box `k` has `deferred[k]` blocks after its
/// `panels[k]`.
void adopt_deferred(Wiring& wiring, std::array<int, 2> panels, std::array<int, 2> deferred);

} // namespace steklov::detail
