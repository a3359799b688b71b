#include "solver/plan.hpp"

#include "runtime/parallel.hpp"
#include "solver/memory.hpp"
#include "solver/ordering.hpp"

#include <bit>
#include <unordered_map>

namespace steklov::detail {
namespace {

/// A box of the tree: its part, and which panels of which leaves its own panels are.
struct Placed {
  PartPointer part;
  std::vector<int> panels;
  bool is_new = false;
};

std::size_t hash_of(const Recipe& recipe) {
  std::size_t seed = recipe.data.hash();
  for (const PartPointer& child : recipe.children) seed = mix(seed, child ? child->hash : 0);
  for (const Coupling& coupling : recipe.couplings)
    seed = mix(mix(seed, 4096 * coupling.coarse + coupling.fine),
               reinterpret_cast<std::uintptr_t>(coupling.transfer));
  for (const Closure& closure : recipe.closures)
    seed = mix(mix(seed, closure.panel),
               std::bit_cast<std::uint64_t>(closure.value[0].real() + closure.flux[0].real()));
  return seed;
}

PartPointer leaf_part(const Discretization& discretization, LeafData data) {
  auto part = std::make_shared<Part>();
  part->predicted_leaf_bytes = Leaf::predicted_bytes(
      *discretization.scheme, data, discretization.options.merge == MergeKind::iti);
  part->anchored = !data.coefficients[c0].is_zero();
  part->complex = data.is_complex();
  part->may_resonate = squared_wavenumber(data.coefficients) > 0 ||
                       data.coefficients[c11].is_complex() || data.coefficients[c22].is_complex();

  part->recipe.data = std::move(data);
  part->hash = hash_of(part->recipe);
  return part;
}

PartPointer parent_part(Recipe recipe, Index panels) {
  auto part = std::make_shared<Part>();
  part->recipe = std::move(recipe);
  part->hash = hash_of(part->recipe);
  part->panels = static_cast<int>(panels);
  part->leaves = 0;
  for (const PartPointer& child : part->children()) {
    part->height =
        std::max(part->height, child->height + static_cast<int>(part->children().size()) - 1);
    part->leaves += child->leaves;
    part->boxes += child->boxes;
    part->anchored = part->anchored || child->anchored;
    part->may_resonate = part->may_resonate || child->may_resonate;
    part->complex = part->complex || child->complex;
  }
  for (const Closure& closure : part->recipe.closures) {
    for (std::size_t i = 0; i < closure.value.size(); ++i) {
      part->anchored = part->anchored || closure.value[i] != 0.0;
      part->may_resonate =
          part->may_resonate || (closure.value[i] * std::conj(closure.flux[i])).real() < 0;
      part->complex = part->complex || closure.value[i].imag() != 0 || closure.flux[i].imag() != 0;
    }
  }
  return part;
}

class Planner {
public:
  Planner(const Discretization& discretization, const Tree& tree, const Plan* previous, Edges edges)
      : discretization_(discretization), layout_(discretization.layout()),
        scheme_(*discretization.scheme), previous_(previous), edges_(edges),
        plan_{.tree = tree, .contacts = Contacts(layout_, tree.leaves())},
        is_new_(tree.size(), true), place_of_(4 * tree.size(), absent) {
    if (previous == nullptr) return;
    plan_.transfers = previous->transfers;
    plan_.saw_complex = previous->saw_complex;
  }

  Plan run(double room) && {
    sample_conditions();
    find_leaves(room);
    const auto steps = merge_order(plan_.tree, plan_.contacts);
    Placed whole = place(steps, steps.back());
    if (edges_ == Edges::closed && !whole.part->anchored) whole.part = pinned(whole.part);
    plan_.root = whole.part;
    plan_.root_panels = std::move(whole.panels);
    return std::move(plan_);
  }

private:
  static constexpr int absent = -1;

  PartPointer intern(const PartPointer& candidate) {
    if (const auto known = plan_.parts.find(candidate); known != plan_.parts.end()) return *known;
    if (previous_ != nullptr)
      if (const auto old = previous_->parts.find(candidate); old != previous_->parts.end())
        return *plan_.parts.insert(*old).first;
    plan_.unbuilt.push_back(candidate.get());
    return *plan_.parts.insert(candidate).first;
  }

