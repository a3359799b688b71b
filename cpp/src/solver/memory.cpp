#include "solver/memory.hpp"

#include "runtime/text.hpp"

#include <steklov/runtime.hpp>

namespace steklov::detail {
namespace {

constexpr double small_solver = 2e8; // bytes

double square(Index n) { return static_cast<double>(n) * static_cast<double>(n); }

} // namespace

double room_for_build(const SolverOptions& options, std::size_t held) {
  const auto available = static_cast<double>(available_memory());
  if (!options.max_memory) return available;
  return std::min(available, static_cast<double>(*options.max_memory) - static_cast<double>(held));
}

void out_of_memory(const Tree& tree, double needed, double room) {
  throw ResourceLimitError(
      text("a solver on ", tree.size(), " leaves needs at least ", bytes_text(needed),
           " of new memory, but max_memory or the machine leaves ", bytes_text(std::max(room, 0.0)),
           ": use fewer leaves or a lower order, or allow more memory"));
}

double solve_bytes(const Scheme& scheme, const Tree& tree) {
  constexpr double bookkeeping = 500;
  return static_cast<double>(tree.size()) *
         (3.5 * sizeof(double) * square(scheme.order()) + bookkeeping);
}

void check_tree_fits(const Scheme& scheme, const Tree& tree, double room) {
  double needed = solve_bytes(scheme, tree);
  if (tree.size() > 100'000) {
    // Planning such a tree takes seconds, so judge by its top merge, which the rest dwarfs even if
    // shared.
    const Partition& partition = *tree.partition();
    needed += 20 * sizeof(double) *
              square(partition.node(partition.root(0)).panels_on_cut * scheme.panel_size());
  }
  if (needed > room) out_of_memory(tree, needed, room);
}

void check_leaves_fit(const Scheme& scheme, const Tree& tree, std::span<Part* const> distinct,
                      Index sampled, Index total, double room) {
  double needed = solve_bytes(scheme, tree);
  for (const Part* part : distinct) needed += part->predicted_leaf_bytes;
  // If thousands of leaves have all differed, so will the rest.
  if (sampled > 4000 && std::ssize(distinct) == sampled)
    needed +=
        static_cast<double>(std::max<Index>(total / 2 - sampled, 0)) * Leaf::least_bytes(scheme);
  if (needed > room) out_of_memory(tree, needed, room);
}

Index unknown_panels(const Part& part, bool impedance) {
  Index below = 0;
  for (const PartPointer& child : part.children()) below += child->panels;
  return below - part.panels - (impedance ? 0 : std::ssize(part.recipe.couplings));
}

Forecast::Forecast(const Discretization& discretization, const Plan& plan, double room)
    : scheme_(discretization.scheme.get()),
      impedance_(discretization.options.merge == MergeKind::iti), total_(sum(plan)) {
  if (total_ > std::min(room, small_solver)) {
    keeps_all_ = false;
    total_ = sum(plan);
  }
  if (total_ > room) out_of_memory(plan.tree, total_, room);
}

double Forecast::map_bytes(const Part& part, Index blocks) const {
  return (impedance_ || part.complex ? 16 : 8) * square(blocks * scheme_->panel_size());
}

double Forecast::factor_bytes(const Part& part, Index unknowns) const {
  const Index m = scheme_->panel_size();
  return Elimination::predicted_bytes(unknowns * m, part.panels * m, impedance_ || part.complex);
}

double Forecast::sum(const Plan& plan) const {
  double kept = 0;
  double largest_step = 0;
  for (const Part* part : plan.unbuilt) {
    const Index unknowns =
        part->is_leaf() ? scheme_->panel_size() + 4 : unknown_panels(*part, impedance_);
    kept += static_cast<double>(part->bytes()) +
            (part->is_leaf() ? part->predicted_leaf_bytes : factor_bytes(*part, unknowns));
    // While a part is built, its unpacked pivot and the maps that will be dropped are alive too.
    double step = map_bytes(*part, unknowns);
    (keeps_map(*part) ? kept : step) += map_bytes(*part, part->panels);
    for (const PartPointer& child : part->children()) {
      kept += 3 * sizeof(Link) * static_cast<double>(child->panels);
      step += keeps_map(*child) ? 0 : map_bytes(*child, child->panels);
    }
    largest_step = std::max(largest_step, step);
  }
  return kept + std::max(3 * largest_step, solve_bytes(*scheme_, plan.tree));
}

} // namespace steklov::detail
