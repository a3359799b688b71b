#include "check.hpp"

#include "equations/system.hpp"
#include "estimate/estimate.hpp"
#include "estimate/tails.hpp"

namespace estimate_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

Tails tails_of(double (*function)(double x, double y)) {
  const std::vector<double>& nodes = chebyshev_nodes(16);
  Grid values = Grid::zeros(Shape::cube(2, 16));
  for (Index i = 0; i < values.size(); ++i) values.set(i, function(nodes[i / 16], nodes[i % 16]));
  return {values, 0, Method::collocation};
}

ErrorEstimate estimate_of(const Problem& problem, const Mesh& mesh) {
  const auto discretization = std::make_shared<Discretization>(
      system_of(problem), SolverOptions{.order = std::ranges::max(mesh.orders)});
  const Factorization factors(discretization, mesh);
  const Forcing& forcing = discretization->system.forcing;
  Response response = factors.solve(factors.right_hand_side(forcing));
  return estimate_error(factors, OperatorSurvey(discretization),
                        ForcingSurvey(forcing, discretization), 0.5, response);
}

const check::Test tails("estimate", "tails tell smooth from singular, and along which axis", [] {
  const Tails wave = tails_of([](double x, double y) { return std::sin(4 * x) + y * y; });
  check::that(wave.roughness[0] == 0 && wave.error[0] > 1e4 * wave.error[1]);
  const Tails root = tails_of([](double x, double y) { return x + std::sqrt(1 + y); });
  check::that(root.roughness[1] == 1 && root.error[1] > 0.05 && root.error[0] < 1e-12);
});

const check::Test sharp("estimate", "it is above the error, and not by much", [] {
  const auto exact = [](double x, double y) { return std::sin(7 * x + 3 * y); };
  const Rectangle square({0, 1}, {0, 1});
  const Problem problem{
      square, {}, [=](double x, double y) { return 58 * exact(x, y); }, {Dirichlet(exact)}};
  const Tree tree = Tree::uniform(square, 1).refine({2});
  for (int order = 6; order <= 14; order += 2) {
    Mesh mesh = Mesh::at_one_order(tree, order);
    mesh.orders[0] = mesh.orders[3] = order - 1;
    const double error =
        check::error(Solver(problem, tree, {.order = order}, {}, mesh.orders).solve(), exact);
    const double estimate = estimate_of(problem, mesh).error;
    check::below(error, estimate);
    check::below(estimate, 30 * error);
  }
});

const check::Test blame("estimate", "the leaf of low order is blamed, and pollutes the rest", [] {
  const Cuboid line({{0, 1}});
  Mesh mesh = Mesh::at_one_order(Tree::uniform(line, 2), 16);
  mesh.orders[2] = 4;
  const ErrorEstimate estimate =
      estimate_of({line, {}, [](double x) { return std::cos(9 * x); }}, mesh);
  check::that(estimate.worst_leaf() == 2);
  check::below(estimate.leaves[0].worst(), 1e-13);
  check::that(estimate.leaves[0].pollution > 1e-6);
});

const check::Test hidden("estimate", "a source that falls between the nodes is seen", [] {
  const Rectangle square({0, 1}, {0, 1});
  const auto source = [](double x, double y) {
    return std::exp(-(std::pow(x - 0.5, 2) + std::pow(y - 0.5, 2)) / 1e-5) / 1e-5;
  };
  const Mesh mesh = Mesh::at_one_order(Tree::uniform(square, 0), 8);
  check::that(estimate_of({square, {}, source, {Dirichlet(1)}}, mesh).relative_error() > 0.3);
});

const check::Test values("estimate", "a miss gives its reason and place as values", [] {
  const auto source = [](double x, double) { return x < 0.3 ? 1 : 0; };
  const Solution u =
      solve({Rectangle({0, 1}, {0, 1}), {}, source}, 1e-10, {.refiner = {.max_leaves = 12}});
  const Shortfall& shortfall = u.shortfall();
  check::that(shortfall.reason == Obstacle::max_leaves && !shortfall.places.empty());
  check::that(shortfall.jump && shortfall.jump->axis == 0 &&
              std::abs(shortfall.jump->place[0] - 0.3) < 1e-6);
});

} // namespace
} // namespace estimate_test
