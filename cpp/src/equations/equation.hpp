#pragma once

/// @file
/// What the core solves: a system of second order, in any dimension and number of components. It
/// is a sum of linear terms, and perhaps a law, which is linearized to more of them.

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
///     -∂/∂(test) (a u)                   if only `trial` is
///     -∂/∂(test) (a ∂u/∂(trial))         in divergence form, and otherwise -a ∂²u/∂(test)∂(trial)
///
/// Terms with a `test` make up the flux: what it differentiates is a part of that entry.
struct Term {
  int coefficient;
  int test = no_axis, trial = no_axis;
  int row = 0, column = 0;
  /// Whether it is a derivative of the law. Then its coefficient's datum only stands in for that.
  bool is_of_law = false;

  [[nodiscard]] bool is_flux() const { return test != no_axis; }
  [[nodiscard]] bool is_reaction() const { return test == no_axis && trial == no_axis; }
  [[nodiscard]] bool is_diffusion() const { return test != no_axis && trial != no_axis; }
  /// How many derivatives it has.
  [[nodiscard]] int degree() const {
    return (test != no_axis ? 1 : 0) + (trial != no_axis ? 1 : 0);
  }
};

struct Coefficient {
  Datum datum;
  std::string name; ///< as the user knows it
};

/// Each coefficient on a grid.
using Coefficients = std::vector<Grid>;

/// What an equation's components are.
enum class Medium : std::uint8_t {
  scalars, ///< each in its own units
  solid,   ///< the entries of a displacement
  fluid,   ///< those of a velocity
};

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
    /// At most one for each row, column and pair of axes. Only the two terms of a mixed derivative
    /// share a coefficient.
    std::vector<Term> terms;
    Medium medium = Medium::scalars;
    /// Whether a pressure follows the components, as a further row and column. It has no
    /// derivatives, no flux and no boundary conditions, and may jump between leaves.
    bool has_pressure = false;
    Law law;                    ///< as in `Equations::General`
    bool law_is_smooth = false; ///< a polynomial, the same everywhere: nothing can hide in it
    bool has_one_size = false;  ///< as in `Equations::General`; a vector always has
  };

  explicit Equation(Definition definition);

  [[nodiscard]] int dimension() const { return given_.dimension; }
  [[nodiscard]] int components() const { return given_.components; }
  /// The components, and any pressure.
  [[nodiscard]] int fields() const { return components() + (has_pressure() ? 1 : 0); }
  [[nodiscard]] bool has_pressure() const { return given_.has_pressure; }
  [[nodiscard]] Medium medium() const { return given_.medium; }
  [[nodiscard]] bool has_one_size() const {
    return given_.has_one_size || medium() != Medium::scalars;
  }
  /// Whether it has several components that may be in different units.
  [[nodiscard]] bool has_own_units() const {
    return medium() == Medium::scalars && components() > 1;
  }
  [[nodiscard]] const Law& law() const { return given_.law; }
  [[nodiscard]] bool law_is_smooth() const { return given_.law_is_smooth; }
  [[nodiscard]] bool divergence_form() const { return given_.divergence_form; }
  [[nodiscard]] int coefficient_count() const {
    return static_cast<int>(given_.coefficients.size());
  }
  [[nodiscard]] const Coefficient& coefficient(int k) const { return given_.coefficients[k]; }
  [[nodiscard]] const std::vector<Term>& terms() const { return given_.terms; }
  /// Where the definition has no such term, this names a coefficient that is zero.
  [[nodiscard]] const OwnTerms& own(int component = 0) const { return own_[component]; }

  /// The first coefficient that is the very same function, as in a scalar material; perhaps itself.
  [[nodiscard]] int original_of(int k) const;

  /// Whether it is the second of two terms that share a coefficient.
  [[nodiscard]] bool is_mirror_image(const Term& term) const {
    return term.row == term.column && term.is_diffusion() && term.test > term.trial &&
           own_[term.row].diffusion[term.trial][term.test] == term.coefficient;
  }

  /// Whether a component's own diffusion is a symmetric matrix.
  [[nodiscard]] bool has_symmetric_diffusion(int component, const Coefficients& values) const;

  /// Whether its weak form is the same with the test and the trial function exchanged.
  [[nodiscard]] bool is_symmetric(const Coefficients& values) const;

  /// Whether the flux of one component has the gradient of another in it.
  [[nodiscard]] bool couples_gradients() const;

  /// The coefficient of the transposed gradient in the stress. @pre It is a solid or a fluid.
  [[nodiscard]] int shear_coefficient() const;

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

  /// Whether a condition has a law.
  [[nodiscard]] bool is_nonlinear() const;
};

/// A boundary value problem.
struct System {
  Domain domain;
  Equation equation;
  Forcing forcing;
  std::vector<Datum> initial; ///< for each component; it may be empty if it is linear
  bool is_operator = false;   ///< its coefficients are those of the public `Operator`

  [[nodiscard]] bool is_nonlinear() const { return equation.law() || forcing.is_nonlinear(); }
};

} // namespace steklov::detail
