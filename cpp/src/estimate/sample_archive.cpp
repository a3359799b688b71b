#include "estimate/sample_archive.hpp"

namespace steklov::detail {

Subgrid::Subgrid(const NodeGrid& all, Axes axes, const DyadicBox& whole, const DyadicBox& part) {
  std::array<Interval, most_dimensions> ranges;
  for (int axis = 0; axis < most_dimensions; ++axis) {
    if (!includes(axes, axis)) continue;
    const std::int64_t depth = part.level[axis] - whole.level[axis];
    const auto offset = static_cast<double>(part.index[axis] - (whole.index[axis] << depth));
    const double length = 2 / static_cast<double>(std::int64_t{1} << depth);
    ranges[axis] = {offset * length - 1, (offset + 1) * length - 1};
    first[axis] = std::ranges::upper_bound(all[axis], ranges[axis].lower) - all[axis].begin();
    const NodeList rest = all[axis].subspan(first[axis]);
    shape.lengths[axis] = std::ranges::lower_bound(rest, ranges[axis].upper) - rest.begin();
    if (shape.size() == 0) return; // as it is for most of the grids around a small part
  }
  for (int axis = 0; axis < most_dimensions; ++axis) {
    if (!includes(axes, axis)) continue;
    const NodeList inside = all[axis].subspan(first[axis], shape[axis]);
    nodes[axis].assign(inside.begin(), inside.end());
    if (part.level[axis] == whole.level[axis]) continue;
    for (double& node : nodes[axis]) node = reference(ranges[axis], node);
  }
}

Grid Subgrid::interpolated(const Grid& values, const Basis& from) const {
  if (values.is_constant()) return values.clone();
  Grid result;
  const Grid* latest = &values;
  for (int axis = 0; axis < most_dimensions; ++axis) {
    if (nodes[axis].empty() || nodes[axis] == from.nodes) continue;
    result = latest->along(axis, from.interpolation(nodes[axis]));
    latest = &result;
  }
  return latest == &values ? values.clone() : std::move(result);
}

} // namespace steklov::detail
