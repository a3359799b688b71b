#pragma once

#include <steklov/values.hpp>

#include <cstdint>
#include <optional>

namespace steklov {

constexpr int lowest_order = 6;
constexpr int highest_order = 40;

enum class MergeKind : std::uint8_t {
  automatic, ///< DtN, but a box near a resonance leaves its unknowns to its parent
  dtn,
  iti,
};

enum class Strategy : std::uint8_t {
  automatic,          ///< holds the tolerance in the maximum norm
  geldermans_gillman, ///< the paper's seven steps, with its mean relative change as the measure
};

struct SolverOptions {
  int order = 16; ///< Chebyshev points a side
  MergeKind merge = MergeKind::automatic;
  std::optional<int> threads;            ///< by default, all the process may use
  std::optional<std::size_t> max_memory; ///< bytes; by default, all the process may use
};

struct RefinerOptions {
  SolverOptions solver;
  Strategy strategy = Strategy::automatic;
  std::vector<Point> refine_near;  ///< places with features too small to be found
  std::optional<Index> max_leaves; ///< by default, as many as hold 2²³ nodes
};

} // namespace steklov