  /// The root, with its free constant pinned.
  PartPointer pinned(const PartPointer& root) {
    plan_.parts.erase(root);
    std::erase(plan_.unbuilt, root.get());
    const Recipe& recipe = root->recipe;
    return intern(parent_part({{}, recipe.children, recipe.closures, recipe.couplings, true}, 0));
  }

  void sample_conditions() {
    plan_.boundary_sides = boundary_sides(layout_, plan_.tree.leaves());
    plan_.first_boundary_side.push_back(0);
    for (Index leaf = 0; leaf < plan_.tree.size(); ++leaf) {
      const auto* facing = &plan_.contacts.coarse[panel_of(leaf, 0)];
      plan_.first_boundary_side.push_back(plan_.first_boundary_side.back() +
                                          std::count(facing, facing + 4, Contacts::none));
    }
    auto samples = sample_boundary(discretization_.problem.boundary, layout_, plan_.boundary_sides,
                                   scheme_.panel().nodes, false);
    plan_.conditions = std::move(samples.nodes);
    plan_.saw_complex = plan_.saw_complex || samples.saw_complex;
  }

  [[nodiscard]] std::span<const BoundaryNode> conditions_of(Index leaf) const {
    const Index first = plan_.first_boundary_side[leaf];
    const Index sides = edges_ == Edges::closed ? plan_.first_boundary_side[leaf + 1] - first : 0;
    return std::span(plan_.conditions)
        .subspan(first * scheme_.panel_size(), sides * scheme_.panel_size());
  }

  void find_leaves(double room) {
    std::unordered_map<Box, Index, BoxHash> old_leaves;
    for (Index leaf = 0; previous_ != nullptr && leaf < previous_->tree.size(); ++leaf)
      old_leaves.emplace(previous_->tree.leaves()[leaf], leaf);
    std::vector<Box> boxes;
    std::vector<Index> indices;
    plan_.leaf_parts.resize(plan_.tree.size());
    for (Index leaf = 0; leaf < plan_.tree.size(); ++leaf) {
      const Box& box = plan_.tree.leaves()[leaf];
      if (const auto old = old_leaves.find(box);
          old != old_leaves.end() &&
          (edges_ == Edges::closed ||
           previous_->leaf_parts[old->second]->recipe.data.asked.empty())) {
        plan_.leaf_parts[leaf] = intern(previous_->leaf_parts[old->second]);
        is_new_[leaf] = false;
      } else {
        boxes.push_back(box);
        indices.push_back(leaf);
      }
    }
    plan_.report.leaves_built = std::ssize(boxes);

    OperatorSampler sampler = discretization_.sampler;
    for_each_batch(layout_, boxes, scheme_.samples().nodes,
                   [&](Index first, Index count, const Points& points) {
                     auto sampled = sampler(points, scheme_.samples().size());
                     std::vector<PartPointer> parts(count);
                     parallel_ranges(count, 16, [&](Index start, Index size) {
                       for (Index k = start; k < start + size; ++k)
                         parts[k] = leaf_part(discretization_,
                                              scheme_.describe(layout_, boxes[first + k],
                                                               std::move(sampled[k]),
                                                               conditions_of(indices[first + k])));
                     });
                     for (Index k = 0; k < count; ++k)
                       plan_.leaf_parts[indices[first + k]] = intern(parts[k]);
                     check_leaves_fit(scheme_, plan_.tree, plan_.unbuilt, first + count,
                                      std::ssize(boxes), room);
                   });
    plan_.saw_complex = plan_.saw_complex || sampler.saw_complex();
  }

  /// The user's condition in the units of the leaf's flux. The leaf has seen to its direction.
  [[nodiscard]] Closure closure_of(const LeafData& data, int side,
                                   const BoundaryNode* nodes) const {
    Closure closure{.panel = side};
    std::vector<Conormal> conormals;
    for (Index i = 0; i < scheme_.panel_size(); ++i) {
      Complex unit = 1;
      if (nodes[i].b != 0.0 && nodes[i].conormal != scheme_.divergence_form()) {
        if (conormals.empty()) conormals = scheme_.conormals(data, side);
        unit = nodes[i].conormal ? conormals[i].normal : 1.0 / conormals[i].normal;
      }
      closure.value.push_back(nodes[i].a);
      closure.flux.push_back(nodes[i].b * unit);
    }
    return closure;
  }

