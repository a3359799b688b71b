#pragma once

#include "solver/part_tree.hpp"

namespace steklov::detail {

struct Built {
  std::shared_ptr<const AnyMatrix> root_map;
  double flops = 0;
};

/// Factors the plan's unbuilt parts on the current team, within `room` bytes.
Built build(const Discretization& discretization, PartTree& plan, double room);

} // namespace steklov::detail
