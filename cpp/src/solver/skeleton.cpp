#include "solver/skeleton.hpp"

#include "leaf/panel_transfer.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// The interior unknowns of one task: some tens of microseconds of work, a leaf counting as no
/// fewer than the second number.
constexpr Index unknowns_a_task = 24'000, least_leaf_work = 500;
/// On a face that is fixed at only some nodes, their equations are this much stiffer than the leaf.
/// The model then needs no other kind of row.
constexpr double penalty = 1e10;

} // namespace

IteratedLeaf::IteratedLeaf(PartPointer given, const PerAxis& domain_share)
    : part(std::move(given)), equations(*part->recipe.scheme, part->recipe.data),
      mean(*part->recipe.scheme, equations, domain_share),
      separable(separable_leaf(*part->recipe.scheme, equations, mean)) {
  for (int axis = 0; axis < most_dimensions; ++axis)
    own_response[axis] = mean.own_response(part->recipe.scheme->order(), axis);
}

std::size_t IteratedLeaf::bytes() const {
  return sizeof(IteratedLeaf) + equations.bytes() + separable->bytes() +
         most_dimensions * own_response[0].bytes();
}

Skeleton::Skeleton(const Plan& plan, const Skeleton* previous)
    : plan_(&plan), face_of_(panel_of(plan.space.share().with_ghosts(), 0), -1) {
  make_leaves(previous);
  for (Index leaf = 0; leaf < space().size(); ++leaf)
    first_interior_.push_back(first_interior_.back() + space().scheme(leaf).interior());
  leaves_a_task_ = std::max<Index>(
      1, unknowns_a_task / std::max(first_interior_.back() / space().size(), least_leaf_work));
  find_faces();
  share_densities();
  for (const Overlap& overlap : plan.contacts.overlaps()) {
    tie_of_.push_back(static_cast<int>(ties_.size()));
    if (plan.is_own(overlap)) tie(overlap);
  }

  for (const auto& [part, own] : distinct_) is_complex_ = is_complex_ || part->complex;
  for (const Face& face : faces_)
    is_complex_ = is_complex_ || face.of_data.is_complex() || face.of_value.is_complex();
  is_complex_ = ranks().any(is_complex_);
  if (plan.free_modes.empty() ||
      ranks().min(faces_.empty() ? infinity : ranks().rank()) != ranks().rank())
    return;
  const int panel = faces_[0].panel;
  sink_ = {side_of(panel), leaf(leaf_of(panel)).mean.diffusion[normal_axis(side_of(panel))]};
}

void Skeleton::make_leaves(const Skeleton* previous) {
  std::vector<Index> fresh;
  for (Index leaf = 0; leaf < space().size(); ++leaf) {
    const Part* part = plan_->leaf_parts[leaf].get();
    const auto [entry, is_first] = distinct_.try_emplace(part);
    if (!is_first) continue;
    if (previous != nullptr && previous->distinct_.contains(part))
      entry->second = previous->distinct_.at(part);
    else fresh.push_back(leaf);
  }
  leaves_built_ = std::ssize(fresh);
  const Layout& layout = plan_->tree().domain().layout();
  parallel_for(leaves_built_, [&](Index k) {
    PerAxis share = layout.lengths(space().box(fresh[k]));
    for (double& own : share) own = layout.diameter() / own;
    const PartPointer& part = plan_->leaf_parts[fresh[k]];
    distinct_.at(part.get()) = std::make_shared<IteratedLeaf>(part, share);
  });
  for (const PartPointer& part : plan_->leaf_parts) leaves_.push_back(distinct_[part.get()].get());
}

void Skeleton::share_densities() {
  space().share().update_ghosts(
      [&](Index leaf, Packet& packet) {
        for (int side = 0; side < most_sides; ++side) density(panel_of(leaf, side)).put(packet);
      },
      [&](Index leaf, Packet& packet) {
        for (int side = 0; side < most_sides; ++side)
          ghost_densities_[panel_of(leaf, side)] = Grid::take(packet);
      });
}

const Grid& Skeleton::density(int panel) const {
  return space().owns(leaf_of(panel)) ? leaf(leaf_of(panel)).equations.density(side_of(panel))
                                      : ghost_densities_.at(panel);
}

