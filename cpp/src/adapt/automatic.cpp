// The default strategy: refine until the estimated error in the maximum norm meets the tolerance.

#include "adapt/grading.hpp"
#include "adapt/resolver.hpp"
#include "runtime/text.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {
namespace {

/// Below this, rounding decides the error whatever the mesh.
constexpr double tightest_aim = 1e-13;
/// A marked leaf's error, with its pollution, is above this share of the tolerance.
constexpr double marked_share = 0.3;
/// Where it works at all, grading toward an unbounded coefficient halves the error with far fewer.
constexpr Index most_leaves_wasted_at_a_pole = 300;

void check_assessed(const Outcome& outcome) {
  if (!outcome.assessment)
    invalid("u has no error estimate to mark by: get it from Refiner.solve, or from a Solver that "
            "has a tol");
}

class Automatic final : public Policy {
public:
  Automatic(std::shared_ptr<const Discretization> discretization, double tol)
      : discretization_(std::move(discretization)), layout_(discretization_->layout()), tol_(tol),
        aim_(std::max(tol, tightest_aim)), op_(std::make_shared<OperatorSurvey>(discretization_)),
        load_(discretization_->problem.source, discretization_->problem.boundary, discretization_),
        resolver_(discretization_, *op_, load_), grader_(*discretization_, load_.boundary) {}

  [[nodiscard]] std::shared_ptr<const OperatorSurvey> survey() const override { return op_; }

  void expect_size(double size) override { scale_ = size; }

  [[nodiscard]] std::optional<double> source_error() const override {
    return resolver_.source_error();
  }

  [[nodiscard]] Tree first_tree() const override {
    return Tree::uniform(discretization_->problem.domain, layout_.cells().size() == 1 ? 1 : 0);
  }

  Tree resolve_data(const Tree& tree, Index budget) override {
    // Leave half of what there is to spend for what only the solution can show.
    return resolver_.run(tree, aim_, scale_, tree.size() + (budget - tree.size()) / 2);
  }

  std::pair<Outcome, double> solve(const Factorization& factors) override {
    Response response = factors.solve(factors.right_hand_side());
    const auto assessment =
        std::make_shared<Assessment>(assess(factors, *op_, load_, tol_, response));
    return {{factors.tree(), factors.field(std::move(response.values)), assessment},
            assessment->relative_error()};
  }

  [[nodiscard]] std::vector<Axes> mark(const Outcome& outcome) const override {
    check_assessed(outcome);
    std::vector<Axes> marks(outcome.tree.size(), Axes::none);
    for (const Wish& wish : wishes(outcome)) marks[wish.leaf] = wish.axes;
    return marks;
  }

  [[nodiscard]] Tree split(const Tree& tree, const std::vector<Axes>& marks) const override {
    std::vector<Box> leaves;
    for (Index leaf = 0; leaf < tree.size(); ++leaf)
      split_into(tree.leaves()[leaf], layout_.splittable(tree.leaves()[leaf], marks[leaf]), leaves);
    return {tree.domain(), std::move(leaves)};
  }

  [[nodiscard]] double compare(const Outcome& coarse, const Outcome& fine) const override {
    const auto& nodes = basis(Nodes::chebyshev, fine.field->order()).nodes;
    double change = 0;
    for (const Tree common = coarse.tree.overlay(fine.tree); const Box& box : common.leaves()) {
      Grid difference = fine.field->on_box(box, nodes);
      difference.add(-1, coarse.field->on_box(box, nodes));
      change = std::max(change, difference.largest());
    }
    return change > 0
               ? change / std::max(largest(fine.field->values()), largest(coarse.field->values()))
               : 0;
  }

  Tree refine(const Outcome& outcome, Index budget, std::string& obstacle) override {
    check_assessed(outcome);
    const Tree& tree = outcome.tree;
    const Assessment& assessment = *outcome.assessment;
    scale_ = assessment.scale;
    obstacle = assessment.saw_nothing ? unseen_source : stagnation(outcome);
    if (!obstacle.empty()) return tree;

    std::vector<Wish> wanted = wishes(outcome);
    if (wanted.empty()) {
      obstacle = dead_end(outcome);
      return tree;
    }
    std::ranges::stable_sort(wanted, std::greater(), &Wish::excess);
    std::vector<Box> leaves = grader_.apply(outcome, wanted, budget);
    const Index count = std::ssize(leaves);
    if (count == tree.size()) return tree;
    remember_samples(tree, leaves);
    // A solution that is still far off says little about its own size.
    const double aim = assessment.relative_error() > 0.5 ? std::max(aim_, 1e-4) : aim_;
    return resolver_.run({tree.domain(), std::move(leaves)}, aim, scale_,
                         resolver_.saw_noise() ? count : count + (budget - count) / 2);
  }

  [[nodiscard]] std::string explain(const Outcome& outcome) const override {
    return outcome.assessment ? detail::explain(outcome, tol_, *op_, load_) : "";
  }

private:
  struct Progress {
    Index leaves;
    double error, indicator;
    int rounds_since = 0;
  };

  /// The axes that are to blame for a leaf's error. One that is far from resolved leaks into the
  /// other.
  static Axes axes_above(const LeafVerdict& verdict, double threshold) {
    const int worst = verdict.worst_axis();
    if (verdict.roughness[1 - worst] > 0.25)
      threshold = std::max(threshold, 0.15 * verdict.indicator[worst]);
    const Axes axes =
        axes_where(verdict.indicator[0] > threshold, verdict.indicator[1] > threshold);
    return axes == Axes::both && larger(verdict.roughness) > 0.25 ? verdict.longer : axes;
  }

