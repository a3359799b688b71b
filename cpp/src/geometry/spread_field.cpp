// The part of `Field` that deals with other ranks.

#include "geometry/field.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

/// The numbers that one round of questions asks for, which bounds the size of messages.
constexpr Index values_a_round = 1 << 19;

} // namespace

/// A rank's own leaves of a field, which it gives to those that ask.
class Field::Holding final : public Offer {
public:
  explicit Holding(Field field) : own(std::move(field)) {}

  [[nodiscard]] Packet answer(Packet& question) const override {
    const auto [first, count] = question.take<std::array<int, 2>>();
    Packet packet;
    for (const int leaf : question.take_list<int>())
      for (const std::vector<double>* part : {&own.values_.real, &own.values_.imag})
        if (!part->empty())
          packet.put_block(
              as_matrix(&(*part)[own.first_value(leaf, first)], count * own.shape_.size(), 1));
    return packet;
  }

  Field own;
  Index number = 0; ///< by which it is asked for
};

FieldPointer Field::spread(std::shared_ptr<const Partition> partition, Index order, int components,
                           Values values, std::vector<int> orders,
                           std::shared_ptr<const Share> share) {
  if (share->is_whole())
    return std::make_shared<Field>(partition, order, components, std::move(values),
                                   std::move(orders));
  const Shape shape = Shape::cube(partition->dimension(), order);
  Field own(std::move(partition), shape, components, std::move(orders));
  own.values_ = std::move(values);
  own.places_ = {share, &share->numbers()};
  own.held_ = share->own();
  own.share_ = std::move(share);
  const auto holding = std::make_shared<Holding>(std::move(own));
  holding->own.holding_ = holding;
  holding->number = holding->own.ranks().offer(holding);
  return {holding, &holding->own};
}

std::vector<Index> Field::held_leaves() const {
  std::vector<Index> leaves(held_);
  for (Index leaf = 0; leaf < partition_->size(); ++leaf)
    if (holds(leaf)) leaves[place_of(leaf)] = leaf;
  return leaves;
}

void Field::add_leaves_around(const DyadicBox& box, std::vector<Index>& leaves) const {
  // A node on the box's side may be looked up in the leaf beyond it.
  constexpr double margin = 1e-3;
  const auto descend = [&](const auto& self, const Partition::Node& node) -> void {
    if (node.leaf >= 0) {
      leaves.push_back(node.leaf);
      return;
    }
    const Interval range = extent(partition_->cells()[box.cell], box, node.axis);
    const double slack = margin * length_of(range);
    if (range.lower - slack <= node.middle) self(self, partition_->node(node.children[0]));
    if (range.upper + slack >= node.middle) self(self, partition_->node(node.children[1]));
  };
  descend(descend, partition_->node(partition_->root(box.cell)));
}

void Field::fetch(std::span<const Index> leaves, Field& copy) const {
  const auto holding = holding_.lock();
  const Index each = components_ * shape_.size();
  const auto for_each_part = [&](Index leaf, auto act) {
    act(&Values::real, copy.first_value(leaf, 0));
    if (values_.is_complex()) act(&Values::imag, copy.first_value(leaf, 0));
  };
  std::map<int, std::vector<int>> wanted;
  for (const Index leaf : leaves) {
    if (!holding->own.holds(leaf)) {
      wanted[share_->owner_of(share_->number_of(leaf))].push_back(static_cast<int>(leaf));
      continue;
    }
    const Index first = holding->own.first_value(leaf, first_component_);
    for_each_part(leaf, [&](auto part, Index target) {
      std::copy_n(&(holding->own.values_.*part)[first], each, &(copy.values_.*part)[target]);
    });
  }
  std::map<int, Packet> packets;
  for (const auto& [rank, theirs] : wanted) {
    packets[rank].put(std::array{first_component_, components_});
    packets[rank].put_list(theirs);
  }
  ranks().ask(holding->number, packets);
  for (const auto& [rank, theirs] : wanted)
    for (Packet& packet = packets[rank]; const int leaf : theirs)
      for_each_part(leaf, [&](auto part, Index target) {
        packet.take_block(as_matrix(&(copy.values_.*part)[target], each, 1));
      });
}

Field Field::fetched(std::span<const Index> leaves) const {
  const Index each = components_ * shape_.size();
  Field copy = hollow(components_);
  copy.held_ = std::ssize(leaves);
  copy.values_ = Values::zeros(copy.held_ * each, values_.is_complex());
  auto places = std::make_shared<std::vector<int>>(partition_->size(), copy.held_);
  for (int place = 0; const Index leaf : leaves) (*places)[leaf] = place++;
  copy.places_ = std::move(places);
  const Index step = values_a_round / each + 1;
  for (Index first = 0; first < copy.held_; first += step)
    fetch(leaves.subspan(first, std::min(step, copy.held_ - first)), copy);
  return copy;
}

FieldPointer with_leaves(const FieldPointer& field, std::vector<Index> leaves) {
  if (std::ranges::all_of(leaves, [&](Index leaf) { return field->holds(leaf); })) return field;
  std::ranges::sort(leaves);
  leaves.erase(std::ranges::unique(leaves).begin(), leaves.end());
  return std::make_shared<Field>(field->fetched(leaves));
}

FieldPointer around(const FieldPointer& field, std::span<const DyadicBox> boxes) {
  if (!field->is_spread()) return field;
  std::vector<Index> leaves;
  for (const DyadicBox& box : boxes) field->add_leaves_around(box, leaves);
  return with_leaves(field, std::move(leaves));
}

void for_each_in_its_leaf(const FieldPointer& field, std::span<const Index> leaves,
                          const std::function<void(const Field&, Index)>& use) {
  const Index step = values_a_round / field->components() / field->shape_of_leaf(0).size() + 1;
  std::map<Index, std::vector<Index>> runs;
  for (Index i = 0; i < std::ssize(leaves); ++i) runs[leaves[i] / step].push_back(i);
  for (const auto& [run, entries] : runs) {
    std::vector<Index> wanted;
    for (const Index i : entries) wanted.push_back(leaves[i]);
    const FieldPointer held = with_leaves(field, std::move(wanted));
    for (const Index i : entries) use(*held, i);
  }
}

FieldPointer whole(const FieldPointer& field) {
  if (!field->is_spread()) return field;
  std::vector<Index> leaves(field->partition().size());
  std::iota(leaves.begin(), leaves.end(), 0);
  return std::make_shared<Field>(field->shape_, field->partition_, field->components_,
                                 field->fetched(leaves).values_, field->orders_);
}

FieldPointer whole_on_all(const FieldPointer& field) {
  FieldPointer all = whole(field);
  field->ranks().meet(); // so that none drops its part too early
  return all;
}

} // namespace steklov::detail
