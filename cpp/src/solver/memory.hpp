#pragma once

/// @file
/// Predicts memory before it is allocated. The checks go from quick and low to exact.

#include "solver/plan.hpp"

namespace steklov::detail {

/// What a build may allocate on any rank, given the bytes that its solver holds on this one.
/// Collective.
double room_for_build(const SolverOptions& options, std::size_t held);

[[noreturn]] void out_of_memory(Index leaves, double needed, double room);

/// The working storage of a solve, for each real right-hand side.
double solve_bytes(const Discretization& discretization, Index leaves);

/// From the mesh's size and shape alone.
void check_mesh_fits(const Discretization& discretization, const Mesh& mesh, double room);

/// Part way through sampling: the first `sampled` of `total` new leaves made the plan's unbuilt
/// parts.
void check_leaves_fit(const Discretization& discretization, const Plan& plan, Index sampled,
                      Index total, double room);

/// The memory of building a plan.
class Forecast {
public:
  /// @throws ResourceLimitError if the plan does not fit in `room`.
  Forecast(const Discretization& discretization, const PartTree& plan, double room);

  /// Whether a part keeps its map. Small solvers keep all. Others keep every sixth level, from
  /// which an update recovers the rest in no more time than it would take to write them to memory.
  /// The very largest maps would outweigh all the factors, and their products have a low rank.
  [[nodiscard]] bool keeps_map(const Part& part) const {
    constexpr Index most_inputs = 2000;
    if (part.inputs > most_inputs && !part.is_leaf() && is_planar_) return false;
    return keeps_all_ || part.is_leaf() || (part.height % 6 == 0 && part.children().size() == 2);
  }

  [[nodiscard]] double total() const { return total_; }
  /// Of a square matrix of this size in the part's arithmetic.
  [[nodiscard]] double map_bytes(const Part& part, Index size) const;
  /// Of a merge with this many unknowns.
  [[nodiscard]] double factor_bytes(const Part& part, Index unknowns) const;

private:
  [[nodiscard]] double sum(const PartTree& plan) const;

  double of_solve_;
  bool impedance_, is_planar_;
  bool keeps_all_ = true;
  double total_;
};

} // namespace steklov::detail
