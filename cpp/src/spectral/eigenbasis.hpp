#pragma once

#include "linalg/kronecker_sum.hpp"

#include <optional>

namespace steklov::detail {

/// With vectors of length 1, found in extended precision. Empty if an eigenvalue is not real.
std::optional<Eigenbasis> real_eigenbasis(RealInput matrix);

} // namespace steklov::detail
