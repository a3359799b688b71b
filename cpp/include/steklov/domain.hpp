#pragma once

#include <steklov/values.hpp>

#include <array>
#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>

namespace steklov {

namespace detail {
class Layout;
}

/// The names of the sides of the ready-made plane domains.
enum class Side : std::uint8_t { left, right, bottom, top, inner, outer };

/// A set of axes. `both` is x and y, and `all` is every axis that a domain has.
enum class Axes : std::uint8_t { none = 0, x = 1, y = 2, both = 3, z = 4, xz = 5, yz = 6, all = 7 };

/// An interval along each axis. Those of the axes that a domain lacks are left at `[0, 1]`.
using Extent = std::array<Interval, most_dimensions>;

/// A part of one cell of a domain: along each axis, piece `index` of `2^level` equal pieces.
struct DyadicBox {
  std::int64_t cell = 0;
  std::array<std::int64_t, most_dimensions> level{};
  std::array<std::int64_t, most_dimensions> index{};
  bool operator==(const DyadicBox&) const = default;
};

/// What lies across one side of a cell.
struct Seam {
  int cell = -1; ///< -1 on the boundary
  int side = 0;
  /// Bit 0 or 1 is set if the first or second axis along this side runs the other way in that cell.
  /// Bit 2 is set if the two have changed places there.
  int turn = 0;
  bool operator==(const Seam&) const = default;
};

/// A domain of any dimension as plain numbers. Side `2 * axis` of a cell is at the lower end of
/// that axis, and the next side at the upper end.
struct Cells {
  int dimension = 2;
  std::vector<Extent> extents; ///< physical, or the unit cube if the cells are mapped
  std::vector<Seam> seams;     ///< for each side of each cell; if empty, found from their places
  std::vector<int> side_tags;  ///< for each side of each cell, its place in `side_names`
  std::vector<std::string> side_names;
  std::vector<int> region_tags; ///< for each cell, its place in `region_names`; may be empty
  std::vector<std::string> region_names;
  Axes periodic = Axes::none;
  int map_order = 0;                 ///< Chebyshev points along an axis of a piece; 0 with no maps
  std::vector<DyadicBox> map_pieces; ///< on each, the cell's map is a polynomial
  std::vector<double> map_samples;   ///< for each piece, each coordinate on its grid
  /// Empty, or an order for each axis if they differ. `map_order` is then the largest.
  std::vector<int> map_orders = {}; // NOLINT(readability-redundant-member-init): may be left out
  bool operator==(const Cells&) const = default;

  static constexpr auto bound_members() {
    return std::tuple(&Cells::dimension, &Cells::extents, &Cells::seams, &Cells::side_tags,
                      &Cells::side_names, &Cells::region_tags, &Cells::region_names,
                      &Cells::periodic, &Cells::map_order, &Cells::map_pieces, &Cells::map_samples);
  }
};

/// An `x` interval and a `y` interval.
using Bounds = std::array<Interval, 2>;

/// A `DyadicBox` of the plane.
struct Box {
  std::int64_t cell = 0;
  std::array<std::int64_t, 2> level{};
  std::array<std::int64_t, 2> index{};
  bool operator==(const Box&) const = default;
};

/// The `Cells` of a plane domain whose sides are all named by a `Side`.
struct DomainRecord {
  std::vector<Bounds> cells;              ///< physical for rectangles, the unit square for patches
  std::vector<std::array<Side, 4>> names; ///< of each cell's left, right, bottom and top side
  Axes periodic = Axes::none;
  std::vector<Box> map_pieces; ///< empty for rectangles
  Values map_samples;          ///< `x + iy` on a Chebyshev grid of each piece
};

/// A region of one, two or three dimensions, made of cells that meet side to side. Each cell is an
/// interval, rectangle or box, or a smooth image of one. Immutable, cheap to copy.
class Domain {
public:
  explicit Domain(DomainRecord record);
  template <std::same_as<Cells> General>
  explicit Domain(General cells) : layout_(lay_out(std::move(cells))) {}

  [[nodiscard]] int dimension() const;
  [[nodiscard]] const Cells& cells() const;
  /// The bounding box.
  [[nodiscard]] Extent extent() const;
  [[nodiscard]] bool contains(const Position& point) const;
  /// The names that parts of the boundary have.
  [[nodiscard]] std::vector<std::string> sides() const;
  /// The places in `Cells::side_names` of these names. @throws InvalidProblemError for others.
  [[nodiscard]] std::vector<int> side_tags(const std::vector<std::string>& names) const;
  bool operator==(const Domain& other) const;

