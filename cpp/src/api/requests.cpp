#include "api/requests.hpp"

#include "solver/memory.hpp"
#include "solver/quadrature.hpp"

namespace steklov::detail {

void check_domain(const Domain& domain, const Tree& tree) {
  if (tree.domain() != domain) invalid("tree is on another domain than the problem");
}

Mesh checked_mesh(const Problem& problem, const Tree& tree, int highest,
                  const std::vector<int>& orders) {
  check_domain(problem.domain, tree);
  check_order(highest);
  if (orders.empty()) return Mesh::at_one_order(tree, highest);
  check_orders(orders, tree.size(), highest);
  return {tree, orders};
}

void require_scalar(const Discretization& discretization, const char* call) {
  const System& system = discretization.system;
  if (!system.is_operator || system.is_nonlinear())
    invalid(
        call,
        " is for a scalar Operator with linear conditions, and not for a system or an Equation");
}

Index batch_size(const Factorization& factors, Index count, bool checked) {
  constexpr Index most = 32;     // more gain nothing
  constexpr double trifle = 1e7; // bytes; to ask the system would take longer than to solve
  const double each =
      2 * solve_bytes(*factors.discretization(), factors.tree().size() / factors.ranks().size());
  if (count == 1 || static_cast<double>(count) * each < trifle) return std::min(count, most);
  // A checked solution keeps its correction too.
  const double results = static_cast<double>(count) * each / 7 * (checked ? 2 : 1);
  if (const auto available = factors.discretization()->ranks().memory(); results > available)
    throw ResourceLimitError(text(count, " solutions need ", bytes_text(results), ", but ",
                                  bytes_text(available), " is available"));
  return std::clamp<Index>(
      std::llround(room_for_build(factors.discretization()->options, factors.bytes()) / each / 2),
      1, most);
}

std::vector<double> sample_areas(const Discretization& discretization, const Tree& tree) {
  std::vector<double> all;
  for (const DyadicBox& box : tree.boxes()) {
    const Grid own = node_volumes(discretization.layout(), box, discretization.highest().samples());
    all.insert(all.end(), own.real.data(), own.real.data() + own.size());
  }
  return all;
}

} // namespace steklov::detail
