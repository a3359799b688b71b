#pragma once

/// @file
/// Systems and nonlinear equations. Each is an `Operator`, for a `Problem` like any other.

#include <steklov/problem.hpp>

#include <variant>

namespace steklov {

/// What a solid in the plane stands for: a thin plate, or a section of a long body.
enum class Plane : std::uint8_t { stress, strain };

/// `-∇·σ`, for the displacement of an isotropic solid. A plane domain needs `plane`.
Operator elasticity(const Datum& young, const Datum& poisson, std::optional<Plane> plane = {});

/// `-∇·σ` with `σ = viscosity (∇u + ∇uᵀ) - p I`, for a velocity with `∇·u = 0`.
Operator stokes(const Datum& viscosity = 1);

/// The same plus `u·∇u`: steady flow of density 1.
Operator navier_stokes(const Datum& viscosity);

/// What `Operator::system` holds.
struct Equations {
  /// `-∇·flux + reaction`, as a sum of terms.
  struct General {
    static constexpr int no_axis = -1;

    /// A coefficient times component `column`, or its derivative along `trial`. It is a part of the
    /// flux of component `row` along `test`, or of its reaction.
    struct Term {
      int row = 0, column = 0, test = no_axis, trial = no_axis;
      std::optional<Datum> coefficient; ///< if empty, it is a derivative of the law
    };

    int components = 1;
    std::vector<Term> terms;
    /// The nonlinear part, if any. Its arguments are, for each component in turn, the value and
    /// the derivative along each axis. Its results are likewise the reaction and the flux, and the
    /// derivatives are those of the terms that have no coefficient.
    Law law;
    /// Whether the tolerance is relative to the largest component, and not to each one's own size.
    bool has_one_size = false;
  };

  struct Solid {
    Datum young, poisson;
    std::optional<Plane> plane;
  };

  struct Fluid {
    Datum viscosity;
    bool has_inertia;
  };

  std::variant<General, Solid, Fluid> kind;
};

/// The operator that has these equations.
Operator operator_of(Equations equations);

} // namespace steklov
