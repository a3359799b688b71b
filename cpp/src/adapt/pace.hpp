#pragma once

namespace steklov::detail {

/// How a singularity stood when it was last graded, and by how many levels.
struct Pace {
  double indicator = 0;
  double size = 0;
  double levels = 0;
  double rate = 0; ///< the power of the size that the indicator follows; zero until it is known

  /// The next, for a leaf of this `size` whose `indicator` is `excess` times too large. `last` may
  /// be null, and `scale` is `max|u|`.
  static Pace after(const Pace* last, double indicator, double size, double excess, double scale,
                    double trust);
};

} // namespace steklov::detail
