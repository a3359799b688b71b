#pragma once

/// @file
/// What other kinds of domain need of those made of cuboids.

#include <steklov/domain.hpp>

#include <optional>
#include <set>
#include <string_view>

namespace steklov::detail {

/// @throws InvalidProblemError if floating point cannot place nodes in `range`.
void check_interval(std::string_view prefix, int dimension, int axis, Interval range);

/// The ends of `range` and the breaks between, without those that differ only by rounding.
std::set<double> cuts_along(int dimension, int axis, Interval range,
                            const std::vector<double>& breaks);

/// @throws ResourceLimitError if no tree can hold so many cells. `cause` is a plural noun.
void check_cell_count(std::string_view cause, double count);

/// The same cells without maps, if each is a cuboid along the axes but for rounding.
std::optional<Domain> without_maps(const Domain& domain);

} // namespace steklov::detail
