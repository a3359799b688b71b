#include "solver/part_tree.hpp"

#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// A box of the tree: its part, and which panels of which leaves its own panels are.
///
/// With a pressure, each connected piece of the box has a level among them. The merge that joins
/// two pieces can settle the difference of their levels, and only the last can settle them all.
struct Placed {
  PartPointer part;
  std::vector<int> panels;
  bool is_new = false;
};

class Joiner {
public:
  Joiner(const Discretization& discretization, const Space& space, const Contacts& contacts,
         const Joints& joints, const PartTree* previous, PartTree& parts)
      : discretization_(discretization), space_(space), contacts_(contacts), joints_(joints),
        previous_(previous), parts_(parts), place_of_(panel_of(space.mesh().size(), 0), absent),
        present_(place_of_.size(), 0) {
    for (Index leaf = 0; leaf < space.mesh().size() && discretization.equation().has_pressure();
         ++leaf) {
      const PerAxis lengths = discretization.layout().lengths(space.box(leaf));
      widths_.push_back(
          std::ranges::min(std::span(lengths).first(discretization.layout().dimension())));
      leaders_.push_back(leaf);
    }
  }

  void run(std::span<const Step> steps) {
    Placed whole = place(steps, steps.back());
    if (space_.ranks().are_several()) {
      parts_.root = *parts_.parts.insert(junction_over(whole)).first;
      return;
    }
    auto sinks =
        joints_.sinks ? joints_.sinks(last_panels_, last_levels_) : std::vector<PanelPin>();
    if (!sinks.empty() || !last_levels_.empty())
      whole.part = finished(whole.part, std::move(sinks));
    parts_.root = whole.part;
    parts_.root_panels = std::move(whole.panels);
  }

private:
  static constexpr int absent = -1;

  // Among panels, a leaf's level has a negative number. This is its own inverse.
  static int level_number(Index number) { return static_cast<int>(absent - 1 - number); }

  /// The leaf whose level stands for the piece that this one is in.
  Index leader_of(Index leaf) {
    while (leaders_[leaf] != leaf) leaf = leaders_[leaf] = leaders_[leaders_[leaf]];
    return leaf;
  }

  /// The wider leads. A tiny leaf's pressure may be singular, and would swamp the others'.
  void connect(Index one, Index other) {
    if (leaders_.empty()) return;
    std::array pair{leader_of(one), leader_of(other)};
    std::ranges::sort(pair, std::greater(),
                      [&](Index leaf) { return std::pair(widths_[leaf], -leaf); });
    leaders_[pair[1]] = pair[0];
  }

  /// The places of the levels that no longer lead. They become absent.
  std::vector<int> settle_levels(std::vector<int>& panels) {
    std::vector<int> settled;
    last_levels_.clear();
    for (int k = 0; k < std::ssize(panels); ++k) {
      if (panels[k] >= absent) continue;
      const Index leaf = level_number(panels[k]);
      (leader_of(leaf) == leaf ? last_levels_ : settled).push_back(k);
      if (leader_of(leaf) != leaf) panels[k] = absent;
    }
    return settled;
  }

  PartPointer parent(Recipe recipe) {
    return parts_.intern(parent_part(std::move(recipe), discretization_.impedance().has_value()),
                         previous_);
  }

  /// The root, with its levels settled and its free modes pinned.
  PartPointer finished(const PartPointer& root, std::vector<PanelPin> sinks) {
    parts_.parts.erase(root);
    std::erase(parts_.unbuilt, root.get());
    const Recipe& recipe = root->recipe;
    std::vector<int> settled = recipe.settled;
    settled.insert(settled.end(), last_levels_.begin(), last_levels_.end());
    return parent({nullptr,
                   {},
                   recipe.children,
                   recipe.closures,
                   recipe.couplings,
                   std::move(settled),
                   std::move(sinks)});
  }

  [[nodiscard]] std::vector<int> renumbered(std::vector<int> panels,
                                            Index (Share::*anew)(Index) const) const {
    for (int& panel : panels)
      panel = panel > absent ? panel_of((space_.share().*anew)(leaf_of(panel)), side_of(panel))
                             : level_number((space_.share().*anew)(level_number(panel)));
    return panels;
  }

  /// It eliminates all that the ranks' boxes have left.
  PartPointer junction_over(const Placed& own) {
    const auto junction = std::make_shared<Junction>(Junction{&space_.ranks()});
    Packet packet;
    packet.put_list(renumbered(own.panels, &Share::in_tree));
    packet.put_list(own.part->widths);
    std::vector<int> panels;
    for (Packet& theirs : space_.ranks().gather(std::move(packet))) {
      std::ranges::copy(renumbered(theirs.take_list<int>(), &Share::number_of),
                        std::back_inserter(panels));
      junction->widths.push_back(theirs.take_list<int>());
    }
    Recipe recipe{
        .children = {own.part}, .couplings = couplings_among(panels), .junction = junction};
    std::vector<RootPanel> masters;
    masters.reserve(recipe.couplings.size());
    for (const Coupling& coupling : recipe.couplings)
      masters.push_back({panels[coupling.master], coupling.master});
    for (int k = 0; k < std::ssize(panels); ++k)
      if (panels[k] < absent) recipe.settled.push_back(k);
    std::ranges::stable_sort(recipe.settled, std::greater(),
                             [&](int k) { return widths_[level_number(panels[k])]; });
    if (joints_.sinks) recipe.sinks = joints_.sinks(masters, recipe.settled);
    return junction_part(std::move(recipe));
  }

