#pragma once

#include "cluster/ranks.hpp"
#include "leaf/leaf.hpp"
#include "merge/merge.hpp"
#include "model/low_modes.hpp"

#include <unordered_set>

namespace steklov::detail {

struct Part;
using PartPointer = std::shared_ptr<Part>;

/// A `Pin`, on one of the children's panels.
struct PanelPin {
  int panel;
  std::vector<double> shape;
  double scale;
  bool operator==(const PanelPin&) const = default;
};

/// The boxes of several ranks, whose panels one merge joins.
struct Junction {
  const Ranks* ranks;
  std::vector<std::vector<int>> widths; ///< of each rank's panels
};

/// What a box's factors depend on. A leaf has a `scheme` and `data`, or only `low`. Other boxes
/// close or join their children's panels.
struct Recipe {
  const Scheme* scheme = nullptr;
  LeafData data;
  std::array<PartPointer, 2> children;
  std::vector<Closure> closures;
  std::vector<Coupling> couplings;
  std::vector<int> settled; ///< the pressure levels that it solves for, among those panels
  std::vector<PanelPin> sinks;
  std::optional<LowModeLeaf> low;
  std::shared_ptr<const Junction> junction; ///< then the one child is this rank's box

  bool operator==(const Recipe&) const = default;
};

/// The factors of a box. Boxes with equal recipes, anywhere in a tree or in an earlier one, are one
/// part. That is both the sharing of equal subtrees and the local update. Immutable once built.
struct Part {
  Recipe recipe;
  std::size_t hash = 0;

  std::vector<int> widths; ///< of its panels. A pressure's level counts as one
  Index inputs = 0;        ///< their sum
  Index unknowns = 0;      ///< but for those that its children defer
  int height = 0;          ///< in merges of two boxes
  Index leaves = 1;
  Index boxes = 1;           ///< itself and its descendants, each repeat counted
  bool may_resonate = false; ///< the maximum principle may fail in it
  bool complex = false;      ///< its data are complex
  double predicted_leaf_bytes = 0;

  bool built = false;
  int deferred = 0; ///< unknowns that it leaves to its parent, because it would resonate
  std::vector<int> deferred_components; ///< of those, in a system
  std::optional<Leaf> leaf;
  std::optional<Merge> merge;
  std::shared_ptr<const AnyMatrix> map; ///< only updates need it, so it is not always kept

  [[nodiscard]] Index map_size() const { return inputs + deferred; }
  /// The degrees of freedom of a leaf.
  [[nodiscard]] Index leaf_size() const { return recipe.low ? inputs : recipe.scheme->size(); }
  [[nodiscard]] bool is_leaf() const { return recipe.children[0] == nullptr; }
  [[nodiscard]] std::span<const PartPointer> children() const {
    return {recipe.children.data(),
            static_cast<std::size_t>(std::ranges::count_if(
                recipe.children, [](const PartPointer& child) { return child != nullptr; }))};
  }
  [[nodiscard]] const Elimination& elimination() const {
    static const Elimination none;
    if (leaf) return leaf->elimination();
    return merge ? merge->elimination() : none;
  }

  [[nodiscard]] std::size_t bytes() const {
    return sizeof(Part) + sizeof(int) * widths.size() + recipe.data.bytes() +
           (leaf ? leaf->bytes() : 0) + (merge ? merge->bytes() : 0) + (map ? bytes_of(*map) : 0);
  }
};

// Parts that are not built yet.
PartPointer leaf_part(const Scheme& scheme, LeafData data, bool impedance);
/// `whole` is the part of the leaf itself.
PartPointer low_mode_part(LowModeLeaf low, const Part& whole);
PartPointer parent_part(Recipe recipe, bool impedance);
/// Collective.
PartPointer junction_part(Recipe recipe);

struct PartHash {
  std::size_t operator()(const PartPointer& part) const { return part->hash; }
};
struct SameRecipe {
  bool operator()(const PartPointer& a, const PartPointer& b) const {
    return a == b || a->recipe == b->recipe;
  }
};
using PartTable = std::unordered_set<PartPointer, PartHash, SameRecipe>;

} // namespace steklov::detail
