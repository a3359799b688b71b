#pragma once

#include "cluster/ranks.hpp"

namespace steklov::detail {

/// One rank's share of a mesh, and its own numbers for the leaves: first those that it owns, then
/// the ghosts, which are the others that touch those, and then the rest. Each of the three is in
/// the tree's order. So arrays that span a rank's own leaves need no other index.
class Share {
public:
  /// All of them.
  explicit Share(Index leaves) : own_(leaves), with_ghosts_(leaves), total_(leaves) {}
  /// `owners` and the pairs of `touching` leaves are by the tree's numbers.
  Share(const Ranks& ranks, std::vector<int> owners, std::span<const std::array<int, 2>> touching);

  [[nodiscard]] const Ranks& ranks() const { return *ranks_; }
  [[nodiscard]] bool is_whole() const { return owners_.empty(); }
  [[nodiscard]] Index own() const { return own_; }
  [[nodiscard]] Index with_ghosts() const { return with_ghosts_; }
  [[nodiscard]] Index total() const { return total_; }

  [[nodiscard]] Index in_tree(Index leaf) const { return is_whole() ? leaf : in_tree_[leaf]; }
  [[nodiscard]] Index number_of(Index in_tree) const {
    return is_whole() ? in_tree : numbers_[in_tree];
  }
  /// As `number_of`. Empty if it is whole.
  [[nodiscard]] const std::vector<int>& numbers() const { return numbers_; }
  [[nodiscard]] int owner_of(Index leaf) const { return is_whole() ? 0 : owners_[in_tree_[leaf]]; }

  using Carrier = std::function<void(Index, Packet&)>;
  /// Collective. What `put` writes of a leaf goes to `take` wherever that leaf is a ghost.
  void update_ghosts(const Carrier& put, const Carrier& take) const;

  /// Collective. From `each` entries for each own leaf, to as many for each of the tree's.
  template <Plain T>
  [[nodiscard]] std::vector<T> gathered(std::vector<T> own, Index each = 1) const {
    if (is_whole() || own.empty()) return own;
    const std::vector<T> by_rank = ranks_->joined(std::move(own));
    std::vector<T> all(by_rank.size());
    for (Index k = 0; const int leaf : by_owner())
      std::copy_n(&by_rank[each * k++], each, &all[each * leaf]);
    return all;
  }
  [[nodiscard]] Values gathered(Values own) const;
  /// The other way. It needs no other rank.
  [[nodiscard]] Values own_part(Values all) const;

private:
  struct Border {
    std::vector<int> own, ghosts;
  };

  /// The tree's leaves: those of the first rank, then of the second, and so on.
  [[nodiscard]] std::vector<int> by_owner() const;

  const Ranks* ranks_ = &Ranks::alone();
  std::vector<int> owners_, in_tree_, numbers_;
  std::map<int, Border> borders_; // with each rank that has ghosts here
  Index own_ = 0, with_ghosts_ = 0, total_;
};

} // namespace steklov::detail
