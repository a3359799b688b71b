#include "estimate/law_survey.hpp"

#include "estimate/calibration.hpp"
#include "estimate/probes.hpp"
#include "runtime/parallel.hpp"

namespace steklov::detail {
namespace {

/// The solution and its gradient on any grid in a leaf. Across a thin leaf it leaves out the top
/// degrees along the leaf, as the residual does.
LawPlace place_in(const Scheme& scheme, const Layout& layout, const DyadicBox& box, OwnedGrid nodes,
                  std::span<const Grid> components) {
  const int d = scheme.dimension();
  const PerAxis lengths = layout.lengths(box);
  const auto is_thin = [&](int axis) {
    return lengths[axis] < calibration::thin_leaf * largest_of(lengths);
  };
  std::array<Matrix, most_dimensions> whole;
  std::array<Matrix, most_dimensions> trimmed;
  for (int axis = 0; axis < d; ++axis) {
    whole[axis] = scheme.grid().interpolation(nodes[axis]);
    if (axes_where(d, is_thin) != Axes::none)
      trimmed[axis] = product(scheme.panel().interpolation(nodes[axis]), scheme.trace());
  }
  const auto gradients = layout.metric(box, nodes).gradients();
  LawPlace place{box, std::move(nodes)};
  for (const Grid& u : components) {
    const auto at_nodes = [&](int derivative) {
      Grid values = derivative == no_axis ? u.clone()
                                          : u.differentiated(derivative, scheme.grid().derivative);
      for (int axis = d - 1; axis >= 0; --axis) {
        const bool trims = derivative != no_axis && axis != derivative && is_thin(derivative);
        values = values.along(axis, (trims ? trimmed : whole)[axis]);
      }
      return values;
    };
    place.solution.push_back(at_nodes(no_axis));
    VectorGrid reference;
    for (int axis = 0; axis < d; ++axis) reference.push_back(at_nodes(axis));
    for (Grid& slope : physical_gradient(gradients, reference))
      place.solution.push_back(std::move(slope));
  }
  return place;
}

/// `nodes(k)` is the grid in element `k`.
template <class Nodes>
std::vector<LawPlace> places_in(const Discretization& discretization,
                                std::span<const Element> elements, const LeafValues& u,
                                Nodes nodes) {
  std::vector<LawPlace> places(elements.size());
  parallel_ranges(std::ssize(elements), 4, [&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k)
      places[k] = place_in(discretization.schemes[elements[k].order], discretization.layout(),
                           elements[k].box, nodes(k), u(k));
  });
  return places;
}

bool is_finite(const Grid& values) {
  return std::ranges::all_of(std::span(values.real.data(), values.size()),
                             [](double x) { return std::isfinite(x); });
}

/// Between the solver's nodes, the error of `u` can take it just out of a law's range, as it does
/// below zero for `u^1.5`. The law gets its value at the nearest node where it has one.
void fill_gaps(Grid& values) {
  if (is_finite(values)) return;
  const Grid given = values.clone();
  for (Index i = 0; i < values.size(); ++i) {
    if (std::isfinite(given.real(i, 0))) continue;
    values.real(i, 0) = 0;
    const MultiIndex at = values.shape.unflat(i);
    for (Index j = 0, nearest = values.size(); j < values.size(); ++j) {
      const MultiIndex other = values.shape.unflat(j);
      const Index apart =
          std::abs(at[0] - other[0]) + std::abs(at[1] - other[1]) + std::abs(at[2] - other[2]);
      if (apart >= nearest || !std::isfinite(given.real(j, 0))) continue;
      nearest = apart;
      values.real(i, 0) = given.real(j, 0);
    }
  }
}

/// With only the sizes that `LocalScales` reads.
SampledDatum sizes_of(Grid values, const Basis& nodes) {
  SampledDatum sampled;
  const Grid moduli = values.moduli();
  sampled.smallest = *std::min_element(moduli.real.data(), moduli.real.data() + moduli.size());
  sampled.mean = moduli.mean(nodes).real();
  sampled.values = std::move(values);
  return sampled;
}

/// A degenerate diffusion vanishes at points or along lines. What a leaf then resists is more like
/// the harmonic mean, as with resistors in series. `overall` is the largest mean of any leaf.
double least_diffusion_in(const SampledDatum& diffusion, const Basis& nodes, double overall) {
  using namespace calibration;
  const double floor =
      std::max(least_diffusion_of_mean * diffusion.mean, least_diffusion_of_most * overall);
  Grid resistance = diffusion.values.moduli();
  for (double& own : std::span(resistance.real.data(), resistance.size()))
    own = 1 / std::max(own, floor);
  return std::max({diffusion.smallest, floor,
                   least_diffusion_of_harmonic_mean / resistance.mean(nodes).real()});
}

/// `inside` takes a derivative to the check nodes.
template <class Inside>
void put_derivatives(const Discretization& discretization, std::span<const Element> elements,
                     std::span<LawValues> laws, Inside inside, std::span<SampledOperator> op) {
  for (const Term& term : discretization.equation().terms()) {
    if (!term.is_of_law || term.row != term.column || (term.is_flux() && term.test != term.trial))
      continue;
    std::vector<SampledDatum> sampled;
    double overall = 0;
    for (std::size_t k = 0; k < elements.size(); ++k) {
      const Scheme& scheme = discretization.schemes[elements[k].order];
      sampled.push_back(
          sizes_of(inside(scheme, laws[k].derivatives[term.coefficient]), check_nodes(scheme)));
      overall = std::max(overall, sampled.back().mean);
    }
    if (term.is_flux() && overall == 0) continue; // the stand-in is all that there is to go by
    for (std::size_t k = 0; k < elements.size(); ++k) {
      if (term.is_flux())
        sampled[k].smallest = least_diffusion_in(
            sampled[k], check_nodes(discretization.schemes[elements[k].order]), overall);
      op[k][term.coefficient] = std::make_shared<SampledDatum>(std::move(sampled[k]));
    }
  }
}

/// Compares the law with its values on the scan's lines, in the leaves whose nodes are farther
/// apart than those.
void scan_law(const Discretization& discretization, std::span<const Element> elements,
              const LeafValues& u, std::span<SampledLaw> sampled) {
  const Layout& layout = discretization.layout();
  const int d = layout.dimension();
  const double spacing = scan_spacing(layout);
  std::vector<Element> wide;
  std::vector<Index> leaves;
  std::vector<OwnedGrid> grids;
  OwnedGrid lines;
  for (Index k = 0, cell = -1; k < std::ssize(elements); ++k) {
    const DyadicBox& box = elements[k].box;
    if (!has_gaps_for_scan(layout, box, check_nodes(discretization.schemes[elements[k].order]),
                           spacing))
      continue;
    if (std::exchange(cell, box.cell) != box.cell) lines = scan_lines_in(layout, cell, spacing);
    Subgrid inside(lines, every_axis(d), {.cell = box.cell}, box);
    if (inside.shape.size() == 0) continue;
    wide.push_back(elements[k]);
    leaves.push_back(k);
    grids.push_back(std::move(inside.nodes));
  }
  const auto places = places_in(
      discretization, wide, [&](Index k) { return u(leaves[k]); },
      [&](Index k) { return grids[k]; });
  auto laws = evaluate_law(discretization.equation(), layout, places, Asked::values);
  parallel_for(std::ssize(wide), [&](Index k) {
    const double volume = product_of(layout.lengths(wide[k].box), d);
    for (auto seen = laws[k].terms.begin(); SampledDatum& own : sampled[leaves[k]]) {
      const GridSamples others{wide[k].box, grids[k], std::move(*seen++)};
      if (!is_finite(others.values)) continue;
      own.hidden = others.missed(d, wide[k].box, check_nodes(discretization.schemes[wide[k].order]),
                                 own.values, allowance_of(own));
      for (double& mean : own.hidden) mean *= volume;
    }
  });
}

auto check_grids(const Discretization& discretization, std::span<const Element> elements) {
  return [&discretization, elements](Index k) {
    return OwnedGrid(cube_grid(check_nodes(discretization.schemes[elements[k].order]).nodes));
  };
}

} // namespace

