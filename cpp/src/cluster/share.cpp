#include "cluster/share.hpp"

#include <numeric>
#include <set>

namespace steklov::detail {

Share::Share(const Ranks& ranks, std::vector<int> owners,
             std::span<const std::array<int, 2>> touching)
    : ranks_(&ranks), owners_(std::move(owners)), numbers_(owners_.size(), -1),
      total_(std::ssize(owners_)) {
  std::map<int, std::set<int>> own_toward;
  std::set<int> ghosts;
  for (const auto& [one, other] : touching) {
    for (const auto& [near, far] : {std::pair(one, other), std::pair(other, one)}) {
      if (owners_[near] != ranks.rank() || owners_[far] == ranks.rank()) continue;
      own_toward[owners_[far]].insert(near);
      ghosts.insert(far);
    }
  }
  const auto add = [&](int leaf) {
    in_tree_.push_back(leaf);
    return numbers_[leaf] = static_cast<int>(in_tree_.size()) - 1;
  };
  for (int leaf = 0; leaf < total_; ++leaf)
    if (owners_[leaf] == ranks.rank()) add(leaf);
  own_ = std::ssize(in_tree_);
  for (const int leaf : ghosts) borders_[owners_[leaf]].ghosts.push_back(add(leaf));
  with_ghosts_ = std::ssize(in_tree_);
  for (int leaf = 0; leaf < total_; ++leaf)
    if (numbers_[leaf] < 0) add(leaf);
  for (const auto& [rank, leaves] : own_toward)
    for (const int leaf : leaves) borders_[rank].own.push_back(numbers_[leaf]);
}

void Share::update_ghosts(const Carrier& put, const Carrier& take) const {
  std::map<int, Packet> packets;
  for (const auto& [rank, border] : borders_)
    for (Packet& packet = packets[rank]; const int leaf : border.own) put(leaf, packet);
  ranks_->exchange(packets);
  for (const auto& [rank, border] : borders_)
    for (Packet& packet = packets[rank]; const int leaf : border.ghosts) take(leaf, packet);
}

std::vector<int> Share::by_owner() const {
  std::vector<int> leaves(total_);
  std::iota(leaves.begin(), leaves.end(), 0);
  std::ranges::stable_sort(leaves, {}, [&](int leaf) { return owners_[leaf]; });
  return leaves;
}

Values Share::gathered(Values own) const {
  const Index each = own.size() / own_;
  return {gathered(std::move(own.real), each), gathered(std::move(own.imag), each)};
}

Values Share::own_part(Values all) const {
  if (is_whole()) return all;
  const Index each = all.size() / total_;
  Values own = Values::zeros(each * own_, all.is_complex());
  for (Index leaf = 0; leaf < own_; ++leaf) {
    std::copy_n(&all.real[each * in_tree_[leaf]], each, &own.real[each * leaf]);
    if (all.is_complex())
      std::copy_n(&all.imag[each * in_tree_[leaf]], each, &own.imag[each * leaf]);
  }
  return own;
}

} // namespace steklov::detail
