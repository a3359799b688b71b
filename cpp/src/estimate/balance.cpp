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

} // namespace

void require_balance(const Factorization& factors, std::span<const LeafFindings> leaves,
                     Complex imbalance, double uncertainty, double tol, bool has_points) {
  using namespace calibration;
  double volume = 0;
  double data = 0;
  double doubt = 0;
  for (Index leaf = 0; leaf < std::ssize(leaves); ++leaf) {
    const LocalScales& scales = leaves[leaf].scales;
    const Grid parts = node_volumes(factors.layout(), factors.tree().boxes()[leaf],
                                    factors.space().scheme(leaf).samples());
    const double own = std::reduce(parts.real.data(), parts.real.data() + parts.size());
    volume += own;
    data += own * leaves[leaf].mean_source + given_flux(leaves[leaf]);
    // The weak form conserves a point source, however rough that makes the solution.
    const double error = has_points ? leaves[leaf].of_data : leaves[leaf].error.worst();
    doubt += flux_doubt * error * scales.mean_diffusion *
             std::pow(scales.mean_length(), scales.dimension - 2);
  }
  doubt += imbalance_doubt * volume * uncertainty;
  if (volume * modulus(imbalance) <= doubt + std::max(tol, rounded_imbalance) * data) return;
  throw SingularProblemError(
      text("the problem has no solution: nothing fixes the level of u, so the source and the flux "
           "through the boundary must balance, but their imbalance is ",
           volume * imbalance, ". Subtract ", imbalance,
           " from the source, or add a Dirichlet condition or a reaction term"));
}

} // namespace steklov::detail
