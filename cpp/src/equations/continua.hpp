#pragma once

/// @file
/// The terms of solids and fluids.

#include "equations/sampling.hpp"

#include <steklov/equations.hpp>

namespace steklov::detail {

Equation::Definition solid_equation(const Equations::Solid& solid, const Domain& domain);
Equation::Definition fluid_equation(const Equations::Fluid& fluid, int dimension);

/// Adds a term, with a coefficient of its own.
void add_term(Equation::Definition& equation, Term term, Datum coefficient, std::string name);

/// A formula of two data. It is told the place, unless both are constant.
Datum combined(const Coefficient& a, const Coefficient& b,
               const std::function<Complex(Complex, Complex, const Place*)>& formula);

} // namespace steklov::detail
