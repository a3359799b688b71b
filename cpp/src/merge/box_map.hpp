#pragma once

#include "linalg/elimination.hpp"

#include <memory>

namespace steklov::detail {

/// A matrix as a sum of blocks, each of which is dense or the product of two.
struct BlockSum {
  struct Term {
    Index row, column; ///< where it begins
    AnyMatrix left;
    std::optional<AnyMatrix> right;
  };

  Index rows = 0, cols = 0;
  bool complex = false; ///< then all terms are
  std::vector<Term> terms;

  /// `y += matrix · x`, or the same with the transpose. Complex columns are paired.
  void apply(Op op, RealInput x, RealView y) const;
  /// Writes out some columns. @pre `T` is its type.
  template <class T> void write(Index first, View<T> columns) const;
};

/// The matrix from a box's inputs to its outputs. Copies share its entries.
///
/// That of a large box is never written out. It is its halves' maps, on the panels that stay, less
/// a product of low rank. The next merge needs in full only the block on its own cut.
class BoxMap {
public:
  BoxMap() = default;
  explicit BoxMap(std::shared_ptr<const AnyMatrix> dense) : dense_(std::move(dense)) {}
  explicit BoxMap(AnyMatrix dense) : dense_(std::make_shared<AnyMatrix>(std::move(dense))) {}
  /// `staying` has the place of each input among those of the halves, one after the other.
  /// @pre `elimination` has a low rank, and outlives the map.
  BoxMap(std::span<const BoxMap> halves, std::vector<int> staying, const Elimination& elimination);

  [[nodiscard]] Index size() const;
  [[nodiscard]] bool is_complex() const;
  /// Null if it is not written out.
  [[nodiscard]] const std::shared_ptr<const AnyMatrix>& dense() const { return dense_; }
  [[nodiscard]] std::shared_ptr<const AnyMatrix> written_out() const;
  [[nodiscard]] BlockSum all() const;
  /// Some of its rows and columns. @pre Both ascend.
  [[nodiscard]] BlockSum block(std::span<const int> rows, std::span<const int> columns) const;

private:
  struct Merged;
  /// Rows or columns of one box's map, and the place of the first in the block that is sought.
  struct Selection {
    std::vector<int> entries;
    Index first;
  };

  template <class T>
  void add_terms(const Selection& rows, const Selection& columns, BlockSum& block) const;

  std::shared_ptr<const AnyMatrix> dense_;
  std::shared_ptr<const Merged> merged_;
};

/// The maps of the boxes being merged, in the order of their panels.
using Maps = std::span<const BoxMap>;

} // namespace steklov::detail
