#include <steklov/steklov.hpp>

#include <iostream>

int main() {
  using namespace steklov;
  const auto source = [](double, double) { return 1.0; };
  const Problem problem{
      .domain = Rectangle({-1, 1}, {-1, 1}), .source = source, .boundary = {Dirichlet(0)}};

  const Solution u = solve(problem, 1e-10);
  const Solution v = u.solver().solve({.source = 2}); // the same factors
  std::cout << u(0, 0).real() << " on " << u.tree().size() << " leaves\n";

  const double series = 0.294685413126055; // by separation of variables
  return u.converged() && std::abs(v(0, 0) - 2 * series) < 1e-10 ? 0 : 1;
}
