#include "solver/memory.hpp"

#include "runtime/text.hpp"

#include <steklov/runtime.hpp>

namespace steklov::detail {
namespace {

constexpr double small_solver = 1e7; // bytes: it stays in cache, so more maps cost nothing

double square(Index n) { return static_cast<double>(n) * static_cast<double>(n); }

} // namespace

double room_for_build(const SolverOptions& options, std::size_t held) {
  const auto available = options.comm.ranks().memory();
  if (!options.max_memory) return available;
  return std::min(available, static_cast<double>(*options.max_memory) -
                                 options.comm.ranks().max(static_cast<double>(held)));
}

void out_of_memory(Index leaves, double needed, double room) {
  throw ResourceLimitError(
      text("a solver on ", leaves, " leaves needs at least ", bytes_text(needed),
           " of new memory, but max_memory or the machine leaves ", bytes_text(std::max(room, 0.0)),
           ": use fewer leaves or a lower order, or allow more memory"));
}

double solve_bytes(const Discretization& discretization, Index leaves) {
  constexpr double bookkeeping = 500;
  const Scheme& highest = discretization.highest();
  const auto values = static_cast<double>(highest.fields() * highest.grid_shape().size());
  return static_cast<double>(leaves) * (3.5 * sizeof(double) * values + bookkeeping);
}

void check_mesh_fits(const Discretization& discretization, const Mesh& mesh, double room) {
  const int ranks = discretization.ranks().size();
  double needed = solve_bytes(discretization, mesh.size() / ranks);
  if (mesh.size() > 100'000) {
    // Planning such a tree takes seconds, so judge by its top merge, which the rest dwarfs even if
    // shared.
    const Partition& partition = *mesh.tree.partition();
    const Index width = discretization.iterates()
                            ? 1
                            : discretization.schemes[std::ranges::min(mesh.orders)].panel_width();
    needed += 20 * sizeof(double) *
              square(partition.node(partition.root(0)).panels_on_cut * width) / ranks;
  }
  if (needed > room) out_of_memory(mesh.size(), needed, room);
}

void check_leaves_fit(const Discretization& discretization, const Plan& plan, Index sampled,
                      Index total, double room) {
  double needed = solve_bytes(discretization, plan.space.size());
  double least = infinity;
  for (const Part* part : plan.unbuilt) {
    needed += part->predicted_leaf_bytes;
    least = std::min({least, part->predicted_leaf_bytes, Leaf::least_bytes(*part->recipe.scheme)});
  }
  // If thousands of leaves have all differed, so will the rest.
  if (sampled > 4000 && std::ssize(plan.unbuilt) == sampled)
    needed += static_cast<double>(std::max<Index>(total / 2 - sampled, 0)) * least;
  if (needed > room) out_of_memory(plan.space.size(), needed, room);
}

Forecast::Forecast(const Discretization& discretization, const PartTree& plan, double room)
    : of_solve_(solve_bytes(discretization, std::ssize(plan.leaf_parts))),
      impedance_(discretization.impedance().has_value()),
      is_planar_(discretization.layout().dimension() == 2), total_(sum(plan)) {
  if (total_ > std::min(room, small_solver)) {
    keeps_all_ = false;
    total_ = sum(plan);
  }
  if (total_ > room) out_of_memory(std::ssize(plan.leaf_parts), total_, room);
}

double Forecast::map_bytes(const Part& part, Index size) const {
  return (impedance_ || part.complex ? 16 : 8) * square(size);
}

double Forecast::factor_bytes(const Part& part, Index unknowns) const {
  return Elimination::predicted_bytes(unknowns, part.inputs, impedance_ || part.complex);
}

double Forecast::sum(const PartTree& plan) const {
  double kept = 0;
  double largest_step = 0;
  for (const auto& [key, transfer] : plan.transfers)
    kept += 2 * static_cast<double>(transfer->to_slave.bytes());
  for (const Part* part : plan.unbuilt) {
    kept += static_cast<double>(part->bytes()) +
            (part->is_leaf() ? part->predicted_leaf_bytes : factor_bytes(*part, part->unknowns));
    // While a part is built, its unpacked pivot and the maps that will be dropped are alive too. A
    // leaf's pivot and side rows come to its whole matrix.
    double step = map_bytes(*part, part->is_leaf() ? part->leaf_size() : part->unknowns);
    (keeps_map(*part) ? kept : step) += map_bytes(*part, part->inputs);
    for (const PartPointer& child : part->children()) {
      kept += 3 * sizeof(Link) * static_cast<double>(child->widths.size());
      step += keeps_map(*child) ? 0 : map_bytes(*child, child->inputs);
    }
    largest_step = std::max(largest_step, step);
  }
  return kept + std::max(3 * largest_step, of_solve_);
}

} // namespace steklov::detail
