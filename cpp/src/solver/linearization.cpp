#include "solver/linearization.hpp"

#include "leaf/weak_basis.hpp"
#include "leaf/weak_terms.hpp"
#include "runtime/parallel.hpp"

#include <numbers>

namespace steklov::detail {
namespace {

/// Where a law's diffusion vanishes, as in a dead zone, the factors get this share of the leaf's
/// largest, or if that is zero too, of the largest nearby.
constexpr double least_diffusion_share = 1e-10;

Jets weak_jets(const Scheme& scheme, const Layout& layout, const DyadicBox& box,
               std::span<const Grid> components) {
  const auto gradients = layout.metric(box, cube_grid(scheme.samples().nodes)).gradients();
  Jets jets;
  for (const Grid& u : components) {
    jets.push_back(u.resampled(weak_basis(scheme.order()).projector));
    for (Grid& slope : weak_gradient(scheme, gradients, u)) jets.push_back(std::move(slope));
  }
  return jets;
}

/// Keeps a component's own diffusion from being zero anywhere, unless it is so everywhere.
void keep_regular(const Equation& equation, int component, std::span<Coefficients> coefficients) {
  const auto& slots = equation.own(component).diffusion;
  const auto largest_in = [&](const Coefficients& values) {
    double largest = 0;
    for (int axis = 0; axis < equation.dimension(); ++axis)
      largest = std::max(largest, values[slots[axis][axis]].largest());
    return largest;
  };
  double overall = 0;
  for (const Coefficients& values : coefficients) overall = std::max(overall, largest_in(values));
  for (Coefficients& values : coefficients) {
    const double own = largest_in(values);
    const double least = least_diffusion_share * (own > 0 ? own : overall);
    for (int axis = 0; axis < equation.dimension(); ++axis) {
      Grid& a = values[slots[axis][axis]];
      for (double& entry : std::span(a.real.data(), a.size()))
        if (std::abs(entry) < least) entry = least;
    }
  }
}

} // namespace

std::vector<Grid> on_element(const Field& field, const Element& element, int count) {
  const Basis& grid = basis(Nodes::lobatto, element.order);
  std::vector<Grid> result;
  if (const Index leaf = field.partition().find(element.box); leaf >= 0) {
    for (int k = 0; k < count; ++k)
      result.push_back(field.on_leaf(leaf, k).resampled(
          interpolation(basis(Nodes::lobatto, field.order()), grid)));
    return result;
  }
  // A node on the element's side could fall in the leaf beyond it.
  const Basis& inside = basis(Nodes::gauss, element.order);
  result = field.on_box(element.box, cube_grid(inside.nodes));
  result.resize(count);
  for (Grid& part : result) part = part.resampled(interpolation(inside, grid));
  return result;
}

LeafValues components_of(const Space& space, const Values& values) {
  return [&space, &values](Index leaf) {
    std::vector<Grid> components(space.scheme(leaf).components());
    for (int k = 0; Grid& own : components) own = space.values_on(values, leaf, k++);
    return components;
  };
}

std::vector<LawPlace> places_at_samples(const Discretization& discretization,
                                        std::span<const Element> elements,
                                        const LeafValues& values) {
  std::vector<LawPlace> places(elements.size());
  parallel_ranges(std::ssize(elements), 16, [&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) {
      const Scheme& scheme = discretization.schemes[elements[k].order];
      places[k] = {elements[k].box, OwnedGrid(cube_grid(scheme.samples().nodes)),
                   weak_jets(scheme, discretization.layout(), elements[k].box, values(k))};
    }
  });
  return places;
}

std::vector<LawValues> finite_law(const Discretization& discretization,
                                  std::span<const LawPlace> places, Asked asked) {
  auto found = evaluate_law(discretization.equation(), discretization.layout(), places, asked);
  for (std::size_t k = 0; k < found.size(); ++k)
    require_finite(discretization.layout(), places[k].box, places[k].nodes, found[k].terms);
  return found;
}

double added_to(const Discretization& discretization, const Linearization& linearization,
                const Term& term) {
  const Equation& equation = discretization.equation();
  if (linearization.added.empty() || term.row != term.column || term.test != term.trial ||
      term.row == equation.components())
    return 0;
  const double added = linearization.added[term.row];
  if (term.is_reaction()) return added / std::pow(discretization.layout().diameter(), 2);
  return equation.divergence_form() ? added : 0;
}

void linearize(const Discretization& discretization, const Linearization& linearization,
               std::span<const Element> elements, std::span<Coefficients> coefficients) {
  const Equation& equation = discretization.equation();
  std::vector<LawValues> laws;
  const auto values = [&](Index k) {
    return on_element(*linearization.at, elements[k], equation.components());
  };
  const bool has_law = equation.law() && !linearization.leaves_out_laws;
  if (has_law)
    laws = finite_law(discretization, places_at_samples(discretization, elements, values),
                      Asked::derivatives);
  for (const Term& term : equation.terms()) {
    const double added = added_to(discretization, linearization, term);
    for (std::size_t k = 0; k < elements.size(); ++k) {
      Grid& a = coefficients[k][term.coefficient];
      if (term.is_of_law && !has_law) a = Grid::constant(0);
      else if (term.is_of_law && !(linearization.keeps_motion_free && term.is_reaction()))
        a = std::move(laws[k].derivatives[term.coefficient]);
      if (added != 0) a.add(1, Grid::constant(added));
    }
  }
  for (const Term& term : equation.terms())
    if (term.is_of_law && term.row == term.column && term.test == 0 && term.trial == 0)
      keep_regular(equation, term.row, coefficients);
}

bool is_near(const Discretization& discretization, const Linearization& linearization,
             const DyadicBox& box, const Coefficients& old, const Coefficients& fresh) {
  if (linearization.staleness == 0) return false;
  const Equation& equation = discretization.equation();
  const double rate = std::numbers::pi / largest_of(discretization.layout().lengths(box));
  return std::ranges::all_of(equation.terms(), [&](const Term& term) {
    if (!term.is_of_law) return true;
    const OwnTerms& own = equation.own(term.row);
    const double weight = std::pow(rate, term.degree()) * linearization.sizes[term.column];
    const double allowed = linearization.staleness * linearization.sizes[term.row];
    const Grid& before = old[term.coefficient];
    const Grid& now = fresh[term.coefficient];
    const int axis = std::max(0, term.test);
    for (Index i = 0; i < std::max(before.size(), now.size()); ++i) {
      const double stiffness = modulus(fresh[own.diffusion[axis][axis]][i]) * rate * rate +
                               std::max(0.0, fresh[own.reaction][i].real());
      if (weight * modulus(now[i] - before[i]) > allowed * stiffness) return false;
    }
    return true;
  });
}

std::vector<double> boundary_traces(const Space& space, const LeafValues& values) {
  const Layout& layout = space.mesh().tree.domain().layout();
  std::vector<double> traces;
  for (Index leaf = 0; leaf < space.size(); ++leaf) {
    const Scheme& scheme = space.scheme(leaf);
    std::vector<Grid> components;
    for (int side = 0; side < scheme.sides(); ++side) {
      if (!layout.on_boundary(space.box(leaf), side)) continue;
      if (components.empty()) components = values(leaf);
      for (const Grid& u : components) {
        const Grid trace =
            u.at_end(normal_axis(side), end_of(side), scheme.grid()).resampled(scheme.trace());
        traces.insert(traces.end(), trace.real.data(), trace.real.data() + trace.size());
      }
    }
  }
  return traces;
}

} // namespace steklov::detail
