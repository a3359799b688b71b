#include "mesh/contacts.hpp"
#include "runtime/text.hpp"

#include <steklov/runtime.hpp>
#include <steklov/tree.hpp>

namespace steklov {

using namespace detail;

namespace {

void check_size(double leaves) {
  constexpr double bytes_a_leaf = sizeof(Box) + 2 * sizeof(Partition::Node);
  if (leaves > Tree::most_leaves)
    throw ResourceLimitError(
        text("a tree of ", leaves, " leaves is past the limit of ", Tree::most_leaves));
  if (leaves > 1e5 && leaves * bytes_a_leaf > static_cast<double>(available_memory()))
    throw ResourceLimitError(text("a tree of ", leaves, " leaves needs ",
                                  bytes_text(leaves * bytes_a_leaf),
                                  ", more memory than is available"));
}

Tree split(const Tree& tree, const std::vector<Axes>& axes) {
  std::vector<Box> leaves;
  for (Index leaf = 0; leaf < tree.size(); ++leaf) {
    const Box& box = tree.leaves()[leaf];
    for (int axis = 0; axis < 2; ++axis)
      if (includes(axes[leaf], axis) && !tree.domain().layout().can_split(box, axis))
        throw ResourceLimitError(
            text("leaf ", leaf, " at ", tree.domain().layout().point(box),
                 " is at the depth limit: its halves would be too small for floating point"));
    split_into(box, axes[leaf], leaves);
  }
  return {tree.domain(), std::move(leaves)};
}

} // namespace

Tree::Tree(Domain domain, std::vector<Box> leaves) : domain_(std::move(domain)) {
  check_size(static_cast<double>(leaves.size()));
  partition_ = std::make_shared<Partition>(domain_.layout().cells(), std::move(leaves));
}

Tree Tree::uniform(const Domain& domain, int level) {
  if (level < 0) invalid("level must be 0 or more, not ", level);
  const Index cells = std::ssize(domain.layout().cells());
  check_size(static_cast<double>(cells) * std::pow(4.0, level));
  std::vector<Box> leaves;
  for (Index cell = 0; cell < cells; ++cell)
    for (std::int64_t i = 0; i >> level == 0; ++i)
      for (std::int64_t j = 0; j >> level == 0; ++j)
        leaves.push_back({cell, {level, level}, {i, j}});
  return {domain, std::move(leaves)};
}

const std::vector<Box>& Tree::leaves() const { return partition_->leaves(); }

Tree Tree::refine(const std::vector<Index>& indices, Axes axes) const {
  std::vector<Axes> marks(size(), Axes::none);
  for (const Index leaf : indices) {
    if (leaf < 0 || leaf >= size())
      invalid("indices has ", leaf, ", but the tree's leaves are 0 to ", size() - 1);
    marks[leaf] = axes;
  }
  return split(*this, marks);
}

Tree Tree::balanced() const {
  for (Tree tree = *this;;) {
    const Contacts contacts(domain_.layout(), tree.leaves());
    std::vector<Axes> marks(tree.size(), Axes::none);
    bool done = true;
    for (int panel = 0; panel < 4 * tree.size(); ++panel) {
      if (contacts.placement[panel].depth <= 1) continue;
      // A square leaf stays square; one that is longer along the contact is cut only there.
      const int coarse = contacts.coarse[panel];
      const Box& box = tree.leaves()[leaf_of(coarse)];
      const unsigned wanted =
          box.level[0] == box.level[1] ? 3U : tangent_axis(side_of(coarse)) + 1U;
      marks[leaf_of(coarse)] =
          static_cast<Axes>(static_cast<unsigned>(marks[leaf_of(coarse)]) | wanted);
      done = false;
    }
    if (done) return tree;
    tree = split(tree, marks);
  }
}

Tree Tree::overlay(const Tree& other) const {
  if (domain_ != other.domain_) invalid("the two trees are on different domains");
  std::vector<Box> common;
  std::vector<Index> found;
  for (const Box& box : leaves()) {
    found.clear();
    other.partition_->overlapping(box, found);
    for (const Index leaf : found) {
      Box part = other.leaves()[leaf];
      for (int axis = 0; axis < 2; ++axis) {
        if (part.level[axis] >= box.level[axis]) continue;
        part.level[axis] = box.level[axis];
        part.index[axis] = box.index[axis];
      }
      common.push_back(part);
    }
    if (std::ssize(common) > most_leaves) break;
  }
  return {domain_, std::move(common)};
}

std::vector<Bounds> Tree::bounds() const {
  std::vector<Bounds> result;
  result.reserve(size());
  for (const Box& box : leaves()) result.push_back(domain_.layout().bounds(box));
  return result;
}

Points Tree::grid(const std::vector<double>& nodes) const {
  check_nodes_ascend(nodes);
  Points points;
  points.x.reserve(size() * nodes.size() * nodes.size());
  points.y.reserve(points.x.capacity());
  for (const Box& box : leaves()) domain_.layout().append_points(box, nodes, nodes, points);
  return points;
}

bool Tree::operator==(const Tree& other) const {
  return partition_ == other.partition_ || (domain_ == other.domain_ && leaves() == other.leaves());
}

} // namespace steklov
