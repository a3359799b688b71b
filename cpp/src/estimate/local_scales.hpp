#pragma once

#include "estimate/boundary_survey.hpp"

namespace steklov::detail {

/// One component's operator on one leaf, reduced to the sizes that set how it answers a source.
struct LocalScales {
  int dimension = 0;
  PerAxis length{};
  PerAxis diffusion{};    ///< the least coefficient of the second derivative along each axis
  PerAxis drift{};        ///< the least of the first
  PerAxis wavenumber{};   ///< the largest
  double damping = 0;     ///< the least reaction, where it carries no waves
  double granularity = 0; ///< the rounding error of the coordinates, as a share of the leaf's size
  double domain_size = 0;
  double mean_diffusion = 0; ///< geometric, over the axes
  Axes held = Axes::none;    ///< those across which a side has `u` given

  LocalScales() = default;
  LocalScales(const Layout& layout, const DyadicBox& box, const OwnTerms& own,
              const SampledOperator& op, const SampledBoundary* boundary);

  [[nodiscard]] double volume() const { return product_of(length, dimension); }
  [[nodiscard]] double mean_length() const { return geometric_mean(length, dimension); }
  [[nodiscard]] double side_area(int side) const { return volume() / length[normal_axis(side)]; }

  /// The net flux that diffusion carries from a body of this size, when `u` is 1 higher there than
  /// far away. On a line that depends on the domain's size instead.
  [[nodiscard]] double conductance(double size) const;
  /// What drift and reaction add to that.
  [[nodiscard]] double uptake(double size) const {
    return (largest_of(drift) + damping * size) * std::pow(size, dimension - 1);
  }

  /// The length along `axis` over the longest of the others, as diffusion measures them. On a line,
  /// the domain's length stands for the others.
  [[nodiscard]] double stretch(int axis) const;
  /// The same over one other.
  [[nodiscard]] double stretch(int axis, int other) const {
    return length[axis] / length[other] * std::sqrt(diffusion[other] / diffusion[axis]);
  }
  /// The axes along which the leaf is not too thin to be halved.
  [[nodiscard]] Axes thick_enough() const;

  /// The size of a condition's left side, for a `u` of size 1 that varies at this rate.
  [[nodiscard]] double weight(const BoundaryNode& node, double rate) const {
    return modulus(node.a) + modulus(node.b) * rate * (node.conormal ? mean_diffusion : 1);
  }
};

} // namespace steklov::detail
