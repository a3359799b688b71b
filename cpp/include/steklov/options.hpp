#pragma once

#include <steklov/communicator.hpp>
#include <steklov/values.hpp>

#include <cstdint>
#include <optional>

namespace steklov {

constexpr int lowest_leaf_order = 4; ///< the least that any call takes
constexpr int lowest_order = 6;      ///< the least that is of use as the order of a whole mesh
constexpr int highest_order = 40;

enum class MergeKind : std::uint8_t {
  automatic, ///< DtN, but a box near a resonance leaves its unknowns to its parent; in 3D, for the
             ///< low modes only
  dtn,
  iti,
};

enum class Strategy : std::uint8_t {
  automatic,          ///< holds the tolerance in the maximum norm
  geldermans_gillman, ///< the paper's seven steps, with its mean relative change as the measure
};

struct SolverOptions {
  int order = 16; ///< Chebyshev points along each axis; the most, if each leaf has its own
  MergeKind merge = MergeKind::automatic;
  std::optional<int> threads;            ///< by default, all the process may use
  std::optional<std::size_t> max_memory; ///< bytes; by default, all the process may use
  /// With several ranks, the last two are for each, and by default they share their host evenly.
  Communicator comm = {}; // NOLINT(readability-redundant-member-init): as below

  static constexpr auto bound_members() {
    using Own = SolverOptions;
    return std::tuple(&Own::order, &Own::merge, &Own::threads, &Own::max_memory);
  }
};

struct RefinerOptions {
  SolverOptions solver;
  Strategy strategy = Strategy::automatic;
  std::vector<Point> refine_near;    ///< features too small to be found; on a line, `y` is 0
  std::optional<Index> max_leaves;   ///< by default, as many as hold 2²³ nodes, or in 3D 2²⁶
  int min_order = lowest_leaf_order; ///< the least that a leaf may take
  /// As `refine_near`, in any dimension.
  // NOLINTNEXTLINE(readability-redundant-member-init): or programs that leave it out get a warning
  std::vector<Position> refine_near_positions = {};

  static constexpr auto bound_members() {
    using Own = RefinerOptions;
    return std::tuple(&Own::solver, &Own::strategy, &Own::refine_near, &Own::max_leaves);
  }
};

} // namespace steklov