  Placed place_leaf(Index leaf) {
    plan_.visiting_order.push_back(leaf);
    Placed box{plan_.leaf_parts[leaf], {}, is_new_[leaf]};
    std::vector<Closure> closures;
    for (int side = 0; side < 4; ++side) {
      if (edges_ == Edges::open || plan_.contacts.coarse[panel_of(leaf, side)] != Contacts::none) {
        box.panels.push_back(panel_of(leaf, side));
      } else {
        closures.push_back(
            closure_of(box.part->recipe.data, side,
                       &conditions_of(leaf)[closures.size() * scheme_.panel_size()]));
      }
    }
    if (!closures.empty())
      box.part = intern(parent_part({.children = {box.part}, .closures = std::move(closures)},
                                    std::ssize(box.panels)));
    return join(std::move(box), {}); // a periodic leaf can face itself
  }

  const Transfer* transfer(const Placement& placement) {
    if (placement == Placement{}) return nullptr;
    auto& known = plan_.transfers[placement];
    const Basis& panel = scheme_.panel();
    if (!known)
      known = std::make_shared<Transfer>(
          Transfer{panel.interpolation(placement.placed(panel.nodes)),
                   projection(panel, panel, placement.centre(), placement.half_length())});
    return known.get();
  }

  /// Eliminates every contact that lies wholly among the panels of the two boxes.
  Placed join(Placed first, const Placed& second) {
    std::vector<int>& panels = first.panels;
    panels.insert(panels.end(), second.panels.begin(), second.panels.end());
    for (int k = 0; k < std::ssize(panels); ++k) place_of_[panels[k]] = k;
    std::vector<Coupling> couplings;
    for (int k = 0; k < std::ssize(panels); ++k)
      if (plan_.contacts.is_fine(panels[k]) &&
          place_of_[plan_.contacts.coarse[panels[k]]] != absent)
        couplings.push_back({place_of_[plan_.contacts.coarse[panels[k]]], k,
                             transfer(plan_.contacts.placement[panels[k]])});
    for (const int panel : panels) place_of_[panel] = absent;
    std::vector<std::int64_t> covered(panels.size(), 0);
    for (const Coupling& coupling : couplings)
      covered[coupling.coarse] += std::int64_t{1}
                                  << (deepest_level -
                                      plan_.contacts.placement[panels[coupling.fine]].depth);
    std::erase_if(couplings, [&](const Coupling& coupling) {
      return covered[coupling.coarse] < std::int64_t{1} << deepest_level;
    });
    if (couplings.empty() && !second.part) return first;

    for (const Coupling& coupling : couplings)
      panels[coupling.coarse] = panels[coupling.fine] = absent;
    std::erase(panels, absent);
    first.part = intern(
        parent_part({.children = {first.part, second.part}, .couplings = std::move(couplings)},
                    std::ssize(panels)));
    first.is_new = first.is_new || second.is_new || !first.part->built;
    plan_.report.merges_built += second.part && first.is_new ? 1 : 0;
    return first;
  }

  Placed place(const std::vector<Step>& steps, const Step& step) {
    if (step.leaf >= 0) return place_leaf(step.leaf);
    Placed first = place(steps, steps[step.children[0]]);
    if (first.panels.size() > 16) checkpoint();
    return join(std::move(first), place(steps, steps[step.children[1]]));
  }

  const Discretization& discretization_;
  const Layout& layout_;
  const Scheme& scheme_;
  const Plan* previous_;
  Edges edges_;
  Plan plan_;
  std::vector<bool> is_new_;
  std::vector<int> place_of_;
};

} // namespace

Plan make_plan(const Discretization& discretization, const Tree& tree, const Plan* previous,
               Edges edges, double room) {
  check_tree_fits(*discretization.scheme, tree, room);
  return Planner(discretization, tree, previous, edges).run(room);
}

} // namespace steklov::detail
