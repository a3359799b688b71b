#pragma once

#include <numeric>
#include <vector>

namespace steklov::detail {

/// Sets of the numbers below a count. Each number starts in one of its own.
class DisjointSets {
public:
  explicit DisjointSets(int count) : parent_(count) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  void join(int member, int leader) { parent_[root(member)] = root(leader); }

  /// For each number, one that stands for its set.
  [[nodiscard]] std::vector<int> leaders() && {
    for (int k = 0; k < std::ssize(parent_); ++k) parent_[k] = root(k);
    return std::move(parent_);
  }

private:
  int root(int k) {
    while (parent_[k] != k) k = parent_[k] = parent_[parent_[k]];
    return k;
  }

  std::vector<int> parent_;
};

} // namespace steklov::detail
