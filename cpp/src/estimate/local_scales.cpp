#include "estimate/local_scales.hpp"

#include "estimate/calibration.hpp"

namespace steklov::detail {

LocalScales::LocalScales(const Layout& layout, const DyadicBox& box, const OwnTerms& own,
                         const SampledOperator& op, const SampledBoundary* boundary)
    : dimension(layout.dimension()), length(layout.lengths(box)),
      granularity(largest_of(layout.granularity(box))), domain_size(layout.diameter()) {
  const Grid& first = op[own.diffusion[0][0]]->values;
  for (int axis = 0; axis < dimension; ++axis) {
    const SampledDatum& second_order = *op[own.diffusion[axis][axis]];
    diffusion[axis] = second_order.smallest;
    drift[axis] = op[own.drift[axis]]->smallest;
    wavenumber[axis] =
        axis > 0 && second_order.values == first
            ? wavenumber[0]
            : std::sqrt(squared_wavenumber(second_order.values, op[own.reaction]->values));
  }
  if (layout.is_curved()) {
    // The leaf's axes may point anywhere.
    diffusion.fill(std::ranges::min(std::span(diffusion).first(dimension)));
    drift.fill(0);
    wavenumber.fill(largest_of(wavenumber));
  }
  mean_diffusion = geometric_mean(diffusion, dimension);
  damping = largest_of(wavenumber) == 0 ? op[own.reaction]->smallest : 0;
  if (boundary == nullptr) return;
  for (int side = 0; side < layout.sides(); ++side) {
    const auto& nodes = (*boundary)[side].nodes;
    if (!nodes.empty() && std::ranges::all_of(nodes, &BoundaryNode::gives_value))
      held = held | only(normal_axis(side));
  }
}

double LocalScales::conductance(double size) const {
  if (dimension == 1) return mean_diffusion / domain_size / calibration::spreading_factor;
  return mean_diffusion * std::pow(size, dimension - 2);
}

double LocalScales::stretch(int axis) const {
  if (dimension == 1) return length[0] / domain_size;
  double least = infinity;
  for (int k = 0; k + 1 < dimension; ++k) {
    const int other = other_axis(axis, k);
    least = std::min(least,
                     length[axis] / length[other] * std::sqrt(diffusion[other] / diffusion[axis]));
  }
  return least;
}

Axes LocalScales::thick_enough() const {
  return held | axes_where(dimension,
                           [&](int axis) { return stretch(axis) >= calibration::thinnest_leaf; });
}

} // namespace steklov::detail
