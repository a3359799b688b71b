#include "topology/dyadic.hpp"

#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

/// The point `k / 2^level` of the way through `range`, with no rounding but that of the result.
double exact_line(Interval range, std::int64_t k, std::int64_t level) {
  const double length = length_of(range);
  const double lower_in_length = range.upper - length;
  const double length_error =
      (range.upper - (length + lower_in_length)) + (lower_in_length - range.lower);
  const auto leading = static_cast<double>(k);
  const auto rest = static_cast<double>(k - static_cast<std::int64_t>(leading));
  const auto pieces = static_cast<double>(std::int64_t{1} << level);
  return std::fma(leading / pieces, length, range.lower) +
         (rest * length + leading * length_error) / pieces;
}

} // namespace

DyadicBox intersection(const DyadicBox& a, const DyadicBox& b) {
  DyadicBox common = a;
  for (int axis = 0; axis < most_dimensions; ++axis) {
    if (b.level[axis] <= a.level[axis]) continue;
    common.level[axis] = b.level[axis];
    common.index[axis] = b.index[axis];
  }
  return common;
}

void split_into(const DyadicBox& box, Axes axes, std::vector<DyadicBox>& parts) {
  if (axes == Axes::none) {
    parts.push_back(box);
    return;
  }
  const int axis = first_of(axes);
  const auto rest = static_cast<Axes>(bits_of(axes) - bits_of(only(axis)));
  for (int end = 0; end < 2; ++end) split_into(half(box, axis, end), rest, parts);
}

Interval extent(const Extent& cell, const DyadicBox& box, int axis) {
  const std::int64_t pieces = std::int64_t{1} << box.level[axis];
  const double step = width(cell, box, axis);
  const auto line = [&](std::int64_t k) {
    const auto [lower, upper] = cell[axis];
    const double x = 2 * k <= pieces ? lower + static_cast<double>(k) * step
                                     : upper - static_cast<double>(pieces - k) * step;
    // Near zero that sum loses its digits, just where floating point lets leaves be smallest.
    constexpr double most_cancellation = 8;
    const bool has_cancelled = most_cancellation * std::abs(x) < std::min(-lower, upper);
    return has_cancelled ? exact_line(cell[axis], k, box.level[axis]) : x;
  };
  return {line(box.index[axis]), line(box.index[axis] + 1)};
}

NodeGrid side_grid(int side, NodeList nodes) {
  static constexpr std::array ends{-1.0, 1.0};
  NodeGrid grid = cube_grid(nodes);
  grid[normal_axis(side)] = NodeList(ends).subspan(end_of(side), 1);
  return grid;
}

OwnedGrid::OwnedGrid(const NodeGrid& nodes) {
  for (int axis = 0; axis < most_dimensions; ++axis)
    lists[axis].assign(nodes[axis].begin(), nodes[axis].end());
}

double place(Interval range, double node) {
  const double half_length = length_of(range) / 2;
  const double x =
      node < 0 ? range.lower + (1 + node) * half_length : range.upper - (1 - node) * half_length;
  if (x == range.lower && node > -1) return std::nextafter(x, range.upper);
  if (x == range.upper && node < 1) return std::nextafter(x, range.lower);
  return x;
}

std::vector<double> placed(Interval range, NodeList nodes) {
  std::vector<double> result(nodes.begin(), nodes.end());
  for (double& node : result) node = place(range, node);
  return result;
}

std::vector<double> repeated(NodeList nodes, int level) {
  const double half_length = std::ldexp(1.0, -level);
  std::vector<double> all;
  for (Index piece = 0; piece >> level == 0; ++piece)
    for (const double node : nodes)
      all.push_back((2 * static_cast<double>(piece) + 1) * half_length - 1 + half_length * node);
  return all;
}

void check_nodes_ascend(NodeList nodes) {
  if (!std::ranges::is_sorted(nodes) ||
      !std::ranges::all_of(nodes, [](double node) { return std::abs(node) <= 1; }))
    invalid("nodes must ascend within [-1, 1]");
}

} // namespace steklov::detail
