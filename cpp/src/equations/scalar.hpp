#pragma once

/// @file
/// The public `Operator` as an `Equation`.

#include "equations/equation.hpp"

namespace steklov::detail {

struct OperatorMember {
  Datum Operator::* datum;
  int test, trial;
  const char* name;
  const char* name_in_diffusion;

  [[nodiscard]] constexpr bool exists_in(int dimension) const { return trial < dimension; }
};

/// Those that exist in a dimension are the coefficients of the equation there, in this order.
constexpr std::array operator_members{
    OperatorMember{&Operator::c11, 0, 0, "c11", "a"},
    OperatorMember{&Operator::c12, 0, 1, "c12", "a (off its diagonal)"},
    OperatorMember{&Operator::c22, 1, 1, "c22", "a"},
    OperatorMember{&Operator::c1, no_axis, 0, "c1", "velocity[0]"},
    OperatorMember{&Operator::c2, no_axis, 1, "c2", "velocity[1]"},
    OperatorMember{&Operator::c, no_axis, no_axis, "c", "reaction"},
    OperatorMember{&Operator::c13, 0, 2, "c13", "a (off its diagonal)"},
    OperatorMember{&Operator::c23, 1, 2, "c23", "a (off its diagonal)"},
    OperatorMember{&Operator::c33, 2, 2, "c33", "a"},
    OperatorMember{&Operator::c3, no_axis, 2, "c3", "velocity[2]"}};

/// @throws InvalidProblemError if the operator has a term along an axis that the domain lacks.
Equation::Definition scalar_equation(const Operator& op, int dimension);

} // namespace steklov::detail
