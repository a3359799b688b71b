#include "adapt/orders.hpp"

#include "adapt/tuning.hpp"

#include <steklov/options.hpp>

namespace steklov::detail {
namespace {

int orders_to_gain(double factor, double rate) {
  return static_cast<int>(std::clamp<double>(
      std::ceil(std::log(tuning::order_margin * factor) / std::log(rate)), 0, highest_order));
}

} // namespace

int first_order(const Layout& layout, double tol) {
  if (static_cast<double>(layout.cell_count()) < tuning::many_cells(layout.dimension()))
    return highest_order;
  const double across =
      std::pow(static_cast<double>(layout.cell_count()), 1.0 / layout.dimension());
  const double orders =
      -std::log(tol) / std::log(across / tuning::cells_of_no_gain(layout.dimension()));
  return std::max(tuning::least_first_order,
                  tuning::orders_of_no_gain + static_cast<int>(std::llround(orders)));
}

std::optional<int> raised_order(int dimension, int order, double excess, int highest) {
  const int wanted = order + std::max(1, orders_to_gain(excess, tuning::gain_per_order(dimension)));
  if (order == highest || wanted > highest + (dimension < 3 ? tuning::order_overshoot : 0))
    return {};
  return std::min(wanted, highest);
}

Position reference_position(const Layout& layout, const DyadicBox& box, const Position& point) {
  const Position centre = layout.point(box).at;
  const PerAxis offset{point[0] - centre[0], point[1] - centre[1], point[2] - centre[2]};
  const auto gradients = layout.metric(box, cube_grid(std::array{0.0})).at(0).gradients();
  return {dot(gradients[0], offset), dot(gradients[1], offset), dot(gradients[2], offset)};
}

double convergence_rate(int dimension, const Position& singularity) {
  // On the nearest line along an axis, the function is singular at a complex coordinate. Chebyshev
  // coefficients fall by the sum of the semi-axes of the ellipse through it whose foci are -1
  // and 1.
  double slowest = infinity;
  for (int axis = 0; axis < dimension; ++axis) {
    double gap = 0;
    for (int k = 0; k + 1 < dimension; ++k)
      gap = std::hypot(gap, std::max(0.0, std::abs(singularity[other_axis(axis, k)]) - 1));
    const double major =
        (std::hypot(singularity[axis] - 1, gap) + std::hypot(singularity[axis] + 1, gap)) / 2;
    slowest = std::min(slowest, major + std::sqrt(std::max(0.0, major * major - 1)));
  }
  return slowest;
}

int order_beside_singularity(double excess, double rate) {
  return std::max(tuning::least_chosen_order,
                  lowest_leaf_order +
                      orders_to_gain(tuning::error_beside_singularity * excess, rate));
}

} // namespace steklov::detail