Face Skeleton::boundary_face(Index leaf, const Closure& closure) const {
  const Scheme& scheme = space().scheme(leaf);
  const Grid& density = leaves_[leaf]->equations.density(closure.panel);
  const Index given = std::ranges::count(closure.flux, 0.0);
  const Shape shape = Shape::cube(2, scheme.panel().size());
  Face face{.panel = panel_of(leaf, closure.panel),
            .of_flux = Grid::zeros(shape),
            .of_data = Grid::zeros(shape),
            .transfer = Grid::zeros(shape),
            .is_fixed = given == shape.size(),
            .is_mixed = given > 0 && given < shape.size()};
  const Complex stiffness =
      leaves_[leaf]->mean.diffusion[normal_axis(closure.panel)] * (face.is_mixed ? penalty : 1);
  for (Index i = 0; i < shape.size(); ++i) {
    const bool gives_value = closure.flux[i] == 0.0;
    const Complex scale = gives_value ? stiffness / closure.value[i] : density[i] / closure.flux[i];
    face.of_flux.set(i, gives_value ? 0 : density[i]);
    face.of_data.set(i, scale);
    face.transfer.set(i, gives_value ? stiffness : scale * closure.value[i]);
  }
  face.of_flux.compress();
  face.transfer.compress();
  const Grid weights = quadrature_weights(scheme.panel(), 2);
  face.of_data = times(weights, face.of_data);
  face.of_value = times(weights, face.transfer);
  return face;
}

void Skeleton::find_faces() {
  std::vector<std::vector<Face>> of_leaf(space().size());
  for_each_leaf([&](Index leaf) {
    for (int side = 0; side < most_sides; ++side)
      if (const int panel = panel_of(leaf, side);
          !plan_->contacts.on_boundary(panel) && plan_->contacts.overlaps_of(panel).empty())
        of_leaf[leaf].push_back(
            {.panel = panel, .of_flux = leaves_[leaf]->equations.density(side).clone()});
    Index condition = plan_->first_condition[leaf];
    for (const Closure& closure : plan_->closures_of(leaf))
      of_leaf[leaf].emplace_back(boundary_face(leaf, closure)).first_condition =
          std::exchange(condition, condition + std::ssize(closure.value));
  });
  for (std::vector<Face>& own : of_leaf) std::ranges::move(own, std::back_inserter(faces_));
  std::ranges::stable_partition(faces_, [](const Face& face) { return !face.is_fixed; });
  for (int number = 0; Face& face : faces_) {
    face_of_[face.panel] = number++;
    face.size = space().scheme(leaf_of(face.panel)).panel_nodes();
    face.first = std::exchange(on_faces_, on_faces_ + face.size);
    if (!face.is_fixed) on_free_faces_ = on_faces_;
  }
}

const std::array<LineMap, 3>& Skeleton::line_maps(const Overlap& overlap, int k) {
  const Basis& master = space().scheme(leaf_of(overlap.master)).panel();
  const Basis& slave = space().scheme(leaf_of(overlap.slave)).panel();
  const Piece& on_master = overlap.placement.on_master[k];
  const Piece& on_slave = overlap.placement.on_slave[k];
  const auto [entry, is_new] =
      lines_.try_emplace({on_master, on_slave, master.size(), slave.size()});
  if (!is_new) return entry->second;
  Matrix at_nodes = transfer(master, part_of(on_master), slave, part_of(on_slave));
  Matrix in_modes = product(modes_of(overlap.slave).from_nodes.matrix,
                            product(at_nodes, modes_of(overlap.master).to_nodes.matrix));
  Matrix squares(in_modes.view());
  for (double& own : std::span(squares.data(), squares.size())) own *= own;
  return entry->second = {LineMap(std::move(at_nodes)), LineMap(std::move(in_modes)),
                          LineMap(std::move(squares))};
}

/// Conormal fluxes simply add up. Where `∂u/∂n` is matched instead, the slave's counts by the
/// ratio of the two coefficients.
double Skeleton::model_weight(const Overlap& overlap, double share) const {
  constexpr double continuous = 1e-2; // below this, it is an error of extrapolating to the side
  if (space().scheme(0).equation().divergence_form()) return 1;
  const auto mean = [&](int panel, Toward role) {
    const Grid& own = density(panel);
    if (own.is_constant()) return own[0];
    const Basis& few = basis(Nodes::gauss, 2);
    return on_overlap(most_dimensions, overlap.placement, role, own,
                      space().scheme(leaf_of(panel)).panel(), few)
        .mean(few);
  };
  const double weight =
      share * modulus(mean(overlap.master, Toward::master) / mean(overlap.slave, Toward::slave));
  return std::abs(weight - 1) < continuous ? 1 : weight;
}

