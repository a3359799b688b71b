#include "adapt/estimate.hpp"

#include "adapt/boundary_steps.hpp"
#include "adapt/defect.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {
namespace {

constexpr double correction_margin = 2;

/// Factors that may lose more than this are noisy enough to mislead the marking.
constexpr double ill_conditioned = 1e-6;

/// Each must halve the correction. Beside very thin leaves they gain only a factor of three.
constexpr int most_refinements = 24;

class Estimator {
public:
  Estimator(const Factorization& factors, const OperatorSurvey& op, const LoadSurvey& load)
      : factors_(factors), plan_(factors.plan()), scheme_(factors.scheme()),
        layout_(factors.discretization()->layout()), meter_(*factors.discretization()),
        op_(op.look(plan_.tree.leaves())), source_(load.source.look(plan_.tree.leaves())),
        boundary_(load.boundary.look(plan_.tree.leaves())), media_(op_.size()), fluxes_(op_.size()),
        local_(op_.size()), tails_(op_.size()), unaccounted_shares_(op_.size()) {}

  /// Returns the assessment, and leaves the correction to `response` in `correction()`.
  Assessment run(const Response& response) {
    const Index leaves = plan_.tree.size();
    const Index samples = scheme_.samples().size() * scheme_.samples().size();
    const bool complex = response.values.is_complex();
    residuals_ = Values::zeros(leaves * samples, complex);
    unaccounted_ = Values::zeros(leaves * samples, false);
    defects_ = {0, Values::zeros(std::max<Index>(1, std::ssize(plan_.conditions)), complex),
                Values::zeros(leaves * 4 * scheme_.panel_size(), complex)};
    Assessment assessment{std::vector<LeafVerdict>(leaves), largest(response.values)};
    parallel_ranges(leaves, 4, [&](Index first, Index count) {
      for (Index leaf = first; leaf < first + count; ++leaf)
        assessment.leaves[leaf] = examine(leaf, response);
    });
    for (int panel = 0; panel < 4 * leaves; ++panel)
      if (plan_.contacts.placement[panel].depth > 0) add_flux_jump(panel, assessment);
    find_echoes(assessment);

    defects_.source = Datum(std::move(residuals_));
    std::vector<RightHandSide> sides{std::move(defects_)};
    if (largest(unaccounted_) > 0) sides.push_back({Datum(std::move(unaccounted_))});
    responses_ = factors_.solve(sides);
    if (responses_.size() > 1)
      blame_unaccounted(correction_margin * largest(responses_[1].values), assessment);
    const Index p = scheme_.order();
    for (Index leaf = 0; leaf < leaves; ++leaf) {
      LeafVerdict& verdict = assessment.leaves[leaf];
      for (const Response& answer : responses_)
        verdict.inherited +=
            correction_margin * Grid::slice(answer.values, leaf * p * p, p, p).largest();
      verdict.error = verdict.inherited + local_[leaf][0] + local_[leaf][1];
    }
    assessment.correction = factors_.field(responses_[0].values);
    assessment.given = limit_errors_at_steps(plan_.contacts, boundary_, assessment.leaves);
    for (const LeafVerdict& verdict : assessment.leaves) {
      assessment.error =
          std::isfinite(verdict.error) ? std::max(assessment.error, verdict.error) : infinity;
    }
    return assessment;
  }

  [[nodiscard]] const Response& correction() const { return responses_[0]; }

  /// The most that rounding in the factors plausibly does to a solution of size 1.
  [[nodiscard]] double rounding() const {
    auto conditioning = static_cast<double>(media_.size());
    for (const Medium& medium : media_) conditioning += medium.stretch(0) + medium.stretch(1);
    if (scheme_.divergence_form()) {
      const auto [soft, stiff] = std::ranges::minmax(media_, {}, &Medium::mean_diffusion);
      conditioning += stiff.mean_diffusion() / soft.mean_diffusion();
    }
    return 30 * epsilon * conditioning * static_cast<double>(scheme_.order() * scheme_.order());
  }

