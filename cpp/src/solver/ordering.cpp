#include "solver/ordering.hpp"

#include "geometry/layout.hpp"
#include "runtime/parallel.hpp"

#include <map>
#include <numeric>
#include <queue>

namespace steklov::detail {
namespace {

/// Each district of up to this many cells chooses its own order. So grading in one place leaves the
/// merges elsewhere as they are, and an update need not hold two sets of them.
constexpr int district_cells = 256;

/// Dissection changes less under an update, and divides evenly among threads and ranks. So another
/// order is taken only if its predicted work is below this share.
constexpr double worthwhile_share = 0.8;

/// The shares of its two panels that an overlap covers.
double on_master(const Overlap& overlap) {
  return std::exp2(-Placement::depth_of(overlap.placement.on_master));
}
double on_both(const Overlap& overlap) {
  return on_master(overlap) + std::exp2(-Placement::depth_of(overlap.placement.on_slave));
}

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
    for (const Cluster& cluster : layout_.clusters())
      cells_in_.push_back(
          cluster.cell >= 0 ? 1 : cells_in_[cluster.children[0]] + cells_in_[cluster.children[1]]);
    const int whole = static_cast<int>(cells_in_.size()) - 1;
    find_districts(whole);
    if (!roots_.empty()) keep_cheaper(agglomerate());
    const int root = join_districts(whole);
    if (root + 1 < std::ssize(steps_)) add(steps_[root]);
    return std::move(steps_);
  }

private:
  int add(Step step, Outline outline = {}) {
    steps_.push_back(step);
    outlines_.push_back(outline);
    return static_cast<int>(steps_.size()) - 1;
  }

  void find_districts(int cluster) {
    if (cells_in_[cluster] > district_cells) {
      for (const int child : layout_.clusters()[cluster].children) find_districts(child);
      return;
    }
    cell_roots_.clear();
    districts_[cluster] = dissect(layout_.clusters()[cluster]);
    if (std::ranges::all_of(cell_roots_, [&](int root) { return outlines_[root].compact; })) return;
    std::vector<int> groups;
    for (const int root : cell_roots_) find_groups(root, groups);
    for (const int root : groups) roots_.emplace_back(root, cluster);
  }

  int join_districts(int cluster) {
    if (cells_in_[cluster] <= district_cells) return districts_.at(cluster);
    const auto& [first, second] = layout_.clusters()[cluster].children;
    return add({-1, {join_districts(first), join_districts(second)}});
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
    int district = 0;
    std::map<int, double>
        shared; // with each neighbour: the panels that merging them would eliminate
  };

  [[nodiscard]] std::map<int, Group> neighbourhoods() const {
    std::vector<int> group_of(partition_.leaves().size(), -1);
    std::map<int, Group> groups;
    for (const auto& [root, district] : roots_) {
      label(root, root, group_of);
      groups[root] = {static_cast<double>(outlines_[root].perimeter()), district, {}};
    }
    for (const Overlap& overlap : contacts_.overlaps()) {
      const int a = group_of[leaf_of(overlap.slave)];
      const int b = group_of[leaf_of(overlap.master)];
      if (a != b && a >= 0 && b >= 0 && groups[a].district == groups[b].district)
        groups[b].shared[a] = groups[a].shared[b] += on_both(overlap);
    }
    return groups;
  }

  /// Merges the smallest result first. It returns the last step of each district that it has.
  std::map<int, int> agglomerate() {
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
      Group merged{panels, groups[a].district, {}};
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
    // What is left are the districts, or the pieces of one that is not connected.
    std::map<int, int> districts;
    for (const auto& [id, group] : groups)
      if (const auto [whole, is_first] = districts.emplace(group.district, id); !is_first)
        whole->second = add({-1, {whole->second, id}});
    return districts;
  }

  /// The multiplications in the merges up to each step, if every panel were one number. It is
  /// right for those under the last steps of these `districts`.
  [[nodiscard]] std::vector<double> work_under(const std::map<int, int>& districts) const {
    constexpr int none = -1;
    // A step comes after its children, and so has a higher number than any below it.
    std::vector<int> parent(steps_.size(), none);
    std::vector<int> of_leaf(partition_.leaves().size(), none);
    const auto descend = [&](const auto& self, int step) -> void {
      if (steps_[step].leaf >= 0) {
        of_leaf[steps_[step].leaf] = step;
        return;
      }
      for (const int child : steps_[step].children) {
        parent[child] = step;
        self(self, child);
      }
    };
    for (const auto& [district, last] : districts) descend(descend, last);

    std::vector<double> unknowns(steps_.size());
    std::vector<double> inputs(steps_.size());
    for (const Overlap& overlap : contacts_.overlaps()) {
      std::array pair{of_leaf[leaf_of(overlap.master)], of_leaf[leaf_of(overlap.slave)]};
      while (pair[0] != pair[1] && pair[0] != none && pair[1] != none) {
        int& lower = pair[0] < pair[1] ? pair[0] : pair[1];
        lower = parent[lower];
      }
      if (pair[0] != pair[1] || pair[0] == none) continue;
      unknowns[pair[0]] += on_master(overlap);
      inputs[pair[0]] -= on_both(overlap);
    }
    std::vector<double> work(steps_.size());
    for (std::size_t step = 0; step < steps_.size(); ++step) {
      if (steps_[step].leaf >= 0) inputs[step] += outlines_[step].perimeter();
      const double n = unknowns[step];
      work[step] += n * (n * n / 3 + n * inputs[step] + inputs[step] * inputs[step]);
      if (parent[step] == none) continue;
      inputs[parent[step]] += inputs[step];
      work[parent[step]] += work[step];
    }
    return work;
  }

  void keep_cheaper(const std::map<int, int>& agglomerated) {
    const std::vector<double> usual = work_under(districts_);
    const std::vector<double> other = work_under(agglomerated);
    for (const auto& [district, last] : agglomerated) {
      if (other[last] < worthwhile_share * usual[districts_[district]]) districts_[district] = last;
    }
  }

  const Partition& partition_;
  const Layout& layout_;
  const Contacts& contacts_;
  std::vector<Step> steps_;
  std::vector<Outline> outlines_;
  std::vector<int> cells_in_;              // each cluster
  std::vector<int> cell_roots_;            // of the district in hand
  std::vector<std::pair<int, int>> roots_; // of the groups to agglomerate, with their districts
  std::map<int, int> districts_;           // the last step of each
};

} // namespace

std::vector<Step> merge_order(const Tree& tree, const Contacts& contacts) {
  return Ordering(tree, contacts).run();
}

} // namespace steklov::detail
