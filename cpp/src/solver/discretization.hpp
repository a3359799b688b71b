#pragma once

#include "leaf/space.hpp"

namespace steklov::detail {

/// What a coarse look at an equation's coefficients decides.
struct Choices {
  Method method = Method::collocation;
  double eta = 1; ///< of impedance boxes
};

/// The choices that hold for a problem on any mesh.
struct Discretization {
  Discretization(System given, const SolverOptions& chosen);

  [[nodiscard]] const Layout& layout() const { return system.domain.layout(); }
  [[nodiscard]] const Equation& equation() const { return system.equation; }
  /// The scheme of the highest order, whose grids the public interface uses for every leaf.
  [[nodiscard]] const Scheme& highest() const { return schemes[options.order]; }
  /// Whether only the low modes of each face are factored. In a volume the merges of all would
  /// cost the square of the unknowns.
  [[nodiscard]] bool iterates() const {
    return layout().dimension() == 3 && equation().components() == 1 &&
           options.merge == MergeKind::automatic;
  }
  /// Empty unless boxes take impedance data.
  [[nodiscard]] std::optional<double> impedance() const {
    return options.merge == MergeKind::iti ? std::optional(choices.eta) : std::nullopt;
  }

  System system;
  SolverOptions options;
  CoefficientSampler sampler; ///< copy it to use it; it knows the operator's sign
  Choices choices;
  Schemes schemes;
};

/// The reference nodes, along each axis of each cell, at which that coarse look samples.
std::vector<double> probe_nodes(const Layout& layout);

} // namespace steklov::detail
