// Solids, fluids and nonlinear equations, through the same leaves, merge, estimator and loop as one
// linear field.

#include "check.hpp"

#include "equations/system.hpp"
#include "leaf/flux.hpp"
#include "leaf/leaf.hpp"
#include "linalg/product.hpp"

#include <steklov/steklov.hpp>

#include <numbers>

namespace system_test {
namespace {

using namespace steklov;
using std::numbers::pi;
using Exact = std::array<std::function<double(double, double)>, 2>;
using General = Equations::General;

Rectangle square() { return {{0, 1}, {0, 1}}; }

double first(double x, double y) { return std::exp(x + 2 * y); }
double second(double x, double y) { return std::exp(2 * x - y); }

/// `a · first + b · second`.
Datum mix(double a, double b) {
  return [=](double x, double y) { return a * first(x, y) + b * second(x, y); };
}

Datum both(const Exact& entries) { return Datum::per_component({entries[0], entries[1]}); }

/// Plane strain with the Lamé constants 2 and 1. It is pulled at its right side, and slides along
/// its top.
Problem elastic_plate() {
  return {square(),
          elasticity(8.0 / 3, 1.0 / 3, Plane::strain),
          Datum::per_component({mix(-8, 6), mix(-6, -8)}),
          {Flux(Datum::per_component({mix(4, -2), mix(2, 2)}), 0, "xmax"),
           Flux(mix(2, 2), 0, "ymax", 0), Dirichlet(both({first, second}))}};
}

/// Two substances that diffuse and turn into each other. Only their sum can be constant.
Operator exchange() {
  General two{2};
  for (const int row : {0, 1})
    two.terms.insert(two.terms.end(), {{row, row, 0, 0, 1},
                                       {row, row, 1, 1, 1},
                                       {.row = row, .column = row, .coefficient = 5},
                                       {.row = row, .column = 1 - row, .coefficient = -5}});
  return operator_of({two});
}

double error_of(const Solution& u, const Exact& exact) {
  double error = 0;
  for (const int k : {0, 1}) {
    const Solution own = u.component(k);
    for (int i = 0; i <= 40; ++i)
      for (int j = 0; j <= 40; ++j)
        error = std::max(error, std::abs(own(i / 40.0, j / 40.0) - exact[k](i / 40.0, j / 40.0)));
  }
  return error;
}

/// On leaves of several sizes and orders.
Solution solved(const Problem& problem, const SolverOptions& options) {
  const Tree tree = Tree::uniform(problem.domain, 1).refine({0}).refine({5}, Axes::x);
  std::vector<int> orders(tree.size(), options.order);
  orders[1] = orders[7] = options.order - 1;
  return Solver(problem, tree, options, {}, orders).solve();
}

const check::Test elastic("system", "elasticity converges spectrally with either merge", [] {
  for (const MergeKind merge : {MergeKind::dtn, MergeKind::iti})
    for (const auto& [order, limit] : {std::pair(6, 0.1), std::pair(9, 1e-5), std::pair(13, 1e-9)})
      check::below(
          error_of(solved(elastic_plate(), {.order = order, .merge = merge}), {first, second}),
          limit);
  const auto stress = solved(elastic_plate(), {}).stress({0.3, 0.6});
  check::below(std::abs(stress[0][1] - 2 * (first(0.3, 0.6) + second(0.3, 0.6))), 1e-9);
});

/// The pivots of a symmetric matrix that is not negative, by Cholesky's method with the largest
/// first.
std::vector<double> pivots_of(detail::Matrix matrix) {
  std::vector<double> pivots;
  while (std::ssize(pivots) < matrix.rows()) {
    Index best = 0;
    for (Index i = 0; i < matrix.rows(); ++i) best = matrix(i, i) > matrix(best, best) ? i : best;
    const detail::Matrix column(matrix.view().column_range(best, 1));
    if (pivots.emplace_back(matrix(best, best)) > 1e-9)
      detail::multiply_add<double>(-1 / pivots.back(), column, column, matrix.view(),
                                   detail::Op::plain, detail::Op::transposed);
  }
  return pivots;
}

const check::Test rigid("system", "only rigid motions cost a leaf no energy", [] {
  for (const auto& [dimension, order] :
       {std::pair(2, 5), std::pair(2, 10), std::pair(3, 5), std::pair(3, 6)}) {
    const std::vector<Interval> sides(dimension);
    const auto system = detail::system_of(
        {Cuboid(sides),
         elasticity(1, 0.3, dimension == 2 ? std::optional(Plane::strain) : std::nullopt)});
    const auto scheme = detail::make_weak_form(system.equation, order);
    detail::Coefficients coefficients;
    for (int k = 0; k < system.equation.coefficient_count(); ++k)
      coefficients.push_back(
          detail::Grid::constant((*system.equation.coefficient(k).datum.values())[0]));
    const auto data =
        detail::describe_leaf(*scheme, system.domain.layout(), {}, std::move(coefficients), {});
    const auto pivots = pivots_of(scheme->assemble(data, false).undivided());
    check::that(std::ranges::count_if(pivots, [](double pivot) { return pivot < 1e-4; }) ==
                (dimension == 2 ? 3 : 6));
  }
});

const check::Test floating("system", "a mode that a reaction leaves free is taken out", [] {
  // Their means differ, and the mean of their sum is zero.
  const Exact exact{[](double x, double) { return 1 + std::cos(pi * x); },
                    [](double, double y) { return std::cos(pi * y) - 1; }};
  const auto source = [=](int k) {
    return [=](double x, double y) {
      return pi * pi * std::cos(pi * (k == 0 ? x : y)) + 5 * (exact[k](x, y) - exact[1 - k](x, y));
    };
  };
  check::below(error_of(solved({square(), exchange(), both({source(0), source(1)}), {Flux(0)}},
                               {.order = 14}),
                        exact),
               1e-9);
});

const check::Test adaptive("system", "a front in one field is found, and felt by the other", [] {
  const Exact exact{first, [](double x, double) { return 10 * std::tanh(40 * (x - 0.4)); }};
  const auto pull = [=](double x, double y) { return -5 * exact[1](x, y); };
  const auto push = [=](double x, double y) {
    const double v = exact[1](x, y);
    return 3200 * v * (1 - v * v / 100) + 5 * (v - first(x, y));
  };
  const Solution u = solve({square(), exchange(), both({pull, push}), {Dirichlet(both(exact))}},
                           1e-6, {.refiner = {.solver = {.order = 10}}});
  check::that(u.converged());
  check::below(error_of(u, exact), 1e-6 * 10);
});

const check::Test channel("system", "half a Poiseuille flow slips and leaves undisturbed", [] {
  const Exact exact{[](double, double y) { return y * (2 - y); },
                    [](double, double) { return 0.0; }};
  const Solution u =
      solved({square(), stokes(3), 0, {Outflow("xmax"), Slip("ymax"), Dirichlet(both(exact))}},
             {.order = 7});
  check::below(error_of(u, exact), 1e-12);
  check::below(std::abs(u.pressure()(0.25, 0.4) - 4.5), 1e-10);
  check::throws<InvalidProblemError>([&] { return u(0.5, 0.5); }, "component");
});

const check::Test kovasznay("system", "Newton's method finds Kovasznay's flow", [] {
  const double rate = 20 - std::hypot(20, 2 * pi);
  const Exact exact{
      [=](double x, double y) { return 1 - std::exp(rate * x) * std::cos(2 * pi * y); },
      [=](double x, double y) {
        return rate / (2 * pi) * std::exp(rate * x) * std::sin(2 * pi * y);
      }};
  const Solution u = solve({square(), navier_stokes(1.0 / 40), 0, {Dirichlet(both(exact))}}, 1e-8,
                           {.refiner = {.solver = {.order = 12}}});
  check::that(u.converged() && u.accuracy().history[0].newton_step == 1);
  check::below(error_of(u, exact), 1e-8);
  check::below(std::abs(u.pressure().integral()), 1e-13);
});

/// `-u'' = strength exp(u)` on the unit interval.
Problem bratu(double strength) {
  const Law law = [=](const Points&, const std::vector<std::vector<double>>& arguments,
                      bool differentiate) {
    Values reaction{arguments[0], {}};
    for (double& value : reaction.real) value = -strength * std::exp(value);
    std::vector<Values> results{reaction, {{0}, {}}};
    if (differentiate) results.push_back(reaction);
    return results;
  };
  const std::vector<Interval> side(1);
  return {Cuboid(side), operator_of({General{1, {{0, 0, 0, 0, 1}, {}}, law}})};
}

const check::Test turning("system", "a law has a solution only up to its turning point", [] {
  // u(1/2) = 2 log cosh(θ/4), where strength = θ² / (2 cosh²(θ/4)). That is at most 3.5138.
  const double peak = std::cosh(1.0);
  check::below(std::abs(solve(bratu(8 / (peak * peak)), 1e-10).at({0.5}) - 2 * std::log(peak)),
               1e-10);
  check::throws<ConvergenceError>([] { return solve(bratu(3.52)); }, "more diffusion");
});

} // namespace
} // namespace system_test
