#pragma once

#include "adapt/singular_edges.hpp"

namespace steklov::detail {

/// A leaf that is to be refined.
struct Mark {
  Index leaf;
  Axes axes;
  double excess; ///< its indicator over the threshold
};

/// Refines marked leaves: it raises their orders where that will do, and otherwise halves them.
/// Toward a singular point, edge or side it goes several levels in one round, as many as the rate
/// seen there in the last round says it will take.
class Grader {
public:
  /// @pre The first two outlive it.
  Grader(const Discretization& discretization, const ForcingSurvey& forcing, int min_order)
      : discretization_(&discretization), forcing_(&forcing), min_order_(min_order),
        edges_(discretization.layout()) {}

  /// The next mesh, of at most `budget` leaves. Earlier marks come first. A leaf whose order is
  /// chosen gets one at which its error should be below `allowed`.
  Mesh apply(const SolvedMesh& solved, const std::vector<Mark>& marks, double allowed,
             Index budget);

private:
  struct SingularPoint {
    Position point;
    Pace record;
    PerAxis target{};     ///< the lengths to grade down to
    bool due = false;     ///< in this round
    int order_around = 0; ///< the highest of the leaves next to those on it; zero if there are none
  };

  /// What a marked leaf's own values say of how to refine it.
  struct Trouble {
    Singularity singularity; ///< in a volume
    Axes axes = Axes::none;  ///< to halve, apart from any grading toward that
    std::optional<Target> needle_end;
    Axes rough = Axes::none; ///< those that `focus` is along; none if it is smooth
    std::array<int, most_dimensions> focus{};
  };

  [[nodiscard]] Trouble trouble_of(const SolvedMesh& solved, Mark mark) const;
  [[nodiscard]] std::optional<Position>
  point_of_trouble(const Element& element, Axes axes,
                   const std::array<int, most_dimensions>& focus) const;
  /// A point source on a leaf or beside it.
  [[nodiscard]] std::optional<Position> source_at(const DyadicBox& box) const;
  /// The known singular point on a leaf, or the end of `points_`.
  ByAbscissa<SingularPoint>::iterator point_on(const DyadicBox& box);
  void look_for_point(const SolvedMesh& solved, const Mark& mark,
                      const std::array<int, most_dimensions>& focus);
  void grade_side(const SolvedMesh& solved, const Mark& mark, int end, Index room,
                  std::vector<DyadicBox>& parts);
  void note_orders_around(const Tree& tree, const std::vector<int>& orders);
  void split(const SolvedMesh& solved, const Mark& mark, const Trouble& trouble, Index room,
             std::vector<DyadicBox>& parts);
  /// In a volume, schedules the grading toward where each marked leaf is singular.
  void note_singularities(const SolvedMesh& solved, const std::vector<Mark>& marks,
                          const std::vector<Trouble>& troubles);
  void grade_toward_edges(const SolvedMesh& solved, Index budget, std::vector<DyadicBox>& leaves);

  [[nodiscard]] bool keeps_highest_order(const DyadicBox& box) const;
  /// In a volume, takes from the leaves that stay the orders that they turned out not to need.
  void lower_idle_orders(const SolvedMesh& solved, Mesh& next);
  /// That of a leaf that was graded for a point's sake; zero for another.
  [[nodiscard]] int order_near_points(const SolvedMesh& solved, const DyadicBox& box,
                                      const PerAxis& ripples) const;
  /// That at which `box` holds the last solution, but for `ripples` along each axis.
  [[nodiscard]] int order_for_last_solution(const SolvedMesh& solved, const DyadicBox& box,
                                            PerAxis ripples) const;
  [[nodiscard]] int order_of_new_leaf(const SolvedMesh& solved, const DyadicBox& box) const;

  const Discretization* discretization_;
  const ForcingSurvey* forcing_;
  int min_order_;
  ByAbscissa<SingularPoint> points_;
  std::unordered_map<DyadicBox, Pace, BoxHash> sides_; // by the leaves that were graded toward
  std::vector<Target> needle_ends_;                    // of this round
  SingularEdges edges_;
  std::unordered_set<DyadicBox, BoxHash> judged_; // a leaf's order is lowered once at most
  double allowed_ = 0;                            // as `apply` was given it
};

} // namespace steklov::detail
