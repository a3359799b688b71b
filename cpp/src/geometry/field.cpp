#include "geometry/field.hpp"

#include "linalg/vectorized.hpp"
#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

using Weights = std::array<double, most_nodes>;
using AxisWeights = std::array<Weights, most_dimensions>;

double dot(const double* a, const double* b, Index n) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

/// The sum of the `rows` of a grid, each less `offset` and times its weight.
void sum_rows(const double* grid, double offset, const double* weights, Index rows, Index length,
              double* sum) {
  vectorized([=] {
    std::fill_n(sum, length, 0.0);
    for (Index i = 0; i < rows; ++i) {
      const double weight = weights[i];
#pragma omp simd
      for (Index k = 0; k < length; ++k) sum[k] += weight * (grid[i * length + k] - offset);
    }
  });
}

/// The sum of a grid's entries, each less `offset` and times its weight along every axis; and if
/// there are `slopes`, the same with those along each axis in turn.
std::array<double, 1 + most_dimensions> contract(const double* grid, const Shape& shape,
                                                 int dimension, double offset,
                                                 const AxisWeights& weights,
                                                 const AxisWeights* slopes = nullptr) {
  std::array<double, most_nodes * most_nodes> slab;
  Weights line;
  const int last = dimension - 1;
  // Leaves the last axis, in `line`. The first is summed with `first`, unless `slab` is still good.
  const auto reduce = [&](const Weights* first, const Weights& second) {
    constexpr double whole = 1;
    if (dimension == 3 && first != nullptr)
      sum_rows(grid, offset, first->data(), shape[0], shape[1] * shape[2], slab.data());
    if (dimension == 3) sum_rows(slab.data(), 0, second.data(), shape[1], shape[2], line.data());
    else if (dimension == 2) sum_rows(grid, offset, second.data(), shape[0], shape[1], line.data());
    else sum_rows(grid, offset, &whole, 1, shape[0], line.data());
    return dot(line.data(), weights[last].data(), shape[last]);
  };
  const int middle = std::max(last - 1, 0);
  std::array<double, 1 + most_dimensions> result{reduce(weights.data(), weights[middle])};
  if (slopes == nullptr) return result;
  result[1 + last] = dot(line.data(), (*slopes)[last].data(), shape[last]);
  if (dimension > 1) result[1 + middle] = reduce(nullptr, (*slopes)[middle]);
  if (dimension > 2) result[1] = reduce(slopes->data(), weights[middle]);
  return result;
}

void write_block(const Grid& part, const MultiIndex& first, Grid& whole) {
  for (Index entry = 0; entry < part.size(); entry += part.shape[2]) {
    const MultiIndex at = part.shape.unflat(entry);
    const Index target = whole.shape.flat({first[0] + at[0], first[1] + at[1], first[2]});
    for (Index k = 0; k < part.shape[2]; ++k) whole.set(target + k, part[entry + k]);
  }
}

} // namespace

Field::Field(std::shared_ptr<const Partition> partition, const Shape& shape, int components,
             std::vector<int> orders)
    : partition_(std::move(partition)),
      basis_(&basis(Nodes::lobatto, std::ranges::max(shape.lengths))), shape_(shape),
      components_(components), orders_(std::move(orders)), held_(partition_->size()) {
  if (orders_.empty()) orders_.assign(partition_->size(), static_cast<int>(order()));
}

Field Field::hollow(int components) const {
  Field result(partition_, shape_, components, orders_);
  result.held_ = held_;
  result.places_ = places_;
  result.share_ = share_;
  result.holding_ = result.kept_ = holding_.lock();
  result.first_component_ = first_component_;
  return result;
}

Field::Field(const Shape& shape, std::shared_ptr<const Partition> partition, int components,
             Values values, std::vector<int> orders)
    : Field(std::move(partition), shape, components, std::move(orders)) {
  values_ = std::move(values);
  const Index expected = first_value(partition_->size(), 0);
  if (values_.size() != expected || (values_.is_complex() && std::ssize(values_.imag) != expected))
    invalid("values has ", values_.size(), " entries where the leaves have ", expected, " nodes");
}

Field Field::compacted(double noise) const {
  Field result = *this;
  for (Index leaf = 0, nodes = 0; leaf < partition_->size(); ++leaf) {
    Shape own = Shape::cube(dimension(), 2);
    for (int component = 0; component < components_ && order() > 2; ++component) {
      Grid rest = on_leaf(leaf, component);
      rest.add(-1, Grid::constant(rest[0]));
      for (int axis = dimension() - 1; axis >= 0; --axis)
        rest = rest.along(axis, basis_of(leaf, axis).coefficients);
      const Grid sizes = rest.moduli();
      for (int axis = 0; axis < dimension(); ++axis)
        for_each_entry(sizes.shape, axis, [&](Index entry, Index degree, Index) {
          if (sizes.real(entry, 0) > noise) own.lengths[axis] = std::max(own[axis], degree + 1);
        });
    }
    result.orders_[leaf] = static_cast<int>(std::ranges::max(own.lengths));
    result.shapes_.push_back(own);
    result.starts_.push_back(std::exchange(nodes, nodes + own.size()));
    for (int component = 0; component < components_; ++component) {
      Grid part = on_leaf(leaf, component);
      for (int axis = dimension() - 1; axis >= 0; --axis)
        part = part.along(axis, interpolation(basis_of(leaf, axis), result.basis_of(leaf, axis)));
      part.store(result.values_, result.first_value(leaf, component));
    }
  }
  for (auto* part : {&result.values_.real, &result.values_.imag}) {
    if (!part->empty()) part->resize(result.first_value(partition_->size() - 1, components_));
    part->shrink_to_fit();
  }
  return result;
}

