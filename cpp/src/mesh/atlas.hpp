#pragma once

#include "mesh/layout.hpp"

namespace steklov::detail {

/// Chebyshev points a side in each piece of a sampled patch map. It is part of the file format.
constexpr Index map_order = 20;

/// The maps of all patches as one piecewise polynomial `x + iy`, and its inverse.
class PatchAtlas {
public:
  using Tangents = std::array<Complex, 2>;

  explicit PatchAtlas(const DomainRecord& record);

  [[nodiscard]] const Field& map() const { return map_; }
  /// The map's derivative by `s` or `t`.
  [[nodiscard]] const Field& tangent(int axis) const { return tangents_[axis]; }
  /// Both derivatives, if the patch is a parallelogram to within rounding. Its leaves of one size
  /// are then exactly alike, and can share their factors.
  [[nodiscard]] const std::optional<Tangents>& constant_tangents(Index patch) const {
    return constant_tangents_[patch];
  }
  [[nodiscard]] Index patches() const { return std::ssize(map_.partition().cells()); }
  [[nodiscard]] const Bounds& bounds() const { return bounds_; }

  /// Where `point` lies. A patch's place `other_than` is not an answer, which exposes overlaps.
  [[nodiscard]] std::optional<Location> locate(Point point,
                                               const Location* other_than = nullptr) const;

private:
  /// A part of a patch that is flat enough for Newton's method to start from its centre.
  struct Tile {
    Location centre;
    Field::Jet jet;
    Bounds bounds;
  };

  void find_parallelograms();
  void add_tiles(const Box& piece);
  [[nodiscard]] Index bucket(int axis, double x) const;
  [[nodiscard]] std::optional<Location> invert(const Tile& tile, Complex target) const;

  Field map_;
  std::array<Field, 2> tangents_;
  std::vector<std::optional<Tangents>> constant_tangents_;
  Bounds bounds_;
  std::vector<Tile> tiles_;
  Index buckets_a_side_ = 1;
  std::vector<std::vector<int>> buckets_;
};

/// Joins patches along their shared edges.
/// @throws InvalidProblemError if a patch folds, or two overlap or nearly meet.
Seams match_patches(const PatchAtlas& atlas);

} // namespace steklov::detail
