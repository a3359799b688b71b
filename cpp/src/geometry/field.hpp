#pragma once

#include "cluster/share.hpp"
#include "spectral/grid.hpp"
#include "topology/partition.hpp"

namespace steklov::detail {

class Field;
using FieldPointer = std::shared_ptr<const Field>;

/// A function that is a polynomial on each leaf of a partition, held on Chebyshev grids of one
/// order: leaf by leaf, and in each leaf component by component. Its arguments and derivatives are
/// in cell coordinates.
///
/// One that is spread over several ranks holds only some leaves, and may be read only on those.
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

  /// Collective. `values` are on the leaves that this rank owns.
  static FieldPointer spread(std::shared_ptr<const Partition> partition, Index order,
                             int components, Values values, std::vector<int> orders,
                             std::shared_ptr<const Share> share);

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
  /// On the leaves that it holds. @pre It is not compacted.
  [[nodiscard]] const Values& values() const { return values_; }

  [[nodiscard]] bool is_spread() const { return share_ != nullptr; }
  [[nodiscard]] const Ranks& ranks() const { return share_ ? share_->ranks() : Ranks::alone(); }
  [[nodiscard]] bool holds(Index leaf) const { return place_of(leaf) < held_; }
  /// In the order of `values`.
  [[nodiscard]] std::vector<Index> held_leaves() const;
  /// Collective. From `each` entries for each leaf that this rank owns, to those for every leaf.
  [[nodiscard]] std::vector<double> on_all_leaves(std::vector<double> own, Index each = 1) const {
    return share_ ? share_->gathered(std::move(own), each) : own;
  }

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
  class Holding;
  friend FieldPointer with_leaves(const FieldPointer& field, std::vector<Index> leaves);
  friend FieldPointer around(const FieldPointer& field, std::span<const DyadicBox> boxes);
  friend FieldPointer whole(const FieldPointer& field);

  /// With no values yet.
  Field(std::shared_ptr<const Partition> partition, const Shape& shape, int components,
        std::vector<int> orders);
  /// Like this one, but with no values yet.
  [[nodiscard]] Field hollow(int components) const;
  void add_leaves_around(const DyadicBox& box, std::vector<Index>& leaves) const;
  /// A copy that holds just these, in this order.
  [[nodiscard]] Field fetched(std::span<const Index> leaves) const;
  void fetch(std::span<const Index> leaves, Field& copy) const;

  [[nodiscard]] Index place_of(Index leaf) const { return places_ ? (*places_)[leaf] : leaf; }
  [[nodiscard]] Index first_value(Index leaf, int component) const {
    if (starts_.empty()) return (place_of(leaf) * components_ + component) * shape_.size();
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

  Index held_;
  // If it is spread: the place of each leaf, and whose leaves it is some components of.
  std::shared_ptr<const std::vector<int>> places_;
  std::shared_ptr<const Share> share_;
  std::weak_ptr<const Holding> holding_;
  std::shared_ptr<const Holding> kept_; // null in the holding's own field, which would keep itself
  int first_component_ = 0;
};

// These give a field that holds at least some leaves, which one rank fetches by itself.
// @pre If it is spread, the ranks `are_apart`, and each keeps its part until they next meet.
FieldPointer with_leaves(const FieldPointer& field, std::vector<Index> leaves);
/// Those that `Field::on_box` needs.
FieldPointer around(const FieldPointer& field, std::span<const DyadicBox> boxes);
/// Calls `use(held, i)` for each entry of `leaves`, with a field that holds that leaf. It fetches a
/// few megabytes at a time.
void for_each_in_its_leaf(const FieldPointer& field, std::span<const Index> leaves,
                          const std::function<void(const Field&, Index)>& use);
/// All. It is spread no more.
FieldPointer whole(const FieldPointer& field);
/// The same, but collective.
FieldPointer whole_on_all(const FieldPointer& field);

inline Shape shape_of(const NodeGrid& nodes, int dimension) {
  Shape shape;
  for (int axis = 0; axis < dimension; ++axis) shape.lengths[axis] = std::ssize(nodes[axis]);
  return shape;
}

/// Appends the tensor grid of reference nodes on `box`, in its cell's coordinates.
void append_grid(int dimension, const Extent& cell, const DyadicBox& box, const NodeGrid& nodes,
                 Points& points);

} // namespace steklov::detail
