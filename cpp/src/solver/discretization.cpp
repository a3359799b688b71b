#include "solver/discretization.hpp"

#include "equations/point_sources.hpp"

#include <numbers>

namespace steklov::detail {
namespace {

/// Past this `|c12| / sqrt(c11 c22)`, summed over a row, collocation converges erratically.
constexpr double strong_mixing = 0.3;

int probe_level(const Layout& layout) { return layout.cell_count() > 4 ? 0 : 2; }
const Basis& probe_basis() { return basis(Nodes::gauss, 8); }

/// Of the first component's own terms, over all the points probed.
struct Statistics {
  double mixing = 0;        // the largest
  double log_diffusion = 0; // the rest are sums
  double absorption = 0;

  void add(const Equation& equation, const Coefficients& values, Index i) {
    const OwnTerms& own = equation.own();
    const auto size = [&](int k, int l) { return modulus(values[own.diffusion[k][l]][i]); };
    for (int k = 0; k < equation.dimension(); ++k) {
      double row = 0;
      for (int j = 0; j + 1 < equation.dimension(); ++j)
        if (const int l = other_axis(k, j); size(k, l) > 0)
          row += size(k, l) / std::sqrt(size(k, k)) / std::sqrt(size(l, l));
      mixing = std::max(mixing, row);
      if (equation.divergence_form()) log_diffusion += std::log(size(k, k)) / equation.dimension();
    }
    if (values[own.reaction].is_complex())
      absorption += (values[own.reaction][i] / values[own.diffusion[0][0]][i]).imag();
  }
};

Choices choose(const System& system, const SolverOptions& options, CoefficientSampler& sampler) {
  check_order(options.order);
  if (options.merge == MergeKind::iti && system.equation.has_pressure())
    invalid(
        R"(merge="iti" cannot carry the pressure of a fluid or a nearly incompressible solid: use "auto")");
  if (options.max_memory == 0) invalid("max_memory must be positive");
  const Layout& layout = system.domain.layout();
  const Equation& equation = system.equation;
  std::vector<BoxGrid> grids;
  for (const Tree probe = Tree::uniform(system.domain, probe_level(layout));
       const DyadicBox& box : probe.boxes())
    grids.push_back({box, probe_basis().nodes});
  const Index each = grids[0].shape(layout.dimension()).size();

  Statistics seen;
  double waves = 0;
  for_each_batch(layout, grids, [&](Index first, Index count, const Points& points) {
    for (const Coefficients& values : sampler(std::span(grids).subspan(first, count), points)) {
      waves += std::sqrt(squared_wavenumber(equation, values)) / static_cast<double>(grids.size());
      for (Index i = 0; i < each; ++i) seen.add(equation, values, i);
    }
  });
  // Collocation does not conserve a source that it cannot resolve, and none resolves a point.
  const bool has_points = !singular_points(layout, system.forcing).empty();
  // The iteration in a volume needs the symmetry of the weak form.
  const bool weak = layout.dimension() == 3 || equation.divergence_form() || layout.is_curved() ||
                    seen.mixing > strong_mixing || has_points || system.is_nonlinear();

  // An impedance box cannot resonate if its sides take energy out, as any absorbing boundary does.
  double at_boundary = 0;
  for (const BoundaryNode& node :
       sample_boundary(system.forcing.boundary, layout, boundary_sides(layout, grids), false).nodes)
    at_boundary += node.gives_value() ? 0 : (node.a / node.b).imag();
  const double eta = std::max(waves, std::numbers::pi / layout.diameter()) *
                     std::exp(seen.log_diffusion / static_cast<double>(each * std::ssize(grids)));
  return {weak ? Method::weak_form : Method::collocation,
          (at_boundary != 0 ? at_boundary : seen.absorption) < 0 ? -eta : eta};
}

} // namespace

std::vector<double> probe_nodes(const Layout& layout) {
  return repeated(probe_basis().nodes, probe_level(layout));
}

Discretization::Discretization(System given, const SolverOptions& chosen)
    : system(std::move(given)), options(chosen), sampler(equation(), layout()),
      choices(choose(system, options, sampler)), schemes(equation(), choices.method) {}

} // namespace steklov::detail
