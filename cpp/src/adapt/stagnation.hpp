#pragma once

#include "adapt/diagnosis.hpp"

namespace steklov::detail {

/// Watches the rounds, for signs that more refinement is pointless though there are leaves to
/// refine.
class StagnationWatch {
public:
  /// `Obstacle::none` if there are none. To see the same mesh again changes nothing.
  Obstacle check(const SolvedMesh& solved, bool noisy_data);

private:
  struct Progress {
    double leaves = 0, error = 0, indicator = 0;
  };

  std::optional<Progress> best_, best_at_pole_; // when the error last halved
  int idle_rounds_ = 0;
  Index last_orders_ = 0; // their sum
};

} // namespace steklov::detail
