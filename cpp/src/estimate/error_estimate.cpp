#include "estimate/error_estimate.hpp"

#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {

double ErrorEstimate::relative_error() const {
  constexpr double hopeless = 1e300; // finite, so that it can be compared and saved
  if (error == 0) return source_unseen ? 1 : 0;
  // The exact solution's largest value may be smaller than ours by the error.
  const double least = std::max({given, scale - error, scale / 2});
  return std::clamp(error / least, epsilon, hopeless);
}

void ErrorEstimate::weigh(std::span<const double> weights) {
  error = 0;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    LeafError& own = leaves[leaf];
    own.scale(weights[leaf]);
    error = std::max(error, own.error);
  }
}

std::vector<double> errors_from_tails(const Layout& layout, const Field& field) {
  const std::vector<Index> leaves = field.held_leaves();
  std::vector<double> errors(leaves.size());
  parallel_ranges(std::ssize(leaves), 64, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf) {
      const double granularity =
          largest_of(layout.granularity(field.partition().leaves()[leaves[leaf]]));
      errors[leaf] =
          sum_of(Tails(field.at_own_order(leaves[leaf]), granularity, Method::collocation).error);
    }
  });
  return field.on_all_leaves(std::move(errors));
}

double relative_error_from_tails(const Layout& layout, const Field& field, int components,
                                 bool is_vector) {
  const auto estimate_of = [&](const Field& own) {
    return ErrorEstimate{.scale = own.ranks().max(largest(own.values())),
                         .error = std::ranges::max(errors_from_tails(layout, own))};
  };
  if (field.components() == 1) return estimate_of(field).relative_error();
  ErrorEstimate joint;
  double worst = 0;
  for (int k = 0; k < components; ++k) {
    const ErrorEstimate own = estimate_of(field.component(k));
    joint.scale = std::max(joint.scale, own.scale);
    joint.error = std::max(joint.error, own.error);
    worst = std::max(worst, own.relative_error());
  }
  return is_vector ? joint.relative_error() : worst;
}

} // namespace steklov::detail