void put_law_in_operator(const Discretization& discretization, std::span<const Element> elements,
                         const LeafValues& u, std::span<SampledOperator> op) {
  const Equation& equation = discretization.equation();
  if (!equation.law() || equation.law_is_smooth()) return;
  auto laws =
      evaluate_law(equation, discretization.layout(),
                   places_in(discretization, elements, u, check_grids(discretization, elements)),
                   Asked::derivatives);
  put_derivatives(
      discretization, elements, laws, [](const Scheme&, Grid& values) { return std::move(values); },
      op);
}

std::vector<SampledLaw> survey_law(const Discretization& discretization,
                                   std::span<const Element> elements, const LeafValues& u,
                                   std::span<SampledOperator> op) {
  const Layout& layout = discretization.layout();
  const Equation& equation = discretization.equation();
  const auto scheme_of = [&](Index k) -> const Scheme& {
    return discretization.schemes[elements[k].order];
  };
  std::vector<SampledLaw> sampled(elements.size());
  if (equation.law_is_smooth()) {
    auto laws =
        evaluate_law(equation, layout,
                     places_in(discretization, elements, u, check_grids(discretization, elements)),
                     Asked::values);
    for (std::size_t k = 0; k < elements.size(); ++k)
      for (Grid& values : laws[k].terms) sampled[k].emplace_back().values = std::move(values);
    return sampled;
  }
  const auto places = places_in(discretization, elements, u, [&](Index k) {
    return probed_nodes(layout, scheme_of(k), elements[k].box);
  });
  auto laws = evaluate_law(equation, layout, places, Asked::derivatives);
  put_derivatives(discretization, elements, laws, within_probes, op);
  parallel_for(std::ssize(elements), [&](Index k) {
    const Scheme& scheme = scheme_of(k);
    Jets inside;
    for (const Grid& probed : laws[k].terms) inside.push_back(within_probes(scheme, probed));
    for (Grid& values : inside) fill_gaps(values);
    for (std::size_t j = 0; j < inside.size(); ++j)
      examine_edges(scheme, places[k].nodes, laws[k].terms[j],
                    sampled[k].emplace_back(std::move(inside[j]), check_nodes(scheme),
                                            scheme.panel().size()));
  });
  scan_law(discretization, elements, u, sampled);
  return sampled;
}

