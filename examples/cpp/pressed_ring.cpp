// A thick rubber ring under pressure from within, against Lamé's closed form.

#include <steklov/steklov.hpp>

#include <cmath>
#include <iostream>

int main() {
  using namespace steklov;
  constexpr double poisson = 0.49999;
  const Datum pressed =
      Datum::per_component({[](double, double, double nx, double) { return -nx; },
                            [](double, double, double, double ny) { return -ny; }});
  const Problem problem{.domain = Annulus(1, 2),
                        .op = elasticity(1, poisson, Plane::strain),
                        .boundary = {Flux(pressed, 0, "inner"), Flux(0)}};

  const Solution u = solve(problem, 1e-8, {.refiner = {.solver = {.order = 12}}});
  const double opening = u.component(0)(1, 0).real();
  const double hoop = u.stress({1, 0})[1][1].real();
  std::cout << "it opens by " << opening << ", with a hoop stress of " << hoop << '\n';

  const bool is_right = std::abs(opening - (1 + poisson) * (5 - 2 * poisson) / 3) < 2e-8 &&
                        std::abs(hoop - 5.0 / 3) < 1e-6;
  return u.converged() && is_right ? 0 : 1;
}
