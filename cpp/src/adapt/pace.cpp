#include "adapt/pace.hpp"

#include "adapt/tuning.hpp"

namespace steklov::detail {

Pace Pace::after(const Pace* last, double indicator, double size, double excess, double scale,
                 double trust) {
  using namespace tuning;
  if (last == nullptr || size > least_shrinking * last->size)
    return {indicator, size, excess > bold_excess ? 2.0 : 1.0};
  const double rate = std::log2(last->indicator / indicator) / std::log2(last->size / size);
  // An error that is small but does not fall is no singularity of this leaf.
  if (rate < slowest_rate && indicator < first_digits * scale) return {indicator, size, 1};
  const double needed = std::ceil(std::log2(excess) / std::max(rate, slowest_rate));
  return {indicator, size, std::clamp(needed, 1.0, trust * last->levels + 2), std::max(rate, 0.0)};
}

} // namespace steklov::detail
