#include "merge/wiring.hpp"

namespace steklov::detail {
namespace {

enum class Role : std::uint8_t { stays, has_unknowns, follows };

/// Numbers the variables of a merge, and starts its wiring.
class Variables {
public:
  explicit Variables(const BoxBlocks& blocks)
      : blocks_(&blocks), own_(blocks.panels.size()), roles_(blocks.panels.size(), Role::stays) {}

  /// Makes the panel's input an unknown. False if it is one already.
  bool eliminate(int panel) {
    if (roles_[panel] == Role::has_unknowns) return false;
    roles_[panel] = Role::has_unknowns;
    own_[panel] = next(blocks_->panels[panel].width);
    return true;
  }
  /// Leaves the panel with no variables: the caller feeds it from those of others.
  void follow(int panel) { roles_[panel] = Role::follows; }

  Block operator[](int panel) const { return own_[panel]; }

  /// Feeds each panel from its own variables, and passes on the outputs of those that stay.
  /// Settled panels and deferred blocks become further unknowns, whose outputs must vanish.
  Wiring start(std::span<const int> settled) {
    Wiring wiring;
    for (const int panel : settled) {
      eliminate(panel);
      wiring.scatter.push_back({own_[panel], blocks_->panels[panel]});
    }
    wiring.below = blocks_->size;
    wiring.gather.reserve(own_.size() + blocks_->deferred.size());
    wiring.scatter.reserve(wiring.gather.capacity());
    for (const Block& block : blocks_->deferred) {
      wiring.gather.push_back({block, next(block.width)});
      wiring.scatter.push_back({wiring.gather.back().from, block});
    }
    wiring.unknowns = count_;
    for (std::size_t panel = 0; panel < own_.size(); ++panel) {
      const Block block = blocks_->panels[panel];
      if (roles_[panel] == Role::stays)
        wiring.scatter.push_back({own_[panel] = next(block.width), block});
      if (roles_[panel] != Role::follows) wiring.gather.push_back({block, own_[panel]});
    }
    wiring.inputs = count_ - wiring.unknowns;
    return wiring;
  }

private:
  Block next(int width) { return {std::exchange(count_, count_ + width), width}; }

  const BoxBlocks* blocks_;
  std::vector<Block> own_;
  std::vector<Role> roles_;
  int count_ = 0;
};

} // namespace

void BoxBlocks::add_box(std::span<const int> widths, int deferred_width) {
  for (const int width : widths) panels.push_back({std::exchange(size, size + width), width});
  if (deferred_width > 0)
    deferred.push_back({std::exchange(size, size + deferred_width), deferred_width});
}

Block Wiring::variables_of(Block panel) const {
  const auto own = std::ranges::find_if(gather, [&](const Link& link) {
    return link.to.first == panel.first && link.matrix == nullptr;
  });
  return own != gather.end() ? own->from : Block{};
}

std::vector<int> Wiring::staying() const {
  std::vector<int> entries(inputs);
  for (const Link& link : gather)
    for (int i = 0; i < link.to.width && link.from.first >= unknowns; ++i)
      entries[link.from.first - unknowns + i] = link.to.first + i;
  return entries;
}

bool Wiring::is_complex() const {
  const auto complex_link = [](const Link& link) { return link.weight.imag() != 0; };
  return std::ranges::any_of(scatter, complex_link) || std::ranges::any_of(direct, complex_link) ||
         std::ranges::any_of(diagonals, [](Complex entry) { return entry.imag() != 0; });
}

std::size_t Wiring::bytes() const {
  return sizeof(Link) * (gather.size() + scatter.size() + direct.size()) +
         sizeof(Complex) * diagonals.size();
}

Wiring joining(const BoxBlocks& blocks, std::span<const Coupling> couplings,
               std::optional<double> eta, std::span<const int> settled) {
  // DtN boxes share the unknown `u` on the master. Impedance boxes each keep their own input.
  Variables variables(blocks);
  std::vector<int> masters;
  std::vector<int> slaves_with_unknowns;
  for (const auto& [master, slave, transfer] : couplings) {
    if (variables.eliminate(master)) masters.push_back(master);
    if (!eta) variables.follow(slave);
    else if (variables.eliminate(slave)) slaves_with_unknowns.push_back(slave);
  }
  Wiring wiring = variables.start(settled);

  // The flux is a DtN box's output, and an impedance box's input less `iη` times its output.
  const auto add_flux = [&](int master, int panel, const Matrix* matrix) {
    wiring.scatter.push_back(
        {variables[master], blocks.panels[panel], eta ? Complex(0, -*eta) : 1, matrix});
    if (eta) wiring.direct.push_back({variables[master], variables[panel], 1, matrix});
  };
  for (const int master : masters) add_flux(master, master, nullptr);
  for (const int slave : slaves_with_unknowns)
    wiring.scatter.push_back({variables[slave], blocks.panels[slave]});
  for (const auto& [master, slave, transfer] : couplings) {
    add_flux(master, slave, transfer != nullptr ? &transfer->to_master : nullptr);
    const Matrix* to_slave = transfer != nullptr ? &transfer->to_slave : nullptr;
    if (eta) wiring.scatter.push_back({variables[slave], blocks.panels[master], -1, to_slave});
    else wiring.gather.push_back({blocks.panels[slave], variables[master], 1, to_slave});
  }
  return wiring;
}

Wiring closing(const BoxBlocks& blocks, std::span<const Closure> closures,
               std::optional<double> eta, std::span<const int> settled) {
  Variables variables(blocks);
  for (const Closure& closure : closures) variables.eliminate(closure.panel);
  Wiring wiring = variables.start(settled);
  std::size_t entries = wiring.unknowns;
  for (const Closure& closure : closures)
    for (const Closure::Mixing& mixing : closure.mixings) entries += mixing.value.size();
  wiring.diagonals.reserve(3 * entries);
  const auto add_terms = [&](int panel, int row, int column, const std::vector<Complex>& value,
                             const std::vector<Complex>& flux) {
    const auto width = static_cast<int>(value.size());
    const auto add_term = [&](bool of_output, const std::vector<Complex>& diagonal,
                              Complex weight) {
      if (std::ranges::all_of(diagonal, [](Complex entry) { return entry == 0.0; })) return;
      const Complex* stored =
          &*wiring.diagonals.insert(wiring.diagonals.end(), diagonal.begin(), diagonal.end());
      const Block from = of_output ? blocks.panels[panel] : variables[panel];
      (of_output ? wiring.scatter : wiring.direct)
          .push_back({{variables[panel].first + row, width},
                      {from.first + column, width},
                      weight,
                      nullptr,
                      stored});
    };
    const bool u_is_output = eta.has_value();
    add_term(u_is_output, value, 1);
    add_term(!u_is_output, flux, 1);
    if (eta) add_term(true, flux, {0, -*eta});
  };
  for (const Closure& closure : closures) {
    add_terms(closure.panel, 0, 0, closure.value, closure.flux);
    for (const auto& [row, column, value, flux] : closure.mixings)
      add_terms(closure.panel, row, column, value, flux);
  }
  return wiring;
}

} // namespace steklov::detail
