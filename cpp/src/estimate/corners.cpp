#include "estimate/corners.hpp"

namespace steklov::detail {
namespace {

/// Whether the domain goes on just past one end of a boundary side, and a little outside its line.
bool is_re_entrant(const Layout& layout, const DyadicBox& box, int side, int end) {
  constexpr double past = 1e-3;
  constexpr double slope = 0.1; // of the least turn that counts
  const int normal = normal_axis(side);
  const PerAxis lengths = layout.lengths(box);
  const double step = past * std::min(lengths[0], lengths[1]);
  Position at{};
  at[1 - normal] = outward_sign(end) * (1 + step / lengths[1 - normal]);
  at[normal] = outward_sign(side) * (1 + slope * step / lengths[normal]);
  return layout.locate(layout.point(box, at).at).has_value();
}

} // namespace

bool has_singular_place(const Layout& layout, const DyadicBox& box,
                        const SampledBoundary* boundary) {
  if (layout.dimension() != 2 || boundary == nullptr) return false;
  for (int side = 0; side < layout.sides(); ++side) {
    if ((*boundary)[side].nodes.empty()) continue;
    if ((*boundary)[side].switches()) return true;
    for (int end = 0; end < 2 && layout.cell_count() > 1; ++end)
      if (on_cell_side(box, side_at(1 - normal_axis(side), end)) &&
          is_re_entrant(layout, box, side, end))
        return true;
  }
  return false;
}

} // namespace steklov::detail
