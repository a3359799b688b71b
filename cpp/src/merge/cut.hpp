#pragma once

#include "linalg/low_rank.hpp"
#include "merge/box_map.hpp"
#include "merge/wiring.hpp"

namespace steklov::detail {

/// A merge's front, from the blocks of the maps that have the cut in their rows or columns.
class Cut {
public:
  /// @pre Both outlive it.
  Cut(const Wiring& wiring, Maps maps);

  /// As `Front::coupling` and `Front::feedback`. They must not outlive it.
  [[nodiscard]] ImplicitMatrix coupling() const;
  [[nodiscard]] ImplicitMatrix feedback() const;
  template <class T> [[nodiscard]] Dense<T> pivot() const;

private:
  struct Sides {
    std::vector<int> on_cut, staying; // entries of one box's map
  };

  /// The blocks of all the boxes, along a diagonal.
  [[nodiscard]] BlockSum blocks(std::vector<int> Sides::* rows,
                                std::vector<int> Sides::* columns) const;

  Maps maps_;
  std::vector<Sides> sides_;
  Wiring inner_; // that of the boxes if they had only the cut's panels
};

} // namespace steklov::detail
