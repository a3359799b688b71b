#include "solver/quadrature.hpp"

#include "runtime/parallel.hpp"

namespace steklov::detail {

Grid node_volumes(const Layout& layout, const DyadicBox& box, const Basis& nodes) {
  const Grid weights = quadrature_weights(nodes, layout.dimension());
  return times(weights, layout.metric(box, cube_grid(nodes.nodes)).volume());
}

Grid integration_weights(const Layout& layout, const Element& element) {
  const Basis& gauss = basis(Nodes::gauss, element.order);
  return node_volumes(layout, element.box, gauss)
      .resampled(transposed(interpolation(basis(Nodes::lobatto, element.order), gauss)));
}

Complex weighted_sum(const std::vector<double>& weights, const Values& values) {
  Complex sum;
  Complex lost;
  for (Index i = 0; i < std::ssize(weights); ++i) {
    const Complex term = weights[i] * values[i] - lost;
    const Complex next = sum + term;
    lost = (next - sum) - term;
    sum = next;
  }
  return sum;
}

Complex integral(const Layout& layout, const Field& field) {
  const std::vector<Index> leaves = field.held_leaves();
  Values parts = Values::zeros(std::ssize(leaves), true);
  parallel_ranges(parts.size(), 64, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf) {
      const Grid weights = integration_weights(
          layout, {field.partition().leaves()[leaves[leaf]], static_cast<int>(field.order())});
      const Grid values = field.on_leaf(leaves[leaf]);
      Complex sum;
      for (Index i = 0; i < weights.size(); ++i) sum += weights[i].real() * values[i];
      Grid::constant(sum).store(parts, leaf);
    }
  });
  return field.ranks().sum(weighted_sum(std::vector(leaves.size(), 1.0), parts));
}

double l2_norm(const Layout& layout, const Field& field, int components) {
  const double scale = field.ranks().max(largest(field.values()));
  if (scale == 0) return 0;
  const Basis& gauss = basis(Nodes::gauss, field.order());
  const Matrix& to_gauss = interpolation(basis(Nodes::lobatto, field.order()), gauss);
  double sum = 0;
  for (const Index leaf : field.held_leaves()) {
    checkpoint();
    const Grid volumes = node_volumes(layout, field.partition().leaves()[leaf], gauss);
    double part = 0;
    for (int component = 0; component < components; ++component) {
      const Grid values = field.on_leaf(leaf, component).resampled(to_gauss);
      for (Index i = 0; i < volumes.size(); ++i)
        part += volumes[i].real() * std::norm(values[i] / scale);
    }
    sum += part;
  }
  return scale * std::sqrt(field.ranks().sum(sum));
}

double largest(const Values& values) {
  if (!values.is_complex()) return largest_modulus(values.real.data(), values.size());
  double result = 0;
  for (Index i = 0; i < values.size(); ++i) result = std::max(result, modulus(values[i]));
  return result;
}

void add_to(Values& values, Complex weight, const Values& other) {
  for (Index i = 0; i < values.size(); ++i) {
    const Complex term = weight * other[i];
    values.real[i] += term.real();
    if (values.is_complex()) values.imag[i] += term.imag();
  }
}

} // namespace steklov::detail
