#include "estimate/neighbours.hpp"

#include "estimate/calibration.hpp"
#include "leaf/panel_transfer.hpp"

namespace steklov::detail {
namespace {

/// Whether the master cannot hold all that the slave could along the `k`-th axis of their overlap.
bool master_is_coarser(const Space& space, const Overlap& overlap, int k) {
  return overlap.placement.on_master[k].depth > 0 ||
         space.scheme(leaf_of(overlap.master)).order() <
             space.scheme(leaf_of(overlap.slave)).order();
}

/// The error that the jump of the flux over an overlap causes, if it varies along its `k`-th axis.
double flux_jump_error(const Space& space, const Overlap& overlap, int k,
                       const LeafFindings& master, const LeafFindings& slave) {
  const Scheme& of_master = space.scheme(leaf_of(overlap.master));
  const Scheme& of_slave = space.scheme(leaf_of(overlap.slave));
  const int d = of_slave.dimension();
  const Basis& nodes = check_nodes(of_slave);
  Grid jump = on_overlap(d, overlap.placement, Toward::master, master.flux[side_of(overlap.master)],
                         check_nodes(of_master), nodes);
  jump.add(1, on_overlap(d, overlap.placement, Toward::slave, slave.flux[side_of(overlap.slave)],
                         nodes, nodes));

  const int master_normal = normal_axis(side_of(overlap.master));
  const int normal = normal_axis(side_of(overlap.slave));
  const int along = tangent_axis(side_of(overlap.slave), overlap.placement.swapped ? 1 - k : k);
  const auto order = static_cast<double>(of_slave.order());
  const double thinnest =
      std::min(slave.scales.length[normal], master.scales.length[master_normal]);
  const double height =
      std::max(0.0, jump.largest() - order * order * slave.error.noise / thinnest);
  // The jump's mean reaches as far into the leaves as the overlap is long, and the rest as far as
  // its own wavelength.
  const double reach =
      std::ldexp(slave.scales.length[along], -overlap.placement.on_slave[k].depth) *
      std::sqrt(slave.scales.diffusion[normal] / slave.scales.diffusion[along]);
  const double rise =
      std::min(reach * (std::min(modulus(jump.mean(nodes)), height) + height / (2 * order)),
               thinnest * height);
  const double diffusion =
      of_slave.equation().divergence_form()
          ? slave.scales.diffusion[normal] + master.scales.diffusion[master_normal]
          : 2;
  const double slaves_own = of_slave.order() < of_master.order()
                                ? calibration::slave_flux_error * largest_of(slave.local)
                                : 0;
  const double weight = std::max(master.weight, slave.weight);
  return weight * calibration::flux_jump_response * rise / diffusion - slaves_own;
}

/// Two sides of the boundary meet there, so it may well have a singularity of its own.
bool is_on_edge_of_solid(const LeafFindings& leaf) {
  if (leaf.scales.dimension < 3 || !leaf.boundary) return false;
  const auto is_held = [&](int side) { return !(*leaf.boundary)[side].nodes.empty(); };
  return count_of(axes_where(most_dimensions, [&](int axis) {
           return leaf.error.roughness[axis] > calibration::plainly_rough &&
                  (is_held(side_at(axis, 0)) || is_held(side_at(axis, 1)));
         })) > 1;
}

/// Whether a leaf looks as it would if it only had a kink in its boundary values.
bool may_be_induced(const LeafFindings& leaf, int order, int highest) {
  const LeafError& error = leaf.error;
  return !error.rough_data && !leaf.is_on_edge_of_solid &&
         order >= std::min(calibration::least_order_to_judge_roughness, highest) &&
         error.roughness[largest_axis(error.indicator, leaf.scales.dimension)] >=
             calibration::somewhat_rough;
}

std::vector<Complex> given_values(const LeafFindings& leaf) {
  std::vector<Complex> values;
  if (!leaf.boundary) return values;
  for (const SampledSide& side : *leaf.boundary)
    for (const BoundaryNode& node : side.nodes)
      if (node.gives_value()) values.push_back(node.f / node.a);
  return values;
}

/// Zero unless the values are on two levels.
double step_height(const std::vector<Complex>& values) {
  const Complex one = values[0];
  const Complex other = std::ranges::max(values, {}, [&](Complex v) { return modulus(v - one); });
  const double height = modulus(other - one);
  const auto is_on_a_level = [&](Complex value) {
    return std::min(modulus(value - one), modulus(value - other)) <=
           calibration::step_flatness * height;
  };
  return std::ranges::all_of(values, is_on_a_level) ? height : 0;
}

void update_ghosts(const Plan& plan, std::span<LeafFindings> leaves) {
  constexpr std::tuple plain{&LeafFindings::error,  &LeafFindings::scales,
                             &LeafFindings::local,  &LeafFindings::tails,
                             &LeafFindings::weight, &LeafFindings::is_on_edge_of_solid};
  plan.space.share().update_ghosts(
      [&](Index leaf, Packet& packet) {
        std::apply([&](auto... member) { (packet.put(leaves[leaf].*member), ...); }, plain);
        packet.put_list(leaves[leaf].given_values);
        for (const Grid& flux : leaves[leaf].flux) flux.put(packet);
      },
      [&](Index leaf, Packet& packet) {
        std::apply([&](auto... member) { (packet.take_into(leaves[leaf].*member), ...); }, plain);
        leaves[leaf].given_values = packet.take_list<Complex>();
        for (Grid& flux : leaves[leaf].flux) flux = Grid::take(packet);
      });
}

void add_flux_jumps(const Plan& plan, std::span<LeafFindings> leaves) {
  for (const Overlap& overlap : plan.contacts.overlaps()) {
    if (!plan.space.owns(leaf_of(overlap.master))) continue;
    LeafFindings& master = leaves[leaf_of(overlap.master)];
    for (int k = 0; k + 1 < master.scales.dimension; ++k) {
      if (!master_is_coarser(plan.space, overlap, k)) continue;
      const double error =
          flux_jump_error(plan.space, overlap, k, master, leaves[leaf_of(overlap.slave)]);
      const int axis = tangent_axis(side_of(overlap.master), k);
      master.error.indicator[axis] += std::max(0.0, error - master.local[axis]);
      master.local[axis] = std::max(master.local[axis], error);
    }
  }
}

void find_induced_errors(const Plan& plan, std::span<LeafFindings> leaves) {
  using namespace calibration;
  const int d = leaves[0].scales.dimension;
  if (d == 1) return; // a point has no room for a kink
  const int highest = std::ranges::max(plan.space.mesh().orders);
  std::vector<PerAxis> blame(leaves.size());
  for (const Overlap& overlap : plan.contacts.overlaps()) {
    if (!plan.is_own(overlap)) continue;
    const Index master = leaf_of(overlap.master);
    const Index slave = leaf_of(overlap.slave);
    LeafError& of_master = leaves[master].error;
    LeafError& of_slave = leaves[slave].error;
    // A far smaller slave is too small a part of the master's side to explain its tails.
    if (may_be_induced(leaves[master], plan.space[master].order, highest) &&
        Placement::depth_of(overlap.placement.on_master) < d &&
        of_slave.worst() > induced_by_neighbour * of_master.worst())
      of_master.induced = true;
    if (!may_be_induced(leaves[slave], plan.space[slave].order, highest)) continue;
    if (of_master.worst() > induced_by_neighbour * of_slave.worst()) of_slave.induced = true;
    for (int k = 0; k + 1 < d; ++k) {
      const int axis = tangent_axis(side_of(overlap.master), k);
      if (!master_is_coarser(plan.space, overlap, k) ||
          of_slave.worst() >=
              induced_by_master * plan.space[slave].order * leaves[master].tails[axis])
        continue;
      blame[master][axis] = std::max(blame[master][axis], of_slave.worst());
      of_slave.induced = true;
    }
  }
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    LeafError& error = leaves[leaf].error;
    error.induced = error.induced && largest_of(blame[leaf]) <= error.worst();
    for (int axis = 0; axis < d; ++axis)
      error.indicator[axis] = std::max(error.indicator[axis], blame[leaf][axis]);
  }
}

} // namespace

