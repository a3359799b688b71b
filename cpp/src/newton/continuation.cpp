#include "newton/continuation.hpp"

#include "newton/outline.hpp"
#include "newton/step.hpp"
#include "solver/quadrature.hpp"
#include "solver/sizes.hpp"

namespace steklov::detail {
namespace {

/// From a guess, Newton's method may need many steps, as it does far up an exponential. Within
/// continuation a shorter stage is the cheaper way.
constexpr Patience from_a_guess{40, 3, 1e-3};
constexpr Patience within_a_stage{8, 0, 0.2};
constexpr Patience from_last_stage{20, 0, 0.1};
/// A stage is only a first guess for the next.
constexpr double stage_tolerance = 0.02;
/// A leaf's factors go on to the next mesh if its linearization has changed by less than this.
constexpr double serving_change = 0.05;
/// The first stage has the problem's own diffusion added, times the least power of the first number
/// that works, up to the second.
constexpr double first_stage_growth = 10, most_added = 1e16;
/// The next stage has this share of the last one's at first. The share is squared after a stage
/// that was easy, down to the second number, and rooted after a failure, up to the third.
constexpr double first_share = 0.3, least_share = 1e-3, stalled_share = 0.97;
/// Below this share of the problem's own diffusion, it is worth trying with none.
constexpr double nearly_none = 0.3;
constexpr double negligible_addition = 1e-12;
/// Where it stalls, the mesh is refined this many times before the problem is blamed.
constexpr int refinements_when_stalled = 4;
constexpr int most_stages = 120;
constexpr int least_rough_order = 5;
/// Meshes for stages have no more than this many times the leaves that it began with, or the
/// second.
constexpr Index stage_growth = 4, most_stage_leaves = 400;

/// The mean of each component's own diffusion near `at`.
std::vector<double> own_diffusion(const Discretization& discretization, const Mesh& mesh,
                                  const FieldPointer& at) {
  const Equation& equation = discretization.equation();
  const std::vector<Element> all = mesh.elements();
  const auto elements = discretization.ranks().part_of<Element>(all);
  std::vector<BoxGrid> grids;
  for (const auto& [box, order] : elements)
    grids.push_back({box, discretization.schemes[order].samples().nodes});
  const Linearization linearization{around(at, elements)};
  CoefficientSampler sampler = discretization.sampler;
  std::vector<double> sums(equation.components());
  double volume = 0;
  for_each_batch(
      discretization.layout(), grids, [&](Index first, Index count, const Points& points) {
        auto values = sampler(std::span(grids).subspan(first, count), points);
        linearize(discretization, linearization, elements.subspan(first, count), values);
        for (Index k = 0; k < count; ++k) {
          const double own = product_of(discretization.layout().lengths(elements[first + k].box),
                                        equation.dimension());
          volume += own;
          for (int row = 0; row < equation.components(); ++row) {
            const int axis = (row + 1) % equation.dimension(); // for a fluid, that is the viscosity
            sums[row] +=
                own * values[k][equation.own(row).diffusion[axis][axis]]
                          .mean(discretization.schemes[elements[first + k].order].samples())
                          .real();
          }
        }
      });
  discretization.ranks().reduce(Reduction::sum, sums);
  volume = discretization.ranks().sum(volume);
  for (double& sum : sums) sum /= volume;
  return sums;
}

/// What the first stage adds. A degenerate law has no diffusion to go by.
std::vector<double> first_addition(const Discretization& discretization, const Mesh& mesh,
                                   const std::shared_ptr<const Field>& anchor) {
  std::vector<double> added = own_diffusion(discretization, mesh, anchor);
  for (double& own : added) own = own != 0 && std::isfinite(own) ? own : 1;
  return added;
}

/// If the linearization is singular, the factors are those of the first stage instead.
FactorsPointer factors_or_first_stage(const std::shared_ptr<const Discretization>& discretization,
                                      const Mesh& mesh, const Factorization* previous,
                                      const Linearization& linearization) {
  const auto& anchor = linearization.anchor;
  try {
    const auto factors = discretization->ranks().together("linearize", [&]() -> FactorsPointer {
      if (std::ranges::count(own_diffusion(*discretization, mesh, linearization.at), 0) > 0)
        return nullptr;
      return factor_near(discretization, mesh, previous, linearization);
    });
    if (factors) return factors;
  } catch (const SingularProblemError&) { // NOLINT(bugprone-empty-catch): as with no diffusion
  } catch (const OutOfRange&) {
    if (linearization.at == anchor) throw;
  }
  return factor_near(discretization, mesh, nullptr,
                     {anchor, first_addition(*discretization, mesh, anchor), anchor});
}

/// The first steps from zero are the many, and need no detail. A system's factors cost so much that
/// it takes those at about half the order. It gives the guess itself if that fails.
std::shared_ptr<const Field>
rough_solution(const std::shared_ptr<const Discretization>& discretization, Mesh mesh,
               const std::shared_ptr<const Field>& guess) {
  const int rough = discretization->options.order / 2 + 1;
  if (discretization->equation().fields() == 1 || rough < least_rough_order ||
      largest(guess->values()) > 0)
    return guess;
  for (int& order : mesh.orders) order = std::min(order, rough);
  const FactorsPointer factors =
      factors_or_first_stage(discretization, mesh, nullptr, {.at = guess, .anchor = guess});
  if (!factors->plan().linearization.added.empty()) return guess;
  NewtonResult result =
      newton(factors, discretization->system.forcing, stage_tolerance, within_a_stage, {});
  return result.solution ? factors->field(std::move(result.solution->values)) : guess;
}

/// The solution with plain diffusion in place of the laws, which at least has the given values.
std::shared_ptr<const Field>
without_laws(const std::shared_ptr<const Discretization>& discretization, const Mesh& mesh,
             const std::shared_ptr<const Field>& zero) {
  const Factorization factors(discretization, mesh, nullptr, 0,
                              {.at = zero,
                               .added = std::vector(discretization->equation().components(), 1.0),
                               .anchor = zero,
                               .leaves_out_laws = true});
  return whole_on_all(factors.field(
      StepMaker(factors, discretization->system.forcing)
          .next(factors, values_on(factors.space(), *zero), stage_tolerance * stage_tolerance)
          .values));
}

std::shared_ptr<const Field> zero_like(const Field& field, const Tree& tree) {
  return std::make_shared<Field>(
      tree.partition(), field.order(), field.components(),
      Values::zeros(tree.size() * field.components() * field.shape_of_leaf(0).size(), false));
}

class Continuation {
public:
  Continuation(std::shared_ptr<const Discretization> discretization, Mesh mesh,
               std::shared_ptr<const Field> anchor, const Forcing& forcing, double tol,
               Index budget, const StepReport& report)
      : discretization_(std::move(discretization)), forcing_(forcing), tol_(tol), report_(report),
        mesh_(std::move(mesh)),
        budget_(std::min(budget, std::max(stage_growth * mesh_.size(), most_stage_leaves))),
        anchor_(std::move(anchor)), reached_(anchor_),
        unit_(first_addition(*discretization_, mesh_, anchor_)) {}

