#pragma once

/// @file
/// Cells that are smooth images of the unit square or cube.

#include "linalg/tensor.hpp"

#include <steklov/domain.hpp>

#include <string_view>

namespace steklov::detail {

/// Chebyshev points a side in each piece of a sampled patch map. `DomainRecord` and files of format
/// 1 take it for granted.
constexpr int patch_order = 20;

/// How messages speak of such cells.
struct PatchWords {
  std::string_view one, many, side, parameters, coordinates;
};
constexpr PatchWords patch_words(int dimension) {
  if (dimension == 3) return {"block", "blocks", "face", "rst", "(r, s, t) = "};
  return {"patch", "patches", "edge", "st", dimension == 2 ? "(s, t) = " : ""};
}

/// Says that the maps are sampled on grids of this shape.
void set_map_orders(Cells& cells, const Shape& orders);

/// Samples the maps as piecewise polynomials good to rounding, and names each side by its
/// direction. Along an axis of order 2 they must be linear. The seams are left to be found.
Cells sampled_cells(int dimension, const std::vector<BatchPatchMap>& maps, const Shape& orders);

std::vector<BatchPatchMap> batched(int dimension, const std::vector<BlockMap>& maps);

} // namespace steklov::detail
