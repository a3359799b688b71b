#pragma once

#include <steklov/values.hpp>

namespace steklov::detail {

/// The sizes at which the dense routines change method. They affect speed alone, so the tests
/// shrink them, and reach every path with small matrices.
struct Thresholds {
  /// Up to this many entries a left factor stays in cache, and BLAS's packing does not pay.
  Index kernel_entries = 17000;
  /// Up to this many columns that holds for its transpose too.
  Index turned_columns = 16;
  /// The columns of a packed band of a larger one, which then fills most of the first-level cache.
  Index packed_depth = 176;
  /// From this many multiplications on, a product is worth sharing among threads.
  Index shared_product = 6'000'000;
  /// One thread's tile of such a product: large enough for BLAS to reach its peak rate.
  Index tile_rows = 1024, tile_columns = 384;

  /// Up to this size a matrix is factored on one thread.
  Index serial_lu = 600;
  /// The range of the panels of a larger one. Wide panels update faster but factor serially.
  Index narrowest_panel = 48, widest_panel = 192;
  /// The columns that one task swaps, updates or solves for.
  Index swap_columns = 64, update_columns = 192, solve_columns = 128;
  /// The size past which triangles are packed in wider slabs.
  Index wider_slabs = 1000;

  /// From this many unknowns and inputs on, a merge looks for couplings of low rank. It adds to the
  /// rank in steps of the second number.
  Index low_rank_size = 400, rank_step = 24;
  /// From this size on, the halves of a cut meet through such couplings too.
  Index bisected_size = 1500;

  /// The entries of the grids that fast diagonalization keeps in the first-level cache together.
  Index stacked_entries = 1200;

  /// The widest vectors that the product kernel may use where the processor has them: 2, 4 or 8.
  Index most_lanes = 8;
};

/// @pre Changed only while no call into the library runs.
inline Thresholds thresholds;

} // namespace steklov::detail