  void check_balance(const Response& response, const Assessment& assessment, double tol) const {
    double area = 0;
    double data = 0;
    double doubt = 0;
    for (Index leaf = 0; leaf < plan_.tree.size(); ++leaf) {
      const Medium& medium = media_[leaf];
      const Matrix areas = node_areas(layout_, plan_.tree.leaves()[leaf], scheme_.samples());
      const double own =
          weighted_sum({areas.data(), areas.data() + areas.size()}, {{1}, {}}).real();
      area += own;
      data += own * source_[leaf]->mean + boundary_data(leaf);
      doubt += 30 * medium.mean_diffusion() * larger(assessment.leaves[leaf].indicator);
    }
    for (const Response& answer : responses_) doubt += 10 * area * modulus(answer.imbalance);
    const Complex imbalance = area * (response.imbalance + correction().imbalance);
    if (modulus(imbalance) <= doubt + std::max(tol, 1e-12) * data) return;
    throw SingularProblemError(
        text("the problem has no solution: nothing fixes the level of u, so the source and the "
             "flux through "
             "the boundary must balance, but their imbalance is ",
             imbalance, ". Subtract ", imbalance / area,
             " from the source, or add a Dirichlet condition or a reaction term"));
  }

private:
  /// The size of the flux that the boundary conditions give a leaf.
  [[nodiscard]] double boundary_data(Index leaf) const {
    double sum = 0;
    for (int side = 0; side < 4 && boundary_[leaf]; ++side) {
      const auto& nodes = (*boundary_[leaf])[side].nodes;
      for (const BoundaryNode& node : nodes)
        sum += modulus(node.f) / media_[leaf].weight(node, 1) * media_[leaf].mean_diffusion() *
               media_[leaf].length[tangent_axis(side)] / static_cast<double>(nodes.size());
    }
    return sum;
  }

  LeafVerdict examine(Index leaf, const Response& response) {
    const Box& box = plan_.tree.leaves()[leaf];
    const Index p = scheme_.order();
    const Index m = scheme_.panel_size();
    const Index samples = scheme_.samples().size() * scheme_.samples().size();
    const Grid u = Grid::slice(response.values, leaf * p * p, p, p);
    const Medium& medium = media_[leaf] =
        Medium(*factors_.discretization(), box, op_[leaf], boundary_[leaf].get());
    Index node = plan_.first_boundary_side[leaf] * m;
    Defect defect =
        meter_.measure(box, u,
                       {op_[leaf], source_[leaf]->values, response.imbalance, boundary_[leaf].get(),
                        std::span(plan_.conditions).subspan(node), medium});
    defect.source.store(residuals_, leaf * samples);
    for (int side = 0; side < 4; ++side) {
      if (layout_.on_boundary(box, side))
        defect.boundary[side].store(defects_.boundary, std::exchange(node, node + m));
      else meter_.to_panel(defect.flux[side]).store(defects_.flux, panel_of(leaf, side) * m);
    }
    fluxes_[leaf] = std::move(defect.flux);

    Effect data = source_effect(scheme_, medium, *source_[leaf]);
    for (int k = 0; k < coefficient_count; ++k)
      if (!op_[leaf][k]->unbounded)
        data.add(1, coefficient_effect(scheme_, medium, k, *op_[leaf][k], defect.magnitudes));
    for (const auto& [k, factor] : defect.factors)
      data.add(1, term_effect(scheme_, medium, k, *op_[leaf][k], factor));
    std::fill_n(&unaccounted_.real[leaf * samples], samples, data.residual);
    unaccounted_shares_[leaf] = data.unaccounted;
    const Effect edges =
        boundary_[leaf] ? boundary_effect(scheme_, medium, *boundary_[leaf]) : Effect{};

    const Tails tails(u, scheme_.grid(), medium.granularity, scheme_.is_collocation());
    tails_[leaf] = tails.size;
    LeafVerdict verdict{.roughness = tails.roughness,
                        .noise = tails.noise * Tails::smooth_ratio(p, scheme_.is_collocation()),
                        .allowed = allowed_splits(layout_, box, medium)};

    verdict.at_pole = !defect.factors.empty();
    verdict.rough_data = data.roughness > 0.5 && data.total() > 1e-3 * larger(tails.error);
    for (int axis = 0; axis < 2; ++axis) {
      local_[leaf][axis] = std::max(
          {tails.error[axis], data.local[axis], edges.local[axis], defect.boundary_error[axis]});
      verdict.indicator[axis] = local_[leaf][axis] + data.distant[axis];
    }
    for (int axis = 0; axis < 2; ++axis) {
      // Across a thin leaf the solution is nearly linear, unless the data or a layer say otherwise.
      const double width = medium.length[1 - axis];
      const double lower_order =
          (op_[leaf][c1]->mean + op_[leaf][c2]->mean + op_[leaf][c0]->mean * width) * width;
      const bool quiet = lower_order < medium.diffusion[1 - axis] &&
                         data.total(1 - axis) < 0.01 * verdict.indicator[1 - axis];
      if (quiet && medium.stretch(axis) > 6) verdict.longer = axes_where(axis == 0, axis == 1);
    }
    return verdict;
  }

