#pragma once

#include <steklov/values.hpp>

#include <cstdint>
#include <optional>
#include <string>

namespace steklov {

/// What kept a solve from its tolerance.
enum class Obstacle : std::uint8_t {
  none,
  max_leaves,
  max_memory,
  rounds,          ///< the loop took as many as it may
  stopped,         ///< the caller ended the loop
  depth_limit,     ///< the solution is singular, and the leaves there cannot be halved again
  rounding,        ///< the tolerance is below what double precision allows here
  stagnation,      ///< refining no longer helps, as with noisy data
  jump,            ///< a discontinuity cuts through too many leaves
  pole,            ///< the solution is too singular where a coefficient is unbounded
  unseen_source,   ///< the source function was zero wherever it was sampled
  unresolved_data, ///< a solver's mesh is too coarse for new data
  newton,          ///< Newton's method finds no solution on a finer mesh
};

/// A discontinuity that lies on no break.
struct Jump {
  std::string datum; ///< its name, such as "source"
  Position place{};
  std::optional<int> axis; ///< the one across which a break would cover it, if any would
};

/// Why and where a tolerance was missed. If it was met, `reason` is `none` and the rest is empty.
struct Shortfall {
  Obstacle reason = Obstacle::none;
  std::vector<Position> places; ///< the few that the error comes from most
  std::optional<Jump> jump;
  std::string cause;     ///< the reason in words, to follow "because"
  std::string diagnosis; ///< the places and the jump in sentences, with advice
};

} // namespace steklov
