#pragma once

#include <steklov/domain.hpp>

namespace steklov {

namespace detail {
class Partition;
}

/// A mesh: a domain cut into dyadic leaves. Immutable, cheap to copy.
class Tree {
public:
  static constexpr Index most_leaves = Index{1} << 21U;

  /// The leaves may come in any order, and must tile the domain.
  Tree(Domain domain, std::vector<Box> leaves);

  /// `4^level` leaves in each cell.
  static Tree uniform(const Domain& domain, int level);

  /// A new tree with these leaves halved along `axes`.
  [[nodiscard]] Tree refine(const std::vector<Index>& indices, Axes axes = Axes::both) const;

  /// The least refinement in which neighbours differ by at most a factor of two along their edge.
  [[nodiscard]] Tree balanced() const;

  /// The coarsest tree that refines both.
  [[nodiscard]] Tree overlay(const Tree& other) const;

  [[nodiscard]] Index size() const { return std::ssize(leaves()); }
  [[nodiscard]] const Domain& domain() const { return domain_; }
  [[nodiscard]] const std::vector<Box>& leaves() const;

  /// Each leaf's extent; for a curved leaf, its bounding box.
  [[nodiscard]] std::vector<Bounds> bounds() const;

  /// The tensor grid of `nodes`, which lie in `[-1, 1]`, on each leaf; `y` varies fastest.
  [[nodiscard]] Points grid(const std::vector<double>& nodes) const;

  bool operator==(const Tree& other) const;

  [[nodiscard]] const std::shared_ptr<const detail::Partition>& partition() const {
    return partition_;
  }

private:
  Domain domain_;
  std::shared_ptr<const detail::Partition> partition_;
};

} // namespace steklov
