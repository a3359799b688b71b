#include "equations/equation.hpp"

namespace steklov::detail {

Equation::Equation(Definition definition) : given_(std::move(definition)) {
  constexpr int unset = -1;
  constexpr std::array none{unset, unset, unset};
  own_.assign(components(), {{none, none, none}, none, unset});
  for (const Term& term : terms()) {
    if (term.row != term.column || term.row == components()) continue;
    OwnTerms& own = own_[term.row];
    if (term.is_diffusion()) own.diffusion[term.test][term.trial] = term.coefficient;
    else if (term.is_reaction()) own.reaction = term.coefficient;
    else if (!term.is_flux()) own.drift[term.trial] = term.coefficient;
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

bool Equation::has_symmetric_diffusion(int component, const Coefficients& values) const {
  if (component == components()) return true;
  const auto& a = own(component).diffusion;
  for (int k = 0; k < dimension(); ++k)
    for (int l = 0; l < k; ++l)
      if (a[k][l] != a[l][k] && values[a[k][l]] != values[a[l][k]]) return false;
  return true;
}

bool Equation::is_symmetric(const Coefficients& values) const {
  return std::ranges::all_of(terms(), [&](const Term& term) {
    const Grid& a = values[term.coefficient];
    const auto mirrors_it = [&](const Term& other) {
      return other.row == term.column && other.column == term.row && other.test == term.trial &&
             other.trial == term.test &&
             (other.coefficient == term.coefficient || values[other.coefficient] == a);
    };
    // Outside divergence form, the gradient of a coefficient acts as a drift.
    const bool drifts = term.is_flux() && !divergence_form() && !a.is_constant();
    return a.is_zero() || (!drifts && std::ranges::any_of(terms(), mirrors_it));
  });
}

bool Equation::couples_gradients() const {
  return std::ranges::any_of(
      terms(), [](const Term& term) { return term.is_diffusion() && term.row != term.column; });
}

int Equation::shear_coefficient() const {
  return std::ranges::find_if(terms(),
                              [](const Term& term) {
                                return term.row == 0 && term.column == 1 && term.test == 1 &&
                                       term.trial == 0;
                              })
      ->coefficient;
}

bool Equation::may_resonate(const Coefficients& values) const {
  const auto breaks_maximum_principle = [&](const Term& term) {
    const Grid& a = values[term.coefficient];
    if (term.row == components() || term.column == components()) return false;
    if (term.is_diffusion()) return term.test == term.trial && a.is_complex();
    return (term.row != term.column || term.is_flux()) && !a.is_zero();
  };
  return squared_wavenumber(*this, values) > 0 ||
         std::ranges::any_of(terms(), breaks_maximum_principle);
}

bool Forcing::is_nonlinear() const {
  return std::ranges::any_of(boundary, [](const Boundary& conditions) {
    return std::ranges::any_of(conditions, [](const Condition& own) { return bool{own.law}; });
  });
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
