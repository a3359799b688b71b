#pragma once

#include "geometry/extent.hpp"
#include "geometry/field.hpp"
#include "geometry/metric.hpp"

#include <atomic>
#include <optional>

namespace steklov::detail {

/// The map of a domain's cells at one point.
struct MappedPoint {
  Position point{};
  Jacobian jacobian; ///< by the cell's own coordinates
};

/// The maps of all cells as one piecewise polynomial, and its inverse.
class Atlas {
public:
  explicit Atlas(const Cells& cells);
  Atlas(const Atlas&) = delete;
  Atlas& operator=(const Atlas&) = delete;
  ~Atlas();

  [[nodiscard]] int dimension() const { return map_.dimension(); }
  [[nodiscard]] Index cells() const { return std::ssize(affine_); }
  /// Whether every cell has straight edges.
  [[nodiscard]] bool is_multilinear() const { return map_.order() == 2; }
  /// Those along which a cell's map is not linear.
  [[nodiscard]] Axes curved_axes(Index cell) const { return curved_[cell]; }
  /// It has a component for each coordinate.
  [[nodiscard]] const Field& map() const { return map_; }
  /// The bounding box of its samples.
  [[nodiscard]] const Extent& bounds() const { return bounds_; }

  [[nodiscard]] MappedPoint at(const Location& location) const;
  /// On a tensor grid of reference nodes in `box`. It is constant in a cell that is affine to
  /// within rounding, so that leaves of one size there are exactly alike, and can share their
  /// factors.
  [[nodiscard]] Metric metric(const DyadicBox& box, const NodeGrid& nodes) const;

  /// Where `point` lies. A cell's place `other_than` is not an answer, which exposes overlaps.
  [[nodiscard]] std::optional<Location> locate(const Position& point,
                                               const Location* other_than = nullptr) const;

  /// A part of a cell that is flat enough for Newton's method to start from its centre.
  struct Tile {
    Location centre;
    MappedPoint image;
  };

  /// As `locate`, but faster if the point is close to the `last` one, which it updates.
  [[nodiscard]] std::optional<Location> locate_after(std::optional<Tile>& last,
                                                     const Position& point) const;

private:
  struct Tiling {
    std::vector<Tile> tiles;
    ExtentSearch search;
  };

  /// Made when a point is first looked for: a solve has no need of it.
  [[nodiscard]] const Tiling& tiling() const;
  [[nodiscard]] std::optional<Jacobian> affine_jacobian(Index piece) const;
  void add_tiles(Index piece, std::vector<Tile>& tiles, std::vector<Extent>& bounds) const;
  /// Moves `tile` along to the answer. A step goes at most `reach` of the way to a cell's side.
  [[nodiscard]] std::optional<Location> invert(Tile& tile, const Position& target,
                                               double reach = 1) const;
  [[nodiscard]] bool has_cusp(Index cell) const;

  Extent bounds_;
  Field map_, derivatives_;
  std::vector<std::optional<Jacobian>> affine_;
  std::vector<Axes> curved_;
  mutable std::atomic<const Tiling*> tiling_{nullptr};
};

/// Entry `i` of each coordinate.
inline Position point_of(const std::vector<Grid>& coordinates, Index i) {
  Position point{};
  for (std::size_t k = 0; k < coordinates.size(); ++k) point[k] = coordinates[k][i].real();
  return point;
}

} // namespace steklov::detail