Field Field::component(int k) const {
  Field own = hollow(1);
  own.first_component_ += k;
  own.values_ = Values::zeros(values_.size() / components_, values_.is_complex());
  for (const Index leaf : held_leaves())
    on_leaf(leaf, k).store(own.values_, own.first_value(leaf, 0));
  return own;
}

Grid Field::at_own_order(Index leaf, int component) const {
  Grid values = on_leaf(leaf, component);
  if (orders_[leaf] == basis_of(leaf, 0).size()) return values;
  return values.resampled(interpolation(*basis_, basis(Nodes::lobatto, orders_[leaf])));
}

Complex Field::value(const Location& location, int component) const {
  const Index leaf = partition_->locate(location);
  AxisWeights weights;
  for (int axis = 0; axis < dimension(); ++axis)
    basis_of(leaf, axis)
        .lagrange(reference(partition_->extent(leaf, axis), location.at[axis]),
                  weights[axis].data());
  const auto part = [&](const std::vector<double>& all) {
    if (all.empty()) return 0.0;
    return contract(&all[first_value(leaf, component)], shape_of_leaf(leaf), dimension(), 0,
                    weights)[0];
  };
  return {part(values_.real), part(values_.imag)};
}

void Field::jets(const Location& location, std::span<Jet> result) const {
  const Index leaf = partition_->locate(location);
  AxisWeights weights;
  AxisWeights slopes;
  for (int axis = 0; axis < dimension(); ++axis) {
    const Basis& nodes = basis_of(leaf, axis);
    const Interval range = partition_->extent(leaf, axis);
    nodes.lagrange(reference(range, location.at[axis]), weights[axis].data());
    const double scale = 2 / length_of(range);
    for (Index j = 0; j < nodes.size(); ++j)
      slopes[axis][j] = scale * dot(weights[axis].data(), &nodes.derivative(0, j), nodes.size());
  }
  for (int component = 0; component < components_; ++component) {
    // Taking off a constant keeps its rounding out of the derivatives.
    const auto part = [&](const std::vector<double>& all) {
      if (all.empty()) return std::array<double, 1 + most_dimensions>{};
      const double* grid = &all[first_value(leaf, component)];
      auto sums = contract(grid, shape_of_leaf(leaf), dimension(), grid[0], weights, &slopes);
      sums[0] += grid[0];
      return sums;
    };
    const auto real = part(values_.real);
    const auto imag = part(values_.imag);
    for (int entry = 0; entry <= dimension(); ++entry)
      result[component][entry] = {real[entry], imag[entry]};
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
              on_leaf(leaf, component).differentiated(axis, basis_of(leaf, axis).derivative))
            .store(slopes.values_, slopes.first_value(leaf, d * component + axis));
  return slopes;
}

std::vector<Grid> Field::within_leaf(Index leaf, const NodeGrid& lines) const {
  std::array<Matrix, most_dimensions> along;
  for (int axis = 0; axis < dimension(); ++axis) {
    const Interval range = partition_->extent(leaf, axis);
    std::vector<double> nodes(lines[axis].begin(), lines[axis].end());
    for (double& node : nodes) node = reference(range, node);
    along[axis] = basis_of(leaf, axis).interpolation(nodes);
  }
  // The axes along which the grid shrinks most go first, which keeps the work small.
  std::array<std::pair<double, int>, most_dimensions> turns;
  for (int axis = 0; axis < most_dimensions; ++axis)
    turns[axis] = {axis < dimension() ? static_cast<double>(shape_of_leaf(leaf)[axis]) /
                                            static_cast<double>(lines[axis].size())
                                      : 0,
                   axis};
  std::ranges::sort(turns, std::greater{});
  std::vector<Grid> result;
  result.reserve(components_);
  for (int component = 0; component < components_; ++component) {
    Grid& part = result.emplace_back(on_leaf(leaf, component));
    for (const auto& [shrinking, axis] : std::span(turns).first(dimension()))
      part = part.along(axis, along[axis]);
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

void append_grid(int dimension, const Extent& cell, const DyadicBox& box, const NodeGrid& nodes,
                 Points& points) {
  const Shape shape = shape_of(nodes, dimension);
  for (int axis = 0; axis < dimension; ++axis) {
    const auto line = placed(extent(cell, box, axis), nodes[axis]);
    const auto [outer, inner] = shape.lines(axis);
    std::vector<double>& list = points.coordinate(axis);
    for (Index block = 0; block < outer; ++block) {
      if (inner == 1) list.insert(list.end(), line.begin(), line.end());
      else
        for (const double x : line) list.insert(list.end(), inner, x);
    }
  }
}

} // namespace steklov::detail