  /// Many leaves with rough data add up to an error that none of them shows. Shares it out among
  /// them.
  void blame_unaccounted(double error, Assessment& assessment) const {
    double worst = 0;
    for (const PerAxis& share : unaccounted_shares_) worst = std::max(worst, larger(share));
    for (std::size_t leaf = 0; leaf < unaccounted_shares_.size() && worst > 0; ++leaf) {
      for (int axis = 0; axis < 2; ++axis) {
        LeafVerdict& verdict = assessment.leaves[leaf];
        const double blame = error * unaccounted_shares_[leaf][axis] / worst;
        verdict.echo = verdict.echo && blame <= larger(verdict.indicator);
        verdict.indicator[axis] = std::max(verdict.indicator[axis], blame);
      }
    }
  }

  /// A leaf's error reaches its neighbours as a kink or a step in their boundary values. Refining
  /// them would chase that step for ever, so the blame goes back to where it came from.
  void find_echoes(Assessment& assessment) const {
    const auto order = static_cast<double>(scheme_.order());
    std::vector<LeafVerdict> blamed = assessment.leaves;
    for (int panel = 0; panel < 4 * plan_.tree.size(); ++panel) {
      if (!plan_.contacts.is_fine(panel)) continue;
      const int coarse = plan_.contacts.coarse[panel];
      const auto depth = plan_.contacts.placement[panel].depth;
      for (const auto& [from, to] : {std::pair(coarse, panel), std::pair(panel, coarse)}) {
        const LeafVerdict& loud = assessment.leaves[leaf_of(from)];
        const LeafVerdict& hearer = assessment.leaves[leaf_of(to)];
        if (hearer.rough_data || hearer.roughness[hearer.worst_axis()] < 0.25) continue;
        const double heard = larger(hearer.indicator);
        const int along = tangent_axis(side_of(from));
        if (from == coarse && depth > 0 && heard < 4 * order * tails_[leaf_of(from)][along]) {
          double& indicator = blamed[leaf_of(from)].indicator[along];
          indicator = std::max(indicator, heard);
          blamed[leaf_of(to)].echo = true;
        } else if ((from == coarse || depth <= 1) && larger(loud.indicator) > 4 * heard) {
          blamed[leaf_of(to)].echo = true;
        }
      }
    }
    for (std::size_t leaf = 0; leaf < blamed.size(); ++leaf)
      if (larger(blamed[leaf].indicator) > larger(assessment.leaves[leaf].indicator))
        blamed[leaf].echo = false;
    assessment.leaves = std::move(blamed);
  }

