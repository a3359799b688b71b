#include "leaf/space.hpp"

#include "runtime/kept.hpp"

namespace steklov::detail {

void check_order(int order) {
  if (order < lowest_leaf_order || order > highest_order)
    invalid("order must be from ", lowest_leaf_order, " to ", highest_order, ", not ", order);
}

void check_orders(const std::vector<int>& orders, Index leaves, int highest) {
  if (std::ssize(orders) != leaves)
    invalid("order has ", orders.size(), " entries, but the tree has ", leaves, " leaves");
  for (const int order : orders) {
    check_order(order);
    if (order > highest) invalid("a leaf has the order ", order, ", above the highest, ", highest);
  }
}

Mesh Mesh::at_one_order(Tree tree, int order) {
  std::vector<int> orders(tree.size(), order);
  return {std::move(tree), std::move(orders)};
}

Mesh Mesh::of(const Domain& domain, const std::vector<Element>& elements) {
  std::vector<DyadicBox> boxes;
  boxes.reserve(elements.size());
  for (const Element& element : elements) boxes.push_back(element.box);
  Mesh mesh = at_one_order({domain, std::move(boxes)}, elements[0].order);
  for (const auto& [box, order] : elements)
    if (order != elements[0].order) mesh.orders[mesh.tree.partition()->find(box)] = order;
  return mesh;
}

std::vector<Element> Mesh::elements() const {
  std::vector<Element> all;
  all.reserve(size());
  for (Index leaf = 0; leaf < size(); ++leaf) all.push_back((*this)[leaf]);
  return all;
}

Schemes::~Schemes() {
  for (const auto& scheme : made_) delete scheme.load();
}

const Scheme& Schemes::operator[](int order) const {
  return kept(made_.at(order), [&] {
    return (method_ == Method::collocation ? make_collocation : make_weak_form)(*equation_, order);
  });
}

FieldPointer around(const FieldPointer& field, std::span<const Element> elements) {
  if (!field->is_spread()) return field;
  std::vector<DyadicBox> boxes;
  for (const Element& element : elements) boxes.push_back(element.box);
  return around(field, boxes);
}

Space::Space(const Schemes& schemes, Mesh mesh, std::shared_ptr<const Share> share)
    : mesh_(std::move(mesh)), share_(std::move(share)), offsets_(1) {
  schemes_.reserve(mesh_.size());
  for (Index leaf = 0; leaf < mesh_.size(); ++leaf)
    schemes_.push_back(&schemes[(*this)[leaf].order]);
  offsets_.reserve(share_->with_ghosts() + 1);
  for (Index leaf = 0; leaf < share_->with_ghosts(); ++leaf) {
    const Scheme& own = scheme(leaf);
    const auto [value, sample, flux] = offsets_.back();
    offsets_.push_back({value + own.fields() * own.grid_shape().size(),
                        sample + own.sample_shape().size(), flux + own.on_panels()});
  }
}

std::vector<Element> Space::elements() const {
  std::vector<Element> own;
  own.reserve(size());
  for (Index leaf = 0; leaf < size(); ++leaf) own.push_back((*this)[leaf]);
  return own;
}

FieldPointer Space::field(Values values, const Scheme& common) const {
  return Field::spread(mesh_.tree.partition(), common.order(), common.fields(),
                       to_common(std::move(values), common, &Scheme::grid, common.fields()),
                       mesh_.orders, share_);
}

FieldPointer Space::around_own(const FieldPointer& field) const {
  return field && field->is_spread() ? around(field, elements()) : field;
}

std::vector<BoxGrid> Space::grids(NodesOf nodes) const {
  std::vector<BoxGrid> all;
  all.reserve(size());
  for (Index leaf = 0; leaf < size(); ++leaf)
    all.push_back({box(leaf), (scheme(leaf).*nodes)().nodes});
  return all;
}

Values Space::to_common(Values values, const Scheme& common, NodesOf nodes, int count,
                        Op op) const {
  return convert(std::move(values), common, nodes, count, op == Op::plain, op);
}

Values Space::from_common(Values values, const Scheme& common, NodesOf nodes, int count,
                          Op op) const {
  return convert(std::move(values), common, nodes, count, op == Op::transposed, op);
}

Values Space::convert(Values values, const Scheme& common, NodesOf nodes, int count, bool rising,
                      Op op) const {
  if (std::ranges::count(schemes_, &common) == mesh_.size()) return values;
  const int d = common.dimension();
  const auto bases = [&](Index leaf) {
    const Basis* own = &(scheme(leaf).*nodes)();
    return rising ? std::pair(own, &(common.*nodes)()) : std::pair(&(common.*nodes)(), own);
  };
  Index total = 0;
  for (Index leaf = 0; leaf < size(); ++leaf) total += count * power(bases(leaf).second->size(), d);
  Values result = Values::zeros(total, values.is_complex());
  for (Index leaf = 0, read = 0, written = 0; leaf < size(); ++leaf) {
    const auto [from, to] = bases(leaf);
    for (int k = 0; k < count; ++k) {
      Grid part = Grid::slice(values, read, Shape::cube(d, from->size()));
      if (from != to)
        part = op == Op::plain ? part.resampled(interpolation(*from, *to))
                               : part.resampled(transposed(interpolation(*to, *from)));
      part.store(result, written);
      read += power(from->size(), d);
      written += part.size();
    }
  }
  return result;
}

} // namespace steklov::detail
