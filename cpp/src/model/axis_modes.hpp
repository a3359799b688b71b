/// @file
/// The weak form along one axis of a leaf, in its own eigenvectors.
#pragma once

#include "model/face_map.hpp"

#include <memory>
#include <vector>

namespace steklov::detail {

/// `-u'' + drift u'` on `[-1, 1]`. Inside it is diagonal, and each end couples to every mode.
struct AxisModes {
  std::vector<double> values;
  /// A column for each end: what its value adds to each mode's equation, and what each mode adds
  /// to its flux. They change places in the transpose.
  Matrix into, out;
  Matrix direct; ///< from the values at the ends to their fluxes
  /// From these modes to the standard ones, and back. Both are empty without drift.
  LineMap to_standard, from_standard;
  std::vector<double> turns; ///< as in `Eigenbasis`; empty if all modes are real
  double drift = 0;
  double conditioning = 1; ///< of those two
};

/// The modes without drift, in which the unknowns on faces are held. They are orthonormal under
/// the quadrature of the panel nodes.
struct StandardModes {
  std::shared_ptr<const AxisModes> axis;
  /// To the values at the nodes. Its transpose takes equations from the nodes to the modes.
  LineMap to_nodes;
  /// Its inverse.
  LineMap from_nodes;
  /// Entry `q - 1` has the first `q` orthonormal Legendre polynomials, as columns of modes.
  std::vector<LineMap> legendre;
  /// Likewise, the nodes' Lagrange polynomials, scaled to be orthonormal.
  LineMap cardinal;
};

/// Built on first use and kept.
const StandardModes& standard_modes(Index order);

/// A drift of about the order has nearly parallel modes, so the result may be for another nearby.
std::shared_ptr<const AxisModes> axis_modes(Index order, double drift);

} // namespace steklov::detail
