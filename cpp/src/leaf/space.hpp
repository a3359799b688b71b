#pragma once

#include "cluster/share.hpp"
#include "leaf/scheme.hpp"

#include <steklov/options.hpp>
#include <steklov/tree.hpp>

#include <atomic>

namespace steklov::detail {

/// @throws InvalidProblemError if it is out of range.
void check_order(int order);
/// There must be one for each leaf, and none above `highest`.
void check_orders(const std::vector<int>& orders, Index leaves, int highest);

/// A leaf with its order.
struct Element {
  DyadicBox box;
  int order;
  bool operator==(const Element&) const = default;
};

/// As `around`, for elements.
FieldPointer around(const FieldPointer& field, std::span<const Element> elements);

/// A tree with an order for each leaf.
struct Mesh {
  Tree tree;
  std::vector<int> orders;

  static Mesh at_one_order(Tree tree, int order);
  /// The elements may come in any order.
  static Mesh of(const Domain& domain, const std::vector<Element>& elements);

  [[nodiscard]] Index size() const { return tree.size(); }
  [[nodiscard]] Element operator[](Index leaf) const { return {tree.boxes()[leaf], orders[leaf]}; }
  [[nodiscard]] std::vector<Element> elements() const;
  bool operator==(const Mesh&) const = default;
};

/// An equation's scheme at each order, made when it is first needed.
class Schemes {
public:
  /// @pre The equation outlives it.
  Schemes(const Equation& equation, Method method) : equation_(&equation), method_(method) {}
  Schemes(const Schemes&) = delete;
  Schemes& operator=(const Schemes&) = delete;
  ~Schemes();

  const Scheme& operator[](int order) const;

private:
  const Equation* equation_;
  Method method_;
  mutable std::array<std::atomic<const Scheme*>, highest_order + 1> made_{};
};

/// The discrete functions on a mesh: each leaf's scheme, and where its entries lie in the arrays
/// that span all leaves. Each `first_` of the leaf past the last is the length of such an array.
///
/// Leaves go by the numbers of a `Share`, and the arrays span only those that this rank owns.
class Space {
public:
  /// @pre The schemes outlive it.
  Space(const Schemes& schemes, Mesh mesh, std::shared_ptr<const Share> share);

  [[nodiscard]] const Mesh& mesh() const { return mesh_; }
  [[nodiscard]] const Share& share() const { return *share_; }
  [[nodiscard]] const Ranks& ranks() const { return share_->ranks(); }
  /// The leaves that it owns.
  [[nodiscard]] Index size() const { return share_->own(); }
  [[nodiscard]] bool owns(Index leaf) const { return leaf < size(); }
  [[nodiscard]] Element operator[](Index leaf) const { return mesh_[share_->in_tree(leaf)]; }
  [[nodiscard]] const DyadicBox& box(Index leaf) const {
    return mesh_.tree.boxes()[share_->in_tree(leaf)];
  }
  [[nodiscard]] std::vector<Element> elements() const;
  /// The leaf that holds a place.
  [[nodiscard]] Index locate(const Location& location) const {
    return share_->number_of(mesh_.tree.partition()->locate(location));
  }
  [[nodiscard]] const Scheme& scheme(Index leaf) const { return *schemes_[leaf]; }

  /// Among the values on the Chebyshev grids, where each leaf has one field after another.
  [[nodiscard]] Index first_value(Index leaf, int component = 0) const {
    return offsets_[leaf].value +
           (component > 0 ? component * scheme(leaf).grid_shape().size() : 0);
  }
  /// Among the samples of one component.
  [[nodiscard]] Index first_sample(Index leaf) const { return offsets_[leaf].sample; }
  /// Among the degrees of freedom on all panels. The ghosts' follow.
  [[nodiscard]] Index first_flux(Index leaf, int side = 0) const {
    return offsets_[leaf].flux + (side > 0 ? side * scheme(leaf).panel_width() : 0);
  }

  [[nodiscard]] Grid values_on(const Values& values, Index leaf, int component) const {
    return Grid::slice(values, first_value(leaf, component), scheme(leaf).grid_shape());
  }

  /// Collective. The function with such values, held at the order of `common`.
  [[nodiscard]] FieldPointer field(Values values, const Scheme& common) const;
  /// One that holds all that this rank's leaves need of it. @pre As for `with_leaves`.
  [[nodiscard]] FieldPointer around_own(const FieldPointer& field) const;

  /// `nodes` is `&Scheme::samples`, for example.
  using NodesOf = const Basis& (Scheme::*)() const;
  [[nodiscard]] std::vector<BoxGrid> grids(NodesOf nodes) const;

  /// Interpolates arrays from each leaf's own `nodes` to those of `common`, which `count` grids a
  /// leaf are on; or applies the transpose, from those to these.
  [[nodiscard]] Values to_common(Values values, const Scheme& common, NodesOf nodes, int count,
                                 Op op = Op::plain) const;
  /// The same the other way.
  [[nodiscard]] Values from_common(Values values, const Scheme& common, NodesOf nodes, int count,
                                   Op op = Op::plain) const;

private:
  struct Offsets {
    Index value = 0, sample = 0, flux = 0;
  };

  /// `rising` is whether the arrays given are the leaves' own.
  [[nodiscard]] Values convert(Values values, const Scheme& common, NodesOf nodes, int count,
                               bool rising, Op op) const;

  Mesh mesh_;
  std::shared_ptr<const Share> share_;
  std::vector<const Scheme*> schemes_;
  std::vector<Offsets> offsets_;
};

} // namespace steklov::detail
