#include "equations/equation.hpp"

namespace steklov::detail {

Equation::Equation(Definition definition) : given_(std::move(definition)) {
  constexpr int unset = -1;
  constexpr std::array none{unset, unset, unset};
  own_.assign(components(), {{none, none, none}, none, unset});
  for (const Term& term : terms()) {
    if (term.row != term.column) continue;
    OwnTerms& own = own_[term.row];
    if (term.is_flux()) own.diffusion[term.test][term.trial] = term.coefficient;
    else if (term.is_reaction()) own.reaction = term.coefficient;
    else own.drift[term.trial] = term.coefficient;
  }
  const int zero = coefficient_count();
  const auto complete = [&](int& slot) {
    if (slot != unset) return;
    if (coefficient_count() == zero) given_.coefficients.push_back({0, "zero"});
    slot = zero;
  };
  for (OwnTerms& own : own_) {
    complete(own.reaction);
    for (int k = 0; k < dimension(); ++k) {
      complete(own.drift[k]);
      for (int l = 0; l < dimension(); ++l) complete(own.diffusion[k][l]);
    }
  }
}

int Equation::original_of(int k) const {
  const auto* function = coefficient(k).datum.function();
  for (int earlier = 0; earlier < k && function != nullptr; ++earlier)
    if (coefficient(earlier).datum.function() == function) return earlier;
  return k;
}

unsigned Equation::modes_held_by(const Coefficients& values) const {
  unsigned held = 0;
  for (std::size_t mode = 0; mode < null_space().size(); ++mode) {
    for (int row = 0; row < components(); ++row) {
      Grid sum = Grid::constant(0);
      double size = 0;
      for (const Term& term : terms()) {
        if (term.row != row || !term.is_reaction()) continue;
        const double weight = null_space()[mode][term.column];
        sum.add(weight, values[term.coefficient]);
        size += std::abs(weight) * values[term.coefficient].largest();
      }
      // An exchange between components cancels on a mode, but only to within rounding.
      if (sum.largest() > 4 * epsilon * size) held |= 1U << mode;
    }
  }
  return held;
}

unsigned Equation::modes_held_by(int component) const {
  unsigned held = 0;
  for (std::size_t mode = 0; mode < null_space().size(); ++mode)
    if (null_space()[mode][component] != 0) held |= 1U << mode;
  return held;
}

bool Equation::may_resonate(const Coefficients& values) const {
  const auto breaks_maximum_principle = [&](const Term& term) {
    const Grid& a = values[term.coefficient];
    if (term.row != term.column) return !a.is_zero();
    return term.is_flux() && term.test == term.trial && a.is_complex();
  };
  return squared_wavenumber(*this, values) > 0 ||
         std::ranges::any_of(terms(), breaks_maximum_principle);
}

double squared_wavenumber(const Grid& a, const Grid& c) {
  double largest = 0;
  for (Index i = 0; i < std::max(a.size(), c.size()) && !c.is_zero(); ++i)
    largest =
        std::max(largest, a.is_complex() ? -(c[i] / a[i]).real() : -c[i].real() / a[i].real());
  return largest;
}

double squared_wavenumber(const Equation& equation, const Coefficients& values) {
  double largest = 0;
  for (int component = 0; component < equation.components(); ++component) {
    const OwnTerms& own = equation.own(component);
    for (int k = 0; k < equation.dimension(); ++k)
      largest =
          std::max(largest, squared_wavenumber(values[own.diffusion[k][k]], values[own.reaction]));
  }
  return largest;
}

} // namespace steklov::detail
