#pragma once

#include <steklov/values.hpp>

#include <array>

namespace steklov::detail {

/// The sizes at which the dense routines change method. They affect speed alone, so the tests
/// shrink them, and reach every path with small matrices.
struct Thresholds {
  /// Up to this many entries a left factor stays in cache, and BLAS's packing does not pay.
  Index kernel_entries = 12000;
  /// From this many multiplications on, a product is worth sharing among threads.
  Index shared_product = 6'000'000;
  /// One thread's tile of such a product: large enough for BLAS to reach its peak rate.
  Index tile_rows = 1024, tile_columns = 384;

  /// Up to this size a matrix is factored on one thread.
  Index serial_lu = 400;
  /// The range of the panels of a larger one. Wide panels update faster but factor serially.
  Index narrowest_panel = 48, widest_panel = 192;
  /// The columns that one task swaps, updates or solves for.
  Index swap_columns = 64, update_columns = 192, solve_columns = 128;
  /// The sizes past which complex triangles, and then all, are packed in wider slabs for BLAS.
  std::array<Index, 2> wider_slabs{320, 1000};

  /// The entries of the grids that fast diagonalization keeps in the first-level cache together.
  Index stacked_entries = 1200;

  /// Whether the product kernel may use AVX2 where the processor has it.
  bool wide_vectors = true;
};

/// @pre Changed only while no call into the library runs.
inline Thresholds thresholds;

} // namespace steklov::detail
