#include "adapt/estimate.hpp"

#include "adapt/defect.hpp"
#include "linalg/parallel.hpp"
#include "linalg/text.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {
namespace {

constexpr double correction_margin = 1.5;

double granularity(const Layout& layout, const Box& box) { return std::max(layout.granularity(box, 0), layout.granularity(box, 1)); }

class Estimator {
public:
  Estimator(const Factorization& factors, const OperatorSurvey& op, const LoadSurvey& load)
      : factors_(factors), plan_(factors.plan()), scheme_(factors.scheme()), layout_(factors.discretization()->layout()),
        meter_(*factors.discretization()), op_(op.look(plan_.tree.leaves())), source_(load.source.look(plan_.tree.leaves())),
        boundary_(load.boundary.look(plan_.tree.leaves())), media_(op_.size()), fluxes_(op_.size()), local_(op_.size()) {}

  /// Returns the assessment, and leaves the correction to `response` in `correction()`.
  Assessment run(const Response& response) {
    const Index leaves = plan_.tree.size();
    const Index samples = scheme_.samples().size() * scheme_.samples().size();
    const bool complex = response.values.is_complex();
    residuals_ = Values::zeros(leaves * samples, complex);
    unaccounted_ = Values::zeros(leaves * samples, false);
    defects_ = {nullptr, Values::zeros(std::max<Index>(1, std::ssize(plan_.conditions)), complex),
                Values::zeros(leaves * 4 * scheme_.panel_size(), complex)};
    Assessment assessment{std::vector<LeafVerdict>(leaves), largest(response.values)};
    parallel_ranges(leaves, 4, [&](Index first, Index count) {
      for (Index leaf = first; leaf < first + count; ++leaf) assessment.leaves[leaf] = examine(leaf, response);
    });
    for (int panel = 0; panel < 4 * leaves; ++panel)
      if (plan_.contacts.placement[panel].depth > 0) add_flux_jump(panel, assessment);

    defects_.source = std::make_shared<Values>(std::move(residuals_));
    std::vector<RightHandSide> sides{std::move(defects_)};
    if (largest(unaccounted_) > 0) sides.push_back({std::make_shared<Values>(std::move(unaccounted_))});
    responses_ = factors_.solve(sides);
    const Index p = scheme_.order();
    for (Index leaf = 0; leaf < leaves; ++leaf) {
      LeafVerdict& verdict = assessment.leaves[leaf];
      for (const Response& answer : responses_) verdict.inherited += correction_margin * Grid::slice(answer.values, leaf * p * p, p, p).largest();
      verdict.error = verdict.inherited + local_[leaf][0] + local_[leaf][1];
      assessment.error = std::isfinite(verdict.error) ? std::max(assessment.error, verdict.error) : infinity;
    }
    return assessment;
  }

  [[nodiscard]] const Response& correction() const { return responses_[0]; }

  void check_balance(const Response& response, const Assessment& assessment, double tol) const {
    double area = 0;
    double data = 0;
    double doubt = 0;
    for (Index leaf = 0; leaf < plan_.tree.size(); ++leaf) {
      const Medium& medium = media_[leaf];
      const Matrix areas = node_areas(layout_, plan_.tree.leaves()[leaf], scheme_.samples());
      const double own = weighted_sum({areas.data(), areas.data() + areas.size()}, {{1}, {}}).real();
      area += own;
      data += own * source_[leaf]->mean + boundary_data(leaf);
      doubt += 30 * medium.mean_diffusion() * larger(assessment.leaves[leaf].indicator);
    }
    for (const Response& answer : responses_) doubt += 10 * area * modulus(answer.imbalance);
    const Complex imbalance = area * (response.imbalance + correction().imbalance);
    if (modulus(imbalance) <= doubt + std::max(tol, 1e-12) * data) return;
    throw SingularProblemError(text("the problem has no solution: nothing fixes the level of u, so the source and the flux through "
                                    "the boundary must balance, but their imbalance is ", imbalance,
                                    ". Subtract ", imbalance / area, " from the source, or add a Dirichlet condition or a reaction term"));
  }

private:
  /// The size of the flux that the boundary conditions give a leaf.
  [[nodiscard]] double boundary_data(Index leaf) const {
    double sum = 0;
    for (int side = 0; side < 4 && boundary_[leaf]; ++side) {
      const auto& nodes = (*boundary_[leaf])[side].nodes;
      for (const BoundaryNode& node : nodes)
        sum += modulus(node.f) / media_[leaf].weight(node, 1) * media_[leaf].mean_diffusion() * media_[leaf].length[tangent_axis(side)] /
               static_cast<double>(nodes.size());
    }
    return sum;
  }

