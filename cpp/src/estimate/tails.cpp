#include "estimate/tails.hpp"

#include <steklov/options.hpp>

namespace steklov::detail {
namespace {

bool has_axis(const Grid& values, int axis) { return values.shape[axis] > 1; }
const Basis& chebyshev_grid_of(const Grid& values) {
  return basis(Nodes::lobatto, values.shape[0]);
}

/// Coefficients are taken in pairs, since a symmetric function lacks every other one.
double pair_at(std::span<const double> envelope, Index k) { return envelope[k] + envelope[k + 1]; }

MultiIndex first_inner(const Grid& values, int axis) {
  MultiIndex first{};
  for (int k = 0; k < most_dimensions; ++k) first[k] = k != axis && has_axis(values, k) ? 1 : 0;
  return first;
}

/// From values at the nodes to those of their high modes alone.
Matrix high_pass(const Basis& nodes) {
  const Index n = nodes.size();
  const auto first =
      static_cast<Index>(calibration::first_high_mode * static_cast<double>(n) + 1e-9);
  Matrix modes(n, n - first);
  for (Index k = first; k < n; ++k)
    for (Index i = 0; i < n; ++i)
      modes(i, k - first) = std::cos(static_cast<double>(k) * std::acos(nodes.nodes[i]));
  return product(modes, nodes.coefficients.view().row_range(first, n - first));
}

/// Of the decay from the pair at `first` to the last.
double roughness_since(std::span<const double> envelope, Index first) {
  using namespace calibration;
  const Index last = std::ssize(envelope) - 2;
  const double power =
      std::log(pair_at(envelope, first) / pair_at(envelope, last)) /
      std::log((static_cast<double>(last) + 0.5) / (static_cast<double>(first) + 0.5));
  return std::clamp((smooth_power - power) / (smooth_power - rough_power), 0.0, 1.0);
}

} // namespace

double roughness(std::span<const double> envelope) {
  const Index last = std::ssize(envelope) - 2;
  if (last < 2 || pair_at(envelope, last) == 0) return 0;
  // The shorter window sees a weak singularity that a smooth background hides in the longer.
  const Index recent = std::max(last / 2, std::min(last - 4, 3 * last / 4));
  return std::max(roughness_since(envelope, last / 2), roughness_since(envelope, recent));
}

std::vector<double> envelope(const Grid& values, const Basis& nodes, int axis) {
  std::vector<double> result(nodes.size(), 0.0);
  if (values.is_constant()) return result;
  const Grid sizes = values.along(axis, nodes.coefficients).moduli();
  for_each_entry(sizes.shape, axis, [&, size = sizes.real.data()](Index entry, Index k, Index) {
    result[k] = std::max(result[k], size[entry]);
  });
  return result;
}

Grid inner_lines(const Grid& values, int axis) {
  const MultiIndex first = first_inner(values, axis);
  Shape shape = values.shape;
  for (int k = 0; k < most_dimensions; ++k) shape.lengths[k] -= 2 * first[k];
  return values.block(first, shape);
}

Tails::Tails(const Grid& values, double granularity, Method method, bool has_singular_place) {
  const Basis& nodes = chebyshev_grid_of(values);
  const auto order = static_cast<double>(nodes.size());
  const double smooth_ratio = calibration::smooth_error_ratio(method, nodes.size());
  std::vector<std::vector<double>> envelopes;
  double flat = calibration::solution_noise * order * epsilon * values.largest();
  for (int axis = 0; axis < most_dimensions && has_axis(values, axis); ++axis)
    flat += placement_noise(
        envelopes.emplace_back(envelope(inner_lines(values, axis), nodes, axis)), granularity);
  noise = smooth_ratio * flat;
  for (int axis = 0; axis < std::ssize(envelopes); ++axis) {
    const double tail = size[axis] = pair_at(envelopes[axis], nodes.size() - 2);
    // Noise has a flat spectrum too, so only what stands above it is taken for a singularity.
    const double rough = roughness[axis] = tail > flat ? detail::roughness(envelopes[axis]) : 0;
    const double singular =
        has_singular_place && tail > flat
            ? std::lerp(calibration::hidden_singularity, 1.0,
                        roughness_since(envelopes[axis], (nodes.size() - 2) / 2))
            : rough * rough;
    error[axis] =
        smooth_ratio * tail + calibration::rough_error_ratio * order * singular * (tail - flat);
  }
}

int order_needed(const Grid& values, Method method, const PerAxis& allowed) {
  const Basis& nodes = chebyshev_grid_of(values);
  Index needed = lowest_leaf_order;
  for (int axis = 0; axis < most_dimensions && has_axis(values, axis); ++axis) {
    const std::vector<double> sizes = envelope(inner_lines(values, axis), nodes, axis);
    for (Index order = needed; order < nodes.size(); ++order)
      if (calibration::smooth_error_ratio(method, order) * pair_at(sizes, order - 2) >
          allowed[axis])
        needed = order + 1;
  }
  return static_cast<int>(needed);
}

std::array<int, most_dimensions> focus_of(std::span<const Grid> components, Axes unresolved) {
  const Grid& values = components[0];
  const Index n = values.shape[0];
  const Matrix filter = high_pass(chebyshev_grid_of(values));
  std::vector<double> strength(values.size(), 0.0);
  for (int axis = 0; axis < most_dimensions; ++axis) {
    if (!includes(unresolved, axis)) continue;
    const Index offset = values.shape.flat(first_inner(values, axis));
    for (const Grid& component : components) {
      const Grid high = inner_lines(component, axis).along(axis, filter).moduli();
      for (Index i = 0; i < high.size(); ++i)
        strength[offset + values.shape.flat(high.shape.unflat(i))] += high.real(i, 0);
    }
  }
  const MultiIndex peak =
      values.shape.unflat(std::ranges::max_element(strength) - strength.begin());
  const Index near = std::max<Index>(
      n > 4 ? 1 : 0, static_cast<Index>(calibration::near_an_end * static_cast<double>(n)));
  std::array ends{-1, -1, -1};
  for (int axis = 0; axis < most_dimensions && has_axis(values, axis); ++axis) {
    if (peak[axis] <= near) ends[axis] = 0;
    else if (peak[axis] >= n - 1 - near) ends[axis] = 1;
  }
  return ends;
}

} // namespace steklov::detail
