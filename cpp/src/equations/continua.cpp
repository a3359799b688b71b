#include "equations/continua.hpp"

namespace steklov {
namespace detail {
namespace {

/// Above this Poisson's ratio a solid gets a pressure, which triples the work. Up to it, λ is at
/// most 9 μ, and the displacement alone loses no order.
constexpr double nearly_incompressible = 0.45;

std::string at_place(const Place* place) { return place != nullptr ? text(" at ", *place) : ""; }

/// `μ (∇u + ∇uᵀ) + λ (∇·u) I`. `stiffness` is `λ + 2μ`.
void add_stress(Equation::Definition& equation, const Datum& mu, const Datum& lambda,
                const Datum& stiffness, const std::string& name) {
  for (int row = 0; row < equation.dimension; ++row) {
    add_term(equation, {0, row, row, row, row}, stiffness, name);
    for (int k = 0; k + 1 < equation.dimension; ++k) {
      const int other = other_axis(row, k);
      add_term(equation, {0, other, other, row, row}, mu, name);
      add_term(equation, {0, other, row, row, other}, mu, name);
      if (!lambda.is_zero()) add_term(equation, {0, row, other, row, other}, lambda, name);
    }
  }
}

/// `-p I` in the stress, and the equation `-∇·u = 0`.
void add_pressure(Equation::Definition& equation) {
  const int pressure = equation.dimension;
  equation.has_pressure = true;
  for (int axis = 0; axis < equation.dimension; ++axis) {
    add_term(equation, {0, axis, no_axis, axis, pressure}, -1, "pressure");
    add_term(equation, {0, no_axis, axis, pressure, axis}, -1, "pressure");
  }
}

bool needs_pressure(const Equations::Solid& solid, const Domain& domain) {
  if (solid.plane == Plane::stress) return false;
  constexpr Index probes = 12;
  std::vector<BoxGrid> grids;
  for (DyadicBox box; box.cell < domain.layout().cell_count(); ++box.cell)
    grids.push_back({box, basis(Nodes::gauss, probes).nodes});
  double largest = 0;
  for_each_batch(
      domain.layout(), std::span(grids).first(solid.poisson.is_constant() ? 1 : grids.size()),
      [&](Index, Index, const Points& points) {
        largest =
            std::max(largest, std::ranges::max(sample(solid.poisson, "poisson", points).real));
      });
  return largest > nearly_incompressible;
}

/// `u·∇u`, with the derivatives in the order that `fluid_equation` lists them.
std::vector<Values> inertia(const Points& points, const std::vector<std::vector<double>>& arguments,
                            bool differentiate) {
  const int d = points.dimension();
  const auto argument = [&](int field, int trial) -> const std::vector<double>& {
    return arguments[field * (d + 1) + 1 + trial];
  };
  std::vector<Values> results(arguments.size(), {{0}, {}});
  for (int row = 0; row < d; ++row) {
    std::vector<double> sum(points.size());
    for (int axis = 0; axis < d; ++axis) {
      const std::vector<double>& velocity = argument(axis, no_axis);
      const std::vector<double>& slope = argument(row, axis);
      for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += velocity[i] * slope[i];
      if (differentiate) results.insert(results.end(), {{velocity, {}}, {slope, {}}});
    }
    results[Index{row} * (d + 1)].real = std::move(sum);
  }
  return results;
}

} // namespace

void add_term(Equation::Definition& equation, Term term, Datum coefficient, std::string name) {
  refuse_point_sources(coefficient, name);
  term.coefficient = static_cast<int>(equation.coefficients.size());
  equation.coefficients.push_back({std::move(coefficient), std::move(name)});
  equation.terms.push_back(term);
}

Datum combined(const Coefficient& a, const Coefficient& b,
               const std::function<Complex(Complex, Complex, const Place*)>& formula) {
  const auto both = [=](const Values& first, const Values& second, const Points* points) {
    Values result = Values::zeros(std::max(first.size(), second.size()),
                                  first.is_complex() || second.is_complex());
    for (Index i = 0; i < result.size(); ++i) {
      const Place place = points != nullptr ? place_of(*points, i) : Place{};
      const Complex value = formula(first[i], second[i], points != nullptr ? &place : nullptr);
      result.real[i] = value.real();
      if (result.is_complex()) result.imag[i] = value.imag();
    }
    return result;
  };
  if (a.datum.is_constant() && b.datum.is_constant())
    return Datum(both(*a.datum.values(), *b.datum.values(), nullptr));
  return Datum::batch([=](const Points& points) {
    return both(evaluate(a.datum, a.name, points), evaluate(b.datum, b.name, points), &points);
  });
}

Equation::Definition solid_equation(const Equations::Solid& solid, const Domain& domain) {
  const int d = domain.dimension();
  if (d == 1) invalid("elasticity needs two or three dimensions: for a bar, use diffusion(young)");
  if (d == 2 && !solid.plane)
    invalid(R"(in 2D, elasticity needs plane="stress", for a thin plate, or plane="strain")");
  if (d == 3 && solid.plane) invalid("plane is for 2D, and this domain is a solid");
  const bool is_plate = solid.plane == Plane::stress;
  // `of_ratio` gives a modulus over Young's.
  const auto modulus_with = [&](auto of_ratio, bool inverted = false) {
    return combined({solid.young, "young"}, {solid.poisson, "poisson"},
                    [=](Complex young, Complex ratio, const Place* place) {
                      if (young.real() <= 0)
                        invalid("young must be positive, but is ", young, at_place(place));
                      if (ratio.real() <= -1 || ratio.real() > 0.5 || (ratio == 0.5 && !is_plate))
                        invalid("poisson must be above -1 and below 0.5, but is ", ratio,
                                at_place(place));
                      return inverted ? 1.0 / (young * of_ratio(ratio)) : young * of_ratio(ratio);
                    });
  };
  const bool has_pressure = needs_pressure(solid, domain);
  const auto shear = [](Complex ratio) { return 0.5 / (1.0 + ratio); };
  // A pressure takes the bulk modulus out of λ.
  const auto lame = [=](Complex ratio) {
    if (has_pressure) return -2.0 / 3 * shear(ratio);
    return ratio / (1.0 + ratio) / (1.0 - (is_plate ? 1.0 : 2.0) * ratio);
  };
  Equation::Definition equation{.dimension = d, .components = d, .medium = Medium::solid};
  add_stress(equation, modulus_with(shear), modulus_with(lame),
             modulus_with([=](Complex ratio) { return lame(ratio) + 2.0 * shear(ratio); }),
             "young or poisson");
  if (!has_pressure) return equation;
  add_pressure(equation);
  add_term(equation, {.row = d, .column = d},
           modulus_with([](Complex ratio) { return -1.0 / (3.0 - 6.0 * ratio); }, true),
           "young or poisson");
  return equation;
}

Equation::Definition fluid_equation(const Equations::Fluid& fluid, int dimension) {
  if (dimension == 1) invalid("stokes and navier_stokes need two or three dimensions");
  const auto viscosity_times = [&](double factor) {
    return combined({fluid.viscosity, "viscosity"}, {factor, "a factor"},
                    [](Complex viscosity, Complex multiple, const Place* place) {
                      if (viscosity.real() <= 0)
                        invalid("viscosity must be positive, but is ", viscosity, at_place(place));
                      return multiple * viscosity;
                    });
  };
  Equation::Definition equation{
      .dimension = dimension, .components = dimension, .medium = Medium::fluid};
  add_stress(equation, viscosity_times(1), 0, viscosity_times(2), "viscosity");
  add_pressure(equation);
  if (!fluid.has_inertia) return equation;
  equation.law = inertia;
  equation.law_is_smooth = true;
  for (int row = 0; row < dimension; ++row) {
    for (int axis = 0; axis < dimension; ++axis) {
      add_term(equation, {0, no_axis, axis, row, row, true}, 0, "inertia");
      add_term(equation, {0, no_axis, no_axis, row, axis, true}, 0, "inertia");
    }
  }
  return equation;
}

} // namespace detail

Operator elasticity(const Datum& young, const Datum& poisson, std::optional<Plane> plane) {
  return operator_of({Equations::Solid{young, poisson, plane}});
}

Operator stokes(const Datum& viscosity) {
  return operator_of({Equations::Fluid{viscosity, false}});
}

Operator navier_stokes(const Datum& viscosity) {
  return operator_of({Equations::Fluid{viscosity, true}});
}

} // namespace steklov
