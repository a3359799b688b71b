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
  Field(const std::shared_ptr<const Partition>& partition, Index order, int components,
        Values values, std::vector<int> orders = {})
      : Field(Shape::cube(partition->dimension(), order), partition, components, std::move(values),
              std::move(orders)) {}
  /// With an order for each axis.
  Field(const Shape& shape, std::shared_ptr<const Partition> partition, int components,
        Values values, std::vector<int> orders = {});

  /// The same to within `noise`, with each leaf held at the least order that does for it along each
  /// axis. That is quicker to evaluate, and leaves less rounding in the derivatives.
  [[nodiscard]] Field compacted(double noise) const;

  /// @pre It is not compacted.
  [[nodiscard]] Field component(int k) const;

  [[nodiscard]] const Partition& partition() const { return *partition_; }
  [[nodiscard]] int dimension() const { return partition_->dimension(); }
  [[nodiscard]] int components() const { return components_; }
  [[nodiscard]] Index order() const { return basis_->size(); }
  [[nodiscard]] const std::vector<int>& orders() const { return orders_; }
  /// @pre It is not compacted.
  [[nodiscard]] const Values& values() const { return values_; }

  /// Of the grid that holds a leaf.
  [[nodiscard]] const Shape& shape_of_leaf(Index leaf) const {
    return shapes_.empty() ? shape_ : shapes_[leaf];
  }
  /// On that grid.
  [[nodiscard]] Grid on_leaf(Index leaf, int component = 0) const {
    return Grid::slice(values_, first_value(leaf, component), shape_of_leaf(leaf));
  }
  /// On the Chebyshev grid of the leaf's own order. @pre The grid that holds it is a cube.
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
  [[nodiscard]] const Basis& basis_of(Index leaf, int axis) const {
    const Index size = shape_of_leaf(leaf)[axis];
    return size == order() ? *basis_ : basis(Nodes::lobatto, size);
  }
  [[nodiscard]] std::vector<Grid> within_leaf(Index leaf, const NodeGrid& lines) const;

  std::shared_ptr<const Partition> partition_;
  const Basis* basis_;
  Shape shape_;
  int components_;
  Values values_;
  std::vector<int> orders_;
  // If it is compacted: the grid of each leaf, and the nodes before it.
  std::vector<Shape> shapes_;
  std::vector<Index> starts_;
};

inline Shape shape_of(const NodeGrid& nodes, int dimension) {
  Shape shape;
  for (int axis = 0; axis < dimension; ++axis) shape.lengths[axis] = std::ssize(nodes[axis]);
  return shape;
}

/// Appends the tensor grid of reference nodes on `box`, in its cell's coordinates.
void append_grid(int dimension, const Extent& cell, const DyadicBox& box, const NodeGrid& nodes,
                 Points& points);

} // namespace steklov::detail
