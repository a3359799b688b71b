// The order in which the cells of a domain are merged.

#include "mesh/layout.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

class Dissection {
public:
  Dissection(const std::vector<Bounds>& bounds, const Seams& seams)
      : bounds_(bounds), seams_(seams), place_(bounds.size(), Place::outside) {}

  int build(std::span<int> cells) {
    if (cells.size() == 1) {
      clusters.push_back({cells[0], {}, bounds_[cells[0]]});
    } else {
      const Cut across_y = best_cut(cells, 1);
      Cut cut = best_cut(cells, 0);
      if (across_y.cost < cut.cost) cut = best_cut(cells, 1);
      const int first = build(cells.first(cut.below));
      const int second = build(cells.subspan(cut.below));
      clusters.push_back(
          {-1, {first, second}, hull(clusters[first].bounds, clusters[second].bounds)});
    }
    return static_cast<int>(clusters.size()) - 1;
  }

  std::vector<Cluster> clusters;

private:
  enum class Place : std::uint8_t { outside, below, above };
  struct Cut {
    double cost = infinity;
    std::size_t below = 0;
  };

  /// Sorts the cells along `axis`, and finds the cut with the fewest seams for its balance.
  Cut best_cut(std::span<int> cells, int axis) {
    std::ranges::sort(cells, {}, [&](int cell) {
      const Bounds& box = bounds_[cell];
      return std::tuple(box[axis].lower + box[axis].upper, box[1 - axis].lower, cell);
    });
    for (const int cell : cells) place_[cell] = Place::above;
    Cut best;
    double crossing = 0;
    for (std::size_t below = 1; below < cells.size(); ++below) {
      const int cell = cells[below - 1];
      place_[cell] = Place::below;
      for (const Seam& seam : seams_[cell])
        if (seam.cell >= 0 && seam.cell != cell && place_[seam.cell] != Place::outside)
          crossing += place_[seam.cell] == Place::above ? 1 : -1;
      const double cost = (crossing + 1) / static_cast<double>(below * (cells.size() - below));
      if (cost < best.cost) best = {cost, below};
    }
    for (const int cell : cells) place_[cell] = Place::outside;
    return best;
  }

  const std::vector<Bounds>& bounds_;
  const Seams& seams_;
  std::vector<Place> place_;
};

} // namespace

std::vector<Cluster> dissect(const std::vector<Bounds>& cell_bounds, const Seams& seams) {
  std::vector<int> cells(cell_bounds.size());
  std::iota(cells.begin(), cells.end(), 0);
  Dissection dissection(cell_bounds, seams);
  dissection.build(cells);
  return std::move(dissection.clusters);
}

} // namespace steklov::detail
