#include "solver/plan.hpp"

#include "leaf/flux.hpp"
#include "leaf/panel_transfer.hpp"
#include "runtime/parallel.hpp"
#include "solver/memory.hpp"
#include "solver/null_space.hpp"
#include "solver/ownership.hpp"

namespace steklov::detail {
namespace {

class Planner {
public:
  Planner(const Discretization& discretization, const Mesh& mesh, const Plan* previous,
          Purpose purpose, Linearization linearization)
      : discretization_(discretization), layout_(discretization.layout()), previous_(previous),
        purpose_(purpose), plan_(empty_plan(mesh)), space_(plan_.space) {
    plan_.linearization = std::move(linearization);
    plan_.linearization.at = space_.around_own(plan_.linearization.at);
    plan_.saw_complex = std::ranges::any_of(discretization.samples, &Values::is_complex);
    if (previous == nullptr) return;
    plan_.transfers = previous->transfers;
    plan_.saw_complex = previous->saw_complex;
  }

  Plan run(double room) && {
    const Points boundary = sample_conditions();
    if (plan_.linearization.at && discretization_.equation().medium() == Medium::fluid)
      plan_.linearization.keeps_motion_free =
          conditions_leave_free(discretization_.equation(), plan_, boundary);
    find_leaves(room);
    if (!is_open()) plan_.free_modes = find_free_modes(discretization_.equation(), plan_, boundary);
    const Joints joints{
        [&](Index leaf) { return is_open() ? std::vector<Closure>() : plan_.closures_of(leaf); },
        [&](const Overlap& overlap) { return transfer(overlap); },
        [&](std::span<const RootPanel> panels, std::span<const int> levels) {
          return sinks_for(discretization_, plan_, panels, levels);
        }};
    if (purpose_ == Purpose::iteration) plan_.unbuilt.clear();
    else
      join_leaves(discretization_, space_, plan_.contacts, plan_.steps, joints, previous_, plan_);
    return std::move(plan_);
  }

private:
  [[nodiscard]] Plan empty_plan(const Mesh& mesh) const {
    Contacts contacts(layout_.cells(), *mesh.tree.partition(), mesh.orders);
    std::vector<Step> steps = merge_order(mesh.tree, contacts);
    const auto share = is_open() ? std::make_shared<Share>(mesh.size())
                                 : share_out(discretization_, mesh, contacts, steps);
    contacts.renumber(share->numbers());
    for (Step& step : steps)
      if (step.leaf >= 0) step.leaf = static_cast<int>(share->number_of(step.leaf));
    return {{}, {discretization_.schemes, mesh, share}, std::move(contacts), std::move(steps)};
  }

  [[nodiscard]] bool is_open() const { return purpose_ == Purpose::boundary_map; }

  /// Returns their points.
  Points sample_conditions() {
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
    const Forcing& forcing = discretization_.system.forcing;
    if (forcing.is_nonlinear() && !plan_.linearization.leaves_out_laws) {
      const auto traces = boundary_traces(space_, [&](Index leaf) {
        return on_element(*plan_.linearization.at, space_[leaf],
                          discretization_.equation().components());
      });
      plan_.law_derivatives =
          evaluate_boundary_laws(forcing.boundary, layout_, plan_.boundary_sides, plan_.conditions,
                                 traces, Asked::derivatives)
              .derivatives;
    }
    return std::move(samples.points);
  }

  [[nodiscard]] std::span<const BoundaryNode> imposed_on(Index leaf) const {
    return is_open() ? std::span<const BoundaryNode>() : plan_.conditions_of(leaf);
  }

  /// The previous plan's part for this leaf. It still serves if the problem is linear.
  [[nodiscard]] PartPointer earlier_part(Index leaf) const {
    if (previous_ == nullptr) return nullptr;
    const Index in_tree = previous_->tree().partition()->find(space_.box(leaf));
    if (in_tree < 0) return nullptr;
    const Index old = previous_->space.share().number_of(in_tree);
    const bool serves = previous_->space.owns(old) &&
                        &previous_->space.scheme(old) == &space_.scheme(leaf) &&
                        (!is_open() || previous_->data_of(old).oblique.empty());
    return serves ? previous_->leaf_parts[old] : nullptr;
  }

