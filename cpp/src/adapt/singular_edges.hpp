/// @file
/// In a volume, a solution is singular along the edges of the domain and of its materials. It is
/// smooth along them, so the leaves there are halved only across, and become needles.
#pragma once

#include "adapt/diagnosis.hpp"
#include "adapt/pace.hpp"
#include "adapt/toward_points.hpp"

#include <unordered_map>

namespace steklov::detail {

/// The axes across which a leaf is singular at one of their ends: two at an edge, three at a
/// corner, or none.
struct Singularity {
  Axes axes = Axes::none;
  std::array<int, most_dimensions> ends{};

  Singularity() = default;
  Singularity(const SolvedMesh& solved, Index leaf);
};

/// Finds such edges, and grades all the leaves around each together. A leaf that lagged behind its
/// neighbours would pass its error to them, where it looks like a singularity of its own.
class SingularEdges {
public:
  /// What the parts that grading makes need.
  struct Need {
    int order;       ///< for the singular part
    PerAxis ripples; ///< the error, along each axis, below which the last solution tells nothing
  };
  /// The size to which a leaf is about to be graded at a singular corner; zero if it is not.
  using CornerSize = std::function<double(const DyadicBox&)>;

  /// @pre The layout outlives it.
  explicit SingularEdges(const Layout& layout) : layout_(&layout) {}

  /// Starts a round, in which no edge is due yet.
  void start();
  /// Makes the edge of `box` due at which it is singular. @pre That is across two axes.
  void demand(const DyadicBox& box, const Singularity& singularity);
  /// Decides how far to go along each edge that is due, for indicators of at most `allowed`.
  void plan(const SolvedMesh& solved, double allowed, const CornerSize& corner_size);

  /// The axes along which `box` is too long for the edges that it has.
  [[nodiscard]] Axes too_long(const DyadicBox& box) const;
  /// Notes that a box was halved for that reason.
  void note_split(const DyadicBox& box, std::span<const DyadicBox> parts);
  /// Whether `box` lies on an edge that was ever due.
  [[nodiscard]] bool has_leaf(const DyadicBox& box) const { return !touches(box).empty(); }
  /// Empty unless `box` was made in that way, or lies on such an edge.
  [[nodiscard]] std::optional<Need> need_of(const DyadicBox& box) const;

private:
  struct Edge {
    Pace pace;
    bool due = false;
    /// The width to grade down to, by the length of a leaf. Both are logarithms. Toward a corner
    /// the leaves grow shorter, and the singularity may grow stronger.
    std::map<double, double> widths;

    [[nodiscard]] double width_for(double length) const;
  };
  /// One of a leaf's twelve edges that lies on a singular one.
  struct Touch {
    int edge, along;
  };

  /// The middle of the line through a whole cell on which an edge of `box` lies. Cells meet side to
  /// side, so all of them that share the line agree on it.
  [[nodiscard]] Position middle_of(DyadicBox box, int along,
                                   const std::array<int, most_dimensions>& ends) const;
  [[nodiscard]] int find(const DyadicBox& box, int along, const Position& middle) const;
  [[nodiscard]] std::vector<Touch> touches(const DyadicBox& box) const;

  const Layout* layout_;
  std::vector<Edge> edges_;
  ByAbscissa<std::pair<Position, int>> middles_;
  double allowed_ = 0;
  std::unordered_map<DyadicBox, Need, BoxHash> needs_;
};

} // namespace steklov::detail
