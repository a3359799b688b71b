#pragma once

#include "mesh/field.hpp"
#include "mesh/metric.hpp"

#include <optional>

namespace steklov::detail {

/// What lies across one side of a cell.
struct Seam {
  int cell = -1; ///< -1 on the boundary
  int side = 0;
  bool reversed = false;
};
using Seams = std::vector<std::array<Seam, 4>>;

/// A node of the nested dissection of the cells.
struct Cluster {
  int cell = -1; ///< -1 for an inner node
  std::array<int, 2> children{};
  Bounds bounds;
};

/// Children come before parents.
std::vector<Cluster> dissect(const std::vector<Bounds>& cell_bounds, const Seams& seams);

/// The bounding box of `points`.
Bounds bounds_of(const Points& points);
Bounds hull(const Bounds& a, const Bounds& b);

class PatchAtlas;
using NodeList = std::span<const double>;

/// A domain's cells, how they are joined, and where they lie in the plane. Nothing else in the
/// library knows whether they are rectangles or curved patches.
class Layout {
public:
  explicit Layout(DomainRecord record);

  [[nodiscard]] const DomainRecord& record() const { return record_; }
  [[nodiscard]] const std::vector<Bounds>& cells() const { return record_.cells; }
  [[nodiscard]] const Seam& seam(Index cell, int side) const { return seams_[cell][side]; }
  [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }
  [[nodiscard]] const Bounds& bounds() const { return clusters_.back().bounds; }
  [[nodiscard]] double span(int axis) const { return bounds()[axis].upper - bounds()[axis].lower; }
  [[nodiscard]] double diameter() const { return std::max(span(0), span(1)); }
  [[nodiscard]] bool is_curved() const { return atlas_ != nullptr; }
  [[nodiscard]] bool on_boundary(const Box& box, int side) const {
    return on_cell_side(box, side) && seam(box.cell, side).cell < 0;
  }

  /// Appends the tensor grid of reference nodes on `box`, `y` fastest.
  void append_points(const Box& box, NodeList xs, NodeList ys, Points& points) const;
  /// Appends points on one side, with their normals.
  void append_side(const Box& box, int side, NodeList nodes, Points& points) const;
  [[nodiscard]] Point point(const Box& box, double x_node = 0, double y_node = 0) const;
  [[nodiscard]] Bounds bounds(const Box& box) const;

  [[nodiscard]] Metric metric(const Box& box, NodeList xs, NodeList ys) const;
  [[nodiscard]] Metric side_metric(const Box& box, int side, NodeList nodes) const;
  /// The box's physical size along each of its axes, at the rate of its centre.
  [[nodiscard]] std::array<double, 2> lengths(const Box& box) const;
  /// The rounding error of the coordinates in `box`, as a fraction of its size along `axis`.
  [[nodiscard]] double granularity(const Box& box, int axis) const;
  /// Along the axis where it is larger.
  [[nodiscard]] double granularity(const Box& box) const {
    return std::max(granularity(box, 0), granularity(box, 1));
  }
  /// False once the halves would be too small for floating point to place nodes in.
  [[nodiscard]] bool can_split(const Box& box, int axis) const;
  [[nodiscard]] Axes splittable(const Box& box, Axes axes = Axes::both) const {
    return common(axes, axes_where(can_split(box, 0), can_split(box, 1)));
  }

  /// Points outside by no more than rounding count as inside.
  [[nodiscard]] std::optional<Location> locate(Point point) const;
  /// Physical derivatives from those in cell coordinates.
  [[nodiscard]] std::array<Complex, 2> gradient(const Location& location,
                                                const Field::Jet& jet) const;

private:
  [[nodiscard]] std::vector<double> placed(const Box& box, int axis, NodeList nodes) const;
  [[nodiscard]] std::optional<Location> search(const Cluster& cluster, Point point,
                                               double slack) const;

  DomainRecord record_;
  std::shared_ptr<const PatchAtlas> atlas_;
  Seams seams_;
  std::vector<Cluster> clusters_;
};

/// Joins rectangles that share a whole side.
Seams match_rectangles(const std::vector<Bounds>& cells, Axes periodic);

/// The largest coordinate in `bounds`, which sets the size of rounding errors there.
double magnitude(const Bounds& bounds);

constexpr std::array<Side, 4> usual_names{Side::left, Side::right, Side::bottom, Side::top};

} // namespace steklov::detail
