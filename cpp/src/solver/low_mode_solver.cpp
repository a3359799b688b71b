#include "solver/low_mode_solver.hpp"

#include "solver/build.hpp"
#include "solver/sweep.hpp"

namespace steklov::detail {
namespace {

/// The modes along each axis of a face, and what each effort short of the most adds to them.
constexpr int fewest_modes = 1;
constexpr std::array more_modes{0, 1, 2, 4};
/// The low modes must carry a wave: they take this many, and more for each radian across a leaf.
constexpr double modes_for_waves = 1, modes_a_radian = 0.45;
/// Below this many radians across the whole domain, a wave is as good as none.
constexpr double least_phase = 2;
/// Across a thin leaf, all modes that are longer than its width couple its faces strongly. Unless
/// a condition holds those, they are slow to converge. Each effort takes this share of them.
constexpr double share_of_long_modes = 0.25;

int modes_along(const MeanForm& leaf, int axis, double domain_share, int effort) {
  if (effort == LowModeSolver::most_effort) return highest_order;
  const double phase = leaf.phase(axis);
  const double count =
      phase * domain_share > least_phase ? modes_for_waves + modes_a_radian * phase : fewest_modes;
  const double if_thin = effort * share_of_long_modes * leaf.aspect(axis);
  return static_cast<int>(
      std::ceil(std::min<double>(std::max(count + more_modes.at(effort), if_thin), highest_order)));
}

} // namespace

LowModeSolver::LowModeSolver(const Discretization& discretization, const Skeleton& skeleton,
                             const Model& model, int effort, const LowModeSolver* previous,
                             double room)
    : skeleton_(&skeleton), modes_(panel_of(skeleton.space().share().with_ghosts(), 0)) {
  const Plan& plan = skeleton.plan();
  const PartTree* earlier = previous != nullptr ? &previous->parts_ : nullptr;
  if (earlier != nullptr) parts_.transfers = earlier->transfers;
  choose_modes(model, effort);
  for (Index leaf = 0; leaf < plan.space.size(); ++leaf) {
    const Part& whole = *plan.leaf_parts[leaf];
    LowModeLeaf low{model.leaves[leaf], plan.space.scheme(leaf).order(), whole.complex};
    std::copy_n(&modes_[panel_of(leaf, 0)], most_sides, low.sides.begin());
    if (skeleton.pinned() != nullptr && leaf_of(skeleton.pinned()->panel) == leaf)
      low.sink = skeleton.sink();
    parts_.leaf_parts.push_back(parts_.intern(low_mode_part(std::move(low), whole), earlier));
  }
  parts_.is_new = plan.is_new;
  const Joints joints{[&](Index leaf) { return closures(model, leaf); },
                      [&](const Overlap& overlap) {
                        // Only the slave's box has a use for it.
                        return plan.space.owns(leaf_of(overlap.slave))
                                   ? transfer(skeleton.tie_of(overlap))
                                   : nullptr;
                      }};
  join_leaves(discretization, plan.space, plan.contacts, plan.steps, joints, earlier, parts_);
  own_flops_ = build(discretization, parts_, room).flops;
  flops_ = skeleton.ranks().sum(own_flops_);
}

/// A slave keeps whatever its masters' low modes give it, so that the merges solve the very
/// projection of the model on those.
void LowModeSolver::choose_modes(const Model& model, int effort) {
  const Plan& plan = skeleton_->plan();
  const Layout& layout = plan.tree().domain().layout();
  const auto all_modes = [&](int panel) { return plan.space.scheme(leaf_of(panel)).order() - 2; };
  for (std::size_t number = 0; const Face& face : skeleton_->faces()) {
    LowModes& own = modes_[face.panel];
    own.at_nodes = !model.transfers[number++].is_constant();
    if (face.is_fixed) continue;
    const PerAxis lengths = layout.lengths(plan.space.box(leaf_of(face.panel)));
    for (int k = 0; k < 2; ++k) {
      const int axis = tangent_axis(side_of(face.panel), k);
      const int wanted =
          modes_along(skeleton_->leaf(leaf_of(face.panel)).mean, axis,
                      layout.diameter() / lengths[axis], own.at_nodes ? most_effort : effort);
      own.counts[k] = std::min(wanted, all_modes(face.panel));
    }
  }
  plan.space.share().update_ghosts(
      [&](Index leaf, Packet& packet) {
        packet.put_list(std::span(modes_).subspan(panel_of(leaf, 0), most_sides));
      },
      [&](Index leaf, Packet& packet) {
        std::ranges::copy(packet.take_list<LowModes>(), &modes_[panel_of(leaf, 0)]);
      });
  for (const auto& [master, slave, placement] : plan.contacts.overlaps()) {
    if (!plan.space.owns(leaf_of(slave))) continue;
    for (int k = 0; k < 2; ++k) {
      int& count = modes_[slave].counts[placement.swapped ? 1 - k : k];
      // Across several masters its values are no polynomial.
      const int given = placement.on_slave[k].depth > 0 ? highest_order : modes_[master].counts[k];
      count = std::min(std::max(count, given), all_modes(slave));
    }
  }
}

const Transfer* LowModeSolver::transfer(const Tie& tie) {
  const auto& [master, slave, placement] = *tie.overlap;
  const LowModes& from = modes_[master];
  const LowModes& to = modes_[slave];
  const double weight = tie.weights[static_cast<int>(Held::in_modes)];
  if (placement == Placement{} && from == to && weight == 1) return nullptr;
  const Scheme& of_master = skeleton_->space().scheme(leaf_of(master));
  const Scheme& of_slave = skeleton_->space().scheme(leaf_of(slave));
  const auto make = [&] {
    Matrix units = Matrix::zeros(from.width(), from.width());
    for (Index k = 0; k < units.rows(); ++k) units(k, k) = 1;
    Matrix on_master(of_master.panel_nodes(), units.cols());
    Matrix on_slave(of_slave.panel_nodes(), units.cols());
    Transfer result{Matrix(to.width(), units.cols()), Matrix::zeros(units.cols(), to.width())};
    from.embedding(skeleton_->modes_of(tie.overlap->master))
        .apply(Op::plain, units, on_master.view());
    tie.maps[static_cast<int>(Held::in_modes)].apply(Op::plain, on_master, on_slave.view());
    to.embedding(skeleton_->modes_of(tie.overlap->slave))
        .apply(Op::transposed, on_slave, result.to_slave.view());
    add<double>(weight, transposed(result.to_slave), result.to_master.view());
    return result;
  };
  return parts_.transfer({placement,
                          {of_master.order(), of_slave.order(), from.counts[0], from.counts[1],
                           to.counts[0], to.counts[1]},
                          weight},
                         make);
}

std::vector<Closure> LowModeSolver::closures(const Model& model, Index leaf) const {
  std::vector<Closure> result;
  for (int side = 0; side < most_sides; ++side) {
    const Face* face = skeleton_->face_of(panel_of(leaf, side));
    if (face == nullptr || !face->on_boundary()) continue;
    const Grid& transfer = model.transfers[face - skeleton_->faces().data()];
    Closure& closure = result.emplace_back(Closure{side});
    for (Index i = 0; i < modes_[face->panel].width(); ++i) {
      closure.value.push_back(face->is_fixed ? 1 : transfer[i]);
      closure.flux.emplace_back(face->is_fixed ? 0 : 1);
    }
  }
  return result;
}

void LowModeSolver::add_solution(Op op, RealInput loads, RealView values) const {
  const auto on_free_faces = [&](Index leaf, RealView panels, auto act) {
    for (Index first = 0, side = 0; side < most_sides; ++side) {
      const int panel = panel_of(leaf, static_cast<int>(side));
      const LowModes& own = modes_[panel];
      if (const Face* face = skeleton_->face_of(panel); face != nullptr && !face->is_fixed)
        act(*face, own.embedding(skeleton_->modes_of(panel)), panels.row_range(first, own.width()));
      first += own.width();
    }
  };
  Sweep sweep{.op = op, .columns = loads.cols};
  sweep.enter = [&](Index leaf, RealView panels) {
    on_free_faces(leaf, panels, [&](const Face& face, const FaceMap& embedding, RealView low) {
      embedding.apply(Op::transposed, face.in(loads), low);
    });
  };
  sweep.leave = [&](Index leaf, RealView panels) {
    on_free_faces(leaf, panels, [&](const Face& face, const FaceMap& embedding, RealView low) {
      embedding.add(Op::plain, 1, low, face.in(values));
    });
  };
  sweep.run(parts_);
}

} // namespace steklov::detail
