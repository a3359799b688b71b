#pragma once

#include "topology/contacts.hpp"

#include <steklov/tree.hpp>

namespace steklov::detail {

/// A leaf, or the merge of two earlier steps.
struct Step {
  int leaf = -1;
  std::array<int, 2> children{};
};

/// The order in which the leaves are merged. The last step is the whole domain.
///
/// It is the nested dissection that the tree and the domain's cells give, unless that makes boxes
/// with long boundaries, as it does where the mesh is graded toward a point on one of its cuts.
/// Then the well-shaped subtrees are joined greedily, smallest result first, which goes round such
/// a point.
std::vector<Step> merge_order(const Tree& tree, const Contacts& contacts);

} // namespace steklov::detail
