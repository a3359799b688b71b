#include "adapt/stagnation.hpp"

#include "adapt/tuning.hpp"

namespace steklov::detail {

Obstacle StagnationWatch::check(const SolvedMesh& solved, bool noisy_data) {
  using namespace tuning;
  const ErrorEstimate& estimate = *solved.estimate;
  const LeafError& worst = estimate.leaves[estimate.worst_leaf()];
  const Progress now{static_cast<double>(solved.tree.size()), estimate.relative_error(),
                     worst.worst() / estimate.scale};
  const Index orders =
      std::reduce(solved.field->orders().begin(), solved.field->orders().end(), Index{0});
  if (std::exchange(last_orders_, orders) != orders) ++idle_rounds_;
  if (!best_ || now.error < best_->error / 2 ||
      (now.error > discovery * best_->error && !estimate.ill_conditioned)) {
    best_ = now;
    idle_rounds_ = 0;
  }
  if (worst.at_pole) {
    if (!best_at_pole_ || now.error < best_at_pole_->error / 2) best_at_pole_ = now;
    if (now.leaves > best_at_pole_->leaves + most_leaves_wasted_at_a_pole) return Obstacle::pole;
  }
  if (now.error > stagnation_ceiling) return Obstacle::none;

  const double growth = now.leaves / best_->leaves;
  const bool only_error_stays = now.indicator < indicators_at_floor * now.error &&
                                now.indicator < best_->indicator / fallen_indicators;
  if (only_error_stays || (estimate.ill_conditioned && growth > most_noisy_growth))
    return Obstacle::rounding;
  if (now.error < near_rounding)
    return idle_rounds_ > most_idle_rounds || growth > most_growth_near_rounding
               ? Obstacle::rounding
               : Obstacle::none;
  const bool is_idle = idle_rounds_ > most_idle_rounds ||
                       growth > (noisy_data ? most_noisy_growth : most_idle_growth);
  return is_idle ? Obstacle::stagnation : Obstacle::none;
}

} // namespace steklov::detail
