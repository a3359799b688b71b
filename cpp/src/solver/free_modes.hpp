#pragma once

#include "solver/plan.hpp"

namespace steklov::detail {

struct Response {
  Values values; ///< on each leaf's own grid
  /// For each component, the constant taken off its source to make the problem solvable. It is zero
  /// unless a mode is free.
  std::vector<Complex> imbalance;
};

/// The modes of the equation's null space that nothing holds, such as the constant in an insulated
/// body. The solver pins them with sinks. This turns solutions of that system into those of
/// the true one that have no part along the modes.
class FreeModes {
public:
  /// `free` has their bits. `solve_pinned(mode)` gives the response to that mode as the source. In
  /// it, and in those that `release` takes, `imbalance` is the sum of each component over the
  /// pinned block.
  FreeModes(const Discretization& discretization, const Plan& plan, unsigned free,
            const std::function<Response(const NullMode&)>& solve_pinned);

  /// Takes off the source that leaves the sinks nothing to absorb, and then the modes themselves.
  void release(Response& response) const;
  /// The transpose. It returns the weight on each component of the pinned block.
  std::vector<Complex> release_transposed(Values& weights) const;

  [[nodiscard]] std::size_t bytes() const {
    return 3 * sizeof(double) * modes_.size() * modes_[0].mean.size();
  }

private:
  struct Mode {
    NullMode parts;
    Values values;            // of the mode itself
    std::vector<double> mean; // the weights that give a solution's part along it
    Values response;          // of the pinned system
  };

  /// What each sink absorbs.
  [[nodiscard]] Dense<Complex> absorbed(const Response& response) const;

  std::vector<Mode> modes_;
  Lu<Complex> sinks_; // from the sources along the modes to what each sink absorbs
};

/// Those of the equation's null space whose bits are set.
std::vector<NullMode> modes_among(const Equation& equation, unsigned bits);

} // namespace steklov::detail
