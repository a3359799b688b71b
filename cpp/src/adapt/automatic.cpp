// The default strategy: refine until the estimated error in the maximum norm meets the tolerance.

#include "adapt/grading.hpp"
#include "adapt/orders.hpp"
#include "adapt/resolver.hpp"
#include "adapt/stagnation.hpp"
#include "adapt/strategy.hpp"
#include "adapt/tuning.hpp"
#include "estimate/calibration.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {
namespace {

void check_estimated(const SolvedMesh& solved) {
  if (!solved.estimate)
    invalid("u has no error estimate to mark by: get it from Refiner.solve, or from a Solver that "
            "has a tol");
}

/// The axes that are to blame for a leaf's error. One that is far from resolved leaks into the
/// others.
Axes axes_above(const LeafError& leaf, int dimension, double threshold) {
  const int worst = largest_axis(leaf.indicator, dimension);
  const Axes rough = axes_where(
      dimension, [&](int axis) { return leaf.roughness[axis] > calibration::somewhat_rough; });
  const Axes axes = axes_where(dimension, [&](int axis) {
    const bool may_be_a_leak = axis != worst && includes(rough, axis);
    return leaf.indicator[axis] >
           std::max(threshold, may_be_a_leak ? tuning::leak_between_axes * leaf.worst() : 0);
  });
  return leaf.long_axis && rough != Axes::none && includes(axes, *leaf.long_axis)
             ? only(*leaf.long_axis)
             : axes;
}

Index budget_for_data(Index leaves, Index budget) {
  return leaves + static_cast<Index>(tuning::data_budget * static_cast<double>(budget - leaves));
}

class Automatic final : public Policy {
public:
  Automatic(std::shared_ptr<const Discretization> discretization, double tol, int min_order)
      : discretization_(std::move(discretization)), layout_(discretization_->layout()),
        highest_(discretization_->options.order), min_order_(min_order), tol_(tol),
        aim_(std::max(tol, tuning::tightest_aim)),
        op_(std::make_shared<OperatorSurvey>(discretization_)),
        forcing_(discretization_->system.forcing, discretization_),
        resolver_(discretization_, *op_, forcing_,
                  layout_.dimension() < 3
                      ? highest_
                      : std::max(min_order, std::min(tuning::order_beside_rough_data, highest_))),
        grader_(*discretization_, forcing_, min_order) {}

  [[nodiscard]] std::shared_ptr<const OperatorSurvey> survey() const override { return op_; }

  void expect_size(double size) override { scale_ = size; }

  [[nodiscard]] std::optional<double> source_error() const override {
    return resolver_.source_error();
  }

  [[nodiscard]] Tree first_tree() const override {
    // One leaf of a system in a volume can take seconds, which is more than a further round.
    const bool is_dear = layout_.dimension() == 3 && discretization_->equation().components() > 1;
    const bool is_halved = layout_.cell_count() == 1 && !is_dear;
    return Tree::uniform(discretization_->system.domain, is_halved ? 1 : 0);
  }

  Tree resolve_data(const Tree& tree, Index budget) override {
    return resolved(tree, highest_, budget).tree;
  }

  Mesh first_mesh(const Tree& tree, Index budget) override {
    return resolved(tree, std::clamp(first_order(layout_, aim_), min_order_, highest_), budget);
  }

  std::pair<SolvedMesh, double> solve(const Factorization& factors,
                                      std::optional<Response> found) override {
    const Forcing& forcing = factors.discretization()->system.forcing;
    if (!found) {
      RightHandSide side = factors.right_hand_side(forcing);
      side.accuracy = accuracy_for(tol_, forcing);
      found = factors.solve(side);
    }
    Response& response = *found;
    const auto estimate =
        std::make_shared<ErrorEstimate>(estimate_error(factors, *op_, forcing_, tol_, response));
    return {{factors.tree(), factors.field(std::move(response.values)), estimate},
            estimate->relative_error()};
  }

