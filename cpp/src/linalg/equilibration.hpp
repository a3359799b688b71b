#pragma once

#include "linalg/dense.hpp"

#include <span>
#include <vector>

namespace steklov::detail {

/// For each unknown, and the equation of the same number, which of several units it is in, counted
/// from 0. Empty if they are all alike.
using Units = std::span<const int>;

/// For each row the power of two, which scales without rounding, that brings its largest term near
/// 1. With those the choice of pivots does not depend on the units.
template <class T> std::vector<double> equilibrating_scales(View<const T> matrix, Units units);

} // namespace steklov::detail
