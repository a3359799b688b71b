#pragma once

#include <steklov/datum.hpp>
#include <steklov/domain.hpp>

#include <initializer_list>
#include <optional>

namespace steklov {

struct Equations;

/// `-c11 u_xx - 2 c12 u_xy - c22 u_yy + c1 u_x + c2 u_y + c u`, and likewise with `z`. The mixed
/// and first-order terms along an axis that the domain lacks must be zero.
struct Operator {
  Datum c11 = 1, c12 = 0, c22 = 1, c1 = 0, c2 = 0, c = 0;
  /// If set, the second-order part is `-∇·(a∇u)` with the matrix `a` of the `cij`.
  bool divergence_form = false;
  Datum c13 = 0, c23 = 0, c33 = 1, c3 = 0;
  /// If set, these equations stand in for all the terms but `c u`. See equations.hpp.
  std::shared_ptr<const Equations> system = nullptr;

  static constexpr auto bound_members() {
    using Own = Operator;
    return std::tuple(&Own::c11, &Own::c12, &Own::c22, &Own::c1, &Own::c2, &Own::c,
                      &Own::divergence_form);
  }
};

/// `-Δu - omega² c u`.
Operator helmholtz(double omega, const Datum& c = 1);

/// `-∇·(a∇u) + velocity·∇u + reaction u`. For a tensor `a`, or a velocity along `z`, set those
/// members of the result.
Operator diffusion(const Datum& a, const std::array<Datum, 2>& velocity = {0, 0},
                   const Datum& reaction = 0);

/// A part of the boundary: all of it, some named sides, or where a predicate of the point holds.
struct Where {
  std::vector<Side> sides;
  std::optional<Datum> predicate;
  std::vector<std::string> names; ///< further sides

  static constexpr auto bound_members() { return std::tuple(&Where::sides, &Where::predicate); }

  Where() = default;
  Where(Side side) : sides{side} {}
  Where(std::initializer_list<Side> several) : sides(several) {}
  Where(std::string name) : names{std::move(name)} {}
  Where(const char* name) : names{name} {}
  Where(std::initializer_list<const char*> several) : names(several.begin(), several.end()) {}
  template <class Predicate>
    requires(detail::parameter_count<Predicate>() > 0)
  Where(Predicate holds) : predicate(Datum(std::move(holds))) {}
};

/// `a u + b ∂u/∂n = f`; if `conormal`, the operator's flux stands in for `∂u/∂n`.
struct Condition {
  enum class Kind : std::uint8_t { plain, slip, outflow };

  Datum a, b, f;
  Where where;
  bool conormal = false;
  /// In a system, the only component that it is for.
  std::optional<int> component = std::nullopt;
  Kind kind = Kind::plain;
  /// What is added to the `f` of a flux. Its arguments are the components of `u`, and it has one
  /// result, with a derivative by each.
  Law law = nullptr;

  static constexpr auto bound_members() {
    using Own = Condition;
    return std::tuple(&Own::a, &Own::b, &Own::f, &Own::where, &Own::conormal);
  }
};

/// `u = f`.
struct Dirichlet : Condition {
  explicit Dirichlet(Datum value, Where part = {}, std::optional<int> only = {})
      : Condition{1, 0, std::move(value), std::move(part), false, only} {}
};

/// `∂u/∂n = f`.
struct Neumann : Condition {
  explicit Neumann(Datum value, Where part = {})
      : Condition{0, 1, std::move(value), std::move(part)} {}
};

/// `a u + b ∂u/∂n = f`.
struct Robin : Condition {
  Robin(Datum of_value, Datum of_derivative, Datum value, Where part = {})
      : Condition{std::move(of_value), std::move(of_derivative), std::move(value),
                  std::move(part)} {}
};

/// `∂u/∂n + i eta u = f`.
struct Impedance : Condition {
  Impedance(Complex eta, Datum value, Where part = {})
      : Condition{Complex(0, 1) * eta, 1, std::move(value), std::move(part)} {}
};

/// `(a∇u)·n + transfer u = f`, where `a` is the operator's second-order matrix. For a
/// solid or a fluid that flux is the traction `σn`.
struct Flux : Condition {
  explicit Flux(Datum value, Datum transfer = 0, Where part = {}, std::optional<int> only = {})
      : Condition{std::move(transfer), 1, std::move(value), std::move(part), true, only} {}
};

/// No normal motion and no tangential traction: also a plane of symmetry.
struct Slip : Condition {
  explicit Slip(Where part = {}) : Condition{0, 1, 0, std::move(part), true, {}, Kind::slip} {}
};

/// `viscosity ∂u/∂n - p n = 0`.
struct Outflow : Condition {
  explicit Outflow(Where part = {})
      : Condition{0, 1, 0, std::move(part), true, {}, Kind::outflow} {}
};

/// At each point the first condition that matches applies, for each component.
using Boundary = std::vector<Condition>;

/// `op u = source` in `domain`.
struct Problem {
  Domain domain;
  Operator op = {};
  Datum source = 0;
  Boundary boundary = {Dirichlet(0)};
  Datum initial = 0; ///< the first guess, if the problem is nonlinear

  static constexpr auto bound_members() {
    return std::tuple(&Problem::domain, &Problem::op, &Problem::source, &Problem::boundary);
  }
};

} // namespace steklov