  /// Keeps what the solver saw in those leaves of `tree` that are not among the `next`.
  void remember_samples(const Tree& tree, const std::vector<Box>& next) const {
    const std::unordered_set<Box, BoxHash> kept(next.begin(), next.end());
    std::vector<Box> gone = tree.leaves();
    std::erase_if(gone, [&](const Box& box) { return kept.contains(box); });
    op_->remember_samples(gone);
    load_.source.remember_samples(gone);
    load_.boundary.remember_samples(gone);
  }

  [[nodiscard]] bool is_frozen(const Box& box, const LeafVerdict& verdict) const {
    return resolver_.gave_up_on(box) || !includes(verdict.allowed, verdict.worst_axis());
  }

  [[nodiscard]] std::vector<Wish> wishes(const Outcome& outcome) const {
    const Assessment& assessment = *outcome.assessment;
    const auto& boxes = outcome.tree.leaves();
    if (assessment.relative_error() <= tol_) return {};
    double active = 0;
    double frozen = 0;
    for (std::size_t leaf = 0; leaf < boxes.size(); ++leaf) {
      if (assessment.leaves[leaf].echo) continue;
      double& worst = is_frozen(boxes[leaf], assessment.leaves[leaf]) ? frozen : active;
      worst = std::max(worst, larger(assessment.leaves[leaf].indicator));
    }
    // The error is this many times what any one leaf causes, so each leaf must do that much better.
    const bool stuck = frozen > aim_ * assessment.scale && frozen > active;
    const double pollution =
        std::max(stuck ? 10.0 : 1.0, assessment.error / std::max(active, frozen));
    double threshold = marked_share * aim_ * assessment.scale / pollution;
    // While the solution is wrong in its first digits, its small tails mean nothing.
    if (active > 0.01 * assessment.scale) threshold = std::max(threshold, 1e-4 * active);

    std::vector<Wish> result;
    for (std::size_t leaf = 0; leaf < boxes.size(); ++leaf) {
      const LeafVerdict& verdict = assessment.leaves[leaf];
      // There is no gain in going far below an error that comes from leaves that cannot be
      // improved.
      const double floor =
          std::max({threshold, 2 * verdict.noise, stuck ? 0.03 * verdict.inherited : 0});
      const Axes axes = common(verdict.allowed, axes_above(verdict, floor));
      if (axes != Axes::none && !verdict.echo && !is_frozen(boxes[leaf], verdict))
        result.push_back(
            {static_cast<Index>(leaf), axes, larger(verdict.indicator) / std::max(floor, 1e-300)});
    }
    return result;
  }

  /// Why more refinement is pointless though there are leaves to refine; empty if it is not.
  std::string stagnation(const Outcome& outcome) {
    const Assessment& assessment = *outcome.assessment;
    Progress now{outcome.tree.size(), assessment.relative_error(), 0};
    for (const LeafVerdict& verdict : assessment.leaves)
      now.indicator = std::max(now.indicator, larger(verdict.indicator) / assessment.scale);
    // The first look at a feature can make the estimate jump, which is progress too.
    if (!best_ || now.error < best_->error / 2 ||
        (now.error > 30 * best_->error && !assessment.fights_rounding))
      best_ = now;
    if (best_->leaves < now.leaves) ++best_->rounds_since;
    const auto blame = [](const LeafVerdict& verdict) { return larger(verdict.indicator); };
    if (std::ranges::max(assessment.leaves, {}, blame).at_pole) {
      if (!best_at_pole_ || now.error < best_at_pole_->error / 2) best_at_pole_ = now;
      if (now.leaves > best_at_pole_->leaves + most_leaves_wasted_at_a_pole)
        return "the solution is too singular where a coefficient is unbounded";
    }
    if (now.error > 1e-3) return {};
    if (now.indicator < 1e-3 * now.error && now.indicator < best_->indicator / 10)
      return rounding_floor;
    if (assessment.fights_rounding && now.leaves > 2 * best_->leaves) return rounding_floor;
    if (best_->rounds_since > 7 || now.leaves > (resolver_.saw_noise() ? 2 : 8) * best_->leaves ||
        (now.error < 1e-11 && 4 * now.leaves > 5 * best_->leaves))
      return now.error < 1e-11 ? rounding_floor
                               : "refining no longer reduces the error, as happens at the rounding "
                                 "floor of noisy data";
    return {};
  }

  [[nodiscard]] std::string dead_end(const Outcome& outcome) const {
    const auto& verdicts = outcome.assessment->leaves;
    const Index worst =
        std::ranges::max_element(
            verdicts, {}, [](const LeafVerdict& verdict) { return larger(verdict.indicator); }) -
        verdicts.begin();
    const Box& box = outcome.tree.leaves()[worst];
    if (resolver_.gave_up_on(box))
      return "a discontinuity cuts through too many leaves to refine further";
    if (is_frozen(box, verdicts[worst]))
      return "the solution is singular and the leaves there are at the depth limit";
    return rounding_floor;
  }

  static constexpr const char* rounding_floor = "it is below the rounding floor of this problem";

  std::shared_ptr<const Discretization> discretization_;
  const Layout& layout_;
  double tol_, aim_;
  std::shared_ptr<const OperatorSurvey> op_;
  LoadSurvey load_;
  Resolver resolver_;
  Grader grader_;
  std::optional<double> scale_;
  std::optional<Progress> best_, best_at_pole_;
};

} // namespace

std::unique_ptr<Policy> automatic_policy(std::shared_ptr<const Discretization> discretization,
                                         double tol) {
  return std::make_unique<Automatic>(std::move(discretization), tol);
}

} // namespace steklov::detail