  [[nodiscard]] std::vector<Axes> mark(const SolvedMesh& solved) const override {
    check_estimated(solved);
    std::vector<Axes> axes(solved.tree.size(), Axes::none);
    for (const Mark& mark : marking(solved).marks) axes[mark.leaf] = mark.axes;
    return axes;
  }

  [[nodiscard]] Tree split(const Tree& tree, const std::vector<Axes>& marks) const override {
    std::vector<DyadicBox> leaves;
    for (Index leaf = 0; leaf < tree.size(); ++leaf)
      split_into(tree.boxes()[leaf], layout_.splittable(tree.boxes()[leaf], marks[leaf]), leaves);
    return {tree.domain(), std::move(leaves)};
  }

  [[nodiscard]] double compare(const SolvedMesh& coarse, const SolvedMesh& fine) const override {
    const NodeGrid nodes = cube_grid(basis(Nodes::chebyshev, fine.field->order()).nodes);
    double change = 0;
    for (const Tree common = coarse.tree.overlay(fine.tree);
         const DyadicBox& box : common.boxes()) {
      const std::vector<Grid> older = coarse.field->on_box(box, nodes);
      for (auto old = older.begin(); Grid& difference : fine.field->on_box(box, nodes)) {
        difference.add(-1, *old++);
        change = std::max(change, difference.largest());
      }
    }
    return change > 0
               ? change / std::max(largest(fine.field->values()), largest(coarse.field->values()))
               : 0;
  }

  Mesh refine(const SolvedMesh& solved, Index budget, Shortfall& obstacle) override {
    check_estimated(solved);
    const ErrorEstimate& estimate = *solved.estimate;
    scale_ = estimate.scale;
    resolver_.learn_from(solved);
    auto [marks, allowed] = marking(solved);
    Obstacle reason = estimate.source_unseen ? Obstacle::unseen_source
                                             : watch_.check(solved, resolver_.saw_noise());
    if (reason == Obstacle::none && marks.empty()) reason = dead_end(solved);
    obstacle = because_of(reason);
    if (reason != Obstacle::none) return solved.mesh();

    std::ranges::stable_sort(marks, std::greater(), &Mark::excess);
    Mesh next = grader_.apply(solved, marks, allowed, budget);
    if (next == solved.mesh()) return next;
    archive_solver_samples(solved, next);
    const double aim = estimate.relative_error() > tuning::useless_error
                           ? std::max(aim_, tuning::early_aim)
                           : aim_;
    return resolver_.run(next, aim, scale_,
                         resolver_.saw_noise() ? next.size()
                                               : budget_for_data(next.size(), budget));
  }

  void diagnose(const SolvedMesh& solved, Shortfall& shortfall) const override {
    if (solved.estimate)
      detail::diagnose(solved, tol_, interior_surveys(*op_, forcing_), shortfall);
  }

private:
  struct Marking {
    std::vector<Mark> marks;
    double allowed = 0; // the indicator that a leaf may have in the end
  };

  /// That of the first mesh's leaves there, as a share of the domain.
  [[nodiscard]] double size_at_point_sources() const {
    double size = excluded_share * std::pow(aim_ / tuning::error_at_point_source,
                                            1 / calibration::near_field_power(highest_));
    // A feature of a coefficient at the point can change the whole solution, however narrow it is.
    const Equation& equation = discretization_->equation();
    for (int k = 0; k < equation.coefficient_count(); ++k)
      if (!equation.coefficient(k).datum.is_constant())
        size = std::min(size, tuning::nearest_refinement);
    return size;
  }

  Mesh resolved(const Tree& tree, int order, Index budget) {
    const Tree graded =
        refine_near(tree, forcing_.singular_points, size_at_point_sources(), budget);
    Mesh mesh = Mesh::at_one_order(graded, highest_);
    for (Index leaf = 0; leaf < graded.size(); ++leaf)
      if (std::ranges::max(graded.boxes()[leaf].level) == 0) mesh.orders[leaf] = order;
    // How a law answers the data is not known until it has a solution.
    const Equation& equation = discretization_->equation();
    const double aim =
        equation.law() && !equation.law_is_smooth() ? std::max(aim_, tuning::early_aim) : aim_;
    return resolver_.run(mesh, aim, scale_, budget_for_data(graded.size(), budget));
  }

