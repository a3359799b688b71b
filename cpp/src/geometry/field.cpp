#include "geometry/field.hpp"

#include "linalg/vectorized.hpp"
#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

using Weights = std::array<double, most_nodes>;
using WeightLists = std::array<const double*, most_dimensions>;

double dot(const double* a, const double* b, Index n) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

/// The sum of a cubic grid's entries, each less `offset` and times its weight along every axis.
double contract(const double* grid, double offset, const WeightLists& weights, int dimension,
                Index n) {
  return vectorized([&] {
    Weights line;
    std::fill_n(line.begin(), n, 0.0);
    const double* row = grid;
    for (Index i = 0; i < (dimension > 2 ? n : 1); ++i) {
      for (Index j = 0; j < (dimension > 1 ? n : 1); ++j, row += n) {
        const double weight =
            (dimension > 2 ? weights[0][i] : 1) * (dimension > 1 ? weights[dimension - 2][j] : 1);
#pragma omp simd
        for (Index k = 0; k < n; ++k) line[k] += weight * (row[k] - offset);
      }
    }
    return dot(line.data(), weights[dimension - 1], n);
  });
}

void write_block(const Grid& part, const MultiIndex& first, Grid& whole) {
  for (Index entry = 0; entry < part.size(); entry += part.shape[2]) {
    const MultiIndex at = part.shape.unflat(entry);
    const Index target = whole.shape.flat({first[0] + at[0], first[1] + at[1], first[2]});
    for (Index k = 0; k < part.shape[2]; ++k) whole.set(target + k, part[entry + k]);
  }
}

} // namespace

Field::Field(std::shared_ptr<const Partition> partition, Index order, int components, Values values,
             std::vector<int> orders)
    : partition_(std::move(partition)), basis_(&basis(Nodes::lobatto, order)),
      shape_(Shape::cube(dimension(), order)), components_(components), values_(std::move(values)),
      orders_(std::move(orders)) {
  const Index expected = first_value(partition_->size(), 0);
  if (values_.size() != expected || (values_.is_complex() && std::ssize(values_.imag) != expected))
    invalid("values has ", values_.size(), " entries where the leaves have ", expected, " nodes");
  if (orders_.empty()) orders_.assign(partition_->size(), static_cast<int>(order));
}

Field Field::compacted(double noise) const {
  Field result = *this;
  for (Index leaf = 0, nodes = 0; leaf < partition_->size(); ++leaf) {
    int& own = result.orders_[leaf] = 2;
    for (int component = 0; component < components_ && order() > 2; ++component) {
      Grid rest = on_leaf(leaf, component);
      rest.add(-1, Grid::constant(rest[0]));
      const Grid sizes = rest.resampled(basis_->coefficients).moduli();
      for (int axis = 0; axis < dimension(); ++axis)
        for_each_entry(sizes.shape, axis, [&](Index entry, Index degree, Index) {
          if (sizes.real(entry, 0) > noise) own = std::max(own, static_cast<int>(degree) + 1);
        });
    }
    result.starts_.push_back(std::exchange(nodes, nodes + power(own, dimension())));
    for (int component = 0; component < components_; ++component)
      on_leaf(leaf, component)
          .resampled(interpolation(*basis_, result.basis_of(leaf)))
          .store(result.values_, result.first_value(leaf, component));
  }
  for (auto* part : {&result.values_.real, &result.values_.imag}) {
    if (!part->empty()) part->resize(result.first_value(partition_->size() - 1, components_));
    part->shrink_to_fit();
  }
  return result;
}

Grid Field::at_own_order(Index leaf, int component) const {
  Grid values = on_leaf(leaf, component);
  if (orders_[leaf] == basis_of(leaf).size()) return values;
  return values.resampled(interpolation(*basis_, basis(Nodes::lobatto, orders_[leaf])));
}

Complex Field::value(const Location& location, int component) const {
  const Index leaf = partition_->locate(location);
  const Basis& nodes = basis_of(leaf);
  std::array<Weights, most_dimensions> weights;
  for (int axis = 0; axis < dimension(); ++axis)
    nodes.lagrange(reference(partition_->extent(leaf, axis), location.at[axis]),
                   weights[axis].data());
  const auto part = [&](const std::vector<double>& all) {
    return all.empty() ? 0
                       : contract(&all[first_value(leaf, component)], 0,
                                  {weights[0].data(), weights[1].data(), weights[2].data()},
                                  dimension(), nodes.size());
  };
  return {part(values_.real), part(values_.imag)};
}

