#pragma once

#include "solver/skeleton.hpp"

namespace steklov::detail {

/// A model of a problem on a skeleton: a stand-in for each leaf and each condition.
struct Model {
  std::vector<std::shared_ptr<const ModelLeaf>> leaves;
  /// For each face, `Face::transfer`, or its mean if it varies little. Zero inside the domain.
  std::vector<Grid> transfers;
};

/// The direct solver of a model whose faces have only their low modes. It is made by the same
/// merges as any other.
class LowModeSolver {
public:
  /// At this `effort` it has all modes.
  static constexpr int most_effort = 4;

  /// It keeps more modes with more `effort`, and takes from `previous` whatever still holds.
  /// @pre The skeleton outlives it.
  /// @throws ResourceLimitError if it does not fit in `room` bytes.
  LowModeSolver(const Discretization& discretization, const Skeleton& skeleton, const Model& model,
                int effort, const LowModeSolver* previous, double room);

  /// Adds to `values` the solution for `loads`. Both are on the free faces, in the standard modes.
  void add_solution(Op op, RealInput loads, RealView values) const;

  [[nodiscard]] bool has_all_modes(const Face& face) const {
    return modes_[face.panel].width() == face.size;
  }
  [[nodiscard]] const PartTree& parts() const { return parts_; }
  /// Of all ranks, and of this one.
  [[nodiscard]] double flops() const { return flops_; }
  [[nodiscard]] double own_flops() const { return own_flops_; }

private:
  void choose_modes(const Model& model, int effort);
  [[nodiscard]] const Transfer* transfer(const Tie& tie);
  [[nodiscard]] std::vector<Closure> closures(const Model& model, Index leaf) const;

  const Skeleton* skeleton_;
  std::vector<LowModes> modes_; // of each panel
  PartTree parts_;
  double flops_ = 0, own_flops_ = 0;
};

} // namespace steklov::detail
