#include "leaf/panel_transfer.hpp"

namespace steklov::detail {
namespace {

/// The number on the slave of the node that has this place by the master's axes.
Index on_slave(const Placement& placement, const Shape& shape, MultiIndex at) {
  if (placement.swapped) std::swap(at[0], at[1]);
  return shape.flat(at);
}

} // namespace

Matrix panel_transfer(int dimension, int components, const Placement& placement,
                      const Basis& master, const Basis& slave, Toward direction) {
  std::vector<Matrix> along; // each with a row for each of the slave's nodes
  for (int k = 0; k + 1 < dimension; ++k) {
    const Subinterval of_master = part_of(placement.on_master[k]);
    const Subinterval of_slave = part_of(placement.on_slave[k]);
    along.push_back(direction == Toward::slave
                        ? transfer(master, of_master, slave, of_slave)
                        : transposed(transfer(slave, of_slave, master, of_master)));
  }
  const Shape rows = Shape::cube(dimension - 1, slave.size());
  const Shape columns = Shape::cube(dimension - 1, master.size());
  Matrix result = Matrix::zeros(components * rows.size(), components * columns.size());
  for (Index j = 0; j < columns.size(); ++j) {
    const MultiIndex column = columns.unflat(j);
    for (Index i = 0; i < rows.size(); ++i) {
      const MultiIndex row = rows.unflat(i);
      double entry = 1;
      for (int k = 0; k + 1 < dimension; ++k) entry *= along[k](row[k], column[k]);
      for (int component = 0; component < components; ++component)
        result(component * rows.size() + on_slave(placement, rows, row),
               component * columns.size() + j) = entry;
    }
  }
  return direction == Toward::slave ? std::move(result) : transposed(result);
}

Grid on_overlap(int dimension, const Placement& placement, Toward role, const Grid& values,
                const Basis& nodes, const Basis& at) {
  const Shape shape = Shape::cube(dimension - 1, nodes.size());
  Grid result = values.expanded(shape);
  result.shape = shape;
  if (role == Toward::slave && placement.swapped)
    for (Index i = 0; i < shape.size(); ++i)
      result.set(i, values[on_slave(placement, shape, shape.unflat(i))]);
  for (int k = 0; k + 1 < dimension; ++k) {
    const Piece& piece = (role == Toward::slave ? placement.on_slave : placement.on_master)[k];
    if (piece != Piece{})
      result = result.along(k, nodes.interpolation(part_of(piece).placed(at.nodes)));
    else if (&nodes != &at) result = result.along(k, interpolation(nodes, at));
  }
  return result;
}

} // namespace steklov::detail
