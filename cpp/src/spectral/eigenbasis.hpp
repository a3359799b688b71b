#pragma once

#include "linalg/kronecker_sum.hpp"

namespace steklov::detail {

/// With vectors of about the length 1, found in extended precision.
Eigenbasis eigenbasis(RealInput matrix);

} // namespace steklov::detail
