#pragma once

/// @file
/// The public `Problem` as a `System`.

#include "equations/equation.hpp"

namespace steklov::detail {

/// @throws InvalidProblemError if its parts do not suit each other.
System system_of(const Problem& problem);

/// Sorts a source and conditions by component.
Forcing forcing_of(const Equation& equation, const Datum& source, const Boundary& boundary);
/// One of the two.
std::vector<Datum> sources_of(const Equation& equation, const Datum& source);
std::vector<Boundary> conditions_of(const Equation& equation, const Boundary& boundary);

} // namespace steklov::detail
