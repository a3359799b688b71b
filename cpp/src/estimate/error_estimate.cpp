#include "estimate/error_estimate.hpp"

#include "estimate/tails.hpp"
#include "runtime/parallel.hpp"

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
  const auto& leaves = field.partition().leaves();
  std::vector<double> errors(leaves.size());
  parallel_ranges(std::ssize(leaves), 64, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf) {
      const double granularity = largest_of(layout.granularity(leaves[leaf]));
      errors[leaf] =
          sum_of(Tails(field.at_own_order(leaf), granularity, Method::collocation).error);
    }
  });
  return errors;
}

} // namespace steklov::detail
