#include "solver/part_tree.hpp"

#include "runtime/parallel.hpp"
#include "solver/ordering.hpp"

namespace steklov::detail {
namespace {

/// A box of the tree: its part, and which panels of which leaves its own panels are.
struct Placed {
  PartPointer part;
  std::vector<int> panels;
  bool is_new = false;
};

class Joiner {
public:
  Joiner(const Discretization& discretization, const Contacts& contacts, const Joints& joints,
         const PartTree* previous, PartTree& parts)
      : discretization_(discretization), contacts_(contacts), joints_(joints), previous_(previous),
        parts_(parts), place_of_(panel_of(std::ssize(parts.leaf_parts), 0), absent),
        present_(place_of_.size(), 0) {}

  void run(const std::vector<Step>& steps) {
    Placed whole = place(steps, steps.back());
    if (const unsigned free = discretization_.equation().all_modes() & ~whole.part->held_modes;
        joints_.pins_free_modes && free != 0)
      whole.part = pinned(whole.part, free);
    parts_.root = whole.part;
    parts_.root_panels = std::move(whole.panels);
  }

private:
  static constexpr int absent = -1;

  PartPointer parent(Recipe recipe) {
    return parts_.intern(parent_part(discretization_.equation(), std::move(recipe),
                                     discretization_.impedance().has_value()),
                         previous_);
  }

  /// The root, with its free modes pinned.
  PartPointer pinned(const PartPointer& root, unsigned modes) {
    parts_.parts.erase(root);
    std::erase(parts_.unbuilt, root.get());
    const Recipe& recipe = root->recipe;
    return parent({nullptr, {}, recipe.children, recipe.closures, recipe.couplings, modes});
  }

  Placed place_leaf(Index leaf) {
    parts_.visiting_order.push_back(leaf);
    Placed box{parts_.leaf_parts[leaf], {}, parts_.is_new[leaf]};
    std::vector<Closure> closures = joints_.closures(leaf);
    for (int side = 0; side < discretization_.layout().sides(); ++side)
      if (std::ranges::find(closures, side, &Closure::panel) == closures.end())
        box.panels.push_back(panel_of(leaf, side));
    if (!closures.empty())
      box.part = parent({.children = {box.part}, .closures = std::move(closures)});
    return join(std::move(box), {}); // a periodic leaf can face itself
  }

  /// Eliminates every contact that lies wholly among the panels of the two boxes.
  Placed join(Placed first, const Placed& second) {
    std::vector<int>& panels = first.panels;
    panels.insert(panels.end(), second.panels.begin(), second.panels.end());
    for (int k = 0; k < std::ssize(panels); ++k) {
      place_of_[panels[k]] = k;
      ++present_[contacts_.contact_of(panels[k])];
    }
    std::vector<Coupling> couplings;
    for (int k = 0; k < std::ssize(panels); ++k)
      if (const int contact = contacts_.contact_of(panels[k]);
          present_[contact] == contacts_.panels_in(contact))
        for (const Overlap& overlap : contacts_.overlaps_of(panels[k]))
          couplings.push_back({place_of_[overlap.master], k, joints_.transfer(overlap)});
    for (const int panel : panels) present_[contacts_.contact_of(panel)] = 0;
    if (couplings.empty() && !second.part) return first;

    for (const Coupling& coupling : couplings)
      panels[coupling.master] = panels[coupling.slave] = absent;
    std::erase(panels, absent);
    first.part = parent({.children = {first.part, second.part}, .couplings = std::move(couplings)});
    first.is_new = first.is_new || second.is_new || !first.part->built;
    parts_.report.merges_built += second.part && first.is_new ? 1 : 0;
    return first;
  }

  Placed place(const std::vector<Step>& steps, const Step& step) {
    if (step.leaf >= 0) return place_leaf(step.leaf);
    Placed first = place(steps, steps[step.children[0]]);
    if (first.panels.size() > 16 || parts_.visiting_order.size() % 1024 == 0) checkpoint();
    return join(std::move(first), place(steps, steps[step.children[1]]));
  }

  const Discretization& discretization_;
  const Contacts& contacts_;
  const Joints& joints_;
  const PartTree* previous_;
  PartTree& parts_;
  std::vector<int> place_of_; // of each panel, in the list of the boxes being joined
  std::vector<int> present_;  // how many of each contact's panels are in that list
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

void join_leaves(const Discretization& discretization, const Tree& tree, const Contacts& contacts,
                 const Joints& joints, const PartTree* previous, PartTree& parts) {
  Joiner(discretization, contacts, joints, previous, parts).run(merge_order(tree, contacts));
}

} // namespace steklov::detail
