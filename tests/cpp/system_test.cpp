// Two coupled fields, through the same leaves, merge, estimator and strategy as one.

#include "check.hpp"

#include "adapt/strategy.hpp"

#include <numbers>

namespace system_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

using Exact = std::array<std::function<double(double, double)>, 2>;

double first(double x, double y) { return std::exp(x + 2 * y); }
double second(double x, double y) { return std::exp(2 * x - y); }

/// `a · first + b · second`.
Datum mix(double a, double b) {
  return [=](double x, double y) { return a * first(x, y) + b * second(x, y); };
}

/// Plane strain with the Lamé constants 2 and 1. It is pulled at its right side, and slides along
/// its top.
System elastic_plate(const Domain& domain) {
  constexpr int stiffness = 0;
  constexpr int lambda = 1;
  constexpr int mu = 2;
  Equation::Definition lame{.components = 2,
                            .coefficients = {{4, "stiffness"}, {2, "lambda"}, {1, "mu"}},
                            .null_space = {{1, 0}, {0, 1}}};
  for (const auto& [own, other] : {std::pair(0, 1), std::pair(1, 0)})
    lame.terms.insert(lame.terms.end(), {{stiffness, own, own, own, own},
                                         {mu, other, other, own, own},
                                         {lambda, own, other, own, other},
                                         {mu, other, own, own, other}});
  return {domain,
          Equation(std::move(lame)),
          {{mix(-8, 6), mix(-6, -8)},
           {{Flux(mix(4, -2), 0, "xmax"), Flux(mix(2, 2), 0, "ymax"), Dirichlet(first)},
            {Flux(mix(2, 2), 0, "xmax"), Dirichlet(second)}}}};
}

/// Two substances that diffuse and turn into each other. Only their sum can be constant.
Equation exchange() {
  Equation::Definition two{.components = 2,
                           .coefficients = {{1, "diffusion"}, {5, "loss"}, {-5, "gain"}},
                           .null_space = {{std::sqrt(0.5), std::sqrt(0.5)}}};
  for (const int row : {0, 1})
    two.terms.insert(two.terms.end(), {{0, 0, 0, row, row},
                                       {0, 1, 1, row, row},
                                       {1, no_axis, no_axis, row, row},
                                       {2, no_axis, no_axis, row, 1 - row}});
  return Equation(std::move(two));
}

double error_of(const Field& u, const Domain& domain, const Exact& exact) {
  double error = 0;
  for (int i = 0; i <= 40; ++i) {
    for (int j = 0; j <= 40; ++j) {
      const Position point{i / 40.0, j / 40.0};
      const Location location = domain.layout().locate(point).value_or(Location{});
      for (const int k : {0, 1})
        error = std::max(error, std::abs(u.value(location, k) - exact[k](point[0], point[1])));
    }
  }
  return error;
}

double solved_error(System system, const SolverOptions& options, const Exact& exact) {
  const Domain domain = system.domain;
  Mesh mesh =
      Mesh::at_one_order(Tree::uniform(domain, 1).refine({0}).refine({5}, Axes::x), options.order);
  mesh.orders[1] = mesh.orders[7] = options.order - 1;
  const auto discretization = std::make_shared<Discretization>(std::move(system), options);
  const Factorization factors(discretization, mesh);
  Response response = factors.solve(factors.right_hand_side(discretization->system.forcing));
  return error_of(*factors.field(std::move(response.values)), domain, exact);
}

const check::Test elastic("system", "elasticity converges spectrally with either merge", [] {
  const Rectangle square({0, 1}, {0, 1});
  for (const MergeKind merge : {MergeKind::dtn, MergeKind::iti})
    for (const auto& [order, limit] : {std::pair(6, 0.1), std::pair(9, 1e-5), std::pair(13, 1e-9)})
      check::below(
          solved_error(elastic_plate(square), {.order = order, .merge = merge}, {first, second}),
          limit);
});

const check::Test floating("system", "the equation's null space is taken out", [] {
  using std::numbers::pi;
  // Their means differ, and the mean of their sum is zero.
  const Exact exact{[](double x, double) { return 1 + std::cos(pi * x); },
                    [](double, double y) { return std::cos(pi * y) - 1; }};
  const auto source = [=](int k) {
    return Datum([=](double x, double y) {
      return pi * pi * std::cos(pi * (k == 0 ? x : y)) + 5 * (exact[k](x, y) - exact[1 - k](x, y));
    });
  };
  const System system{
      Rectangle({0, 1}, {0, 1}), exchange(), {{source(0), source(1)}, {{Flux(0)}, {Flux(0)}}}};
  check::below(solved_error(system, {.order = 14}, exact), 1e-9);
});

const check::Test adaptive("system", "a front in one field is found, and felt by the other", [] {
  const Exact exact{first, [](double x, double) { return 10 * std::tanh(40 * (x - 0.4)); }};
  const Datum pull = [=](double x, double y) { return -5 * exact[1](x, y); };
  const Datum push = [=](double x, double y) {
    const double v = exact[1](x, y);
    return 3200 * v * (1 - v * v / 100) + 5 * (v - first(x, y));
  };
  const Rectangle square({0, 1}, {0, 1});
  const auto discretization = std::make_shared<Discretization>(
      System{square, exchange(), {{pull, push}, {{Dirichlet(first)}, {Dirichlet(exact[1])}}}},
      SolverOptions{.order = 10});
  constexpr double tol = 1e-6;
  const auto policy = automatic_policy(discretization, tol, lowest_leaf_order);
  Mesh mesh = Mesh::at_one_order(policy->first_tree(), 10);
  for (Shortfall obstacle; obstacle.reason == Obstacle::none;) {
    const auto [solved, estimate] = policy->solve(Factorization(discretization, mesh));
    if (estimate <= tol) {
      check::below(error_of(*solved.field, square, exact), tol * first(1, 1));
      return;
    }
    mesh = policy->refine(solved, 1000, obstacle);
    check::that(mesh != solved.mesh());
  }
});

} // namespace
} // namespace system_test