  /// Keeps what the solver saw in the leaves that the `next` mesh does not have.
  void archive_solver_samples(const SolvedMesh& solved, const Mesh& next) const {
    std::vector<Element> gone = solved.mesh().elements();
    std::erase_if(gone, [&](const Element& element) {
      const Index leaf = next.tree.partition()->find(element.box);
      return leaf >= 0 && next[leaf] == element;
    });
    const auto own = discretization_->ranks().part_of<Element>(gone);
    for (const DatumSurvey* survey : interior_surveys(*op_, forcing_))
      survey->archive_solver_samples(own);
    for (const BoundarySurvey& survey : forcing_.boundary) survey.archive_solver_samples(own);
  }

  /// The axes along which a leaf can be refined, by a split or by its order.
  [[nodiscard]] Axes open_axes(const SolvedMesh& solved, Index leaf) const {
    return solved[leaf].order < highest_ ? Axes::all : solved.estimate->leaves[leaf].allowed;
  }

  [[nodiscard]] bool is_frozen(const SolvedMesh& solved, Index leaf) const {
    const int worst = largest_axis(solved.estimate->leaves[leaf].indicator, layout_.dimension());
    return resolver_.gave_up_on(solved[leaf].box) || !includes(open_axes(solved, leaf), worst);
  }

  [[nodiscard]] Marking marking(const SolvedMesh& solved) const {
    using namespace tuning;
    const ErrorEstimate& estimate = *solved.estimate;
    if (estimate.relative_error() <= tol_) return {};
    double active = 0;
    double frozen = 0;
    for (Index leaf = 0; leaf < solved.tree.size(); ++leaf) {
      if (estimate.leaves[leaf].induced) continue;
      double& worst = is_frozen(solved, leaf) ? frozen : active;
      worst = std::max(worst, estimate.leaves[leaf].worst());
    }
    const bool stuck = frozen > aim_ * estimate.scale && frozen > active;
    // The error is this many times what any one leaf causes, so each leaf must do that much better.
    const double pollution =
        std::max(stuck ? pollution_when_stuck : 1, estimate.error / std::max(active, frozen));
    Marking result{.allowed = marked_share * aim_ * estimate.scale / pollution};
    const double threshold =
        std::max(result.allowed, active > first_digits * estimate.scale ? early_share * active : 0);

    for (Index leaf = 0; leaf < solved.tree.size(); ++leaf) {
      const LeafError& own = estimate.leaves[leaf];
      const double floor = std::max({threshold, noise_margin * own.noise,
                                     stuck ? share_when_stuck * own.pollution : 0,
                                     std::numeric_limits<double>::min()});
      const Axes axes = open_axes(solved, leaf) & axes_above(own, layout_.dimension(), floor);
      if (axes != Axes::none && !own.induced && !is_frozen(solved, leaf))
        result.marks.push_back({leaf, axes, own.worst() / floor});
    }
    return result;
  }

  /// Why no leaf is marked, though the tolerance is missed.
  [[nodiscard]] Obstacle dead_end(const SolvedMesh& solved) const {
    const Index worst = solved.estimate->worst_leaf();
    if (resolver_.gave_up_on(solved[worst].box)) return Obstacle::jump;
    return is_frozen(solved, worst) ? Obstacle::depth_limit : Obstacle::rounding;
  }

  std::shared_ptr<const Discretization> discretization_;
  const Layout& layout_;
  int highest_, min_order_;
  double tol_, aim_;
  std::shared_ptr<const OperatorSurvey> op_;
  ForcingSurvey forcing_;
  DataResolver resolver_;
  Grader grader_;
  StagnationWatch watch_;
  std::optional<double> scale_;
};

} // namespace

std::unique_ptr<Policy> automatic_policy(std::shared_ptr<const Discretization> discretization,
                                         double tol, int min_order) {
  return std::make_unique<Automatic>(std::move(discretization), tol, min_order);
}

} // namespace steklov::detail