  NewtonResult run() {
    while (!take_stage(added_)) {
      added_ *= first_stage_growth;
      if (added_ > most_added)
        fail("even with a great deal of diffusion added, its steps do not shrink");
    }
    if (solved_) return std::move(*solved_);
    double share = first_share;
    double tried_none_at = infinity;
    for (int stage = 0, refinements = 0; stage < most_stages; ++stage) {
      const double own = own_share();
      if (share * added_ < nearly_none * own &&
          added_ < first_share * first_share * tried_none_at) {
        if (NewtonResult last = attempt(0); last.solution) return last;
        tried_none_at = added_;
      }
      if (added_ < negligible_addition * own) break;
      if (const auto factorizations = take_stage(share * added_)) {
        added_ *= share;
        if (*factorizations <= 1) share = std::max(least_share, share * share);
      } else if (share = std::sqrt(share); share > stalled_share) {
        if (refinements++ == refinements_when_stalled || !refine(Detail::fine)) break;
        share = std::sqrt(first_share);
      }
    }
    const double excess = added_ / own_share();
    fail(text("continuation got as far as the problem with ",
              to_text(100 * excess, excess < 0.1 ? 2 : 4),
              "% more diffusion, where max|u| = ", to_text(height_, 4), ", on ", mesh_.size(),
              " leaves. Beyond that there may be none, as past a turning point"));
  }

private:
  /// The problem's own diffusion at the last stage, in units of what the first added. If a finer
  /// mesh has found a place where the law is not finite, it is that of an earlier stage.
  double own_share() {
    try {
      const std::vector<double> diffusion = discretization_->ranks().together(
          "own diffusion", [&] { return own_diffusion(*discretization_, mesh_, reached_); });
      own_share_ = infinity;
      for (auto unit = unit_.begin(); const double own : diffusion)
        own_share_ = std::min(own_share_, std::abs(own / *unit++));
    } catch (const OutOfRange& error) {
      fault_ = error.what();
    }
    return own_share_;
  }