  [[nodiscard]] PartPointer new_part(Index leaf, Coefficients coefficients) const {
    const Scheme& scheme = space_.scheme(leaf);
    LeafData data =
        describe_leaf(scheme, layout_, space_.box(leaf), std::move(coefficients), imposed_on(leaf));
    const bool impedance = discretization_.impedance().has_value();
    // An iteration keeps the data twice: as they were sampled, and as weights of the weak form.
    const double bytes = purpose_ == Purpose::iteration
                             ? 2 * static_cast<double>(data.bytes())
                             : Leaf::predicted_bytes(scheme, data, impedance);
    PartPointer part = leaf_part(scheme, std::move(data), impedance);
    part->predicted_leaf_bytes = bytes;
    return part;
  }

  void keep(Index leaf, const PartPointer& old) {
    plan_.leaf_parts[leaf] = plan_.intern(old, previous_);
    plan_.is_new[leaf] = false;
  }

  /// Completes the coefficients of a nonlinear problem. It returns, for each of these leaves, the
  /// earlier part if that still serves.
  std::vector<PartPointer> linearized(std::span<const Index> leaves,
                                      std::span<Coefficients> sampled) const {
    std::vector<PartPointer> parts(leaves.size());
    if (!plan_.linearization.at) return parts;
    std::vector<Element> elements;
    for (const Index leaf : leaves) elements.push_back(space_[leaf]);
    linearize(discretization_, plan_.linearization, elements, sampled);
    for (std::size_t k = 0; k < leaves.size(); ++k)
      if (PartPointer old = earlier_part(leaves[k]);
          old && is_near(discretization_, plan_.linearization, elements[k].box,
                         old->recipe.data.coefficients, sampled[k]))
        parts[k] = std::move(old);
    return parts;
  }

  [[nodiscard]] std::vector<Coefficients> given_samples(std::span<const Index> leaves) const {
    std::vector<Coefficients> given;
    if (discretization_.samples.empty()) return given;
    for (const Index leaf : leaves)
      given.push_back(
          discretization_.samples_on(space_.share().in_tree(leaf), space_.scheme(leaf)));
    return given;
  }

  void find_leaves(double room) {
    std::vector<BoxGrid> grids;
    std::vector<Index> indices;
    plan_.leaf_parts.resize(space_.size());
    plan_.is_new.assign(space_.size(), true);
    for (Index leaf = 0; leaf < space_.size(); ++leaf) {
      if (const PartPointer old = earlier_part(leaf); old && !plan_.linearization.at) {
        keep(leaf, old);
      } else {
        grids.push_back({space_.box(leaf), space_.scheme(leaf).samples().nodes});
        indices.push_back(leaf);
      }
    }
    CoefficientSampler sampler = discretization_.sampler;
    for_each_batch(layout_, grids, [&](Index first, Index count, const Points& points) {
      auto sampled = sampler(std::span(grids).subspan(first, count), points,
                             given_samples(std::span(indices).subspan(first, count)));
      std::vector<PartPointer> parts =
          linearized(std::span(indices).subspan(first, count), sampled);
      parallel_ranges(count, (count + 3) / 4, [&](Index start, Index size) {
        for (Index k = start; k < start + size; ++k)
          if (!parts[k]) parts[k] = new_part(indices[first + k], std::move(sampled[k]));
      });
      for (Index k = 0; k < count; ++k) {
        if (parts[k] == earlier_part(indices[first + k])) keep(indices[first + k], parts[k]);
        else plan_.leaf_parts[indices[first + k]] = plan_.intern(parts[k], previous_);
      }
      check_leaves_fit(discretization_, plan_, first + count, std::ssize(grids), room);
    });
    plan_.saw_complex = space_.ranks().any(plan_.saw_complex || sampler.saw_complex());
    plan_.report.leaves_built = space_.ranks().count(std::ranges::count(plan_.is_new, true));
  }

