// The order in which the cells of a domain are merged.

#include "geometry/layout.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

class Dissection {
public:
  Dissection(const std::vector<Extent>& bounds, const Cells& cells)
      : bounds_(bounds), cells_(cells), place_(bounds.size(), Half::neither) {}

  int build(std::span<int> cells) {
    if (cells.size() == 1) {
      clusters.push_back({cells[0], {}, bounds_[cells[0]]});
    } else {
      Cut cut;
      for (int axis = cells_.dimension - 1; axis >= 0; --axis)
        if (const Cut across = best_cut(cells, axis); across.cost <= cut.cost) cut = across;
      if (cut.axis != 0) sort_along(cells, cut.axis);
      const int first = build(cells.first(cut.below));
      const int second = build(cells.subspan(cut.below));
      clusters.push_back(
          {-1, {first, second}, hull(clusters[first].bounds, clusters[second].bounds)});
    }
    return static_cast<int>(clusters.size()) - 1;
  }

  std::vector<Cluster> clusters;

private:
  enum class Half : std::uint8_t { neither, below, above };
  struct Cut {
    double cost = infinity;
    std::size_t below = 0;
    int axis = 0;
  };

  void sort_along(std::span<int> cells, int axis) const {
    std::ranges::sort(cells, {}, [&](int cell) {
      const Extent& box = bounds_[cell];
      return std::tuple(box[axis].lower + box[axis].upper, box[other_axis(axis, 0)].lower,
                        box[other_axis(axis, 1)].lower, cell);
    });
  }

  /// Sorts the cells along `axis`, and finds the cut with the fewest seams for its balance.
  Cut best_cut(std::span<int> cells, int axis) {
    sort_along(cells, axis);
    for (const int cell : cells) place_[cell] = Half::above;
    Cut best;
    double crossing = 0;
    for (std::size_t below = 1; below < cells.size(); ++below) {
      const int cell = cells[below - 1];
      place_[cell] = Half::below;
      for (int side = 0; side < 2 * cells_.dimension; ++side)
        if (const Seam& seam = seam_of(cells_, cell, side);
            seam.cell >= 0 && seam.cell != cell && place_[seam.cell] != Half::neither)
          crossing += place_[seam.cell] == Half::above ? 1 : -1;
      const double cost = (crossing + 1) / static_cast<double>(below * (cells.size() - below));
      if (cost < best.cost) best = {cost, below, axis};
    }
    for (const int cell : cells) place_[cell] = Half::neither;
    return best;
  }

  const std::vector<Extent>& bounds_;
  const Cells& cells_;
  std::vector<Half> place_;
};

} // namespace

std::vector<Cluster> dissect(const std::vector<Extent>& cell_bounds, const Cells& cells) {
  std::vector<int> all(cell_bounds.size());
  std::iota(all.begin(), all.end(), 0);
  Dissection dissection(cell_bounds, cells);
  dissection.build(all);
  return std::move(dissection.clusters);
}

} // namespace steklov::detail
