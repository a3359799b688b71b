#include "solver/memory.hpp"

#include "linalg/text.hpp"

#include <steklov/runtime.hpp>

namespace steklov::detail {
namespace {

constexpr double small_solver = 2e8; // bytes
// A box with more modes than this is likely to lie close enough to one of them to need ItI.
constexpr double crowded_spectrum = 20;

double square(Index n) { return static_cast<double>(n) * static_cast<double>(n); }

} // namespace

double room_for_build(const SolverOptions& options, std::size_t held) {
  const auto available = static_cast<double>(available_memory());
  if (!options.max_memory) return available;
  return std::min(available, static_cast<double>(*options.max_memory) - static_cast<double>(held));
}

void out_of_memory(const Tree& tree, double needed, double room) {
  throw ResourceLimitError(text("a solver on ", tree.size(), " leaves needs at least ", bytes_text(needed),
                                " of new memory, but max_memory or the machine leaves ", bytes_text(std::max(room, 0.0)),
                                ": use fewer leaves or a lower order, or allow more memory"));
}

double solve_bytes(const Scheme& scheme, const Tree& tree) {
  constexpr double bookkeeping = 500;
  return static_cast<double>(tree.size()) * (3.5 * sizeof(double) * square(scheme.order()) + bookkeeping);
}

void check_tree_fits(const Scheme& scheme, const Tree& tree, double room) {
  double needed = solve_bytes(scheme, tree);
  if (tree.size() > 100'000) {
    // Planning such a tree takes seconds, so judge by its top merge, which the rest dwarfs even if shared.
    const Partition& partition = *tree.partition();
    needed += 20 * sizeof(double) * square(partition.node(partition.root(0)).panels_on_cut * scheme.panel_size());
  }
  if (needed > room) out_of_memory(tree, needed, room);
}

void check_leaves_fit(const Scheme& scheme, const Tree& tree, Index distinct, Index sampled, Index total, double room) {
  // If thousands of leaves have all differed, so will the rest.
  const Index expected = sampled > 4000 && distinct == sampled ? std::max(distinct, total / 2) : distinct;
  const double needed = solve_bytes(scheme, tree) + static_cast<double>(expected) * Leaf::predicted_bytes(scheme, false, false);
  if (needed > room) out_of_memory(tree, needed, room);
}

Index unknown_panels(const Part& part, bool impedance) {
  Index below = 0;
  for (const PartPointer& child : part.children()) below += child->panels;
  return below - part.panels - (impedance ? 0 : std::ssize(part.recipe.couplings));
}

Forecast::Forecast(const Discretization& discretization, const Plan& plan, double room)
    : discretization_(&discretization), total_(sum(plan)) {
  if (total_ > std::min(room, small_solver)) {
    keeps_all_ = false;
    total_ = sum(plan);
  }
  if (total_ > room) out_of_memory(plan.tree, total_, room);
}

bool Forecast::expects_impedance(const Part& part) const {
  if (part.built) return part.impedance;
  const MergeKind kind = discretization_->options.merge;
  return kind == MergeKind::iti || (kind == MergeKind::automatic && !part.is_leaf() && part.modes > crowded_spectrum);
}

double Forecast::map_bytes(const Part& part, bool impedance) const {
  return (impedance || part.complex ? 16 : 8) * square(part.panels * discretization_->scheme->panel_size());
}

double Forecast::part_bytes(const Part& part, bool impedance) const {
  const Scheme& scheme = *discretization_->scheme;
  const Index m = scheme.panel_size();
  double total = static_cast<double>(part.bytes()) + (keeps_map(part) ? map_bytes(part, impedance) : 0);
  if (part.is_leaf()) return total + Leaf::predicted_bytes(scheme, part.complex, impedance) + 128 * static_cast<double>(m);
  total += Elimination::predicted_bytes(unknown_panels(part, impedance) * m, part.panels * m, impedance || part.complex);
  for (const PartPointer& child : part.children()) {
    total += 3 * sizeof(Link) * static_cast<double>(child->panels);
    if (impedance && !expects_impedance(*child)) total += Elimination::predicted_bytes(child->panels * m, child->panels * m, true);
  }
  return total;
}

double Forecast::surprise(const Part& part) const {
  return part_bytes(part, true) - (expects_impedance(part) ? part_bytes(part, true) : part_bytes(part, false));
}

double Forecast::sum(const Plan& plan) const {
  const Scheme& scheme = *discretization_->scheme;
  double kept = 0;
  double largest_step = 0;
  for (const Part* part : plan.unbuilt) {
    const bool impedance = expects_impedance(*part);
    kept += part_bytes(*part, impedance);
    // While a part is built, its unpacked pivot and the maps that will be dropped are alive too.
    const Index unknowns = part->is_leaf() ? scheme.size() : unknown_panels(*part, impedance) * scheme.panel_size();
    double step = (impedance || part->complex ? 16 : 8) * square(unknowns) + (keeps_map(*part) ? 0 : map_bytes(*part, impedance));
    for (const PartPointer& child : part->children()) step += keeps_map(*child) ? 0 : map_bytes(*child, impedance);
    largest_step = std::max(largest_step, step);
  }
  return kept + std::max(3 * largest_step, solve_bytes(scheme, plan.tree));
}

} // namespace steklov::detail
