#include "check.hpp"

#include <numbers>

namespace adaptive_test {
namespace {

using namespace steklov;

const check::Test peak("adaptive", "both strategies resolve a peak", [] {
  const auto squared = [](double x, double y) {
    return (x - 0.3) * (x - 0.3) + (y - 0.6) * (y - 0.6);
  };
  const auto exact = [=](double x, double y) { return 1 + std::exp(-300 * squared(x, y)); };
  const auto source = [=](double x, double y) {
    return 1200 * (1 - 300 * squared(x, y)) * (exact(x, y) - 1);
  };
  for (const Strategy strategy : {Strategy::automatic, Strategy::geldermans_gillman}) {
    const Solution u = solve({Rectangle({0, 1}, {0, 1}), {}, source, {Dirichlet(exact)}}, 1e-4,
                             {.refiner = {.solver = {.order = 12, .threads = 3},
                                          .strategy = strategy,
                                          .max_leaves = 3000}});
    check::that(u.converged());
    check::below(check::error(u, exact), 2e-4);
  }
});

const check::Test corner("adaptive", "a re-entrant corner", [] {
  const auto exact = [](double x, double y) {
    return std::pow(std::hypot(x, y), 2.0 / 3) *
           std::sin((std::atan2(-x - y, y - x) + 0.75 * std::numbers::pi) * 2 / 3);
  };
  const Rectangles room({{{{-1, 0}, {-1, 1}}}, {{{0, 1}, {0, 1}}}});
  const Solution u =
      solve({room, {}, 0, {Dirichlet(exact)}}, 1e-7, {.refiner = {.solver = {.order = 12}}});
  check::that(u.converged());
  check::below(check::error(u, exact), 1e-7);
  check::below(check::error(u.solver().solve({.boundary = Boundary{Dirichlet(2)}}),
                            [](double, double) { return 2; }),
               1e-10);
});

const check::Test materials("adaptive", "materials on a grid of breaks", [] {
  const Rectangle wall({0, 1}, {0, 3},
                       {.x_breaks = {0.5, 0.501}, .y_breaks = {0.1, 1}, .periodic = Axes::y});
  const Operator op = diffusion([](double x, double) { return x < 0.5 ? 1 : 100; });
  const Solution u = solve({wall, op, 0, {Dirichlet(0, Side::left), Dirichlet(1, Side::right)}});
  check::below(std::abs(u(0.5, 2) - 100.0 / 101), 1e-9);
});

const check::Test shortfall("adaptive", "a miss is explained", [] {
  const Operator op = diffusion([](double x, double y) { return x + y < 0.7 ? 1 : 10; });
  const Boundary boundary{Dirichlet(0, [](double x, double) { return x < 0.3; }), Flux(1, 1)};
  const Solution u = solve({Disk(), op, 1, boundary}, 1e-9,
                           {.refiner = {.solver = {.order = 8}, .max_leaves = 200}});
  check::that(!u.converged() && u.tree().size() <= 200);
  check::that(u.accuracy().warning.find("max_leaves") != std::string::npos);
});

} // namespace
} // namespace adaptive_test
