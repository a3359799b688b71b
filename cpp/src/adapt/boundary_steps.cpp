#include "adapt/boundary_steps.hpp"

namespace steklov::detail {
namespace {

/// A step's levels are flat to this share of its height. Near a singularity like a low power of the
/// distance, where the error can be far larger than the range of the samples, they are not.
constexpr double flatness = 0.01;

std::vector<Complex> given_values(const BoundaryLook* look) {
  std::vector<Complex> values;
  for (int side = 0; side < 4 && look != nullptr; ++side)
    for (const BoundaryNode& node : (*look)[side].nodes)
      if (node.b == 0.0) values.push_back(node.f / node.a);
  return values;
}

/// Zero unless the values are on two levels.
double step_height(const std::vector<Complex>& values) {
  if (values.empty()) return 0;
  const Complex one = values[0];
  const Complex other = std::ranges::max(values, {}, [&](Complex v) { return modulus(v - one); });
  const double height = modulus(other - one);
  const auto is_on_a_level = [&](Complex value) {
    return std::min(modulus(value - one), modulus(value - other)) <= flatness * height;
  };
  return std::ranges::all_of(values, is_on_a_level) ? height : 0;
}

} // namespace

double limit_errors_at_steps(const Contacts& contacts,
                             std::span<const std::shared_ptr<const BoundaryLook>> boundary,
                             std::vector<LeafVerdict>& verdicts) {
  double largest = 0;
  std::unordered_map<Index, std::vector<Complex>> around; // rough leaves and their neighbours
  for (Index leaf = 0; leaf < std::ssize(verdicts); ++leaf) {
    std::vector<Complex> own = given_values(boundary[leaf].get());
    for (const Complex value : own) largest = std::max(largest, modulus(value));
    if (!own.empty() && larger(verdicts[leaf].roughness) > 0.5) around[leaf] = std::move(own);
  }
  for (int panel = 0; panel < std::ssize(contacts.coarse) && !around.empty(); ++panel) {
    if (!contacts.is_fine(panel)) continue;
    const Index fine = leaf_of(panel);
    const Index coarse = leaf_of(contacts.coarse[panel]);
    for (const auto& [leaf, neighbour] : {std::pair(fine, coarse), std::pair(coarse, fine)}) {
      const auto values = around.find(leaf);
      if (values == around.end()) continue;
      const std::vector<Complex> more = given_values(boundary[neighbour].get());
      values->second.insert(values->second.end(), more.begin(), more.end());
    }
  }
  for (const auto& [leaf, values] : around) {
    // An error far above the step has some other cause.
    constexpr double most_overestimate = 20;
    LeafVerdict& verdict = verdicts[leaf];
    const double height = step_height(values);
    if (verdict.error < most_overestimate * height) verdict.error = std::min(verdict.error, height);
  }
  return largest;
}

} // namespace steklov::detail
