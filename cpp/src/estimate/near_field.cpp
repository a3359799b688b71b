#include "estimate/near_field.hpp"

#include "estimate/calibration.hpp"
#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"
#include "solver/quadrature.hpp"

#include <numbers>

namespace steklov::detail {
namespace {

/// Of alternating sign and irregular size, so that no symmetry makes a sum cancel.
double irregular_factor(Index k) {
  const double size = 1 + std::fmod(static_cast<double>(k) * std::numbers::phi, 1.0);
  return k % 2 == 0 ? size : -size;
}

/// What a leaf cannot represent of the function that has these weights on its source's samples.
double adjoint_error(const Layout& layout, const DyadicBox& box, const Scheme& scheme,
                     const Grid& weights) {
  // A source is tested against polynomials of a panel's degree, so that is all the function has.
  const Grid values =
      times(weights, reciprocal(node_volumes(layout, box, scheme.samples())))
          .resampled(interpolation(scheme.samples(), basis(Nodes::lobatto, scheme.panel().size())));
  const Tails tails(values, largest_of(layout.granularity(box)), scheme.method());
  return std::max(0.0, sum_of(tails.error) - calibration::green_noise_margin * tails.noise);
}

} // namespace

NearField::NearField(const Factorization& factors, std::span<const Position> points)
    : factors_(&factors) {
  if (points.empty()) return;
  find_leaves(points);
  const Index within = factors.ranks().count(std::ranges::count_if(
      leaves_, [](const auto& entry) { return entry.second.beyond.empty(); }));
  if (within == factors.tree().size()) leaves_.clear();
  else if (within > 0) probe();
  is_empty_ = factors.ranks().all(leaves_.empty());
}

void NearField::find_leaves(std::span<const Position> points) {
  const Layout& layout = factors_->layout();
  const double excluded = excluded_share * layout.diameter();
  std::vector<Extent> balls;
  for (const Position& point : points) balls.push_back(around(point, layout.dimension(), excluded));
  const ExtentSearch search(layout.dimension(), balls);

  for (Index leaf = 0; leaf < factors_->space().size(); ++leaf) {
    checkpoint();
    Points nodes;
    layout.append_points(factors_->space().box(leaf),
                         cube_grid(factors_->space().scheme(leaf).grid().nodes), nodes);
    std::vector<double> distances(nodes.size(), infinity);
    search.for_each_meeting(extent_of(nodes), [&](int k) {
      for (Index i = 0; i < nodes.size(); ++i)
        distances[i] = std::min(distances[i], distance(nodes[i], points[k]));
    });
    if (std::ranges::min(distances) >= excluded) continue;
    NearLeaf& near = leaves_[leaf];
    near.reach = std::ranges::max(distances) / excluded;
    for (Index i = 0; i < nodes.size(); ++i)
      if (distances[i] >= excluded) near.beyond.push_back(i);
    std::ranges::stable_sort(near.beyond, {}, [&](Index i) { return distances[i]; });
  }
}

void NearField::probe() {
  const Space& space = factors_->space();
  const int components = factors_->equation().components();
  Values on_nodes = Values::zeros(space.first_value(space.size()), false);
  for (Index count = 0; const auto& [leaf, near] : leaves_)
    for (int component = 0; component < components && !near.beyond.empty(); ++component)
      on_nodes.real[space.first_value(leaf, component) + near.beyond[0]] =
          irregular_factor(count++);
  const Adjoint green = factors_->solve_transposed(std::move(on_nodes));

  for (auto& [leaf, near] : leaves_) {
    const Scheme& scheme = space.scheme(leaf);
    if (!near.beyond.empty() || scheme.order() < lowest_order) continue;
    for (const Values& weights : green.source)
      near.green_error +=
          adjoint_error(factors_->layout(), factors_->space().box(leaf), scheme,
                        Grid::slice(weights, space.first_sample(leaf), scheme.sample_shape()));
  }
}

double NearField::weight(Index leaf, const LocalScales& scales) const {
  const auto found = leaves_.find(leaf);
  if (found == leaves_.end() || !found->second.beyond.empty()) return 1;
  const int order = factors_->space().scheme(leaf).order();
  if (order < lowest_order) return 1; // it has too few coefficients to judge by
  double stiffness = scales.uptake(scales.mean_length());
  for (int axis = 0; axis < scales.dimension; ++axis)
    stiffness += scales.diffusion[axis] * scales.volume() / std::pow(scales.length[axis], 2);
  const NearLeaf& near = found->second;
  const double least = std::pow(near.reach, calibration::near_field_power(order));
  return std::min(1.0, std::max(least, calibration::green_response * stiffness * near.green_error));
}

double NearField::largest_beyond(const Values& values) const {
  if (is_empty()) return factors_->ranks().max(largest(values));
  const Space& space = factors_->space();
  double result = 0;
  for (Index leaf = 0; leaf < space.size(); ++leaf) {
    const auto near = leaves_.find(leaf);
    for (int component = 0; component < factors_->equation().components(); ++component) {
      const Grid own = space.values_on(values, leaf, component);
      if (near == leaves_.end()) result = std::max(result, own.largest());
      else
        for (const Index i : near->second.beyond) result = std::max(result, modulus(own[i]));
    }
  }
  return factors_->ranks().max(result);
}

} // namespace steklov::detail
