#include "check.hpp"

#include "solver/krylov.hpp"

#include <cmath>

namespace volume_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

constexpr Index unknowns = 5000; // more than one task takes

/// `y = A x` for a tridiagonal `A` that is not symmetric. With two columns it is complex.
void banded(RealInput x, RealView y) {
  for (Index j = 0; j < x.cols; ++j) {
    for (Index i = 0; i < x.rows; ++i) {
      y(i, j) = x(i, j) - (i > 0 ? 0.4 * x(i - 1, j) : 0) + (i + 1 < x.rows ? x(i + 1, j) / 5 : 0);
      if (x.cols == 2) y(i, j) += (j == 0 ? -0.3 : 0.3) * x(i, 1 - j);
    }
  }
}

Matrix wiggle(Index columns) {
  Matrix x(unknowns, columns);
  for (Index k = 0; k < x.size(); ++k) x.data()[k] = std::sin(static_cast<double>(k * k % 101));
  return x;
}

double distance_between(const Matrix& a, const Matrix& b) {
  double most = 0;
  for (Index k = 0; k < a.size(); ++k) most = std::max(most, std::abs(a.data()[k] - b.data()[k]));
  return most;
}

Correction correction_of(const Action& system, const Matrix& b) {
  return [system, &b](RealInput x, int, RealView result) {
    system(x, result);
    negate(result);
    add<double>(1, b, result);
  };
}

const check::Test both_converge("volume", "both iterations solve real and complex systems", [] {
  for (const Index columns : {1, 2}) {
    const Matrix exact = wiggle(columns);
    Matrix b(unknowns, columns);
    Matrix x(unknowns, columns);
    banded(exact, b.view());
    const Goal restarting{1e-12, 10, 10, 8};
    check::that(gmres(banded, b, x.view(), restarting).converged);
    check::below(distance_between(x, exact), 1e-10);
    check::that(
        accelerate(correction_of(banded, b), Matrix(b.view()), x.view(), restarting).converged);
    check::below(distance_between(x, exact), 1e-10);
  }
});

const check::Test no_solution("volume", "neither solves a system that has no solution", [] {
  const Action singular = [](RealInput x, RealView y) {
    banded(x, y);
    y(7, 0) = 0;
  };
  const Matrix b = wiggle(1);
  Matrix x(unknowns, 1);
  const Goal patient{1e-6, 300, 10, 40};
  check::that(!gmres(singular, b, x.view(), patient).converged);
  check::that(
      !accelerate(correction_of(singular, b), Matrix(b.view()), x.view(), patient).converged);
});

Cuboid cube() { return Cuboid({{0, 1}, {0, 1}, {0, 1}}); }

const check::Test as_direct("volume", "the iteration agrees with the merges", [] {
  const auto a = [](double x, double y, double z) { return 2 + std::sin(3 * x + y * z); };
  const Problem problem{
      .domain = cube(), .op = diffusion(a), .source = 1, .boundary = {Dirichlet(0)}};
  const Tree tree = Tree::uniform(problem.domain, 1);
  const Solution iterated = Solver(problem, tree, {.order = 6, .threads = 2}).solve();
  const Solution direct = Solver(problem, tree, {.order = 6, .merge = MergeKind::dtn}).solve();
  check::below(std::abs(iterated.at({0.3, 0.4, 0.8}) - direct.at({0.3, 0.4, 0.8})), 1e-12);
});

const check::Test to_tolerance("volume", "a solve meets its tolerance", [] {
  const auto exact = [](double x, double y, double z) {
    return 1 / std::hypot(x + 0.3, y + 0.2, z + 0.2);
  };
  const Problem problem{.domain = cube(), .source = 0, .boundary = {Dirichlet(exact)}};
  const Solution u = solve(problem, 1e-4, {.refiner = {.solver = {.order = 8}}});
  check::that(u.converged());
  check::below(std::abs(u.at({0.02, 0.01, 0.03}) - exact(0.02, 0.01, 0.03)), 1e-4);
  check::throws<InvalidProblemError>([&] { (void)u.solver().solve_unchecked({{}}, {}); },
                                     "tolerances");
});

} // namespace
} // namespace volume_test
