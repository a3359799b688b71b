#include "solver/ownership.hpp"

namespace steklov::detail {
namespace {

/// A rank's run may end this share of its work from the ideal place, if that is between larger
/// subtrees. Those have shorter borders, and stay with their rank when the mesh changes a little.
/// In a volume a ragged border costs far more, since the joint system grows with its area.
constexpr double leeway_in_plane = 0.02, leeway_in_volume = 0.12;

/// A direct leaf's memory and solves go as the square of its unknowns, and an iterated one's as
/// their number. The second term is for sampling, estimating and merging.
double work_of(const Discretization& discretization, int order) {
  constexpr double overhead = 100;
  const auto unknowns = static_cast<double>(discretization.schemes[order].size());
  return discretization.iterates() ? unknowns + overhead : unknowns * (unknowns + overhead);
}

/// A leaf in the order of the merges.
struct Turn {
  int leaf;
  int depth;     ///< of the merge that joins it to the one before
  double before; ///< the work of all earlier ones
};

} // namespace

std::shared_ptr<const Share> share_out(const Discretization& discretization, const Mesh& mesh,
                                       const Contacts& contacts, std::span<const Step> steps) {
  const Ranks& ranks = discretization.ranks();
  if (!ranks.are_several() || mesh.size() < ranks.size())
    return std::make_shared<Share>(mesh.size());
  std::vector<Turn> turns;
  double total = 0;
  const auto descend = [&](const auto& self, const Step& step, int depth, int of_gap) -> void {
    if (step.leaf >= 0) {
      turns.push_back({step.leaf, of_gap, total});
      total += work_of(discretization, mesh.orders[step.leaf]);
      return;
    }
    self(self, steps[step.children[0]], depth + 1, of_gap);
    self(self, steps[step.children[1]], depth + 1, depth);
  };
  descend(descend, steps.back(), 0, 0);

  const double each = total / ranks.size();
  const double leeway =
      discretization.layout().dimension() < 3 ? leeway_in_plane : leeway_in_volume;
  std::vector<int> owners(mesh.size(), ranks.size() - 1);
  auto first = turns.begin();
  for (int rank = 0; rank + 1 < ranks.size(); ++rank) {
    const double ideal = each * (rank + 1);
    const auto fault = [&](const Turn& turn) {
      const double off = std::abs(turn.before - ideal);
      return std::tuple(std::max(off, leeway * each), turn.depth, off);
    };
    // Every rank gets a leaf.
    const auto last = turns.end() - (ranks.size() - rank - 2);
    const auto beyond =
        std::ranges::upper_bound(first + 1, last - 1, ideal + leeway * each, {}, &Turn::before);
    for (const auto end = std::ranges::min_element(first + 1, beyond + 1, {}, fault); first != end;
         ++first)
      owners[first->leaf] = rank;
  }
  std::vector<std::array<int, 2>> touching;
  for (const Overlap& overlap : contacts.overlaps())
    if (owners[leaf_of(overlap.master)] != owners[leaf_of(overlap.slave)])
      touching.push_back(
          {static_cast<int>(leaf_of(overlap.master)), static_cast<int>(leaf_of(overlap.slave))});
  return std::make_shared<Share>(ranks, std::move(owners), touching);
}

} // namespace steklov::detail
