#pragma once

#include "geometry/extent.hpp"
#include "geometry/field.hpp"
#include "geometry/metric.hpp"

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

  [[nodiscard]] int dimension() const { return map_.dimension(); }
  [[nodiscard]] Index cells() const { return std::ssize(affine_); }
  /// Whether every cell has straight edges.
  [[nodiscard]] bool is_multilinear() const { return map_.order() == 2; }
  /// It has a component for each coordinate.
  [[nodiscard]] const Field& map() const { return map_; }
  /// A little more than the bounding box.
  [[nodiscard]] const Extent& bounds() const { return search_.whole(); }

  [[nodiscard]] MappedPoint at(const Location& location) const;
  /// On a tensor grid of reference nodes in `box`. It is constant in a cell that is affine to
  /// within rounding, so that leaves of one size there are exactly alike, and can share their
  /// factors.
  [[nodiscard]] Metric metric(const DyadicBox& box, const NodeGrid& nodes) const;

  /// Where `point` lies. A cell's place `other_than` is not an answer, which exposes overlaps.
  [[nodiscard]] std::optional<Location> locate(const Position& point,
                                               const Location* other_than = nullptr) const;

private:
  /// A part of a cell that is flat enough for Newton's method to start from its centre.
  struct Tile {
    Location centre;
    MappedPoint image;
  };

  [[nodiscard]] std::optional<Jacobian> affine_jacobian(Index piece) const;
  void add_tiles(const DyadicBox& piece, std::vector<Extent>& bounds);
  [[nodiscard]] std::optional<Location> invert(const Tile& tile, const Position& target) const;

  Field map_, derivatives_;
  std::vector<std::optional<Jacobian>> affine_;
  std::vector<Tile> tiles_;
  ExtentSearch search_;
};

/// Entry `i` of each coordinate.
inline Position point_of(const std::vector<Grid>& coordinates, Index i) {
  Position point{};
  for (std::size_t k = 0; k < coordinates.size(); ++k) point[k] = coordinates[k][i].real();
  return point;
}

} // namespace steklov::detail
