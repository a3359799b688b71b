#include "model/axis_modes.hpp"

#include "leaf/weak_basis.hpp"
#include "runtime/kept.hpp"
#include "spectral/eigenbasis.hpp"

namespace steklov::detail {
namespace {

/// Rounding grows with the cube of this.
constexpr double worst_conditioning = 1e3;
/// The form `∫ u'v' + drift u'v`, between all the functions along an axis.
Matrix line_form(Index order, double drift) {
  const WeakBasis& functions = weak_basis(order);
  Matrix tests(functions.integrals[1].view());
  add<double>(drift, functions.integrals[0], tests.view());
  return product(tests, functions.at_samples[1]);
}

/// `trials` has a column for each mode and `tests` a row, at the panel nodes.
AxisModes in_modes(const Matrix& form, std::vector<double> values, RealInput tests,
                   RealInput trials) {
  const Index m = form.rows() - 2;
  Matrix into(m, 2);
  Matrix out(2, m);
  Matrix direct(2, 2);
  for (Index end = 0; end < 2; ++end) {
    for (Index k = 0; k < m; ++k) {
      into(k, end) = form(k + 1, end * (m + 1));
      out(end, k) = form(end * (m + 1), k + 1);
    }
    for (Index other = 0; other < 2; ++other)
      direct(end, other) = form(end * (m + 1), other * (m + 1));
  }
  return {std::move(values), product(tests, into), transposed(product(out, trials)),
          std::move(direct)};
}

Matrix orthonormal_legendre(const Basis& nodes) {
  Matrix table(nodes.size(), nodes.size());
  for (Index i = 0; i < nodes.size(); ++i) {
    double before = 0;
    double value = 1;
    for (Index k = 0; k < nodes.size(); ++k) {
      const auto n = static_cast<double>(k);
      table(i, k) = std::sqrt(n + 0.5) * value;
      before = std::exchange(value, ((2 * n + 1) * nodes.nodes[i] * value - n * before) / (n + 1));
    }
  }
  return table;
}

std::unique_ptr<StandardModes> make_standard_modes(Index order) {
  const Index m = order - 2;
  const Basis& nodes = basis(Nodes::gauss, m);
  const Matrix form = line_form(order, 0);
  Matrix scale = Matrix::zeros(m, m);
  Matrix unscale = Matrix::zeros(m, m);
  for (Index k = 0; k < m; ++k) scale(k, k) = 1 / (unscale(k, k) = std::sqrt(nodes.quadrature[k]));
  Matrix symmetric = product(scale, product(form.view().block(1, 1, m, m), scale));
  for (Index j = 0; j < m; ++j)
    for (Index i = 0; i < j; ++i) symmetric(i, j) = symmetric(j, i);
  Eigenbasis modes = eigenbasis(symmetric);

  auto made = std::make_unique<StandardModes>();
  made->to_nodes = LineMap(product(scale, modes.vectors));
  made->from_nodes = LineMap(product(modes.inverse, unscale));
  made->cardinal = LineMap(std::move(modes.inverse));
  made->axis = std::make_shared<AxisModes>(
      in_modes(form, std::move(modes.values), made->to_nodes.transpose, made->to_nodes.matrix));
  const Matrix legendre = product(made->from_nodes.matrix, orthonormal_legendre(nodes));
  for (Index count = 1; count <= m; ++count)
    made->legendre.emplace_back(Matrix(legendre.view().column_range(0, count)));
  return made;
}

} // namespace

const StandardModes& standard_modes(Index order) {
  static std::array<std::atomic<const StandardModes*>, most_nodes + 1> made{};
  return kept(made.at(order), [&] { return make_standard_modes(order); });
}

std::shared_ptr<const AxisModes> axis_modes(Index order, double drift) {
  constexpr double detour = 1.25;
  const StandardModes& standard = standard_modes(order);
  if (drift == 0) return standard.axis;
  const auto& [trials, tests] = standard.to_nodes;
  // The drifts that are tried lie ever further from the true one, on either side in turn.
  for (int attempt = 0;; ++attempt) {
    drift *= std::pow(detour, attempt % 2 == 1 ? -attempt : attempt);
    const Matrix form = line_form(order, drift);
    Eigenbasis modes =
        eigenbasis(product(tests, product(form.view().block(1, 1, order - 2, order - 2), trials)));
    if (!(largest_entry(modes.inverse) < worst_conditioning)) continue;
    AxisModes result = in_modes(form, std::move(modes.values), product(modes.inverse, tests),
                                product(trials, modes.vectors));
    if (largest_modulus(modes.turns.data(), order - 2) > 0) result.turns = std::move(modes.turns);
    result.drift = drift;
    result.conditioning = largest_entry(modes.inverse);
    result.to_standard = LineMap(std::move(modes.vectors));
    result.from_standard = LineMap(std::move(modes.inverse));
    return std::make_shared<AxisModes>(std::move(result));
  }
}

} // namespace steklov::detail
