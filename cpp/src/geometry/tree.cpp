#include "geometry/layout.hpp"
#include "topology/contacts.hpp"

#include <steklov/runtime.hpp>
#include <steklov/tree.hpp>

namespace steklov {

using namespace detail;

namespace {

void check_size(double leaves) {
  constexpr double bytes_a_leaf = sizeof(DyadicBox) + 2 * sizeof(Partition::Node);
  if (leaves > Tree::most_leaves)
    throw ResourceLimitError(
        text("a tree of ", leaves, " leaves is past the limit of ", Tree::most_leaves));
  if (leaves > 1e5 && leaves * bytes_a_leaf > static_cast<double>(available_memory()))
    throw ResourceLimitError(text("a tree of ", leaves, " leaves needs ",
                                  bytes_text(leaves * bytes_a_leaf),
                                  ", more memory than is available"));
}

Tree split(const Tree& tree, const std::vector<Axes>& axes) {
  const Layout& layout = tree.domain().layout();
  std::vector<DyadicBox> leaves;
  for (Index leaf = 0; leaf < tree.size(); ++leaf) {
    const DyadicBox& box = tree.boxes()[leaf];
    if (layout.splittable(box, axes[leaf]) != axes[leaf])
      throw ResourceLimitError(
          text("leaf ", leaf, " at ", layout.point(box),
               " is at the depth limit: its halves would be too small for floating point"));
    split_into(box, axes[leaf], leaves);
  }
  return {tree.domain(), std::move(leaves)};
}

} // namespace

void Tree::tile(std::vector<DyadicBox> leaves) {
  check_size(static_cast<double>(leaves.size()));
  partition_ =
      std::make_shared<Partition>(domain_.dimension(), domain_.cells().extents, std::move(leaves));
}

Tree Tree::uniform(const Domain& domain, int level) {
  if (level < 0) invalid("level must be 0 or more, not ", level);
  const int d = domain.dimension();
  const Index cells = domain.layout().cell_count();
  check_size(static_cast<double>(cells) * std::pow(std::exp2(d), level));
  const Shape shape = Shape::cube(d, Index{1} << level);
  std::vector<DyadicBox> leaves;
  leaves.reserve(cells * shape.size());
  for (Index cell = 0; cell < cells; ++cell) {
    for (Index k = 0; k < shape.size(); ++k) {
      const auto [i, j, l] = shape.unflat(k);
      leaves.push_back({cell, {level, d > 1 ? level : 0, d > 2 ? level : 0}, {i, j, l}});
    }
  }
  return {domain, std::move(leaves)};
}

const std::vector<DyadicBox>& Tree::boxes() const { return partition_->leaves(); }

Tree Tree::refine(const std::vector<Index>& indices, Axes axes) const {
  const Axes present = axes & every_axis(domain_.dimension());
  if (axes != Axes::all && axes != present) invalid("axis names one that the domain lacks");
  std::vector<Axes> marks(size(), Axes::none);
  for (const Index leaf : indices) {
    if (leaf < 0 || leaf >= size())
      invalid("indices has ", leaf, ", but the tree's leaves are 0 to ", size() - 1);
    marks[leaf] = present;
  }
  return split(*this, marks);
}

Tree Tree::balanced() const {
  const int d = domain_.dimension();
  for (Tree tree = *this;;) {
    std::vector<Axes> marks(tree.size(), Axes::none);
    bool done = true;
    // A leaf that is halved equally along all axes stays so. Another is cut only along the contact.
    const auto mark = [&](int panel, int k) {
      const auto levels = std::span(tree.boxes()[leaf_of(panel)].level).first(d);
      const bool even = std::ranges::min(levels) == std::ranges::max(levels);
      Axes& axes = marks[leaf_of(panel)];
      axes = axes | (even ? every_axis(d) : only(tangent_axis(side_of(panel), k)));
      done = false;
    };
    for (const Contacts contacts(domain_.cells(), *tree.partition_);
         const auto& [master, slave, placement] : contacts.overlaps()) {
      for (int k = 0; k + 1 < d; ++k) {
        if (placement.on_master[k].depth > 1) mark(master, k);
        if (placement.on_slave[k].depth > 1) mark(slave, placement.swapped ? 1 - k : k);
      }
    }
    if (done) return tree;
    tree = split(tree, marks);
  }
}

Tree Tree::overlay(const Tree& other) const {
  if (domain_ != other.domain_) invalid("the two trees are on different domains");
  std::vector<DyadicBox> common;
  std::vector<Index> found;
  for (const DyadicBox& box : boxes()) {
    found.clear();
    other.partition_->overlapping(box, found);
    for (const Index leaf : found) common.push_back(intersection(box, other.boxes()[leaf]));
    if (std::ssize(common) > most_leaves) break;
  }
  return {domain_, std::move(common)};
}

std::vector<Extent> Tree::extents() const {
  std::vector<Extent> result;
  result.reserve(size());
  for (const DyadicBox& box : boxes()) result.push_back(domain_.layout().bounds(box));
  return result;
}

Points Tree::grid(const std::vector<double>& nodes) const { return domain_.grid(boxes(), nodes); }

std::optional<Index> Tree::leaf_at(const Position& point) const {
  const auto found = locate(point);
  return found ? std::optional(found->first) : std::nullopt;
}

std::optional<std::pair<Index, Position>> Tree::locate(const Position& point) const {
  const auto location = domain_.layout().locate(point);
  if (!location) return {};
  const Index leaf = partition_->locate(*location);
  return std::pair(leaf, detail::position_in_leaf(*partition_, leaf, *location));
}

bool Tree::operator==(const Tree& other) const {
  return partition_ == other.partition_ || (domain_ == other.domain_ && boxes() == other.boxes());
}

} // namespace steklov