  Placed place_leaf(Index leaf) {
    if (!space_.owns(leaf)) return {};
    parts_.visiting_order.push_back(leaf);
    Placed box{parts_.leaf_parts[leaf], {}, parts_.is_new[leaf]};
    std::vector<Closure> closures = joints_.closures(leaf);
    for (int side = 0; side < discretization_.layout().sides(); ++side)
      if (std::ranges::find(closures, side, &Closure::panel) == closures.end())
        box.panels.push_back(panel_of(leaf, side));
    if (!leaders_.empty()) box.panels.push_back(level_number(leaf));
    last_levels_.assign(leaders_.empty() ? 0 : 1, discretization_.layout().sides());
    last_panels_.clear();
    for (const Closure& closure : closures)
      last_panels_.push_back({panel_of(leaf, closure.panel), closure.panel});
    if (!closures.empty())
      box.part = parent({.children = {box.part}, .closures = std::move(closures)});
    return join(std::move(box), {}); // a periodic leaf can face itself
  }

  std::vector<Coupling> couplings_among(const std::vector<int>& panels) {
    const auto for_each_panel = [&](auto act) {
      for (int k = 0; k < std::ssize(panels); ++k)
        if (panels[k] > absent) act(k, contacts_.contact_of(panels[k]));
    };
    for_each_panel([&](int k, int contact) {
      place_of_[panels[k]] = k;
      ++present_[contact];
    });
    std::vector<Coupling> couplings;
    for_each_panel([&](int k, int contact) {
      if (present_[contact] == contacts_.panels_in(contact))
        for (const Overlap& overlap : contacts_.overlaps_of(panels[k]))
          couplings.push_back({place_of_[overlap.master], k, joints_.transfer(overlap)});
    });
    for_each_panel([&](int, int contact) { present_[contact] = 0; });
    return couplings;
  }

  /// Eliminates every contact that lies wholly among the panels of the two boxes.
  Placed join(Placed first, const Placed& second) {
    std::vector<int>& panels = first.panels;
    panels.insert(panels.end(), second.panels.begin(), second.panels.end());
    std::vector<Coupling> couplings = couplings_among(panels);
    if (couplings.empty() && !second.part) return first;
    last_panels_.clear();
    for (const Coupling& coupling : couplings) {
      connect(leaf_of(panels[coupling.master]), leaf_of(panels[coupling.slave]));
      last_panels_.push_back({panels[coupling.master], coupling.master});
    }
    for (const Coupling& coupling : couplings)
      panels[coupling.master] = panels[coupling.slave] = absent;
    std::vector<int> settled = settle_levels(panels);
    std::erase(panels, absent);
    first.part = parent({.children = {first.part, second.part},
                         .couplings = std::move(couplings),
                         .settled = std::move(settled)});
    first.is_new = first.is_new || second.is_new || !first.part->built;
    parts_.report.merges_built += second.part && first.is_new ? 1 : 0;
    return first;
  }

  Placed place(std::span<const Step> steps, const Step& step) {
    if (step.leaf >= 0) return place_leaf(step.leaf);
    Placed first = place(steps, steps[step.children[0]]);
    if (first.panels.size() > 16 || parts_.visiting_order.size() % 1024 == 0) checkpoint();
    Placed second = place(steps, steps[step.children[1]]);
    if (!first.part || !second.part) return std::move(first.part ? first : second);
    return join(std::move(first), second);
  }

  const Discretization& discretization_;
  const Space& space_;
  const Contacts& contacts_;
  const Joints& joints_;
  const PartTree* previous_;
  PartTree& parts_;
  std::vector<int> place_of_;          // of each panel, in the list of the boxes being joined
  std::vector<int> present_;           // how many of each contact's panels are in that list
  std::vector<RootPanel> last_panels_; // that the latest merge eliminated
  std::vector<int> last_levels_;       // the places of those that it kept
  // For each leaf, if there is a pressure.
  std::vector<double> widths_;
  std::vector<Index> leaders_;
};

} // namespace

PartPointer PartTree::intern(const PartPointer& candidate, const PartTree* previous) {
  if (const auto known = parts.find(candidate); known != parts.end()) return *known;
  if (previous != nullptr)
    if (const auto old = previous->parts.find(candidate); old != previous->parts.end())
      return *parts.insert(*old).first;
  unbuilt.push_back(candidate.get());
  return *parts.insert(candidate).first;
}

const Transfer* PartTree::transfer(const TransferKey& key, const std::function<Transfer()>& make) {
  auto& known = transfers[key];
  if (!known) known = std::make_shared<Transfer>(make());
  return known.get();
}

std::size_t PartTree::bytes() const {
  std::size_t total = 0;
  for (const PartPointer& part : parts) total += part->bytes();
  return total;
}

double PartTree::smallest_pivot() const {
  double smallest = 1;
  for (const PartPointer& part : parts)
    smallest = std::min(smallest, part->elimination().smallest_pivot());
  return smallest;
}

void join_leaves(const Discretization& discretization, const Space& space, const Contacts& contacts,
                 std::span<const Step> steps, const Joints& joints, const PartTree* previous,
                 PartTree& parts) {
  Joiner(discretization, space, contacts, joints, previous, parts).run(steps);
}

} // namespace steklov::detail