void Field::jets(const Location& location, std::span<Jet> result) const {
  const Index leaf = partition_->locate(location);
  const Basis& nodes = basis_of(leaf);
  const Index n = nodes.size();
  std::array<Weights, most_dimensions> weights;
  std::array<Weights, most_dimensions> slopes;
  for (int axis = 0; axis < dimension(); ++axis) {
    const Interval range = partition_->extent(leaf, axis);
    nodes.lagrange(reference(range, location.at[axis]), weights[axis].data());
    const double scale = 2 / length_of(range);
    for (Index j = 0; j < n; ++j)
      slopes[axis][j] = scale * dot(weights[axis].data(), &nodes.derivative(0, j), n);
  }
  for (int component = 0; component < components_; ++component) {
    for (int entry = 0; entry <= dimension(); ++entry) {
      WeightLists lists{weights[0].data(), weights[1].data(), weights[2].data()};
      if (entry > 0) lists[entry - 1] = slopes[entry - 1].data();
      // Taking off a constant keeps its rounding out of the derivatives.
      const auto part = [&](const std::vector<double>& all) {
        if (all.empty()) return 0.0;
        const double* grid = &all[first_value(leaf, component)];
        return (entry == 0 ? grid[0] : 0) + contract(grid, grid[0], lists, dimension(), n);
      };
      result[component][entry] = {part(values_.real), part(values_.imag)};
    }
  }
}

Field Field::derivatives() const {
  const int d = dimension();
  Field slopes = *this;
  slopes.components_ *= d;
  slopes.values_ = Values::zeros(d * values_.size(), values_.is_complex());
  for (Index leaf = 0; leaf < partition_->size(); ++leaf)
    for (int component = 0; component < components_; ++component)
      for (int axis = 0; axis < d; ++axis)
        times(Grid::constant(2 / length_of(partition_->extent(leaf, axis))),
              on_leaf(leaf, component).differentiated(axis, basis_of(leaf).derivative))
            .store(slopes.values_, slopes.first_value(leaf, d * component + axis));
  return slopes;
}

std::vector<Grid> Field::within_leaf(Index leaf, const NodeGrid& lines) const {
  std::array<Matrix, most_dimensions> along;
  for (int axis = 0; axis < dimension(); ++axis) {
    const Interval range = partition_->extent(leaf, axis);
    std::vector<double> nodes(lines[axis].begin(), lines[axis].end());
    for (double& node : nodes) node = reference(range, node);
    along[axis] = basis_of(leaf).interpolation(nodes);
  }
  std::vector<Grid> result;
  result.reserve(components_);
  for (int component = 0; component < components_; ++component) {
    Grid& part = result.emplace_back(on_leaf(leaf, component));
    for (int axis = dimension() - 1; axis >= 0; --axis) part = part.along(axis, along[axis]);
  }
  return result;
}

std::vector<Grid> Field::on_grid(Index cell, const NodeGrid& lines) const {
  const Shape whole = shape_of(lines, dimension());
  std::vector<Grid> result;
  const auto descend = [&](const auto& self, const Partition::Node& node, const NodeGrid& own,
                           const MultiIndex& first) -> void {
    const Shape shape = shape_of(own, dimension());
    if (shape.size() == 0) return;
    if (node.leaf >= 0 && shape == whole) {
      result = within_leaf(node.leaf, own);
    } else if (node.leaf >= 0) {
      while (std::ssize(result) < components_)
        result.push_back(Grid::zeros(whole, values_.is_complex()));
      for (int component = 0; const Grid& part : within_leaf(node.leaf, own))
        write_block(part, first, result[component++]);
    } else {
      const NodeList line = own[node.axis];
      const Index below = std::ranges::lower_bound(line, node.middle) - line.begin();
      NodeGrid part = own;
      MultiIndex start = first;
      part[node.axis] = line.first(below);
      self(self, partition_->node(node.children[0]), part, start);
      part[node.axis] = line.subspan(below);
      start[node.axis] += below;
      self(self, partition_->node(node.children[1]), part, start);
    }
  };
  descend(descend, partition_->node(partition_->root(cell)), lines, {});
  result.resize(components_); // of empty grids, if a list is empty
  return result;
}

std::vector<Grid> Field::on_box(const DyadicBox& box, const NodeGrid& nodes) const {
  OwnedGrid lines;
  for (int axis = 0; axis < dimension(); ++axis)
    lines[axis] = placed(extent(partition_->cells()[box.cell], box, axis), nodes[axis]);
  return on_grid(box.cell, lines);
}

} // namespace steklov::detail
