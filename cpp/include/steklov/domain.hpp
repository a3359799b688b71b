#pragma once

#include <steklov/values.hpp>

#include <array>
#include <cstdint>
#include <functional>
#include <memory>

namespace steklov {

namespace detail {
class Layout;
}

enum class Side : std::uint8_t { left, right, bottom, top, inner, outer };
enum class Axes : std::uint8_t { none = 0, x = 1, y = 2, both = 3 };

/// An `x` interval and a `y` interval.
using Bounds = std::array<Interval, 2>;

/// A dyadic part of one cell of a domain: along each axis, piece `index` of `2^level` equal pieces.
struct Box {
  std::int64_t cell = 0;
  std::array<std::int64_t, 2> level{};
  std::array<std::int64_t, 2> index{};
  bool operator==(const Box&) const = default;
};

/// A domain as plain numbers, for storage.
struct DomainRecord {
  std::vector<Bounds> cells;              ///< physical for rectangles, the unit square for patches
  std::vector<std::array<Side, 4>> names; ///< of each cell's left, right, bottom and top side
  Axes periodic = Axes::none;
  std::vector<Box> map_pieces; ///< empty for rectangles
  Values map_samples;          ///< `x + iy` on a Chebyshev grid of each piece
};

/// A region of the plane, made of four-sided cells that meet edge to edge. Immutable, cheap to
/// copy.
class Domain {
public:
  explicit Domain(DomainRecord record);

  [[nodiscard]] DomainRecord record() const;
  [[nodiscard]] Bounds bounds() const;
  [[nodiscard]] bool contains(double x, double y) const;
  bool operator==(const Domain& other) const;

  [[nodiscard]] const detail::Layout& layout() const { return *layout_; }

private:
  std::shared_ptr<const detail::Layout> layout_;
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

} // namespace steklov
