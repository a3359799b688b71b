#pragma once

/// @file
/// Which sides of which leaves face each other.

#include "topology/cells.hpp"
#include "topology/partition.hpp"

#include <tuple>

namespace steklov::detail {

// A panel is one side of one leaf. Their numbers leave room for the sides of any dimension.
constexpr int panel_of(Index leaf, int side) { return most_sides * static_cast<int>(leaf) + side; }
constexpr Index leaf_of(int panel) { return panel / most_sides; }
constexpr int side_of(int panel) { return panel % most_sides; }

/// Piece `offset` of `2^depth` along one axis of a panel.
struct Piece {
  std::int64_t offset = 0;
  int depth = 0;
  bool reversed = false;

  /// Its centre and signed half-length, in the panel's coordinate on `[-1, 1]`.
  [[nodiscard]] double centre() const {
    return std::ldexp(2 * static_cast<double>(offset) + 1, -depth) - 1;
  }
  [[nodiscard]] double half_length() const { return std::ldexp(reversed ? -1.0 : 1.0, -depth); }
  auto operator<=>(const Piece&) const = default;
};

/// Where the common part of two panels lies on each. Both are listed by the master's axes.
struct Placement {
  using Pieces = std::array<Piece, most_dimensions - 1>;
  Pieces on_master, on_slave;
  bool swapped = false; ///< whether the slave has those two axes in the other order

  /// The halvings from a whole panel down to the common part.
  static int depth_of(const Pieces& pieces) { return pieces[0].depth + pieces[1].depth; }
  bool operator==(const Placement&) const = default;
  /// Written out, since libc++ has no `<=>` for arrays before version 17.
  bool operator<(const Placement& other) const {
    return std::tie(on_master, on_slave, swapped) <
           std::tie(other.on_master, other.on_slave, other.swapped);
  }
};

/// Two panels that face each other, wholly or in part. As in a mortar method, `u` on the master is
/// an unknown, and the slave takes its values from the masters across from it.
struct Overlap {
  int master, slave;
  Placement placement;
};

/// A contact is a set of panels that overlaps connect: two equal ones, one and the finer ones that
/// cover it, or in three dimensions panels that cross. Its masters are on the side that has fewer
/// panels, and of two equal panels the master is the one of lower order.
class Contacts {
public:
  /// `orders` has one for each leaf, or is empty if they are all the same.
  Contacts(const Cells& cells, const Partition& partition, std::span<const int> orders = {});

  /// Gives each leaf its entry of `numbers`, unless that is empty. Contacts keep their names.
  void renumber(std::span<const int> numbers);

  [[nodiscard]] const std::vector<Overlap>& overlaps() const { return overlaps_; }
  /// Those in which `panel` is the slave.
  [[nodiscard]] std::span<const Overlap> overlaps_of(int panel) const {
    return std::span(overlaps_).subspan(first_overlap_[panel],
                                        first_overlap_[panel + 1] - first_overlap_[panel]);
  }
  /// The contact of a panel is named after one of its panels. @pre It is not on the boundary.
  [[nodiscard]] int contact_of(int panel) const { return contact_[panel]; }
  [[nodiscard]] int panels_in(int contact) const { return sizes_[contact]; }
  /// @pre The domain's dimension has that side.
  [[nodiscard]] bool on_boundary(int panel) const { return sizes_[contact_[panel]] == 1; }

  static constexpr std::size_t bytes_a_panel = 3 * sizeof(int) + sizeof(Overlap) / 2;

private:
  void list_by_slave(const std::vector<Overlap>& found);

  std::vector<Overlap> overlaps_;
  std::vector<int> first_overlap_, contact_, sizes_;
};

} // namespace steklov::detail
