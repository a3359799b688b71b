#pragma once

#include "solver/plan.hpp"

namespace steklov::detail {

struct Response {
  Values values; ///< on each leaf's own grid
  /// For each free mode, the multiple of it that was taken off the source to make the problem
  /// solvable.
  std::vector<Complex> imbalance;
  double unconverged = 0; ///< the relative error that Newton's method left
};

/// The modes that nothing holds, such as the constant in an insulated body or the rigid motions of
/// a free one. The solver pins them with sinks. This turns solutions of that system into those of
/// the true one that have no part along the modes.
class FreeModes {
public:
  /// `solve_pinned` gives the response to a source for each field. In it, and in those that
  /// `release` takes, `imbalance` is what each sink absorbs.
  FreeModes(const Plan& plan, const std::function<Response(std::vector<Datum>)>& solve_pinned);

  [[nodiscard]] Index size() const { return std::ssize(modes_); }
  /// They are orthonormal in the mean.
  [[nodiscard]] const NullMode& operator[](Index k) const { return modes_[k].function; }

  /// Takes off the source that leaves the sinks nothing to absorb, and then the modes themselves.
  void release(Response& response) const;

  /// The transpose. It returns the weight on what each sink absorbs.
  std::vector<Complex> release_transposed(Values& weights) const;

  /// One field of the sum of the modes with these weights, on a grid.
  [[nodiscard]] Grid sum_on(const Layout& layout, const BoxGrid& grid, int field,
                            std::span<const Complex> weights) const;

  [[nodiscard]] std::size_t bytes() const {
    return 3 * sizeof(double) * modes_.size() * modes_[0].mean.size();
  }

private:
  struct Mode {
    NullMode function;
    Values values;
    std::vector<double> mean; // the weights that give a solution's part along it
    Values response;          // of the pinned system
  };

  [[nodiscard]] Complex sum_over_all(const std::vector<double>& weights,
                                     const Values& values) const;

  const Ranks* ranks_;
  std::vector<Mode> modes_;
  Lu<Complex> sinks_; // from the sources along the modes to what each sink absorbs
};

} // namespace steklov::detail
