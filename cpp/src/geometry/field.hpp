#pragma once

#include "spectral/grid.hpp"
#include "topology/partition.hpp"

namespace steklov::detail {

/// A function that is a polynomial on each leaf of a partition, held on Chebyshev grids of one
/// order: leaf by leaf, and in each leaf component by component. Its arguments and derivatives are
/// in cell coordinates.
class Field {
public:
  /// A value, then its derivative along each axis.
  using Jet = std::array<Complex, 1 + most_dimensions>;

  /// `orders`, unless empty, says for each leaf that its polynomial is of that lower order.
  Field(std::shared_ptr<const Partition> partition, Index order, int components, Values values,
        std::vector<int> orders = {});

  /// The same to within `noise`, with each leaf held at the least order that does for it. That is
  /// quicker to evaluate, and leaves less rounding in the derivatives.
  [[nodiscard]] Field compacted(double noise) const;

  [[nodiscard]] const Partition& partition() const { return *partition_; }
  [[nodiscard]] int dimension() const { return partition_->dimension(); }
  [[nodiscard]] int components() const { return components_; }
  [[nodiscard]] Index order() const { return basis_->size(); }
  [[nodiscard]] const std::vector<int>& orders() const { return orders_; }
  /// @pre It is not compacted.
  [[nodiscard]] const Values& values() const { return values_; }

  /// On the grid that holds it.
  [[nodiscard]] Grid on_leaf(Index leaf, int component = 0) const {
    return Grid::slice(values_, first_value(leaf, component), shape_of_leaf(leaf));
  }
  /// On the Chebyshev grid of the leaf's own order.
  [[nodiscard]] Grid at_own_order(Index leaf, int component = 0) const;

  [[nodiscard]] Complex value(const Location& location, int component = 0) const;
  /// One for each component.
  void jets(const Location& location, std::span<Jet> result) const;

  /// Its component `dimension * k + axis` is the derivative of component `k` along that axis.
  [[nodiscard]] Field derivatives() const;

  /// Each component on a tensor grid of ascending cell coordinates.
  [[nodiscard]] std::vector<Grid> on_grid(Index cell, const NodeGrid& lines) const;
  /// The same at reference nodes in any box.
  [[nodiscard]] std::vector<Grid> on_box(const DyadicBox& box, const NodeGrid& nodes) const;

private:
  [[nodiscard]] Index first_value(Index leaf, int component) const {
    if (starts_.empty()) return (leaf * components_ + component) * shape_.size();
    return starts_[leaf] * components_ + component * shape_of_leaf(leaf).size();
  }
  [[nodiscard]] const Basis& basis_of(Index leaf) const {
    return starts_.empty() ? *basis_ : basis(Nodes::lobatto, orders_[leaf]);
  }
  [[nodiscard]] Shape shape_of_leaf(Index leaf) const {
    return starts_.empty() ? shape_ : Shape::cube(dimension(), orders_[leaf]);
  }
  [[nodiscard]] std::vector<Grid> within_leaf(Index leaf, const NodeGrid& lines) const;

  std::shared_ptr<const Partition> partition_;
  const Basis* basis_;
  Shape shape_;
  int components_;
  Values values_;
  std::vector<int> orders_;
  std::vector<Index> starts_; // the nodes before each leaf, if it is compacted
};

inline Shape shape_of(const NodeGrid& nodes, int dimension) {
  Shape shape;
  for (int axis = 0; axis < dimension; ++axis) shape.lengths[axis] = std::ssize(nodes[axis]);
  return shape;
}

} // namespace steklov::detail
