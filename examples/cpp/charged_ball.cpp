// The potential of a Gaussian cloud of charge in a grounded ball.

#include <steklov/steklov.hpp>

#include <cmath>
#include <iostream>
#include <numbers>

int main() {
  using namespace steklov;
  using std::numbers::pi;
  constexpr double width = 0.15;
  const auto charge = [](double x, double y, double z) {
    return std::exp(-(x * x + y * y + z * z) / (width * width)) / std::pow(pi * width * width, 1.5);
  };
  const Problem problem{.domain = Ball(), .source = charge, .boundary = {Dirichlet(0)}};

  const Solution u = solve(problem, 1e-6, {.refiner = {.solver = {.order = 12}}});
  const double found = u.at({0.1, 0.2, 0.2}).real();
  std::cout << found << " on " << u.tree().size() << " leaves\n";

  const double by_gauss_law = (std::erf(0.3 / width) / 0.3 - 1) / (4 * pi);
  return u.converged() && std::abs(found - by_gauss_law) < 1e-6 ? 0 : 1;
}