  /// The tensor grid of `nodes`, which lie in `[-1, 1]`, on each box; the last axis varies fastest.
  [[nodiscard]] Points grid(std::span<const DyadicBox> boxes,
                            const std::vector<double>& nodes) const;
  /// For each box, coordinate and axis of the box in turn, the derivative on that grid.
  [[nodiscard]] std::vector<double> jacobians(std::span<const DyadicBox> boxes,
                                              const std::vector<double>& nodes) const;

  // These three are for plane domains, and throw InvalidProblemError for others.
  [[nodiscard]] DomainRecord record() const;
  [[nodiscard]] Bounds bounds() const;
  [[nodiscard]] bool contains(double x, double y) const;

  [[nodiscard]] const detail::Layout& layout() const { return *layout_; }

private:
  static std::shared_ptr<const detail::Layout> lay_out(Cells cells);

  std::shared_ptr<const detail::Layout> layout_;
};

struct CuboidOptions {
  std::vector<double> x_breaks, y_breaks, z_breaks; ///< places that are always sides of leaves
  Axes periodic = Axes::none;
};

/// An interval, a rectangle or a box: the product of one, two or three intervals. Its sides answer
/// to "xmin", "xmax", "ymin" and so on, and in fewer than three dimensions to a `Side` as well.
struct Cuboid : Domain {
  explicit Cuboid(std::initializer_list<Interval> intervals, const CuboidOptions& options = {})
      : Cuboid(std::span(intervals), options) {}
  explicit Cuboid(std::span<const Interval> intervals, const CuboidOptions& options = {});
};

/// Cells with straight edges, as a mesher gives them.
struct MeshArrays {
  int dimension = 2;
  std::vector<Position> vertices;
  /// The `2^dimension` vertices of each cell in turn, with its last axis varying fastest.
  std::vector<Index> corners;
  /// As in `Cells`. With no tags, the whole boundary is "outer".
  std::vector<int> side_tags;
  std::vector<std::string> side_names;
  std::vector<int> region_tags;
  std::vector<std::string> region_names;
};

/// Cells are joined where they share all the vertices of a side.
struct StraightMesh : Domain {
  explicit StraightMesh(const MeshArrays& mesh);
};

struct RectangleOptions {
  std::vector<double> x_breaks, y_breaks; ///< lines that are always leaf edges
  Axes periodic = Axes::none;
};

struct Rectangle : Domain {
  Rectangle(Interval x, Interval y, const RectangleOptions& options = {});
};

/// Any union of rectangles. Sides are named by their outward normal.
struct Rectangles : Domain {
  explicit Rectangles(const std::vector<Bounds>& rectangles);
};

/// A smooth map of the unit square. It is sampled once, when the domain is made.
using PatchMap = std::function<Point(double s, double t)>;
/// The same for many points at a time: takes `s` and `t` as `x` and `y`.
using BatchPatchMap = std::function<Points(const Points&)>;

/// Curved quadrilaterals. Left, right, bottom and top name the sides `s = 0, 1` and `t = 0, 1`.
struct Patches : Domain {
  explicit Patches(const std::vector<PatchMap>& maps);
  static Domain from_batches(const std::vector<BatchPatchMap>& maps);
};

/// Its boundary is `Side::outer`.
struct Disk : Domain {
  explicit Disk(double radius = 1, Point center = {});
};

/// Its boundary is `Side::inner` and `Side::outer`.
struct Annulus : Domain {
  Annulus(double inner, double outer, Point center = {});
};

/// Any union of boxes. Sides are named by their outward normal: "xmin", "xmax" and so on.
struct Boxes : Domain {
  explicit Boxes(const std::vector<Extent>& boxes);
};

/// A smooth map of the unit cube. It is sampled once, when the domain is made.
using BlockMap = std::function<Position(double r, double s, double t)>;

/// Curved hexahedra. "xmin" and "xmax" name the sides `r = 0, 1`, and so on for `s` and `t`.
struct Blocks : Domain {
  explicit Blocks(const std::vector<BlockMap>& maps);
  /// Each takes `r`, `s` and `t` as `x`, `y` and `z`.
  static Domain from_batches(const std::vector<BatchPatchMap>& maps);
};

/// Its boundary is "outer".
struct Ball : Domain {
  explicit Ball(double radius = 1, const Position& center = {});
};

/// The prism on a plane domain. It keeps the names, regions and periods, and adds the sides "zmin"
/// and "zmax".
Domain extrude(const Domain& plane, Interval z, const std::vector<double>& z_breaks = {});

/// A full turn about the z axis of a plane domain whose `(x, y)` are `(r, z)`, with `r > 0`. It
/// keeps the names, the regions and any period along the axis.
Domain revolve(const Domain& plane);

} // namespace steklov