  const Transfer* transfer(const Overlap& overlap) {
    const Scheme& master = space_.scheme(leaf_of(overlap.master));
    const Scheme& slave = space_.scheme(leaf_of(overlap.slave));
    if (overlap.placement == Placement{} && master.panel_nodes() == slave.panel_nodes())
      return nullptr;
    const auto toward = [&](Toward direction) {
      return panel_transfer(master.dimension(), master.components(), overlap.placement,
                            master.panel(), slave.panel(), direction);
    };
    return plan_.transfer({overlap.placement, {master.order(), slave.order()}, 1},
                          [&] { return Transfer{toward(Toward::slave), toward(Toward::master)}; });
  }

  const Discretization& discretization_;
  const Layout& layout_;
  const Plan* previous_;
  Purpose purpose_;
  Plan plan_;
  const Space& space_;
};

/// Adds what couples the components on one side, which begins at the plan's condition `first`.
void add_mixings(const Plan& plan, const Scheme& scheme, Index first, Closure& closure) {
  const int n = scheme.components();
  const auto count = static_cast<int>(scheme.panel_nodes());
  for (int row = 0; row < n; ++row) {
    for (int column = 0; column < n; ++column) {
      Closure::Mixing mixing{row * count, column * count};
      bool is_used = false;
      for (Index i = first + mixing.row; i < first + mixing.row + count; ++i) {
        const BoundaryNode& node = plan.conditions[i];
        const double unit = row == column ? 1 : 0;
        const double share = node.is_turned ? node.direction[column] : unit;
        const double of_law =
            plan.law_derivatives.empty() ? 0 : plan.law_derivatives[n * i + column];
        mixing.value.push_back(share * node.a - of_law);
        mixing.flux.push_back(share * closure.flux[i - first]);
        is_used = is_used || share != 0 || of_law != 0;
      }
      if (is_used) closure.mixings.push_back(std::move(mixing));
    }
  }
  // Those on the diagonal stand in for the plain condition.
  for (const auto& [row, column, value, flux] : closure.mixings) {
    if (row != column) continue;
    std::ranges::copy(value, closure.value.begin() + row);
    std::ranges::copy(flux, closure.flux.begin() + row);
  }
  std::erase_if(closure.mixings, [](const Closure::Mixing& own) { return own.row == own.column; });
}

} // namespace

std::vector<Closure> Plan::closures_of(Index leaf) const {
  const Scheme& scheme = space.scheme(leaf);
  std::vector<Closure> closures;
  for (int side = 0; side < scheme.sides(); ++side) {
    if (!contacts.on_boundary(panel_of(leaf, side))) continue;
    const auto nodes =
        conditions_of(leaf).subspan(closures.size() * scheme.panel_width(), scheme.panel_width());
    Closure& closure =
        closures.emplace_back(Closure{side, {}, flux_weights(scheme, data_of(leaf), side, nodes)});
    for (const BoundaryNode& node : nodes) closure.value.push_back(node.a);
    const bool is_turned = std::ranges::any_of(nodes, &BoundaryNode::is_turned);
    for (Index i = 0; i < std::ssize(nodes) && is_turned; ++i)
      if (nodes[i].is_turned != nodes[i % scheme.panel_nodes()].is_turned)
        invalid("near ", tree().domain().layout().point(space.box(leaf)),
                " a slanted side has Slip for only some components: put Slip before the conditions "
                "on single ones");
    if (is_turned || !law_derivatives.empty())
      add_mixings(*this, scheme, nodes.data() - conditions.data(), closure);
  }
  return closures;
}

Plan make_plan(const Discretization& discretization, const Mesh& mesh, const Plan* previous,
               Purpose purpose, double room, Linearization linearization) {
  check_mesh_fits(discretization, mesh, room);
  return Planner(discretization, mesh, previous, purpose, std::move(linearization)).run(room);
}

} // namespace steklov::detail
