#pragma once

#include "adapt/diagnosis.hpp"
#include "adapt/toward_points.hpp"

namespace steklov::detail {

/// A leaf that is to be refined.
struct Mark {
  Index leaf;
  Axes axes;
  double excess; ///< its indicator over the threshold
};

/// Refines marked leaves: it raises their orders where that will do, and otherwise halves them.
/// Toward a singular point or edge it goes several levels in one round, as many as the rate seen
/// there in the last round says it will take.
class Grader {
public:
  /// @pre The first two outlive it.
  Grader(const Discretization& discretization, const ForcingSurvey& forcing, int min_order)
      : discretization_(&discretization), forcing_(&forcing), min_order_(min_order) {}

  /// The next mesh, of at most `budget` leaves. Earlier marks come first. A leaf whose order is
  /// chosen gets one at which its error should be below `allowed`.
  Mesh apply(const SolvedMesh& solved, const std::vector<Mark>& marks, double allowed,
             Index budget);

private:
  /// How a singularity stood when it was last graded.
  struct Record {
    double indicator = 0;
    double size = 0;
    double levels = 0;
    double rate = 0; ///< the power of the size that the indicator follows; zero until it is known
  };
  struct SingularPoint {
    Position point;
    Record record;
    PerAxis target{};     ///< the lengths to grade down to
    bool due = false;     ///< in this round
    int order_around = 0; ///< the highest of the leaves next to those on it; zero if there are none
  };

  static Record next_record(const Record* last, double indicator, double size, double excess,
                            double scale, double trust);
  [[nodiscard]] std::optional<Position>
  point_of_trouble(const Element& element, Axes axes,
                   const std::array<int, most_dimensions>& focus) const;
  /// A point source on a leaf or beside it.
  [[nodiscard]] std::optional<Position> source_at(const DyadicBox& box) const;
  void look_for_point(const SolvedMesh& solved, const Mark& mark,
                      const std::array<int, most_dimensions>& focus);
  void grade_edge(const SolvedMesh& solved, const Mark& mark, int end, Index room,
                  std::vector<DyadicBox>& parts);
  void note_orders_around(const Tree& tree, const std::vector<int>& orders);
  void split(const SolvedMesh& solved, const Mark& mark, Index room, std::vector<DyadicBox>& parts);
  [[nodiscard]] int order_of_new_leaf(const SolvedMesh& solved, const DyadicBox& box,
                                      double allowed) const;

  const Discretization* discretization_;
  const ForcingSurvey* forcing_;
  int min_order_;
  ByAbscissa<SingularPoint> points_;
  std::unordered_map<DyadicBox, Record, BoxHash> edges_;
};

} // namespace steklov::detail