DataError law_error(const Scheme& scheme, const Layout& layout, const LocalScales& scales,
                    int component, const SampledLaw& law) {
  const int d = scheme.dimension();
  if (scheme.equation().law_is_smooth()) return {};
  DataError error = source_error(scheme, scales, law[jet_index(d, component, no_axis)]);
  error.future_tail = {};
  for (int along = 0; along < d; ++along) {
    // An error in a flux raises `u` over the length that it runs, or over the one that it spans.
    PerAxis resistance{};
    for (int axis = 0; axis < d; ++axis)
      resistance[axis] =
          std::min(scales.length[axis], layout.is_curved() ? infinity : scales.length[along]) /
          scales.diffusion[along];
    const SampledDatum& flux = law[jet_index(d, component, along)];
    if (!flux.is_constant()) error.add(1, undamped_error(scales, flux, resistance));
  }
  return error;
}

void add_boundary_law(const Space& space, const Boundary& conditions, const LeafValues& u,
                      std::span<BoundaryPointer> sampled) {
  if (std::ranges::none_of(conditions, [](const Condition& own) { return bool{own.law}; })) return;
  const Layout& layout = space.mesh().tree.domain().layout();
  BoundaryTraces traces;
  traces.values.resize(space.scheme(0).components());
  std::vector<BoundaryNode*> nodes; // at those points
  for (Index leaf = 0; leaf < space.size(); ++leaf) {
    if (!sampled[leaf]) continue;
    const Scheme& scheme = space.scheme(leaf);
    const std::vector<Grid> components = u(leaf);
    const auto take = [&](int side, const NodeGrid& grid, std::span<BoundaryNode> own) {
      if (own.empty()) return;
      layout.append_side_grid(space.box(leaf), side, grid, traces.points);
      for (auto values = traces.values.begin(); const Grid& component : components) {
        Grid trace = component.at_end(normal_axis(side), end_of(side), scheme.grid());
        for (int k = 0; k + 1 < layout.dimension(); ++k) {
          const int axis = tangent_axis(side, k);
          trace = trace.along(axis, scheme.grid().interpolation(grid[axis]));
        }
        for (Index i = 0; i < std::ssize(own); ++i) values->push_back(trace[i].real());
        ++values;
      }
      for (BoundaryNode& node : own) nodes.push_back(&node);
    };
    const auto copy = std::make_shared<SampledBoundary>(*sampled[leaf]);
    for (int side = 0; side < layout.sides(); ++side) {
      take(side, cube_grid(check_nodes(scheme).nodes), (*copy)[side].nodes);
      for (auto& [grid, others] : (*copy)[side].others) take(side, grid.nodes, others);
    }
    sampled[leaf] = copy;
  }
  std::vector<int> applying(nodes.size());
  std::ranges::transform(nodes, applying.begin(), &BoundaryNode::condition);
  const auto laws = evaluate_boundary_law(conditions, traces, applying, Asked::values);
  // As in `fill_gaps`, the error of `u` can take it just below zero, where `u^1.25` adds nothing.
  for (std::size_t i = 0; i < nodes.size(); ++i)
    if (std::isfinite(laws.added[i])) nodes[i]->f += laws.added[i];
}

} // namespace steklov::detail