  LeafVerdict examine(Index leaf, const Response& response) {
    const Box& box = plan_.tree.leaves()[leaf];
    const Index p = scheme_.order();
    const Index m = scheme_.panel_size();
    const Index samples = scheme_.samples().size() * scheme_.samples().size();
    const Grid u = Grid::slice(response.values, leaf * p * p, p, p);
    const Medium& medium = media_[leaf] = Medium(*factors_.discretization(), box, op_[leaf], boundary_[leaf].get());
    Index node = plan_.first_boundary_side[leaf] * m;
    Defect defect = meter_.measure(box, u, {op_[leaf], source_[leaf]->values, response.imbalance, boundary_[leaf].get(),
                                            std::span(plan_.conditions).subspan(node), medium});
    defect.source.store(residuals_, leaf * samples);
    for (int side = 0; side < 4; ++side) {
      if (layout_.on_boundary(box, side)) defect.boundary[side].store(defects_.boundary, std::exchange(node, node + m));
      else meter_.to_panel(defect.flux[side]).store(defects_.flux, panel_of(leaf, side) * m);
    }
    fluxes_[leaf] = std::move(defect.flux);

    Effect data = source_effect(scheme_, medium, *source_[leaf]);
    for (int k = 0; k < coefficient_count; ++k) data.add(1, coefficient_effect(scheme_, medium, k, *op_[leaf][k], defect.magnitudes));
    std::fill_n(&unaccounted_.real[leaf * samples], samples, data.residual);
    const Effect edges = boundary_[leaf] ? boundary_effect(scheme_, medium, *boundary_[leaf]) : Effect{};

    const Tails tails(u, scheme_.grid(), granularity(layout_, box));
    LeafVerdict verdict{.roughness = tails.roughness, .noise = tails.noise};
    verdict.rough_data = data.roughness > 0.5 && data.total() > 1e-3 * larger(tails.error);
    for (int axis = 0; axis < 2; ++axis) {
      local_[leaf][axis] = std::max({tails.error[axis], data.local[axis], edges.local[axis], defect.boundary_error[axis]});
      verdict.indicator[axis] = local_[leaf][axis] + data.distant[axis];
    }
    return verdict;
  }

  /// A coarse leaf feels only the smooth part of the flux from its finer neighbours. The rest is its error.
  void add_flux_jump(int fine, Assessment& assessment) {
    const int coarse = plan_.contacts.coarse[fine];
    const Basis& nodes = check_nodes(scheme_);
    const Matrix to_fine = nodes.interpolation(plan_.contacts.placement[fine].placed(nodes.nodes));
    Grid jump = fluxes_[leaf_of(coarse)][side_of(coarse)].map([&](RealInput part) { return product(to_fine, part); });
    jump.add(1, fluxes_[leaf_of(fine)][side_of(fine)]);

    const Medium& small = media_[leaf_of(fine)];
    const Medium& large = media_[leaf_of(coarse)];
    const int along = tangent_axis(side_of(fine));
    const auto order = static_cast<double>(scheme_.order());
    const double thinnest = std::min(small.length[1 - along], large.length[normal_axis(side_of(coarse))]);
    const double noise = order * order * assessment.leaves[leaf_of(fine)].noise / thinnest;
    const double mean = modulus(weighted_sum(nodes.quadrature, {{jump.real.data(), jump.real.data() + jump.size()},
                                                                {jump.imag.data(), jump.imag.data() + jump.imag.size()}})) / 2;
    const double height = std::max(0.0, jump.largest() - noise);
    const double anisotropy = std::sqrt(small.diffusion[1 - along] / small.diffusion[along]);
    const double reach = std::min(small.length[along] * anisotropy * (std::min(mean, height) + height / (2 * order)), thinnest * height);
    const auto conductance = [&](const Medium& medium, int side) {
      return scheme_.divergence_form() ? medium.diffusion[normal_axis(side)] : 1;
    };
    const double error = 0.5 * reach / (conductance(small, side_of(fine)) + conductance(large, side_of(coarse)));

    const int axis = tangent_axis(side_of(coarse));
    double& local = local_[leaf_of(coarse)][axis];
    assessment.leaves[leaf_of(coarse)].indicator[axis] += std::max(0.0, error - local);
    local = std::max(local, error);
  }

  const Factorization& factors_;
  const Plan& plan_;
  const Scheme& scheme_;
  const Layout& layout_;
  DefectMeter meter_;
  std::vector<OperatorLook> op_;
  std::vector<LookPointer> source_;
  std::vector<std::shared_ptr<const BoundaryLook>> boundary_;
  std::vector<Medium> media_;
  std::vector<std::array<Grid, 4>> fluxes_;
  std::vector<PerAxis> local_;
  Values residuals_, unaccounted_;
  RightHandSide defects_;
  std::vector<Response> responses_;
};

} // namespace

double Assessment::relative_error() const {
  if (error == 0) return 0;
  // The exact solution's largest value may be smaller than ours by the error.
  return error < scale / 2 ? std::max(epsilon, error / (scale - error)) : std::clamp(2 * error / scale, 1.0, 1e300);
}

Assessment assess(const Factorization& factors, const OperatorSurvey& op, const LoadSurvey& load, double tol, Response& response) {
  Estimator estimator(factors, op, load);
  Assessment assessment = estimator.run(response);
  if (factors.is_floating()) estimator.check_balance(response, assessment, tol);
  return assessment;
}

void check_balance(const Factorization& factors, const Datum& source, const Boundary& boundary, Response& response) {
  constexpr double tol = 1e-7;
  if (!factors.is_floating()) return;
  double stiffness = infinity;
  for (const PartPointer& leaf : factors.plan().leaf_parts)
    for (const int k : {c11, c22}) stiffness = std::min(stiffness, modulus(leaf->recipe.data.coefficients[k][0]));
  const double diameter = factors.discretization()->layout().diameter();
  if (modulus(response.imbalance) <= tol * largest(response.values) * stiffness / diameter / diameter) return;
  // It may still be no more than the error of a coarse mesh.
  assess(factors, OperatorSurvey(factors.discretization()), LoadSurvey(source, boundary, factors.discretization()), tol, response);
}

double estimate_from_tails(const Layout& layout, const Field& field) {
  const auto& leaves = field.partition().leaves();
  Assessment assessment{.scale = largest(field.values())};
  for (Index leaf = 0; leaf < std::ssize(leaves); ++leaf) {
    checkpoint();
    const Tails tails(field.on_leaf(leaf), basis(Nodes::lobatto, field.order()), granularity(layout, leaves[leaf]));
    assessment.error = std::max(assessment.error, tails.error[0] + tails.error[1]);
  }
  return assessment.relative_error();
}

} // namespace steklov::detail
