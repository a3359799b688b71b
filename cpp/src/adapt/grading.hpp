#pragma once

#include "adapt/strategy.hpp"

namespace steklov::detail {

/// Halves the leaves around `point` until they are no longer than `target`, or there are `budget`
/// leaves.
void grade_toward(const Layout& layout, Point point, PerAxis target, Index budget,
                  std::vector<Box>& leaves);

/// Grades `tree` toward each of a user's points.
Tree refine_near(const Tree& tree, const std::vector<Point>& points, Index budget);

/// A leaf that is marked for refinement.
struct Wish {
  Index leaf;
  Axes axes;
  double excess; ///< its indicator over the threshold
};

/// Splits marked leaves. Toward a singular point or edge it goes several levels in one round: as
/// many as the rate seen there in the last round says it will take.
class Grader {
public:
  Grader(const Discretization& discretization, const BoundarySurvey& boundary)
      : discretization_(&discretization), boundary_(&boundary) {}

  /// The leaves of the next tree, at most `budget`. Earlier wishes come first.
  std::vector<Box> apply(const Outcome& outcome, const std::vector<Wish>& wishes, Index budget);

private:
  /// How a singularity stood when it was last graded.
  struct Record {
    double indicator = 0;
    double size = 0;
    double levels = 0;
  };
  struct SingularPoint {
    Point point;
    Record record;
    PerAxis target{};
    bool due = false;
  };

  static Record next_record(const Record* last, double indicator, double size, double excess,
                            double scale, double growth);
  void look_for_point(const Outcome& outcome, const Wish& wish, std::array<int, 2> focus);
  void grade_edge(const Outcome& outcome, const Wish& wish, int end, Index room,
                  std::vector<Box>& parts);

  const Discretization* discretization_;
  const BoundarySurvey* boundary_;
  std::vector<SingularPoint> points_;
  std::unordered_map<Box, Record, BoxHash> edges_;
};

} // namespace steklov::detail
