#include "solver/discretization.hpp"

#include "mesh/contacts.hpp"
#include "runtime/text.hpp"

#include <steklov/tree.hpp>

#include <numbers>

namespace steklov::detail {
namespace {

/// Past this `|c12| / sqrt(c11 c22)`, collocation converges erratically.
constexpr double strong_mixing = 0.3;

int probe_level(const Layout& layout) { return layout.cells().size() > 4 ? 0 : 2; }
const Basis& probe_basis() { return basis(Nodes::gauss, 8); }

} // namespace

void check_order(int order) {
  if (order < lowest_order || order > highest_order)
    invalid("order must be from ", lowest_order, " to ", highest_order, ", not ", order);
}

double squared_wavenumber(const Grid& a, const Grid& c) {
  double largest = 0;
  for (Index i = 0; i < std::max(a.size(), c.size()) && !c.is_zero(); ++i)
    largest =
        std::max(largest, a.is_complex() ? -(c[i] / a[i]).real() : -c[i].real() / a[i].real());
  return largest;
}

std::vector<double> Discretization::probe_nodes() const {
  std::vector<double> all;
  const int level = probe_level(layout());
  for (std::int64_t piece = 0; piece >> level == 0; ++piece)
    for (const double node : Placement{level, piece}.placed(probe_basis().nodes))
      all.push_back(node);
  return all;
}

Discretization::Discretization(Problem given, const SolverOptions& chosen)
    : problem(std::move(given)), options(chosen), sampler(problem.op) {
  check_order(options.order);
  if (options.max_memory == 0) invalid("max_memory must be positive");
  const Tree probe = Tree::uniform(problem.domain, probe_level(layout()));
  const auto& nodes = probe_basis().nodes;
  const Index n = std::ssize(nodes);

  double mixing = 0;
  double waves = 0;
  double stiffness = 0;
  double absorption = 0;
  for_each_batch(layout(), probe.leaves(), nodes, [&](Index, Index, const Points& points) {
    for (const Coefficients& box : sampler(points, n)) {
      waves += std::sqrt(squared_wavenumber(box)) / static_cast<double>(probe.size());
      for (Index i = 0; i < n * n; ++i) {
        const double mean = std::sqrt(modulus(box[c11][i])) * std::sqrt(modulus(box[c22][i]));
        mixing = std::max(mixing, modulus(box[c12][i]) / mean);
        stiffness += std::log(mean);
        absorption += box[c0].is_complex() ? (box[c0][i] / box[c11][i]).imag() : 0;
      }
    }
  });
  const bool weak = problem.op.divergence_form || layout().is_curved() || mixing > strong_mixing;
  scheme = weak ? make_weak_form(options.order, problem.op.divergence_form)
                : make_collocation(options.order);

  // An impedance box cannot resonate if its sides take energy out, as any absorbing boundary does.
  double boundary_absorption = 0;
  const auto sides = boundary_sides(layout(), probe.leaves());
  for (const BoundaryNode& node :
       sample_boundary(problem.boundary, layout(), sides, nodes, false).nodes)
    boundary_absorption += node.b != 0.0 ? (node.a / node.b).imag() : 0;
  const auto samples = static_cast<double>(probe.size() * n * n);
  eta = std::max(waves, std::numbers::pi / layout().diameter());
  if (problem.op.divergence_form) eta *= std::exp(stiffness / samples);
  if ((boundary_absorption != 0 ? boundary_absorption : absorption) < 0) eta = -eta;
}

} // namespace steklov::detail
