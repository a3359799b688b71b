#pragma once

/// @file
/// The solutions that a problem has with no data: constants, rigid motions, a pressure's level.

#include "solver/plan.hpp"

namespace steklov::detail {

/// Those on which no term and no condition of the plan acts. `points` are those of its conditions.
/// A pressure's level comes last.
std::vector<NullMode> find_free_modes(const Equation& equation, const Plan& plan,
                                      const Points& points);

/// Whether the conditions alone leave any of them free, but for that level.
bool conditions_leave_free(const Equation& equation, const Plan& plan, const Points& points);

/// One sink for each of the plan's free modes. `panels` and `levels` are those that the last merge
/// eliminates.
std::vector<PanelPin> sinks_for(const Discretization& discretization, const Plan& plan,
                                std::span<const RootPanel> panels, std::span<const int> levels);

} // namespace steklov::detail