void compare_neighbours(const Plan& plan, std::span<LeafFindings> leaves) {
  for (LeafFindings& leaf : leaves.first(plan.space.size())) {
    leaf.given_values = given_values(leaf);
    leaf.is_on_edge_of_solid = is_on_edge_of_solid(leaf);
  }
  update_ghosts(plan, leaves);
  add_flux_jumps(plan, leaves);
  update_ghosts(plan, leaves);
  find_induced_errors(plan, leaves);
}

double largest_given_value(std::span<const LeafFindings> leaves) {
  double largest = 0;
  for (const LeafFindings& leaf : leaves)
    for (const Complex value : leaf.given_values) largest = std::max(largest, modulus(value));
  return largest;
}

Steps find_steps(const Plan& plan, std::span<const LeafFindings> leaves) {
  std::unordered_map<Index, std::vector<Complex>> around; // of rough leaves and their neighbours
  for (Index leaf = 0; leaf < plan.space.size(); ++leaf) {
    const std::vector<Complex>& own = leaves[leaf].given_values;
    // The two ends of a line are not next to each other, whatever their values.
    if (!own.empty() && leaves[leaf].scales.dimension > 1 &&
        largest_of(leaves[leaf].error.roughness) > calibration::plainly_rough)
      around[leaf] = own;
  }
  if (around.empty()) return {};
  for (const auto& [master, slave, placement] : plan.contacts.overlaps())
    for (const auto& [own, other] : {std::pair(master, slave), std::pair(slave, master)})
      if (const auto values = around.find(leaf_of(own)); values != around.end())
        std::ranges::copy(leaves[leaf_of(other)].given_values, std::back_inserter(values->second));
  Steps steps;
  for (const auto& [leaf, values] : around) steps[leaf] = step_height(values);
  return steps;
}

void limit_errors_at_steps(const Steps& steps, std::span<LeafFindings> leaves) {
  for (const auto& [leaf, height] : steps) {
    double& error = leaves[leaf].error.error;
    if (error < calibration::most_step_overestimate * height) error = std::min(error, height);
  }
}

} // namespace steklov::detail
