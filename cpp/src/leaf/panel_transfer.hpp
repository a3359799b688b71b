#pragma once

#include "spectral/grid.hpp"
#include "topology/contacts.hpp"

namespace steklov::detail {

enum class Toward : std::uint8_t { slave, master };

inline Subinterval part_of(const Piece& piece) { return {piece.centre(), piece.half_length()}; }

/// The L2 projection from one panel of an overlap to the other, of what lies on their common part.
/// It acts on one component after another.
Matrix panel_transfer(int dimension, int components, const Placement& placement,
                      const Basis& master, const Basis& slave, Toward direction);

/// Values on a master or a slave, given at `nodes`, at the nodes `at` of their common part. Both
/// results follow the master's axes.
Grid on_overlap(int dimension, const Placement& placement, Toward role, const Grid& values,
                const Basis& nodes, const Basis& at);

} // namespace steklov::detail
