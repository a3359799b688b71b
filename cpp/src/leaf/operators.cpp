#include "runtime/text.hpp"

#include <steklov/problem.hpp>

namespace steklov {
namespace {

Values scaled(Values values, double factor) {
  for (double& part : values.real) part *= factor;
  for (double& part : values.imag) part *= factor;
  return values;
}

} // namespace

Operator helmholtz(double omega, const Datum& c) {
  if (!std::isfinite(omega)) detail::invalid("omega must be finite, not ", omega);
  const double factor = -omega * omega;
  if (c.function() == nullptr) return {.c = Datum(scaled(*c.values(), factor))};
  return {.c = Datum::batch(
              [=](const Points& points) { return scaled((*c.function())(points), factor); },
              c.needs_normal())};
}

Operator diffusion(const Datum& a, const std::array<Datum, 2>& velocity, const Datum& reaction) {
  return {a, 0, a, velocity[0], velocity[1], reaction, true};
}

} // namespace steklov
