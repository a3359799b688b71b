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
  /// That of `original`, but with these `samples`. It holds only on `tree`.
  Discretization(const std::shared_ptr<const Discretization>& original, const Tree& tree,
                 std::vector<Values> replacing);

  [[nodiscard]] const Layout& layout() const { return system.domain.layout(); }
  [[nodiscard]] const Equation& equation() const { return system.equation; }
  /// Those of the call. A small mesh is whole on each of them, and then its `Space` has only one.
  [[nodiscard]] const Ranks& ranks() const { return options.comm.ranks(); }
  template <class Work> auto call(std::string_view name, Work work) const {
    return ranks().call(name, options.threads, work);
  }
  /// The scheme of the highest order, whose grids the public interface uses for every leaf.
  [[nodiscard]] const Scheme& highest() const {
    return origin ? origin->highest() : schemes[options.order];
  }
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
  /// @throws InvalidProblemError unless there is one finite number, or one for each point of
  /// `highest()` on each leaf.
  void check_samples(const std::string& name, const Values& given, const Tree& tree) const;
  /// The `samples` of one leaf of the tree, at the sample points of `scheme`.
  [[nodiscard]] Coefficients samples_on(Index leaf, const Scheme& scheme) const;

  System system;
  SolverOptions options;
  /// If any coefficient is given by its samples at the points of `highest()`: each one's, or none.
  std::vector<Values> samples;
  /// If those call for another method, the discretization at whose points they were given.
  std::shared_ptr<const Discretization> origin;
  CoefficientSampler sampler; ///< copy it to use it; it knows the operator's sign
  Choices choices;
  Schemes schemes;
};

/// The reference nodes, along each axis of each cell, at which that coarse look samples.
std::vector<double> probe_nodes(const Layout& layout);

} // namespace steklov::detail
