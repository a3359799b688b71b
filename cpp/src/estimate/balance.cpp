#include "estimate/balance.hpp"

#include "estimate/calibration.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {
namespace {

/// The size of the flux that the boundary conditions give a leaf.
double given_flux(const LeafFindings& leaf) {
  if (!leaf.boundary) return 0;
  double sum = 0;
  for (int side = 0; side < most_sides; ++side) {
    const auto& nodes = (*leaf.boundary)[side].nodes;
    for (const BoundaryNode& node : nodes)
      sum += modulus(node.f) / leaf.scales.weight(node, 1) * leaf.scales.mean_diffusion *
             leaf.scales.side_area(side) / static_cast<double>(nodes.size());
  }
  return sum;
}

/// How large some data are, and how much of that the mesh may get wrong.
struct Total {
  double size = 0, doubt = 0;
};

Total sources_and_fluxes(std::span<const LeafFindings> leaves, std::span<const double> volumes,
                         bool has_points) {
  Total total;
  for (auto volume = volumes.begin(); const LeafFindings& leaf : leaves) {
    total.size += *volume++ * leaf.mean_source + given_flux(leaf);
    // The weak form conserves a point source, however rough that makes the solution.
    const double error = has_points ? leaf.of_data : leaf.error.worst();
    total.doubt += calibration::flux_doubt * error * leaf.scales.mean_diffusion *
                   std::pow(leaf.scales.mean_length(), leaf.scales.dimension - 2);
  }
  return total;
}

/// What one component of the given velocity could carry through the boundary.
Total flow_through_boundary(std::span<const LeafFindings> leaves) {
  Total total;
  for (const LeafFindings& leaf : leaves) {
    for (int side = 0; leaf.boundary && side < most_sides; ++side) {
      const SampledSide& sampled = (*leaf.boundary)[side];
      for (const BoundaryNode& node : sampled.nodes) {
        const double area = leaf.scales.side_area(side) / static_cast<double>(sampled.nodes.size());
        total.size += node.gives_value() ? area * modulus(node.f / node.a) : 0;
        total.doubt += area * calibration::inflow_doubt *
                       (sampled.switches() ? leaf.error.worst() : leaf.of_data);
      }
    }
  }
  return total;
}

/// The integrals of the source that was taken off: of each component, and of its moment about the
/// origin.
std::pair<std::vector<Complex>, std::array<Complex, 3>>
net_source(const Factorization& factors, std::span<const Complex> imbalance) {
  const Layout& layout = factors.layout();
  std::vector<Complex> sums(factors.equation().components());
  std::array<Complex, 3> moment{};
  for (Index leaf = 0; const BoxGrid& grid : factors.space().grids(&Scheme::samples)) {
    const Grid volumes = node_volumes(layout, grid.box, factors.space().scheme(leaf++).samples());
    const Points points = points_of(layout, {&grid, 1});
    for (int k = 0; k < std::ssize(sums); ++k) {
      const Grid parts = times(volumes, factors.free_modes()->sum_on(layout, grid, k, imbalance));
      for (Index i = 0; i < parts.size(); ++i) {
        sums[k] += parts[i];
        moment[(k + 1) % 3] += points[i][(k + 2) % 3] * parts[i];
        moment[(k + 2) % 3] -= points[i][(k + 1) % 3] * parts[i];
      }
    }
  }
  for (Complex& sum : sums) sum = factors.ranks().sum(sum);
  for (Complex& sum : moment) sum = factors.ranks().sum(sum);
  return {sums, moment};
}

/// Entries far below `size` are rounding, and are shown as zero.
std::string listed(std::span<const Complex> entries, double size) {
  constexpr double negligible = 1e-9;
  std::string words;
  for (const Complex entry : entries)
    words += text(words.empty() ? "" : ", ", modulus(entry) > negligible * size ? entry : 0);
  return entries.size() > 1 ? text("(", words, ")") : words;
}

std::string unbalanced_sources(const Factorization& factors, std::span<const Complex> imbalance,
                               double volume) {
  const auto [sums, moment] = net_source(factors, imbalance);
  const int d = factors.layout().dimension();
  const double size =
      volume * modulus(std::ranges::max(imbalance, {}, [](Complex own) { return modulus(own); }));
  if (factors.equation().medium() != Medium::scalars)
    return text(
        "nothing holds the body, so its loads must balance. But along the rigid motions that "
        "are free they have the net force ",
        listed(sums, size), " and the net moment ",
        listed(std::span(moment).last(d == 2 ? 1 : 3), size * factors.layout().diameter()),
        " about the origin. Balance them, or add a Dirichlet or Slip condition");
  std::vector<Complex> means = sums;
  for (Complex& mean : means) mean /= volume;
  return text("nothing fixes the level of u, so the source and the flux through the boundary must "
              "balance, but their imbalance is ",
              listed(sums, size), ". Subtract ", listed(means, size / volume),
              " from the source, or add a Dirichlet condition or a reaction term");
}

} // namespace

void require_balance(const Factorization& factors,
                     std::span<const std::vector<LeafFindings>> findings,
                     std::span<const Complex> imbalance, std::span<const double> uncertainty,
                     double tol, bool has_points) {
  using namespace calibration;
  std::vector<double> volumes;
  for (Index leaf = 0; leaf < factors.space().size(); ++leaf) {
    const Grid parts = node_volumes(factors.layout(), factors.space().box(leaf),
                                    factors.space().scheme(leaf).samples());
    volumes.push_back(std::reduce(parts.real.data(), parts.real.data() + parts.size()));
  }
  const double volume = factors.ranks().sum(std::reduce(volumes.begin(), volumes.end()));
  const FreeModes& modes = *factors.free_modes();
  for (Index k = 0; k < modes.size(); ++k) {
    const bool is_of_mass = is_level(factors.equation(), modes[k]);
    double allowed = imbalance_doubt * volume * uncertainty[k];
    double given = 0;
    for (int component = 0; component < std::ssize(findings); ++component) {
      const auto [level, slope] = modes[k].parts[component];
      const double reach =
          std::abs(level) + std::sqrt(dot(slope, slope)) * factors.layout().diameter();
      const auto own = std::span(findings[component]).first(volumes.size());
      const auto [size, doubt] =
          is_of_mass ? flow_through_boundary(own) : sources_and_fluxes(own, volumes, has_points);
      allowed += (is_of_mass ? 1 : reach) *
                 factors.ranks().sum(doubt + std::max(tol, rounded_imbalance) * size);
      given += factors.ranks().sum(size + doubt);
    }
    // No more can flow in than is given. If more seems to, it is the rounding of a driven flow.
    const bool is_rounding = is_of_mass && volume * modulus(imbalance[k]) > imbalance_doubt * given;
    if (is_rounding || volume * modulus(imbalance[k]) <= allowed) continue;
    throw SingularProblemError(text(
        "the problem has no solution: ",
        is_of_mass ? text("the domain is closed, so the flow in must equal the flow out, but their "
                          "imbalance, the net inflow, is ",
                          -volume * imbalance[k],
                          ". Correct the velocities on the boundary, or open a side with Outflow")
                   : unbalanced_sources(factors, imbalance, volume)));
  }
}

} // namespace steklov::detail
