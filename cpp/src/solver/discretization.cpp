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

Coefficients cut_out(std::span<const Values> samples, const Scheme& from, Index leaf,
                     const Scheme& to) {
  Coefficients own(samples.size());
  for (std::size_t k = 0; k < samples.size(); ++k) {
    if (samples[k].size() == 0) continue;
    own[k] = Grid::slice(samples[k], leaf * from.sample_shape().size(), from.sample_shape());
    own[k].compress();
    if (&from.samples() != &to.samples())
      own[k] = own[k].resampled(interpolation(from.samples(), to.samples()));
  }
  return own;
}

/// The choices of `original`, with the weak form if these samples mix too strongly to collocate.
Choices choose_again(const Discretization& original, const Tree& tree,
                     std::span<const Values> samples) {
  const Equation& equation = original.equation();
  const Scheme& scheme = original.highest();
  const auto may_mix = [&](const Term& term) {
    return term.is_diffusion() && term.test != term.trial &&
           (samples[term.coefficient].size() > 0 ||
            !equation.coefficient(term.coefficient).datum.is_zero());
  };
  if (scheme.method() == Method::weak_form || std::ranges::none_of(equation.terms(), may_mix))
    return original.choices;
  std::vector<BoxGrid> grids;
  for (const DyadicBox& box : tree.boxes()) grids.push_back({box, scheme.samples().nodes});
  CoefficientSampler sampler(equation, original.layout());
  Statistics seen;
  for_each_batch(original.layout(), grids, [&](Index first, Index count, const Points& points) {
    std::vector<Coefficients> given;
    for (Index leaf = first; leaf < first + count; ++leaf)
      given.push_back(cut_out(samples, scheme, leaf, scheme));
    for (const Coefficients& values :
         sampler(std::span(grids).subspan(first, count), points, std::move(given)))
      for (Index i = 0; i < scheme.sample_shape().size(); ++i) seen.add(equation, values, i);
  });
  return {seen.mixing > strong_mixing ? Method::weak_form : Method::collocation,
          original.choices.eta};
}

} // namespace

std::vector<double> probe_nodes(const Layout& layout) {
  return repeated(probe_basis().nodes, probe_level(layout));
}

Discretization::Discretization(System given, const SolverOptions& chosen)
    : system(std::move(given)), options(chosen), sampler(equation(), layout()),
      choices(choose(system, options, sampler)), schemes(equation(), choices.method) {}

Discretization::Discretization(const std::shared_ptr<const Discretization>& original,
                               const Tree& tree, std::vector<Values> replacing)
    : system(original->system), options(original->options), samples(std::move(replacing)),
      sampler(equation(), layout()), choices(choose_again(*original, tree, samples)),
      schemes(equation(), choices.method) {
  if (choices.method != original->choices.method) origin = original;
}

void Discretization::check_samples(const std::string& name, const Values& given,
                                   const Tree& tree) const {
  const Index each = highest().sample_shape().size();
  if (!is_well_formed(given, tree.size() * each))
    invalid(name, " has ", given.size(), " samples, but the solver has ", tree.size() * each,
            " points");
  if (const Index bad = first_not_finite(given); bad >= 0)
    not_finite(
        name, given[bad],
        layout().point(tree.boxes()[bad / each], cube_grid(highest().samples().nodes), bad % each));
}

Coefficients Discretization::samples_on(Index leaf, const Scheme& scheme) const {
  return cut_out(samples, highest(), leaf, scheme);
}

} // namespace steklov::detail
