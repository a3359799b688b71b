#include "newton/newton.hpp"

#include "estimate/estimate.hpp"
#include "estimate/tails.hpp"
#include "newton/step.hpp"
#include "solver/quadrature.hpp"
#include "solver/sizes.hpp"

namespace steklov::detail {
namespace {

/// The share of the tolerance that the iteration may leave.
constexpr double newton_share = 0.05;
/// Factors are kept while each step is at most this share of the last. New ones cost some twenty
/// steps. Where the solver iterates they cost less than one.
constexpr double slowest_contraction = 0.3, slowest_iterated_contraction = 0.02;
/// Steps below this are rounding, which need not shrink.
constexpr double rounded_step = 1e-11;
/// An iteration that sticks at steps below this has found the solution, to within the second number
/// times those. Rounding does that, and so does a law with a jump.
constexpr double stuck_step = 1e-4, doubt_when_stuck = 4;
/// On a coarse mesh it may stick at up to this.
constexpr double most_stuck_step = 0.25;
constexpr double short_step = 0.1;
/// If a short part of a step below the first number changes the next by the second share of it, the
/// law has a jump. A smooth one does that only within about 1e-5 of a turning point.
constexpr double small_step = 0.02, sudden_change = 0.25;
constexpr int most_steps = 400;
/// An iterating solver stops at this times the square of the last step, which the next is about.
constexpr double inexact_share = 1e-5;

class DampedNewton {
public:
  DampedNewton(FactorsPointer factors, const Forcing& forcing, double tol, const StepReport& report)
      : result_{std::move(factors)}, maker_(*result_.factors, forcing), forcing_(forcing),
        tol_(tol), report_(report), iterate_(values_on(space(), *linearization().at)),
        is_fresh_(linearization().staleness == 0 ||
                  result_.factors->plan().report.leaves_built == space().mesh().size()) {}

  NewtonResult run(const Patience& patience) && {
    try {
      together([&] { iterate(patience); });
    } catch (const OutOfRange& error) {
      result_.fault = error.what();
    } catch (const SingularProblemError&) { // NOLINT(bugprone-empty-catch): so it has no solution
    }
    return std::move(result_);
  }

private:
  [[nodiscard]] const Space& space() const { return result_.factors->space(); }
  [[nodiscard]] const Linearization& linearization() const {
    return result_.factors->plan().linearization;
  }

  template <class Work> [[nodiscard]] auto together(Work work) const -> decltype(work()) {
    return result_.factors->discretization()->ranks().together("Newton", work);
  }

  void iterate(const Patience& patience) {
    aim_from(next_after(iterate_));
    int short_steps = 0;
    for (int step = 0; step < most_steps && size_ > 0; ++step) {
      const auto [moved, contraction] = try_step();
      if (result_.solution) return;
      if (moved) {
        const bool iterates = result_.factors->discretization()->iterates();
        if (damping_ == 1 &&
            contraction < (iterates ? slowest_iterated_contraction : slowest_contraction))
          continue;
        short_steps += damping_ < short_step ? 1 : 0;
        damping_ = std::min(1.0, 4 * damping_);
      } else if (is_fresh_) {
        if (damping_ < patience.least_damping) break;
        continue;
      }
      if (result_.factorizations == patience.factorizations || short_steps > patience.short_steps)
        break;
      factor_again();
    }
    if (size_ < stuck_step || size_ < resolution()) finish(doubt_when_stuck * size_);
  }

  [[nodiscard]] Response next_after(const Values& iterate) const {
    const double accuracy =
        std::max(accuracy_for(tol_, forcing_), inexact_share * std::pow(std::min(size_, 1.0), 2));
    return maker_.next(*result_.factors, iterate, accuracy);
  }

  /// Where a law jumps between the nodes, the discrete equations may have no exact solution. Then
  /// no iterate is better than the mesh, which this measures.
  [[nodiscard]] double resolution() const {
    if (result_.factors->equation().law_is_smooth() || size_ > most_stuck_step) return 0;
    double largest = jump_ / sudden_change;
    for (Index leaf = 0; leaf < space().size(); ++leaf)
      for (int k = 0; k < std::ssize(sizes_); ++k)
        if (sizes_[k] > 0)
          largest = std::max(
              largest,
              largest_of(Tails(space().values_on(iterate_, leaf, k), 0, Method::weak_form).error) /
                  sizes_[k]);
    return space().ranks().max(largest);
  }

