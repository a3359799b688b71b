#include "solver/plan.hpp"

#include "leaf/flux.hpp"
#include "leaf/panel_transfer.hpp"
#include "runtime/parallel.hpp"
#include "solver/memory.hpp"
#include "solver/ordering.hpp"

namespace steklov::detail {
namespace {

/// A box of the tree: its part, and which panels of which leaves its own panels are.
struct Placed {
  PartPointer part;
  std::vector<int> panels;
  bool is_new = false;
};

class Planner {
public:
  Planner(const Discretization& discretization, Space space, const Plan* previous, Edges edges)
      : discretization_(discretization), layout_(discretization.layout()), previous_(previous),
        edges_(edges), plan_(empty_plan(layout_, std::move(space))), space_(plan_.space),
        is_new_(space_.size(), true), place_of_(panel_of(space_.size(), 0), absent),
        present_(place_of_.size(), 0) {
    if (previous == nullptr) return;
    plan_.transfers = previous->transfers;
    plan_.saw_complex = previous->saw_complex;
  }

  Plan run(double room) && {
    sample_conditions();
    find_leaves(room);
    const auto steps = merge_order(plan_.tree(), plan_.contacts);
    Placed whole = place(steps, steps.back());
    const unsigned all_modes = (1U << discretization_.equation().null_space().size()) - 1;
    if (const unsigned free = all_modes & ~whole.part->held_modes;
        edges_ == Edges::closed && free != 0)
      whole.part = pinned(whole.part, free);
    plan_.root = whole.part;
    plan_.root_panels = std::move(whole.panels);
    return std::move(plan_);
  }

private:
  static constexpr int absent = -1;

  static Plan empty_plan(const Layout& layout, Space space) {
    Contacts contacts(layout.cells(), *space.mesh().tree.partition(), space.mesh().orders);
    return {std::move(space), std::move(contacts)};
  }

  PartPointer intern(const PartPointer& candidate) {
    if (const auto known = plan_.parts.find(candidate); known != plan_.parts.end()) return *known;
    if (previous_ != nullptr)
      if (const auto old = previous_->parts.find(candidate); old != previous_->parts.end())
        return *plan_.parts.insert(*old).first;
    plan_.unbuilt.push_back(candidate.get());
    return *plan_.parts.insert(candidate).first;
  }

  PartPointer parent(Recipe recipe) {
    return intern(parent_part(discretization_.equation(), std::move(recipe),
                              discretization_.impedance().has_value()));
  }

  /// The root, with its free modes pinned.
  PartPointer pinned(const PartPointer& root, unsigned modes) {
    plan_.parts.erase(root);
    std::erase(plan_.unbuilt, root.get());
    const Recipe& recipe = root->recipe;
    return parent({nullptr, {}, recipe.children, recipe.closures, recipe.couplings, modes});
  }

  void sample_conditions() {
    plan_.boundary_sides = boundary_sides(layout_, space_.grids(&Scheme::panel));
    plan_.first_condition.push_back(0);
    for (Index leaf = 0; leaf < space_.size(); ++leaf) {
      Index& end = plan_.first_condition.emplace_back(Index{plan_.first_condition.back()});
      for (int side = 0; side < layout_.sides(); ++side)
        if (plan_.contacts.on_boundary(panel_of(leaf, side)))
          end += space_.scheme(leaf).panel_width();
    }
    auto samples = sample_boundary(discretization_.system.forcing.boundary, layout_,
                                   plan_.boundary_sides, false);
    plan_.conditions = std::move(samples.nodes);
    plan_.saw_complex = plan_.saw_complex || samples.saw_complex;
  }

  [[nodiscard]] std::span<const BoundaryNode> imposed_on(Index leaf) const {
    return edges_ == Edges::closed ? plan_.conditions_of(leaf) : std::span<const BoundaryNode>();
  }

  /// The previous plan's part for this leaf, if it still serves.
  [[nodiscard]] PartPointer earlier_part(Index leaf) const {
    if (previous_ == nullptr) return nullptr;
    const Index old = previous_->tree().partition()->find(plan_.tree().boxes()[leaf]);
    const bool serves = old >= 0 && &previous_->space.scheme(old) == &space_.scheme(leaf) &&
                        (edges_ == Edges::closed || previous_->data_of(old).oblique.empty());
    return serves ? previous_->leaf_parts[old] : nullptr;
  }

