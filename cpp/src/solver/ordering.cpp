#include "solver/ordering.hpp"

#include "geometry/layout.hpp"
#include "runtime/parallel.hpp"

#include <map>
#include <numeric>
#include <queue>

namespace steklov::detail {
namespace {

struct Outline {
  std::array<int, most_sides> panels{}; // on each side, those on the domain's boundary left out
  double leaves = 1;
  int height = 0;
  bool compact = true; // it and all its descendants

  [[nodiscard]] int perimeter() const { return std::reduce(panels.begin(), panels.end()); }
  [[nodiscard]] bool is_balanced() const { return compact && height <= std::log2(leaves) + 2; }
};

class Ordering {
public:
  Ordering(const Tree& tree, const Contacts& contacts)
      : partition_(*tree.partition()), layout_(tree.domain().layout()), contacts_(contacts) {}

  std::vector<Step> run() && {
    dissect(layout_.clusters().back());
    if (!std::ranges::all_of(cell_roots_, [&](int root) { return outlines_[root].compact; }))
      agglomerate();
    return std::move(steps_);
  }

private:
  int add(Step step, Outline outline = {}) {
    steps_.push_back(step);
    outlines_.push_back(outline);
    return static_cast<int>(steps_.size()) - 1;
  }

  int dissect(const Cluster& cluster) {
    if (cluster.cell >= 0)
      return cell_roots_.emplace_back(dissect(partition_.node(partition_.root(cluster.cell))));
    return add({-1,
                {dissect(layout_.clusters()[cluster.children[0]]),
                 dissect(layout_.clusters()[cluster.children[1]])}});
  }

  int dissect(const Partition::Node& node) {
    Outline outline;
    if (node.leaf >= 0) {
      for (int side = 0; side < layout_.sides(); ++side)
        outline.panels[side] = contacts_.on_boundary(panel_of(node.leaf, side)) ? 0 : 1;
      return add({node.leaf}, outline);
    }
    const std::array children{dissect(partition_.node(node.children[0])),
                              dissect(partition_.node(node.children[1]))};
    const std::array halves{outlines_[children[0]], outlines_[children[1]]};
    for (int side = 0; side < layout_.sides(); ++side)
      outline.panels[side] = normal_axis(side) == node.axis
                                 ? halves[end_of(side)].panels[side]
                                 : halves[0].panels[side] + halves[1].panels[side];
    outline.leaves = halves[0].leaves + halves[1].leaves;
    outline.height = 1 + std::max(halves[0].height, halves[1].height);
    // A square of n leaves has 4√n panels, and a box twice as long as it is wide 6% more.
    const double of_a_cube =
        layout_.sides() * std::pow(outline.leaves, 1 - 1.0 / layout_.dimension());
    outline.compact =
        halves[0].compact && halves[1].compact && outline.perimeter() <= 1.075 * of_a_cube + 3;
    return add({-1, children}, outline);
  }

  /// The largest balanced subtrees under `step`.
  void find_groups(int step, std::vector<int>& groups) const {
    if (outlines_[step].is_balanced()) groups.push_back(step);
    else
      for (const int child : steps_[step].children) find_groups(child, groups);
  }

  void label(int step, int group, std::vector<int>& group_of) const {
    if (steps_[step].leaf >= 0) group_of[steps_[step].leaf] = group;
    else
      for (const int child : steps_[step].children) label(child, group, group_of);
  }

  struct Group {
    double panels = 0;
    std::map<int, double>
        shared; // with each neighbour: the panels that merging them would eliminate
  };

  [[nodiscard]] std::map<int, Group> neighbourhoods() const {
    std::vector<int> roots;
    for (const int root : cell_roots_) find_groups(root, roots);
    std::vector<int> group_of(partition_.leaves().size());
    std::map<int, Group> groups;
    for (const int root : roots) {
      label(root, root, group_of);
      groups[root].panels = outlines_[root].perimeter();
    }
    for (const auto& [master, slave, placement] : contacts_.overlaps()) {
      const int a = group_of[leaf_of(slave)];
      const int b = group_of[leaf_of(master)];
      if (a != b)
        groups[b].shared[a] = groups[a].shared[b] +=
            std::exp2(-Placement::depth_of(placement.on_master)) +
            std::exp2(-Placement::depth_of(placement.on_slave));
    }
    return groups;
  }

  void agglomerate() {
    std::map<int, Group> groups = neighbourhoods();
    using Candidate = std::tuple<double, int, int>;
    std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue;
    const auto offer = [&](int id, const Group& group) {
      for (const auto& [other, shared] : group.shared)
        if (other < id) queue.emplace(group.panels + groups[other].panels - shared, other, id);
    };
    for (const auto& [id, group] : groups) offer(id, group);

    while (!queue.empty()) {
      const auto [panels, a, b] = queue.top();
      queue.pop();
      if (!groups.contains(a) || !groups.contains(b)) continue;
      checkpoint();
      const int id = add({-1, {a, b}});
      Group merged{panels, {}};
      for (const int part : {a, b}) {
        for (const auto& [other, shared] : groups[part].shared) {
          if (other == a || other == b) continue;
          groups[other].shared.erase(part);
          groups[other].shared[id] = merged.shared[other] += shared;
        }
        groups.erase(part);
      }
      offer(id, groups[id] = std::move(merged));
    }
    // What is left are the pieces of a domain that is not connected.
    int whole = groups.begin()->first;
    for (auto piece = std::next(groups.begin()); piece != groups.end(); ++piece)
      whole = add({-1, {whole, piece->first}});
  }

  const Partition& partition_;
  const Layout& layout_;
  const Contacts& contacts_;
  std::vector<Step> steps_;
  std::vector<Outline> outlines_;
  std::vector<int> cell_roots_;
};

} // namespace

std::vector<Step> merge_order(const Tree& tree, const Contacts& contacts) {
  return Ordering(tree, contacts).run();
}

} // namespace steklov::detail
