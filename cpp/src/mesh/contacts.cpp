#include "mesh/contacts.hpp"

namespace steklov::detail {
namespace {

/// A panel on a mesh line, in integers that both of the line's sides agree on.
struct Segment {
  std::int64_t family;   // the cell and axis that the line is named after
  std::int64_t position; // of the line in that cell
  std::int64_t start;    // along the line
  std::int64_t level;
  int bank; // which side of the line the leaf is on
  int panel;
  bool reversed;

  [[nodiscard]] auto key() const { return std::tie(family, position, start, level, bank); }
  [[nodiscard]] std::int64_t length() const { return std::int64_t{1} << (deepest_level - level); }
};

Segment segment_of(const Layout& layout, const Box& box, int side, int panel) {
  const int across = normal_axis(side);
  const int along = tangent_axis(side);
  Segment segment{.family = 2 * box.cell + across,
                  .position = (box.index[across] + end_of(side))
                              << (deepest_level - box.level[across]),
                  .start = box.index[along] << (deepest_level - box.level[along]),
                  .level = box.level[along],
                  .bank = 1 - end_of(side),
                  .panel = panel,
                  .reversed = false};
  const Seam& seam = layout.seam(box.cell, side);
  if (on_cell_side(box, side) && panel_of(seam.cell, seam.side) < panel_of(box.cell, side)) {
    constexpr std::int64_t whole = std::int64_t{1} << deepest_level;
    segment.family = 2 * seam.cell + normal_axis(seam.side);
    segment.position = end_of(seam.side) * whole;
    segment.bank = end_of(seam.side);
    segment.reversed = seam.reversed;
    if (seam.reversed) segment.start = whole - segment.start - segment.length();
  }
  return segment;
}

} // namespace

std::vector<double> Placement::placed(NodeList nodes) const {
  std::vector<double> result(nodes.begin(), nodes.end());
  const double middle = centre();
  const double scale = half_length();
  for (double& node : result) node = middle + scale * node;
  return result;
}

Contacts::Contacts(const Layout& layout, const std::vector<Box>& leaves)
    : coarse(4 * leaves.size(), none), placement(4 * leaves.size()) {
  std::vector<Segment> segments;
  segments.reserve(coarse.size());
  for (Index leaf = 0; leaf < std::ssize(leaves); ++leaf)
    for (int side = 0; side < 4; ++side)
      if (!layout.on_boundary(leaves[leaf], side))
        segments.push_back(segment_of(layout, leaves[leaf], side, panel_of(leaf, side)));
  std::ranges::sort(segments, [](const Segment& a, const Segment& b) { return a.key() < b.key(); });

  // Dyadic intervals are nested or disjoint, so each contact is a run that starts with its coarse
  // panel.
  const Segment* head = nullptr;
  for (const Segment& segment : segments) {
    if (head == nullptr || segment.family != head->family || segment.position != head->position ||
        segment.start >= head->start + head->length())
      head = &segment;
    const std::int64_t depth = segment.level - head->level;
    const std::int64_t offset = (segment.start - head->start) / segment.length();
    coarse[segment.panel] = head->panel;
    placement[segment.panel] = {depth,
                                head->reversed ? (std::int64_t{1} << depth) - 1 - offset : offset,
                                segment.reversed != head->reversed};
  }
}

} // namespace steklov::detail