  /// A coarse leaf feels only the smooth part of the flux from its finer neighbours. The rest is
  /// its error.
  void add_flux_jump(int fine, Assessment& assessment) {
    const int coarse = plan_.contacts.coarse[fine];
    const Basis& nodes = check_nodes(scheme_);
    const Matrix to_fine = nodes.interpolation(plan_.contacts.placement[fine].placed(nodes.nodes));
    Grid jump = fluxes_[leaf_of(coarse)][side_of(coarse)].map(
        [&](RealInput part) { return product(to_fine, part); });
    jump.add(1, fluxes_[leaf_of(fine)][side_of(fine)]);

    const Medium& small = media_[leaf_of(fine)];
    const Medium& large = media_[leaf_of(coarse)];
    const int along = tangent_axis(side_of(fine));
    const auto order = static_cast<double>(scheme_.order());
    const double thinnest =
        std::min(small.length[1 - along], large.length[normal_axis(side_of(coarse))]);
    const double noise = order * order * assessment.leaves[leaf_of(fine)].noise / thinnest;
    const double mean =
        modulus(weighted_sum(nodes.quadrature,
                             {{jump.real.data(), jump.real.data() + jump.size()},
                              {jump.imag.data(), jump.imag.data() + jump.imag.size()}})) /
        2;
    const double height = std::max(0.0, jump.largest() - noise);
    const double anisotropy = std::sqrt(small.diffusion[1 - along] / small.diffusion[along]);
    const double reach =
        std::min(small.length[along] * anisotropy * (std::min(mean, height) + height / (2 * order)),
                 thinnest * height);
    const auto conductance = [&](const Medium& medium, int side) {
      return scheme_.divergence_form() ? medium.diffusion[normal_axis(side)] : 1;
    };
    const double error =
        0.5 * reach / (conductance(small, side_of(fine)) + conductance(large, side_of(coarse)));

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
  std::vector<PerAxis> local_, tails_, unaccounted_shares_;
  Values residuals_, unaccounted_;
  RightHandSide defects_;
  std::vector<Response> responses_;
};

} // namespace

double Assessment::relative_error() const {
  if (error == 0) return saw_nothing ? 1 : 0;
  // The exact solution's largest value may be smaller than ours by the error.
  const double least = std::max({given, scale - error, scale / 2});
  return std::clamp(error / least, epsilon, 1e300);
}

void Assessment::weigh(std::span<const double> weights) {
  error = 0;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    LeafVerdict& verdict = leaves[leaf];
    for (double& size : verdict.indicator) size *= weights[leaf];
    for (double* size : {&verdict.error, &verdict.inherited, &verdict.noise})
      *size *= weights[leaf];
    error = std::max(error, verdict.error);
  }
}

Assessment assess(const Factorization& factors, const OperatorSurvey& op, const LoadSurvey& load,
                  double tol, Response& response) {
  Estimator estimator(factors, op, load);
  Assessment assessment = estimator.run(response);
  assessment.saw_nothing = assessment.scale == 0 && load.source.was_never_seen();
  if (factors.is_floating()) estimator.check_balance(response, assessment, tol);

  const double first_correction = largest(estimator.correction().values);
  if (first_correction > estimator.rounding() * assessment.scale) return assessment;
  for (int step = 0; step < most_refinements && assessment.relative_error() > tol; ++step) {
    const Response& correction = estimator.correction();
    const double size = largest(correction.values);
    if (size < 0.02 * tol * assessment.scale) break;
    Response improved{response.values, response.imbalance + correction.imbalance};
    add_to(improved.values, 1, correction.values);
    Assessment next = estimator.run(improved);
    // The correction has also taken out the pollution it could see, so allow for some that it could
    // not.
    double indicator = 0;
    for (const LeafVerdict& verdict : next.leaves)
      indicator = std::max(indicator, larger(verdict.indicator) - verdict.noise);
    next.error += std::min(first_correction, 3 * indicator);
    if (!(largest(estimator.correction().values) < size / 2)) break;
    assessment = std::move(next);
    assessment.fights_rounding = estimator.rounding() > ill_conditioned;
    response = std::move(improved);
  }
  return assessment;
}

void check_balance(const Factorization& factors, const Datum& source, const Boundary& boundary,
                   Response& response) {
  constexpr double tol = 1e-7;
  if (!factors.is_floating()) return;
  double stiffness = infinity;
  for (const PartPointer& leaf : factors.plan().leaf_parts)
    for (const int k : {c11, c22})
      stiffness = std::min(stiffness, modulus(leaf->recipe.data.coefficients[k][0]));
  const double diameter = factors.discretization()->layout().diameter();
  if (modulus(response.imbalance) <=
      tol * largest(response.values) * stiffness / diameter / diameter)
    return;
  // It may still be no more than the error of a coarse mesh.
  assess(factors, OperatorSurvey(factors.discretization()),
         LoadSurvey(source, boundary, factors.discretization()), tol, response);
}

double estimate_from_tails(const Layout& layout, const Field& field) {
  const auto& leaves = field.partition().leaves();
  Assessment assessment{.scale = largest(field.values())};
  for (Index leaf = 0; leaf < std::ssize(leaves); ++leaf) {
    checkpoint();
    const double granularity = layout.granularity(leaves[leaf]);
    const Tails tails(field.on_leaf(leaf), basis(Nodes::lobatto, field.order()), granularity, true);
    assessment.error = std::max(assessment.error, tails.error[0] + tails.error[1]);
  }
  return assessment.relative_error();
}

} // namespace steklov::detail
