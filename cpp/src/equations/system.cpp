#include "equations/system.hpp"

#include "equations/continua.hpp"
#include "equations/scalar.hpp"

namespace steklov {
namespace detail {
namespace {

/// Without entries, a datum serves for every component.
std::vector<Datum> by_component(const Datum& datum, const std::string& name, int components) {
  if (datum.entries() == nullptr) return std::vector(components, datum);
  if (std::ssize(*datum.entries()) != components)
    invalid(name, " has ", datum.entries()->size(), " entries, but u has ", components,
            " components");
  refuse_point_sources(datum, name);
  return *datum.entries();
}

Equation::Definition general_equation(const Equations::General& given, int dimension) {
  const int n = given.components;
  if (n < 1) invalid("components must be at least 1, not ", n);
  Equation::Definition result{.dimension = dimension,
                              .components = n,
                              .law = given.law,
                              .has_one_size = given.has_one_size};
  for (const auto& [row, column, test, trial, coefficient] : given.terms) {
    if (std::min(row, column) < 0 || std::max(row, column) >= n ||
        std::min(test, trial) < no_axis || std::max(test, trial) >= dimension ||
        (!coefficient && !given.law))
      invalid(
          "a term of the equations has no such component or axis, or no coefficient and no law");
    const Term term{0, test, trial, row, column, !coefficient};
    add_term(result, term,
             coefficient.value_or(term.is_diffusion() && row == column && test == trial ? 1 : 0),
             term.is_flux() ? "flux" : "reaction");
  }
  return result;
}

Equation::Definition equation_of(const Problem& problem) {
  const int d = problem.domain.dimension();
  if (!problem.op.system) return scalar_equation(problem.op, d);
  const auto& kind = problem.op.system->kind;
  Equation::Definition result;
  if (const auto* solid = std::get_if<Equations::Solid>(&kind))
    result = solid_equation(*solid, problem.domain);
  else if (const auto* fluid = std::get_if<Equations::Fluid>(&kind))
    result = fluid_equation(*fluid, d);
  else result = general_equation(std::get<Equations::General>(kind), d);

  // Each component gets a reaction of its own, if only of zero, for continuation to add to.
  for (int row = 0;
       const Datum& c : by_component(problem.op.c, "coefficient c", result.components)) {
    const auto own = std::ranges::find_if(result.terms, [&](const Term& term) {
      return term.is_reaction() && term.row == row && term.column == row;
    });
    if (own == result.terms.end()) {
      add_term(result, {.row = row, .column = row}, c, "coefficient c");
    } else if (!c.is_zero()) {
      if (own->is_of_law) invalid("coefficient c cannot be added to a nonlinear reaction");
      Datum& reaction = result.coefficients[own->coefficient].datum;
      reaction = combined({reaction, "reaction"}, {c, "coefficient c"},
                          [](Complex a, Complex b, const Place*) { return a + b; });
    }
    ++row;
  }
  return result;
}

void check_condition_suits(const Equation& equation, const Condition& condition) {
  const int n = equation.components();
  if (condition.component && (*condition.component < 0 || *condition.component >= n))
    invalid("a boundary condition is for component ", *condition.component, ", but u has ", n);
  if (condition.kind == Condition::Kind::slip && (n != equation.dimension() || n == 1))
    invalid("Slip is for a displacement or a velocity, with a component for each axis");
  if (condition.kind == Condition::Kind::outflow && equation.medium() != Medium::fluid)
    invalid("Outflow is for stokes and navier_stokes: elsewhere use Flux(0)");
  if (condition.law && !condition.conormal) invalid("only the f of Flux may take u");
}

bool is_on_normal_derivative(const Condition& condition) {
  return !condition.conormal && !condition.b.is_zero();
}

void refuse_normal_derivatives(const Boundary& boundary) {
  if (std::ranges::any_of(boundary, is_on_normal_derivative))
    invalid("Neumann, Robin and Impedance are on du/dn, which only a scalar Operator takes. Use "
            "Flux, which is on the equation's own flux: Flux(0) is an insulated or free side");
}

} // namespace

std::vector<Datum> sources_of(const Equation& equation, const Datum& source) {
  std::vector<Datum> sources = by_component(source, "source", equation.components());
  const auto has_points = [](const Datum& own) { return !own.point_sources().empty(); };
  if ((equation.components() > 1 || equation.law()) && std::ranges::any_of(sources, has_points))
    invalid("a system or a nonlinear equation takes no PointSource: use a narrow function");
  return sources;
}

std::vector<Boundary> conditions_of(const Equation& equation, const Boundary& boundary) {
  const int n = equation.components();
  if (n > 1 || equation.law()) refuse_normal_derivatives(boundary);
  std::vector<Boundary> result(n);
  for (const Condition& condition : boundary) {
    check_condition_suits(equation, condition);
    const auto [a, f] = std::pair(by_component(condition.a, "transfer", n),
                                  by_component(condition.f, "a boundary value", n));
    for (int k = 0; k < n; ++k) {
      if (condition.component.value_or(k) != k) continue;
      Condition& own = result[k].emplace_back(condition);
      own.a = a[k];
      own.f = f[k];
      if (n > 1) own.component = k;
    }
  }
  return result;
}

Forcing forcing_of(const Equation& equation, const Datum& source, const Boundary& boundary) {
  return {sources_of(equation, source), conditions_of(equation, boundary)};
}

System system_of(const Problem& problem) {
  Equation equation(equation_of(problem));
  if (problem.op.system) refuse_normal_derivatives(problem.boundary);
  Forcing forcing = forcing_of(equation, problem.source, problem.boundary);
  if (forcing.is_nonlinear())
    refuse_point_sources(forcing.source[0], "a nonlinear problem's source");
  auto initial = by_component(problem.initial, "initial", equation.components());
  return {problem.domain, std::move(equation), std::move(forcing), std::move(initial),
          !problem.op.system};
}

} // namespace detail

Operator operator_of(Equations equations) {
  return {.divergence_form = true, .system = std::make_shared<Equations>(std::move(equations))};
}

} // namespace steklov
