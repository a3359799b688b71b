#pragma once

/// @file
/// What the core solves: a linear system of second order, in any dimension and number of
/// components.

#include "spectral/grid.hpp"

#include <steklov/problem.hpp>

#include <string>

namespace steklov::detail {

/// In place of an axis, where a function is not differentiated.
constexpr int no_axis = -1;

/// One term in the equation of component `row`, with `a` its coefficient and `u` component
/// `column`:
///
///     a u                                if `test` and `trial` are `no_axis`
///     a ∂u/∂(trial)                      if only `test` is
///     -∂/∂(test) (a ∂u/∂(trial))         in divergence form, and otherwise -a ∂²u/∂(test)∂(trial)
///
/// Terms of the last kind make up the flux: `a ∂u/∂(trial)` is a part of its entry along `test`.
struct Term {
  int coefficient;
  int test = no_axis, trial = no_axis;
  int row = 0, column = 0;

  [[nodiscard]] bool is_flux() const { return test != no_axis; }
  [[nodiscard]] bool is_reaction() const { return trial == no_axis; }
  /// Whether it is the second of the two terms that a mixed derivative's coefficient has.
  [[nodiscard]] bool is_mirror_image() const { return row == column && test > trial; }
};

struct Coefficient {
  Datum datum;
  std::string name; ///< as the user knows it
};

/// Each coefficient on a grid.
using Coefficients = std::vector<Grid>;

/// A constant for each component.
using NullMode = std::vector<double>;

/// The coefficients with which a component enters its own equation.
struct OwnTerms {
  std::array<std::array<int, most_dimensions>, most_dimensions> diffusion;
  std::array<int, most_dimensions> drift;
  int reaction;
};

class Equation {
public:
  struct Definition {
    int dimension = 2;
    int components = 1;
    bool divergence_form = true; ///< it must be, with several components
    std::vector<Coefficient> coefficients;
    /// At most one for each row, column and pair of axes. A component's own diffusion is symmetric.
    std::vector<Term> terms;
    /// Orthonormal. Each solves the equation unless a reaction term or a condition acts on it.
    std::vector<NullMode> null_space;
  };

  explicit Equation(Definition definition);

  [[nodiscard]] int dimension() const { return given_.dimension; }
  [[nodiscard]] int components() const { return given_.components; }
  [[nodiscard]] bool divergence_form() const { return given_.divergence_form; }
  [[nodiscard]] int coefficient_count() const {
    return static_cast<int>(given_.coefficients.size());
  }
  [[nodiscard]] const Coefficient& coefficient(int k) const { return given_.coefficients[k]; }
  [[nodiscard]] const std::vector<Term>& terms() const { return given_.terms; }
  [[nodiscard]] const std::vector<NullMode>& null_space() const { return given_.null_space; }
  /// Where the definition has no such term, this names a coefficient that is zero.
  [[nodiscard]] const OwnTerms& own(int component = 0) const { return own_[component]; }

  /// The first coefficient that is the very same function, as in a scalar material; perhaps itself.
  [[nodiscard]] int original_of(int k) const;

  /// A bit for each of the null space.
  [[nodiscard]] unsigned all_modes() const { return (1U << null_space().size()) - 1; }
  /// The null modes, as bits, that these reaction terms act on.
  [[nodiscard]] unsigned modes_held_by(const Coefficients& values) const;
  /// Those that a condition on the value of this component does.
  [[nodiscard]] unsigned modes_held_by(int component) const;

  /// Whether these values could make a Dirichlet problem on some box singular.
  [[nodiscard]] bool may_resonate(const Coefficients& values) const;

private:
  Definition given_;
  std::vector<OwnTerms> own_;
};

/// The square of the largest local wavenumber along an axis whose second derivative has coefficient
/// `a`, beside the reaction `c`; zero where they carry no waves.
double squared_wavenumber(const Grid& a, const Grid& c);
/// The largest over all axes and components.
double squared_wavenumber(const Equation& equation, const Coefficients& values);

/// A source and boundary conditions for each component.
struct Forcing {
  std::vector<Datum> source;
  std::vector<Boundary> boundary;
};

/// A boundary value problem.
struct System {
  Domain domain;
  Equation equation;
  Forcing forcing;
};

} // namespace steklov::detail
