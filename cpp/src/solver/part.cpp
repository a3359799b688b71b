#include "solver/part.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

std::size_t hash_of(const Recipe& recipe) {
  std::size_t seed = mix(recipe.data.hash(), recipe.scheme != nullptr ? recipe.scheme->order() : 0);
  if (recipe.low) seed = mix(seed, recipe.low->hash());
  for (const PartPointer& child : recipe.children) seed = mix(seed, child ? child->hash : 0);
  for (const Coupling& coupling : recipe.couplings)
    seed = mix(mix(seed, 4096 * Index{coupling.master} + coupling.slave),
               reinterpret_cast<std::uintptr_t>(coupling.transfer));
  for (const Closure& closure : recipe.closures)
    seed = mix(mix(seed, closure.panel),
               std::bit_cast<std::uint64_t>(closure.value[0].real() + closure.flux[0].real()));
  return seed;
}

/// Takes the eliminated panels out of `part.widths`, and counts their unknowns.
void eliminate_panels(Part& part, bool impedance) {
  const auto take = [&](int panel) { return std::exchange(part.widths[panel], 0); };
  for (const Closure& closure : part.recipe.closures) part.unknowns += take(closure.panel);
  for (const int level : part.recipe.settled) part.unknowns += take(level);
  for (const Coupling& coupling : part.recipe.couplings) {
    part.unknowns += take(coupling.master);
    const int of_slave = take(coupling.slave);
    if (impedance) part.unknowns += of_slave;
  }
  std::erase(part.widths, 0);
  part.widths.shrink_to_fit();
  part.inputs = std::reduce(part.widths.begin(), part.widths.end(), Index{0});
}

} // namespace

PartPointer leaf_part(const Scheme& scheme, LeafData data, bool impedance) {
  auto part = std::make_shared<Part>();
  part->widths.assign(scheme.sides(), static_cast<int>(scheme.panel_width()));
  part->widths.resize(scheme.sides() + scheme.levels(), 1);
  part->inputs = scheme.inputs();
  part->unknowns = impedance ? scheme.size() : scheme.interior();
  part->complex = data.is_complex();
  part->may_resonate = scheme.equation().may_resonate(data.coefficients);
  part->recipe.scheme = &scheme;
  part->recipe.data = std::move(data);
  part->hash = hash_of(part->recipe);
  return part;
}

PartPointer low_mode_part(LowModeLeaf low, const Part& whole) {
  auto part = std::make_shared<Part>();
  for (const LowModes& side : low.sides) part->inputs += part->widths.emplace_back(side.width());
  part->complex = whole.complex;
  part->may_resonate = whole.may_resonate;
  part->recipe.low = std::move(low);
  part->hash = hash_of(part->recipe);
  return part;
}

PartPointer parent_part(Recipe recipe, bool impedance) {
  auto part = std::make_shared<Part>();
  part->recipe = std::move(recipe);
  part->hash = hash_of(part->recipe);
  part->leaves = 0;
  for (const PartPointer& child : part->children()) {
    part->widths.insert(part->widths.end(), child->widths.begin(), child->widths.end());
    part->height =
        std::max(part->height, child->height + static_cast<int>(part->children().size()) - 1);
    part->leaves += child->leaves;
    part->boxes += child->boxes;
    part->may_resonate = part->may_resonate || child->may_resonate;
    part->complex = part->complex || child->complex;
  }
  eliminate_panels(*part, impedance);
  for (const auto& [panel, value, flux, mixings] : part->recipe.closures) {
    for (std::size_t i = 0; i < value.size(); ++i) {
      part->may_resonate = part->may_resonate || (value[i] * std::conj(flux[i])).real() < 0;
      part->complex = part->complex || value[i].imag() != 0 || flux[i].imag() != 0;
    }
  }
  return part;
}

PartPointer junction_part(Recipe recipe) {
  auto part = std::make_shared<Part>();
  const Part& own = *recipe.children[0];
  part->leaves = own.leaves;
  part->boxes += own.boxes;
  part->may_resonate = recipe.junction->ranks->any(own.may_resonate);
  part->complex = recipe.junction->ranks->any(own.complex);
  part->recipe = std::move(recipe);
  return part;
}

} // namespace steklov::detail
