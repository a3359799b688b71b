#include "equations/scalar.hpp"

#include "equations/sampling.hpp"
#include "runtime/text.hpp"

namespace steklov {
namespace detail {
namespace {

Values scaled(Values values, double factor) {
  for (double& part : values.real) part *= factor;
  for (double& part : values.imag) part *= factor;
  return values;
}

bool is_same(const Datum& a, const Datum& b) {
  return a.function() == b.function() && (a.function() != nullptr || *a.values() == *b.values());
}

/// Whether the user can have meant nothing by this member: an isotropic operator repeats `c11`.
bool is_idle(const Operator& op, const OperatorMember& member) {
  const Datum& datum = op.*member.datum;
  if (member.test != member.trial) return datum.is_zero();
  return op.divergence_form || is_same(datum, 1) || is_same(datum, op.c11) || datum.is_zero();
}

} // namespace

Equation::Definition scalar_equation(const Operator& op, int dimension) {
  Equation::Definition scalar{.dimension = dimension, .divergence_form = op.divergence_form};
  for (const OperatorMember& member : operator_members) {
    const std::string name =
        text("coefficient ", op.divergence_form ? member.name_in_diffusion : member.name);
    refuse_point_sources(op.*member.datum, name);
    if (!member.exists_in(scalar.dimension)) {
      if (!is_idle(op, member))
        invalid(name, " is given, but the domain has no ", axis_names[member.trial]);
      continue;
    }
    const int number = static_cast<int>(scalar.coefficients.size());
    scalar.coefficients.push_back({op.*member.datum, name});
    scalar.terms.push_back({number, member.test, member.trial});
    if (member.test != no_axis && member.test != member.trial)
      scalar.terms.push_back({number, member.trial, member.test});
  }
  return scalar;
}

} // namespace detail

Operator helmholtz(double omega, const Datum& c) {
  if (!std::isfinite(omega)) detail::invalid("omega must be finite, not ", omega);
  detail::refuse_point_sources(c, "coefficient c");
  const double factor = -omega * omega;
  if (c.function() == nullptr) return {.c = Datum(detail::scaled(*c.values(), factor))};
  return {.c = Datum::batch(
              [=](const Points& points) { return detail::scaled((*c.function())(points), factor); },
              c.needs_normal())};
}

Operator diffusion(const Datum& a, const std::array<Datum, 2>& velocity, const Datum& reaction) {
  return {a, 0, a, velocity[0], velocity[1], reaction, true, 0, 0, a};
}

} // namespace steklov
