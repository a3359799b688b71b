#include "merge/wiring.hpp"

namespace steklov::detail {
namespace {

constexpr int stays = -1;

/// Starts a wiring in which panel `k` is fed by unknown `unknown_of[k]`, or stays as it is.
Wiring passing_through(Index width, int unknowns, const std::vector<int>& unknown_of) {
  Wiring wiring;
  wiring.width = width;
  wiring.unknowns = unknowns;
  wiring.gather.reserve(unknown_of.size());
  wiring.scatter.reserve(unknown_of.size());
  for (int panel = 0; panel < std::ssize(unknown_of); ++panel) {
    const int variable =
        unknown_of[panel] == stays ? unknowns + wiring.inputs++ : unknown_of[panel];
    wiring.gather.push_back({panel, variable});
    if (unknown_of[panel] == stays) wiring.scatter.push_back({variable, panel});
  }
  return wiring;
}

} // namespace

bool Wiring::is_complex() const {
  const auto complex_link = [](const Link& link) { return link.weight.imag() != 0; };
  return std::ranges::any_of(scatter, complex_link) || std::ranges::any_of(direct, complex_link) ||
         std::ranges::any_of(diagonals, [](Complex entry) { return entry.imag() != 0; });
}

std::size_t Wiring::bytes() const {
  return sizeof(Link) * (gather.size() + scatter.size() + direct.size()) +
         sizeof(Complex) * diagonals.size();
}

Wiring joining(Index width, int panels, std::span<const Coupling> couplings,
               std::optional<double> eta) {
  // DtN boxes share one unknown, `u` on the coarse panel. Impedance boxes each keep their own
  // input.
  std::vector<int> unknown_of(panels, stays);
  std::vector<int> coarse_panels;
  int unknowns = 0;
  for (const auto& [coarse, fine, transfer] : couplings) {
    if (unknown_of[coarse] == stays) {
      unknown_of[coarse] = unknowns++;
      coarse_panels.push_back(coarse);
    }
    unknown_of[fine] = eta ? unknowns++ : unknown_of[coarse];
  }
  Wiring wiring = passing_through(width, unknowns, unknown_of);

  const auto add_flux = [&](int row, int panel, const Matrix* matrix) {
    wiring.scatter.push_back({row, panel, eta ? Complex(0, -*eta) : 1, matrix});
    if (eta) wiring.direct.push_back({row, unknown_of[panel], 1, matrix});
  };
  for (const int coarse : coarse_panels) add_flux(unknown_of[coarse], coarse, nullptr);
  for (const auto& [coarse, fine, transfer] : couplings) {
    const Matrix* interpolation = transfer != nullptr ? &transfer->interpolation : nullptr;
    add_flux(unknown_of[coarse], fine, transfer != nullptr ? &transfer->projection : nullptr);
    if (eta) {
      wiring.scatter.push_back({unknown_of[fine], fine});
      wiring.scatter.push_back({unknown_of[fine], coarse, -1, interpolation});
    } else {
      wiring.gather[fine].matrix = interpolation;
    }
  }
  return wiring;
}

Wiring closing(Index width, int panels, std::span<const Closure> closures,
               std::optional<double> eta) {
  std::vector<int> unknown_of(panels, stays);
  int unknowns = 0;
  for (const Closure& closure : closures) unknown_of[closure.panel] = unknowns++;
  Wiring wiring = passing_through(width, unknowns, unknown_of);
  wiring.diagonals.reserve(3 * closures.size() * wiring.width);

  for (const Closure& closure : closures) {
    const int row = unknown_of[closure.panel];
    const auto add_term = [&](bool of_output, const std::vector<Complex>& diagonal,
                              Complex weight) {
      if (std::ranges::all_of(diagonal, [](Complex entry) { return entry == 0.0; })) return;
      const Complex* stored =
          &*wiring.diagonals.insert(wiring.diagonals.end(), diagonal.begin(), diagonal.end());
      (of_output ? wiring.scatter : wiring.direct)
          .push_back({row, of_output ? closure.panel : row, weight, nullptr, stored});
    };
    const bool u_is_output = eta.has_value();
    add_term(u_is_output, closure.value, 1);
    add_term(!u_is_output, closure.flux, 1);
    if (eta) add_term(true, closure.flux, {0, -*eta});
  }
  return wiring;
}

void adopt_deferred(Wiring& wiring, std::array<int, 2> panels, std::array<int, 2> deferred) {
  const int added = deferred[0] + deferred[1];
  if (added == 0) return;
  const auto panel = [&](int& k) { k += k < panels[0] ? 0 : deferred[0]; };
  const auto variable = [&](int& k) { k += k < wiring.unknowns ? 0 : added; };
  for (Link& link : wiring.gather) {
    panel(link.to);
    variable(link.from);
  }
  for (Link& link : wiring.scatter) {
    variable(link.to);
    panel(link.from);
  }
  for (int k = 0; k < added; ++k) {
    const int block = panels[0] + k + (k < deferred[0] ? 0 : panels[1]);
    wiring.gather.push_back({block, wiring.unknowns + k});
    wiring.scatter.push_back({wiring.unknowns + k, block});
  }
  std::ranges::sort(wiring.gather, {}, &Link::to);
  wiring.unknowns += added;
}

} // namespace steklov::detail