void Skeleton::tie(const Overlap& overlap) {
  const auto& [on_master, on_slave, swapped] = overlap.placement;
  const double share =
      std::ldexp(1.0, Placement::depth_of(on_slave) - Placement::depth_of(on_master));
  const double weight = model_weight(overlap, share);
  Tie tie{&overlap,
          face_of_[overlap.master],
          overlap.placement == Placement{} && &modes_of(overlap.master) == &modes_of(overlap.slave),
          {},
          {share, weight, weight}};
  const std::array lines{&line_maps(overlap, 0), &line_maps(overlap, 1)};
  for (std::size_t held = 0; held < tie.maps.size(); ++held)
    tie.maps[held] = {{&(*lines[0])[held], &(*lines[1])[held]}, swapped};
  if (tie.face >= 0) faces_[tie.face].ties.push_back(static_cast<int>(ties_.size()));
  ties_.push_back(tie);

  const std::array panels{overlap.master, overlap.slave};
  const int ghost = space().owns(leaf_of(overlap.master)) ? overlap.slave : overlap.master;
  if (space().owns(leaf_of(ghost))) return;
  auto& across = crossings_[space().share().owner_of(leaf_of(ghost))];
  for (std::size_t role = 0; role < panels.size(); ++role) {
    const int panel = panels[role];
    (panel == ghost
         ? across[role].ghosts
         : across[role].own)[panel_of(space().share().in_tree(leaf_of(panel)), side_of(panel))] =
        panel;
  }
}

std::size_t Skeleton::bytes() const {
  std::size_t total = sizeof(Tie) * ties_.size();
  for (const auto& [part, own] : distinct_) total += own->bytes();
  for (const Face& face : faces_)
    total +=
        face.of_flux.bytes() + face.of_value.bytes() + face.of_data.bytes() + face.transfer.bytes();
  return total;
}

namespace {

void add_tied(const Tie& tie, Held held, Op direction, bool weighted, RealInput from, RealView to) {
  const double weight = weighted ? tie.weights[static_cast<int>(held)] : 1;
  if (tie.is_plain) add(weight, from, to);
  else tie.maps[static_cast<int>(held)].add(direction, weight, from, to);
}

} // namespace

void Skeleton::pass_across(bool of_masters, const std::function<RealInput(int)>& from,
                           RealView of_ghosts) const {
  std::map<int, Packet> packets;
  for (const auto& [rank, across] : crossings_)
    for (Packet& packet = packets[rank]; const auto& [name, panel] : across[of_masters ? 0 : 1].own)
      packet.put_block(from(panel));
  ranks().exchange(packets);
  for (const auto& [rank, across] : crossings_)
    for (const auto& [name, panel] : across[of_masters ? 0 : 1].ghosts)
      packets[rank].take_block(of_ghosts.row_range(first_among_ghosts(panel),
                                                   space().scheme(leaf_of(panel)).panel_nodes()));
}

Skeleton::FaceValues Skeleton::with_ghosts(RealInput faces) const {
  FaceValues values{
      faces, Matrix(first_among_ghosts(panel_of(space().share().with_ghosts(), 0)), faces.cols)};
  pass_across(true, [&](int panel) { return face_of(panel)->in(faces); }, values.of_ghosts.view());
  return values;
}

void Skeleton::add_ghosts(RealView fluxes) const {
  const Index own = space().first_flux(space().size());
  pass_across(
      false, [&](int panel) { return on_panel(fluxes, panel); },
      fluxes.row_range(own, fluxes.rows - own));
}

void Skeleton::gather(Held held, Op op, const FaceValues& values, Index leaf,
                      RealView panels) const {
  const RealInput faces = values.own;
  const Index nodes = space().scheme(leaf).panel_nodes();
  for (int side = 0; side < most_sides; ++side) {
    const RealView own = panels.row_range(side * nodes, nodes);
    const Face* face = face_of(panel_of(leaf, side));
    if (face != nullptr && face->first < faces.rows) {
      copy(face->in(faces), own);
      continue;
    }
    fill(own, 0);
    for (const Overlap& overlap : plan_->contacts.overlaps_of(panel_of(leaf, side))) {
      const Tie& tie = tie_of(overlap);
      const RealInput master = tie.face >= 0
                                   ? faces_[tie.face].in(faces)
                                   : values.of_ghosts.view().row_range(
                                         first_among_ghosts(overlap.master),
                                         space().scheme(leaf_of(overlap.master)).panel_nodes());
      add_tied(tie, held, Op::plain, op == Op::transposed, master, own);
    }
  }
}

void Skeleton::scatter(Held held, Op op, RealInput fluxes, const Face& face, RealView sum) const {
  copy(on_panel(fluxes, face.panel), sum);
  for (const int k : face.ties)
    add_tied(ties_[k], held, Op::transposed, op == Op::plain,
             on_panel(fluxes, ties_[k].overlap->slave), sum);
}

void Skeleton::for_each_leaf(const Visitor& visit) const {
  parallel_ranges(space().size(), leaves_a_task_, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf) visit(leaf);
  });
}

void Skeleton::for_each_face(Index rows, const std::function<void(const Face&)>& visit) const {
  const Index count = std::ranges::lower_bound(faces_, rows, {}, &Face::first) - faces_.begin();
  parallel_ranges(count, most_sides * leaves_a_task_, [&](Index first, Index size) {
    for (const Face& face : std::span(faces_).subspan(first, size)) visit(face);
  });
}

} // namespace steklov::detail
