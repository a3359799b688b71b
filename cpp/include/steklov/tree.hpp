#pragma once

#include <steklov/domain.hpp>

#include <mutex>
#include <optional>

namespace steklov {

namespace detail {
class Partition;
}

/// A mesh: a domain cut into dyadic leaves. Immutable, cheap to copy.
class Tree {
public:
  static constexpr Index most_leaves = Index{1} << 21U;

  /// The leaves may come in any order, and must tile the domain.
  template <std::same_as<DyadicBox> General>
  Tree(Domain domain, std::vector<General> leaves) : domain_(std::move(domain)) {
    tile(std::move(leaves));
  }
  Tree(Domain domain, const std::vector<Box>& leaves);

  /// `2^level` leaves along each axis of each cell.
  static Tree uniform(const Domain& domain, int level);

  /// A new tree with these leaves halved along `axes`.
  [[nodiscard]] Tree refine(const std::vector<Index>& indices, Axes axes = Axes::all) const;

  /// The least refinement in which neighbours differ by at most a factor of two along their side.
  [[nodiscard]] Tree balanced() const;

  /// The coarsest tree that refines both.
  [[nodiscard]] Tree overlay(const Tree& other) const;

  [[nodiscard]] Index size() const { return std::ssize(boxes()); }
  [[nodiscard]] const Domain& domain() const { return domain_; }
  [[nodiscard]] const std::vector<DyadicBox>& boxes() const;
  /// Of each leaf; for a curved leaf, its bounding box.
  [[nodiscard]] std::vector<Extent> extents() const;

  // `boxes` and `extents` in the plane. They throw InvalidProblemError for other domains.
  [[nodiscard]] const std::vector<Box>& leaves() const;
  [[nodiscard]] std::vector<Bounds> bounds() const;

  /// The tensor grid of `nodes`, which lie in `[-1, 1]`, on each leaf; the last axis varies
  /// fastest.
  [[nodiscard]] Points grid(const std::vector<double>& nodes) const;

  /// Empty outside the domain.
  [[nodiscard]] std::optional<Index> leaf_at(const Position& point) const;
  /// That leaf, and where in it the point lies, from -1 to 1 along each of its axes.
  [[nodiscard]] std::optional<std::pair<Index, Position>> locate(const Position& point) const;

  bool operator==(const Tree& other) const;

  [[nodiscard]] const std::shared_ptr<const detail::Partition>& partition() const {
    return partition_;
  }

private:
  struct PlaneLeaves {
    std::once_flag made;
    std::vector<Box> boxes;
  };

  void tile(std::vector<DyadicBox> leaves);

  Domain domain_;
  std::shared_ptr<PlaneLeaves> plane_leaves_ = std::make_shared<PlaneLeaves>();
  std::shared_ptr<const detail::Partition> partition_;
};

} // namespace steklov