  NewtonResult attempt(double multiple) {
    std::vector<double> added;
    if (multiple > 0)
      std::ranges::transform(unit_, std::back_inserter(added),
                             [=](double own) { return multiple * own; });
    NewtonResult result;
    try {
      result = discretization_->ranks().together("stage", [&] {
        return newton(
            factor_near(discretization_, mesh_, nullptr, {reached_, std::move(added), anchor_}),
            forcing_, multiple > 0 ? stage_tolerance : tol_,
            multiple > 0 ? within_a_stage : from_last_stage, report_);
      });
    } catch (const OutOfRange& error) {
      result.fault = error.what();
    } catch (const SingularProblemError&) { // NOLINT(bugprone-empty-catch): so it has no solution
    }
    if (!result.fault.empty()) fault_ = result.fault;
    return result;
  }

  /// The further factorizations that it took; empty if it failed.
  std::optional<int> take_stage(double multiple) {
    NewtonResult result = attempt(multiple);
    if (!result.solution) return {};
    // What is added vanishes at the anchor, so that solves the problem itself: as a degenerate law
    // does with no data, though it has no linearization there.
    if (reached_ == anchor_ && result.steps == 1 && result.last_step == 0) solved_ = result;
    height_ = std::ranges::max(component_maxima(result.factors->space(), result.solution->values));
    reached_ = whole_on_all(result.factors->field(std::move(result.solution->values)));
    fault_.clear();
    refine(Detail::broad);
    return result.factorizations;
  }

  bool refine(Detail detail) {
    if (mesh_.tree.partition().get() != &reached_->partition()) return false;
    const Index before = mesh_.size();
    mesh_ = refined_for(mesh_, *reached_, discretization_->equation(), detail, budget_);
    return mesh_.size() > before;
  }

  [[noreturn]] void fail(const std::string& how_far) const {
    throw ConvergenceError(text("Newton's method found no solution: ", how_far, ".",
                                fault_.empty() ? "" : text(" On the way, ", fault_, "."),
                                " If there is one, give a first guess near it as initial"));
  }

  std::shared_ptr<const Discretization> discretization_;
  const Forcing& forcing_;
  double tol_;
  const StepReport& report_;
  Mesh mesh_;
  Index budget_;
  std::shared_ptr<const Field> anchor_, reached_;
  std::vector<double> unit_;
  double added_ = 1; // in those units, at the stage that was reached
  double own_share_ = 1;
  double height_ = 0;
  std::string fault_;
  std::optional<NewtonResult> solved_;
};

} // namespace

FactorsPointer first_factors(const std::shared_ptr<const Discretization>& discretization, Mesh mesh,
                             Index budget) {
  auto guess = first_guess(*discretization, mesh, budget);
  for (bool is_zero = largest(guess->values()) == 0;; is_zero = false) {
    try {
      return discretization->ranks().together("first guess", [&] {
        return factors_or_first_stage(
            discretization, mesh, nullptr,
            {.at = rough_solution(discretization, mesh, guess), .anchor = guess});
      });
    } catch (const OutOfRange& error) {
      if (!is_zero)
        invalid(error.what(), " for the first guess: give one at which it is finite, as initial");
    }
    guess = without_laws(discretization, mesh, guess);
  }
}

FactorsPointer carried_factors(const Factorization& old, const Mesh& mesh,
                               std::shared_ptr<const Field> solution, std::vector<double> sizes) {
  const Linearization& earlier = old.plan().linearization;
  const bool serves = earlier.added.empty() && !sizes.empty();
  return factors_or_first_stage(
      old.discretization(), mesh, &old,
      {std::move(solution), {}, earlier.anchor, serves ? serving_change : 0, std::move(sizes)});
}

NewtonResult solve_nonlinear(FactorsPointer factors, const Forcing& forcing, double tol,
                             Index budget, const StepReport& report) {
  if (factors->plan().linearization.added.empty())
    if (NewtonResult result = newton(factors, forcing, tol, from_a_guess, report); result.solution)
      return result;
  const auto discretization = factors->discretization();
  const Mesh mesh = factors->mesh();
  const auto anchor = factors->plan().linearization.anchor;
  factors.reset();
  const auto continue_from = [&](const FieldPointer& start) {
    return discretization->ranks().together("continuation", [&] {
      return Continuation(discretization, mesh, start, forcing, tol, budget, report).run();
    });
  };
  try {
    return continue_from(anchor);
  } catch (const ConvergenceError&) {
    if (largest(anchor->values()) == 0) throw;
    // A guess can lead where there is no way on, so the way from zero is tried too.
    try {
      return continue_from(zero_like(*anchor, mesh.tree));
    } catch (const OutOfRange&) { // NOLINT(bugprone-empty-catch): the first failure says more
    }
    throw;
  }
}

} // namespace steklov::detail
