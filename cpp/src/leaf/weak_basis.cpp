#include "leaf/weak_basis.hpp"

#include "linalg/product.hpp"
#include "runtime/kept.hpp"

#include <array>

namespace steklov::detail {
namespace {

std::unique_ptr<WeakBasis> make_weak_basis(Index p) {
  const Index m = p - 2;
  const Basis& grid = basis(Nodes::lobatto, p);
  const Basis& samples = basis(Nodes::gauss, p);
  const Basis& panel = basis(Nodes::gauss, m);
  auto made = std::make_unique<WeakBasis>();

  made->on_grid = moment_basis(p, grid.nodes);
  copy<double>(interpolation(panel, grid), made->on_grid.view().column_range(1, m));
  made->from_grid = transposed(made->on_grid);
  made->projector = truncation(grid, panel, samples);
  made->slope = product(interpolation(grid, samples), grid.derivative);

  std::array shapes{Matrix::zeros(p, p),
                    product(samples.derivative, moment_basis(p, samples.nodes))};
  copy<double>(interpolation(panel, samples), shapes[0].view().column_range(1, m));
  made->line_derivative = product(interpolation(samples, panel), shapes[1]);
  made->weighted = Matrix(p, m);
  made->pairs = Matrix(p * p, 4 * p);
  for (Index q = 0; q < p; ++q) {
    const double weight = samples.quadrature[q];
    for (Index k = 0; k < m; ++k) made->weighted(q, k) = weight * shapes[0](q, k + 1);
    for (int kind = 0; kind < 4; ++kind)
      for (Index trial = 0; trial < p; ++trial)
        for (Index test = 0; test < p; ++test)
          made->pairs(test + trial * p, WeakBasis::kind_of(kind / 2 == 1, kind % 2 == 1) * p + q) =
              weight * shapes[kind / 2](q, test) * shapes[kind % 2](q, trial);
  }
  made->tested = transposed(made->weighted);
  made->ordered_pairs = Matrix(p * (p + 1) / 2, 4 * p);
  for (Index trial = 0, row = 0; trial < p; row += p - trial++)
    copy<double>(made->pairs.view().row_range(trial * (p + 1), p - trial),
                 made->ordered_pairs.view().row_range(row, p - trial));
  for (int kind = 0; kind < 2; ++kind) {
    made->integrals[kind] = transposed(shapes[kind]);
    for (Index q = 0; q < p; ++q)
      for (Index k = 0; k < p; ++k) made->integrals[kind](k, q) *= samples.quadrature[q];
  }
  made->at_samples = std::move(shapes);
  return made;
}

} // namespace

const WeakBasis& weak_basis(Index order) {
  static std::array<std::atomic<const WeakBasis*>, most_nodes + 1> made{};
  return kept(made.at(order), [&] { return make_weak_basis(order); });
}

} // namespace steklov::detail