  /// Relative to the components' sizes. One that is still zero does not count.
  [[nodiscard]] double norm(const Values& step) const {
    double size = 0;
    for (auto own = sizes_.begin(); const double largest : component_maxima(space(), step)) {
      if (*own > 0) size = std::max(size, largest / *own);
      ++own;
    }
    return size;
  }

  /// Takes `target` for the next iterate, unless it is damped.
  void aim_from(Response target) {
    target_ = std::move(target);
    step_ = target_.values;
    add_to(step_, -1, iterate_);
    sizes_ = component_sizes(result_.factors->plan(), target_.values, tol_);
    std::ranges::transform(sizes_, component_maxima(space(), iterate_), sizes_.begin(),
                           std::ranges::max);
    result_.last_step = size_ = norm(step_);
    ++result_.steps;
    if (report_) report_(space().mesh().size(), size_);
  }

  /// Whether the damped step made the next one shorter, and that over this. If not, it damps more.
  std::pair<bool, double> try_step() {
    Values trial = iterate_;
    add_to(trial, damping_, step_);
    Response after;
    try {
      after = together([&] { return next_after(trial); });
    } catch (const OutOfRange& error) {
      result_.fault = error.what();
    } catch (const SingularProblemError&) { // NOLINT(bugprone-empty-catch): an overflow, likewise
    }
    if (after.values.size() == 0) {
      damping_ *= is_fresh_ ? short_step : 1;
      return {false, infinity};
    }
    Values onward = after.values;
    add_to(onward, -1, trial);
    const double contraction = norm(onward) / size_;
    if (size_ < rounded_step && contraction > slowest_contraction) {
      finish(size_);
      return {false, contraction};
    }
    if (!(contraction < 1 - damping_ / 4)) {
      // How far the problem departs from its linearization says how long a step it bears.
      add_to(onward, damping_ - 1, step_);
      if (damping_ <= short_step && size_ < small_step)
        jump_ = std::max(jump_, std::min(norm(onward), size_));
      const double bearable = damping_ * damping_ * size_ / (2 * norm(onward));
      if (is_fresh_) damping_ = std::clamp(bearable, short_step * damping_, damping_ / 2);
      return {false, contraction};
    }
    iterate_ = std::move(trial);
    is_fresh_ = false;
    aim_from(std::move(after));
    if (const double left = size_ / (1 - contraction); damping_ == 1 && left <= newton_share * tol_)
      finish(left);
    return {true, contraction};
  }

  void factor_again() {
    const FactorsPointer old = result_.factors;
    result_.factors =
        factor_near(old->discretization(), old->mesh(), old.get(),
                    {old->field(iterate_), linearization().added, linearization().anchor});
    ++result_.factorizations;
    is_fresh_ = true;
    aim_from(next_after(iterate_));
  }

  void finish(double left) {
    target_.unconverged = left;
    result_.solution = std::move(target_);
  }

  NewtonResult result_;
  StepMaker maker_;
  const Forcing& forcing_;
  double tol_;
  const StepReport& report_;
  Values iterate_;
  bool is_fresh_; // the factors were made at `iterate_`
  Response target_;
  Values step_; // to that
  std::vector<double> sizes_;
  double size_ = 1; // of the step
  double damping_ = 1;
  double jump_ = 0; // the most that a short part of a small step has changed the next
};

} // namespace

FactorsPointer factor_near(const std::shared_ptr<const Discretization>& discretization,
                           const Mesh& mesh, const Factorization* previous,
                           Linearization linearization) {
  auto factors =
      std::make_shared<Factorization>(discretization, mesh, previous, 0, std::move(linearization));
  // Radiation, for one, holds the temperature everywhere but at zero. A fluid's are truly free.
  for (const NullMode& mode : factors->plan().free_modes)
    if (factors->equation().medium() != Medium::fluid && depends_on(*factors, mode))
      throw SingularProblemError("nothing fixes the level of the linearized problem");
  return factors;
}

NewtonResult newton(FactorsPointer factors, const Forcing& forcing, double tol,
                    const Patience& patience, const StepReport& report) {
  return DampedNewton(std::move(factors), forcing, tol, report).run(patience);
}

} // namespace steklov::detail
