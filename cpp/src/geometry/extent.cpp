#include "geometry/extent.hpp"

#include <numeric>

namespace steklov::detail {

Extent extent_of(const Points& points) {
  Extent result;
  for (int axis = 0; axis < points.dimension(); ++axis) {
    const auto [lower, upper] = std::ranges::minmax(points.coordinate(axis));
    result[axis] = {lower, upper};
  }
  return result;
}

Extent hull(const Extent& a, const Extent& b) {
  Extent result;
  for (int axis = 0; axis < most_dimensions; ++axis)
    result[axis] = {std::min(a[axis].lower, b[axis].lower), std::max(a[axis].upper, b[axis].upper)};
  return result;
}

Extent around(const Position& point, int dimension, double margin) {
  Extent result;
  for (int axis = 0; axis < dimension; ++axis)
    result[axis] = {point[axis] - margin, point[axis] + margin};
  return result;
}

Extent widened(Extent box, int dimension, double margin) {
  for (int axis = 0; axis < dimension; ++axis)
    box[axis] = {box[axis].lower - margin, box[axis].upper + margin};
  return box;
}

double longest_side(const Extent& box, int dimension) {
  return length_of(std::ranges::max(std::span(box).first(dimension), {}, length_of));
}

double magnitude(const Extent& box, int dimension) {
  double result = 0;
  for (int axis = 0; axis < dimension; ++axis)
    result = std::max({result, -box[axis].lower, box[axis].upper});
  return result;
}

double distance(const Position& a, const Position& b) {
  double square = 0; // a domain's size is limited, so that this cannot overflow
  for (int axis = 0; axis < most_dimensions; ++axis)
    square += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  return std::sqrt(square);
}

ExtentSearch::ExtentSearch(int dimension, std::span<const Extent> boxes) {
  std::vector<int> all(boxes.size());
  std::iota(all.begin(), all.end(), 0);
  nodes_.reserve(2 * boxes.size());
  build(dimension, boxes, all);
}

void ExtentSearch::build(int dimension, std::span<const Extent> boxes, std::span<int> chosen) {
  const std::size_t own = nodes_.size();
  Extent bounds = boxes[chosen[0]];
  for (const int k : chosen) bounds = hull(bounds, boxes[k]);
  nodes_.push_back({bounds, chosen.size() == 1 ? chosen[0] : -1});
  if (chosen.size() > 1) {
    // The axis along which the centres spread most. That of the longest side would not part a stack
    // of long, thin boxes.
    const auto centre = [&](int k, int axis) {
      return boxes[k][axis].lower + boxes[k][axis].upper;
    };
    PerAxis spread{};
    for (int axis = 0; axis < dimension; ++axis) {
      const auto [low, high] =
          std::ranges::minmax(chosen, {}, [&](int k) { return centre(k, axis); });
      spread[axis] = centre(high, axis) - centre(low, axis);
    }
    const int axis = largest_axis(spread, dimension);
    const Index middle = std::ssize(chosen) / 2;
    std::ranges::nth_element(chosen, chosen.begin() + middle, {},
                             [&](int k) { return centre(k, axis); });
    build(dimension, boxes, chosen.first(middle));
    build(dimension, boxes, chosen.subspan(middle));
  }
  nodes_[own].after = static_cast<int>(nodes_.size());
}

} // namespace steklov::detail
