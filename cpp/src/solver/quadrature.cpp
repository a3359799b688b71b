#include "solver/quadrature.hpp"

#include "mesh/layout.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {

Matrix node_areas(const Layout& layout, const Box& box, const Basis& nodes) {
  const Index n = nodes.size();
  Matrix areas = layout.metric(box, nodes.nodes, nodes.nodes).area().expanded(n, n).real;
  for (Index i = 0; i < n; ++i)
    for (Index j = 0; j < n; ++j) areas(j, i) *= nodes.quadrature[i] * nodes.quadrature[j];
  return areas;
}

std::vector<double> integration_weights(const Tree& tree, Index order) {
  const Basis& gauss = basis(Nodes::gauss, order);
  const Matrix back = transposed(basis(Nodes::lobatto, order).interpolation(gauss.nodes));
  std::vector<double> weights(tree.size() * order * order);
  parallel_ranges(tree.size(), 64, [&](Index first, Index count) {
    for (Index leaf = first; leaf < first + count; ++leaf)
      tensor_apply(back, back, node_areas(tree.domain().layout(), tree.leaves()[leaf], gauss),
                   as_matrix(&weights[leaf * order * order], order, order));
  });
  return weights;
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

double l2_norm(const Tree& tree, const Field& field) {
  const double scale = largest(field.values());
  if (scale == 0) return 0;
  const Basis& gauss = basis(Nodes::gauss, field.order());
  const Matrix to_gauss = basis(Nodes::lobatto, field.order()).interpolation(gauss.nodes);
  double sum = 0;
  for (Index leaf = 0; leaf < tree.size(); ++leaf) {
    checkpoint();
    const Grid values = field.on_leaf(leaf).resampled(to_gauss, to_gauss);
    const Matrix areas = node_areas(tree.domain().layout(), tree.leaves()[leaf], gauss);
    double part = 0;
    for (Index i = 0; i < areas.size(); ++i) part += areas.data()[i] * std::norm(values[i] / scale);
    sum += part;
  }
  return scale * std::sqrt(sum);
}

double largest(const Values& values) {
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