  void find_leaves(double room) {
    std::vector<BoxGrid> grids;
    std::vector<Index> indices;
    plan_.leaf_parts.resize(space_.size());
    for (Index leaf = 0; leaf < space_.size(); ++leaf) {
      if (const PartPointer old = earlier_part(leaf)) {
        plan_.leaf_parts[leaf] = intern(old);
        is_new_[leaf] = false;
      } else {
        grids.push_back({plan_.tree().boxes()[leaf], space_.scheme(leaf).samples().nodes});
        indices.push_back(leaf);
      }
    }
    plan_.report.leaves_built = std::ssize(grids);

    CoefficientSampler sampler = discretization_.sampler;
    for_each_batch(layout_, grids, [&](Index first, Index count, const Points& points) {
      auto sampled = sampler(std::span(grids).subspan(first, count), points);
      std::vector<PartPointer> parts(count);
      parallel_ranges(count, 16, [&](Index start, Index size) {
        for (Index k = start; k < start + size; ++k) {
          const Index leaf = indices[first + k];
          const Scheme& scheme = space_.scheme(leaf);
          parts[k] = leaf_part(scheme,
                               describe_leaf(scheme, layout_, grids[first + k].box,
                                             std::move(sampled[k]), imposed_on(leaf)),
                               discretization_.impedance().has_value());
        }
      });
      for (Index k = 0; k < count; ++k) plan_.leaf_parts[indices[first + k]] = intern(parts[k]);
      check_leaves_fit(discretization_, plan_, first + count, std::ssize(grids), room);
    });
    plan_.saw_complex = plan_.saw_complex || sampler.saw_complex();
  }

  Placed place_leaf(Index leaf) {
    plan_.visiting_order.push_back(leaf);
    const Scheme& scheme = space_.scheme(leaf);
    Placed box{plan_.leaf_parts[leaf], {}, is_new_[leaf]};
    std::vector<Closure> closures;
    for (int side = 0; side < layout_.sides(); ++side) {
      if (edges_ == Edges::open || !plan_.contacts.on_boundary(panel_of(leaf, side))) {
        box.panels.push_back(panel_of(leaf, side));
        continue;
      }
      const auto nodes =
          imposed_on(leaf).subspan(closures.size() * scheme.panel_width(), scheme.panel_width());
      Closure& closure = closures.emplace_back(
          Closure{side, {}, flux_weights(scheme, plan_.data_of(leaf), side, nodes)});
      for (const BoundaryNode& node : nodes) closure.value.push_back(node.a);
    }
    if (!closures.empty())
      box.part = parent({.children = {box.part}, .closures = std::move(closures)});
    return join(std::move(box), {}); // a periodic leaf can face itself
  }

  const Transfer* transfer(const Overlap& overlap) {
    const Scheme& master = space_.scheme(leaf_of(overlap.master));
    const Scheme& slave = space_.scheme(leaf_of(overlap.slave));
    if (overlap.placement == Placement{} && master.panel_nodes() == slave.panel_nodes())
      return nullptr;
    auto& known = plan_.transfers[{overlap.placement, master.order(), slave.order()}];
    const auto toward = [&](Toward direction) {
      return panel_transfer(master.dimension(), master.components(), overlap.placement,
                            master.panel(), slave.panel(), direction);
    };
    if (!known)
      known = std::make_shared<Transfer>(Transfer{toward(Toward::slave), toward(Toward::master)});
    return known.get();
  }

  /// Eliminates every contact that lies wholly among the panels of the two boxes.
  Placed join(Placed first, const Placed& second) {
    const Contacts& contacts = plan_.contacts;
    std::vector<int>& panels = first.panels;
    panels.insert(panels.end(), second.panels.begin(), second.panels.end());
    for (int k = 0; k < std::ssize(panels); ++k) {
      place_of_[panels[k]] = k;
      ++present_[contacts.contact_of(panels[k])];
    }
    std::vector<Coupling> couplings;
    for (int k = 0; k < std::ssize(panels); ++k)
      if (const int contact = contacts.contact_of(panels[k]);
          present_[contact] == contacts.panels_in(contact))
        for (const Overlap& overlap : contacts.overlaps_of(panels[k]))
          couplings.push_back({place_of_[overlap.master], k, transfer(overlap)});
    for (const int panel : panels) present_[contacts.contact_of(panel)] = 0;
    if (couplings.empty() && !second.part) return first;

    for (const Coupling& coupling : couplings)
      panels[coupling.master] = panels[coupling.slave] = absent;
    std::erase(panels, absent);
    first.part = parent({.children = {first.part, second.part}, .couplings = std::move(couplings)});
    first.is_new = first.is_new || second.is_new || !first.part->built;
    plan_.report.merges_built += second.part && first.is_new ? 1 : 0;
    return first;
  }

  Placed place(const std::vector<Step>& steps, const Step& step) {
    if (step.leaf >= 0) return place_leaf(step.leaf);
    Placed first = place(steps, steps[step.children[0]]);
    if (first.panels.size() > 16 || plan_.visiting_order.size() % 1024 == 0) checkpoint();
    return join(std::move(first), place(steps, steps[step.children[1]]));
  }

  const Discretization& discretization_;
  const Layout& layout_;
  const Plan* previous_;
  Edges edges_;
  Plan plan_;
  const Space& space_;
  std::vector<bool> is_new_;
  std::vector<int> place_of_; // of each panel, in the list of the boxes being joined
  std::vector<int> present_;  // how many of each contact's panels are in that list
};

} // namespace

Plan make_plan(const Discretization& discretization, const Mesh& mesh, const Plan* previous,
               Edges edges, double room) {
  check_mesh_fits(discretization, mesh, room);
  return Planner(discretization, {discretization.schemes, mesh}, previous, edges).run(room);
}

} // namespace steklov::detail
