#include "mesh/field.hpp"

#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

using Weights = std::array<double, most_nodes>;

double dot(const double* a, const double* b, Index n) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

/// The polynomial's restriction to a line of constant `x`, less `offset`.
void restrict_to_line(const double* grid, double offset, const Weights& along_x, Index n,
                      Weights& line) {
  std::fill_n(line.begin(), n, 0.0);
  for (Index i = 0; i < n; ++i)
    for (Index j = 0; j < n; ++j) line[j] += along_x[i] * (grid[i * n + j] - offset);
}

} // namespace

Field::Field(std::shared_ptr<const Partition> partition, Index order, Values values)
    : partition_(std::move(partition)), basis_(&basis(Nodes::lobatto, order)),
      values_(std::move(values)) {
  const Index expected = std::ssize(partition_->leaves()) * order * order;
  if (values_.size() != expected || (values_.is_complex() && std::ssize(values_.imag) != expected))
    invalid("values has ", values_.size(), " entries where the leaves have ", expected, " nodes");
}

Complex Field::value(const Location& location) const {
  const Index leaf = partition_->locate(location);
  const Index n = order();
  std::array<Weights, 2> weights;
  for (int axis = 0; axis < 2; ++axis)
    basis_->lagrange(reference(partition_->extent(leaf, axis), location.at[axis]),
                     weights[axis].data());
  const auto part = [&](const std::vector<double>& all) {
    if (all.empty()) return 0.0;
    Weights line{};
    restrict_to_line(all.data() + leaf * n * n, 0, weights[0], n, line);
    return dot(line.data(), weights[1].data(), n);
  };
  return {part(values_.real), part(values_.imag)};
}

Field::Jet Field::jet(const Location& location) const {
  const Index leaf = partition_->locate(location);
  const Index n = order();
  std::array<Weights, 2> weights;
  std::array<Weights, 2> slopes;
  for (int axis = 0; axis < 2; ++axis) {
    const Interval range = partition_->extent(leaf, axis);
    basis_->lagrange(reference(range, location.at[axis]), weights[axis].data());
    const double scale = 2 / (range.upper - range.lower);
    for (Index j = 0; j < n; ++j)
      slopes[axis][j] = scale * dot(weights[axis].data(), &basis_->derivative(0, j), n);
  }
  Jet result{};
  const auto add_part = [&](const std::vector<double>& all, Complex unit) {
    if (all.empty()) return;
    const double* grid = all.data() + leaf * n * n;
    Weights line{};
    restrict_to_line(grid, grid[0], weights[0], n, line);
    result[0] += unit * (grid[0] + dot(line.data(), weights[1].data(), n));
    result[2] += unit * dot(line.data(), slopes[1].data(), n);
    restrict_to_line(grid, grid[0], slopes[0], n, line);
    result[1] += unit * dot(line.data(), weights[1].data(), n);
  };
  add_part(values_.real, 1);
  add_part(values_.imag, {0, 1});
  return result;
}

Field Field::derivative(int axis) const {
  Values slopes = Values::zeros(values_.size(), values_.is_complex());
  for (Index leaf = 0; leaf < std::ssize(partition_->leaves()); ++leaf) {
    const Interval range = partition_->extent(leaf, axis);
    times(Grid::constant(2 / (range.upper - range.lower)),
          on_leaf(leaf).differentiated(axis, basis_->derivative))
        .store(slopes, leaf * order() * order());
  }
  return {partition_, order(), std::move(slopes)};
}

Grid Field::on_grid(Index cell, std::span<const double> xs, std::span<const double> ys) const {
  using Lines = std::array<std::span<const double>, 2>;
  Grid result = Grid::zeros(std::ssize(ys), std::ssize(xs), values_.is_complex());
  const auto fill_leaf = [&](Index leaf, const Lines& lines) {
    const Grid own = on_leaf(leaf);
    std::array<Matrix, 2> along;
    for (int axis = 0; axis < 2; ++axis) {
      const Interval range = partition_->extent(leaf, axis);
      std::vector<double> nodes(lines[axis].begin(), lines[axis].end());
      for (double& node : nodes) node = reference(range, node);
      along[axis] = basis_->interpolation(nodes);
    }
    const auto write = [&](const Matrix& part, Matrix& target) {
      tensor_apply(along[0], along[1], part,
                   target.view().block(lines[1].data() - ys.data(), lines[0].data() - xs.data(),
                                       along[1].rows(), along[0].rows()));
    };
    write(own.real, result.real);
    if (own.is_complex()) write(own.imag, result.imag);
  };
  const auto descend = [&](const auto& self, const Partition::Node& node,
                           const Lines& lines) -> void {
    if (lines[0].empty() || lines[1].empty()) return;
    if (node.leaf >= 0) {
      fill_leaf(node.leaf, lines);
      return;
    }
    const auto line = lines[node.axis];
    const auto below =
        static_cast<std::size_t>(std::ranges::lower_bound(line, node.middle) - line.begin());
    for (int end = 0; end < 2; ++end) {
      Lines part = lines;
      part[node.axis] = end == 0 ? line.first(below) : line.subspan(below);
      self(self, partition_->node(node.children[end]), part);
    }
  };
  descend(descend, partition_->node(partition_->root(cell)), {xs, ys});
  return result;
}

Grid Field::on_box(const Box& box, std::span<const double> nodes) const {
  const Bounds& cell = partition_->cells()[box.cell];
  return on_grid(box.cell, placed(extent(cell, box, 0), nodes),
                 placed(extent(cell, box, 1), nodes));
}

} // namespace steklov::detail
