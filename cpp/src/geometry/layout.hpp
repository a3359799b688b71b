#pragma once

#include "geometry/atlas.hpp"
#include "runtime/text.hpp"
#include "topology/cells.hpp"

namespace steklov::detail {

/// A node of the nested dissection of the cells.
struct Cluster {
  int cell = -1; ///< -1 for an inner node
  std::array<int, 2> children{};
  Extent bounds;
};

/// Children come before parents.
std::vector<Cluster> dissect(const std::vector<Extent>& cell_bounds, const Cells& cells);

/// Where a domain's cells lie. Little else in the library knows whether they are cuboids or mapped.
class Layout {
public:
  explicit Layout(Cells cells);

  [[nodiscard]] const Cells& cells() const { return cells_; }
  [[nodiscard]] Index cell_count() const { return std::ssize(cells_.extents); }
  [[nodiscard]] int dimension() const { return cells_.dimension; }
  /// Of each cell or leaf.
  [[nodiscard]] int sides() const { return 2 * dimension(); }
  [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }
  [[nodiscard]] const Extent& bounds() const { return clusters_.back().bounds; }
  [[nodiscard]] double span(int axis) const { return length_of(bounds()[axis]); }
  [[nodiscard]] double diameter() const { return longest_side(bounds(), dimension()); }
  /// The shortest side of the bounding box.
  [[nodiscard]] double thickness() const;
  [[nodiscard]] bool is_curved() const { return atlas_ != nullptr; }
  /// @pre It is curved.
  [[nodiscard]] const Atlas& atlas() const { return *atlas_; }

  [[nodiscard]] bool on_boundary(const DyadicBox& box, int side) const {
    return detail::on_boundary(cells_, box, side);
  }
  [[nodiscard]] int tag_of(Index cell, int side) const {
    return cells_.side_tags[side_number(cells_, cell, side)];
  }
  /// Those that some part of the boundary has.
  [[nodiscard]] const std::vector<int>& boundary_tags() const { return boundary_tags_; }
  /// The tags of these sides. "xmin" stands for "left" if that lies across x, and so on.
  /// @throws InvalidProblemError if a name is unknown, or if none is on the boundary.
  [[nodiscard]] std::vector<int> tags_named(std::span<const std::string> names) const;

  /// Appends the tensor grid of reference nodes on `box`, the last axis fastest.
  void append_points(const DyadicBox& box, const NodeGrid& nodes, Points& points) const;
  /// Appends points on one side, with their normals.
  void append_side(const DyadicBox& box, int side, NodeList nodes, Points& points) const;
  /// The same with nodes of their own along each axis of the side. Those across it are not read.
  void append_side_grid(const DyadicBox& box, int side, NodeGrid grid, Points& points) const;
  /// At these reference coordinates; by default, the centre.
  [[nodiscard]] Place point(const DyadicBox& box, const Position& at = {}) const;
  /// Entry `i` of a grid.
  [[nodiscard]] Place point(const DyadicBox& box, const NodeGrid& nodes, Index i) const;
  [[nodiscard]] Extent bounds(const DyadicBox& box) const;

  [[nodiscard]] Metric metric(const DyadicBox& box, const NodeGrid& nodes) const;
  /// The box's physical size along each of its axes, at the rate of its centre.
  [[nodiscard]] PerAxis lengths(const DyadicBox& box) const;
  /// The rounding error of the coordinates in `box`, as a fraction of its size along each axis.
  [[nodiscard]] PerAxis granularity(const DyadicBox& box) const;
  /// Those of `axes` along which the halves would be large enough for floating point to place nodes
  /// in.
  [[nodiscard]] Axes splittable(const DyadicBox& box, Axes axes = Axes::all) const;

  /// Points outside by no more than rounding count as inside.
  [[nodiscard]] std::optional<Location> locate(const Position& point) const;
  /// For one of many in a row, each of which may be close to the `last`.
  [[nodiscard]] std::optional<Location> locate_after(std::optional<Atlas::Tile>& last,
                                                     const Position& point) const {
    return is_curved() ? atlas_->locate_after(last, point) : locate(point);
  }
  /// Physical derivatives from those in cell coordinates.
  [[nodiscard]] std::array<Complex, most_dimensions> gradient(const Location& location,
                                                              const Field::Jet& jet) const;

private:
  [[nodiscard]] std::optional<Location> search(const Cluster& cluster, const Position& point,
                                               double slack) const;
  void check_seams_meet() const;
  [[nodiscard]] int tag_named(std::string_view name) const;
  /// Whether the whole boundary with this tag is parallel to that side of a cuboid.
  [[nodiscard]] bool faces(int tag, int side) const;

  Cells cells_;
  std::shared_ptr<const Atlas> atlas_;
  std::vector<int> boundary_tags_;
  std::vector<Cluster> clusters_;
};

} // namespace steklov::detail
