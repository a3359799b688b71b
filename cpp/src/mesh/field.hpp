#pragma once

#include "mesh/partition.hpp"
#include "spectral/basis.hpp"
#include "spectral/grid.hpp"

namespace steklov::detail {

/// A function that is a polynomial on each leaf of a partition, held on Chebyshev grids.
/// Its arguments and derivatives are in cell coordinates.
class Field {
public:
  /// A value, then its derivatives along both axes.
  using Jet = std::array<Complex, 3>;

  Field(std::shared_ptr<const Partition> partition, Index order, Values values);

  [[nodiscard]] const Partition& partition() const { return *partition_; }
  [[nodiscard]] Index order() const { return basis_->size(); }
  [[nodiscard]] const Values& values() const { return values_; }
  [[nodiscard]] Grid on_leaf(Index leaf) const {
    return Grid::slice(values_, leaf * order() * order(), order(), order());
  }

  [[nodiscard]] Complex value(const Location& location) const;
  [[nodiscard]] Jet jet(const Location& location) const;

  [[nodiscard]] Field derivative(int axis) const;

  /// The values on a tensor grid. @pre Both lists ascend.
  [[nodiscard]] Grid on_grid(Index cell, std::span<const double> xs,
                             std::span<const double> ys) const;
  /// The values on the tensor grid of `nodes` in any box.
  [[nodiscard]] Grid on_box(const Box& box, std::span<const double> nodes) const;

private:
  std::shared_ptr<const Partition> partition_;
  const Basis* basis_;
  Values values_;
};

} // namespace steklov::detail
