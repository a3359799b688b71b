#include "check.hpp"

#include <algorithm>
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

const check::Test point_source("adaptive", "a point source gives Green's function", [] {
  const Complex at(0.3, 0.2);
  const auto exact = [=](Complex z) {
    return -std::log(std::abs((z - at) / (1.0 - std::conj(at) * z))) / std::numbers::pi +
           (1 - std::norm(z)) / 4;
  };
  const Solution u = solve({Disk(1), {}, 1 + PointSource({at.real(), at.imag()}, 2)}, 1e-7,
                           {.refiner = {.solver = {.order = 12}}});
  check::that(u.converged());
  for (const Complex z : {at + 0.02, at - Complex(0, 0.05), Complex(-0.7, 0.4)})
    check::below(std::abs(u(z.real(), z.imag()) - exact(z)), 1e-7);

  check::throws<InvalidProblemError>([] { (void)solve({Disk(1), {}, PointSource({2, 0})}); },
                                     "outside the domain");
  check::throws<InvalidProblemError>([] { (void)solve({Disk(1), {}, PointSource({0.5})}); },
                                     "dimension 2");
  check::throws<InvalidProblemError>(
      [] { (void)solve({Disk(1), {}, 1, {Dirichlet(PointSource({1, 0}))}}); }, "only the source");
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

/// NIST's battery: heat in five materials, with contrasts up to 250,000.
Problem battery() {
  const std::vector<double> xs{6.1, 6.5, 8};
  const std::vector<double> ys{0.8, 1.6, 3.6, 18.8, 21.2, 23.2};
  const auto by_material = [&](std::array<double, 5> values) {
    return Datum([=](double x, double y) {
      constexpr std::array rows{"1111", "5451", "2451", "3451", "2451", "5551", "1111"};
      const char* row = rows[std::ranges::lower_bound(ys, y) - ys.begin()];
      return values[row[std::ranges::lower_bound(xs, x) - xs.begin()] - '1'];
    });
  };
  return {Rectangle({0, 8.4}, {0, 24}, {xs, ys}),
          {.c11 = by_material({25, 7, 5, 0.2, 0.05}),
           .c22 = by_material({25, 0.8, 1e-4, 0.2, 0.05}),
           .divergence_form = true},
          by_material({0, 1, 1, 0, 0}),
          {Flux(0, 0, Side::left), Flux(3, 1, Side::top), Flux(2, 2, Side::right), Flux(1, 3)}};
}

// Its steep grading and many cells give products of very uneven shapes, for the sanitizers.
const check::Test graded("adaptive", "the battery agrees between two orders", [] {
  const Solution low = solve(battery(), 3e-2, {.refiner = {.solver = {.order = 7}}});
  const Solution high = solve(battery(), 3e-2, {.refiner = {.solver = {.order = 10}}});
  check::that(low.converged() && high.converged());
  check::below(check::error(low, high), 6e-2 * std::ranges::max(high.values().real));
});

} // namespace
} // namespace adaptive_test
