#include "solver/factorization.hpp"

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "solver/build.hpp"
#include "solver/memory.hpp"
#include "solver/quadrature.hpp"
#include "solver/sweep.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

/// Column `part` of a right-hand side is its real part for 0, its imaginary part for 1.
template <class AnyValues> auto& part_of(AnyValues& values, Index part) {
  return part == 0 ? values.real : values.imag;
}

/// Adds `weight` times `count` entries from `first` on, where one entry stands for a constant.
void add_entries(double weight, const std::vector<double>& entries, Index first, Index count,
                 double* target) {
  if (entries.size() == 1)
    for (Index i = 0; i < count && entries[0] != 0; ++i) target[i] += weight * entries[0];
  else if (!entries.empty())
    for (Index i = 0; i < count; ++i) target[i] += weight * entries[first + i];
}

void load_source(const Scheme& scheme, const LeafData& data, std::span<const double> source,
                 double* equations) {
  const Index count = scheme.samples().size() * scheme.samples().size();
  if (source.size() > 1) scheme.load(data, source.data(), equations);
  else if (!source.empty() && source[0] != 0)
    scheme.load(data, std::vector(count, source[0]).data(), equations);
}

bool nearly_equal(Complex a, Complex b) { return modulus(a - b) <= 1e-13 * modulus(a); }

} // namespace

Factorization::Factorization(std::shared_ptr<const Discretization> discretization, const Tree& tree,
                             const Factorization* previous)
    : discretization_(std::move(discretization)),
      room_(room_for_build(discretization_->options, previous != nullptr ? previous->bytes_ : 0)),
      plan_(make_plan(*discretization_, tree, previous != nullptr ? &previous->plan_ : nullptr,
                      Edges::closed, room_)) {
  if (is_floating() && unknown_panels(*plan_.root, false) == 0)
    throw SingularProblemError(
        "the domain is in several pieces and no boundary condition fixes their constants");
  flops_ = build(*discretization_, plan_, room_).flops;

  constexpr std::size_t plan_bytes_a_leaf = 4 * (sizeof(int) + sizeof(Placement)) + 32;
  bytes_ = tree.size() * plan_bytes_a_leaf + plan_.conditions.size() * sizeof(BoundaryNode);
  double smallest_pivot = 1;
  complex_factors_ = discretization_->options.merge == MergeKind::iti;
  for (const PartPointer& part : plan_.parts) {
    bytes_ += part->bytes();
    complex_factors_ = complex_factors_ || part->complex;
    smallest_pivot = std::min(smallest_pivot, part->elimination().smallest_pivot());
  }
  if (is_floating()) {
    const RightHandSide unit{1};
    unit_response_ = std::move(solve_pinned({&unit, 1})[0]);
    mean_weights_ = integration_weights(tree, scheme().order());
    const double area = weighted_sum(mean_weights_, {{1}, {}}).real();
    for (double& weight : mean_weights_) weight /= area;
    bytes_ += 2 * sizeof(double) * mean_weights_.size();
  }
  if (smallest_pivot < 1e-6) check_regular(*this);
}

RightHandSide Factorization::right_hand_side(const Load& load) const {
  const Layout& layout = discretization_->layout();
  const Problem& problem = discretization_->problem;
  const BoundarySamples samples =
      sample_boundary(load.boundary ? *load.boundary : problem.boundary, layout,
                      plan_.boundary_sides, scheme().panel().nodes);
  Values values = Values::zeros(std::max<Index>(1, samples.points.size()), samples.saw_complex);
  for (Index i = 0; i < samples.points.size(); ++i) {
    const BoundaryNode& given = samples.nodes[i];
    const BoundaryNode& factored = plan_.conditions[i];
    if (!nearly_equal(given.a, factored.a) || !nearly_equal(given.b, factored.b) ||
        (given.conormal != factored.conormal && given.b != 0.0))
      invalid(
          "boundary is of another kind at ", Point{samples.points.x[i], samples.points.y[i]},
          " than the one this solver factored: only its values may change, so make a new Solver");
    values.real[i] = given.f.real();
    if (values.is_complex()) values.imag[i] = given.f.imag();
  }
  Datum source = load.source.value_or(problem.source);
  check_source(source, layout, tree().leaves(), scheme().samples().nodes);
  return {std::move(source), std::move(values)};
}

bool Factorization::is_complex(const RightHandSide& side) const {
  return plan_.saw_complex || side.boundary.is_complex() || side.flux.is_complex();
}

std::vector<Response> Factorization::solve_pinned(std::span<const RightHandSide> sides) const {
  std::vector<Datum> sources;
  for (const RightHandSide& side : sides) sources.push_back(side.source);
  SourceFeed feed(std::move(sources), discretization_->layout(), tree().leaves(),
                  scheme().samples().nodes);
  const auto parts_needed = [&] {
    bool complex = complex_factors_;
    for (Index k = 0; k < std::ssize(sides); ++k)
      complex = complex || is_complex(sides[k]) || feed.is_complex(k);
    return complex ? 2 : 1;
  };
  feed.sample(0);
  const Index parts = parts_needed();
  std::vector<Response> responses = solve_parts(sides, feed, parts);
  // A function may turn out complex only in some part of the domain.
  return parts_needed() == parts ? std::move(responses) : solve_parts(sides, feed, 2);
}

std::vector<Response> Factorization::solve_parts(std::span<const RightHandSide> sides,
                                                 SourceFeed& feed, Index parts) const {
  const Scheme& leaves = scheme();
  const Index m = leaves.panel_size();
  const Index grid = leaves.order() * leaves.order();
  std::vector<Response> responses(sides.size());
  Sweep sweep{.columns = parts * std::ssize(sides), .feed = &feed};
  sweep.entered = [&] {
    parallel_for(std::ssize(sides), [&](Index k) {
      const Index size = tree().size() * grid;
      responses[k].values = {zeros(size),
                             zeros(is_complex(sides[k]) || feed.is_complex(k) ? size : 0)};
    });
  };
  sweep.enter = [&](Index leaf, RealView equations) {
    const Part& part = *plan_.leaf_parts[leaf];
    for (Index j = 0; j < equations.cols; ++j)
      load_source(leaves, part.recipe.data, feed.on_leaf(j / parts, j % parts, leaf),
                  equations.column(j));
    for (Index j = 0; j < equations.cols; ++j)
      add_entries(-1, part_of(sides[j / parts].flux, j % parts), leaf * 4 * m, 4 * m,
                  equations.column(j) + leaves.interior());
  };
  sweep.boundary = [&](Index leaf, RealView data) {
    for (Index j = 0; j < data.cols; ++j)
      add_entries(1, part_of(sides[j / parts].boundary, j % parts),
                  plan_.first_boundary_side[leaf] * m, data.rows, data.column(j));
  };
  sweep.pin = [&](RealView pinned) {
    for (Index j = 0; j < pinned.cols; ++j)
      responses[j / parts].imbalance += std::reduce(pinned.column(j), pinned.column(j) + m) *
                                        (j % parts == 0 ? Complex(1) : Complex(0, 1));
  };
  sweep.leave = [&](Index leaf, RealView freedoms) {
    for (Index j = 0; j < freedoms.cols; ++j) {
      auto& values = part_of(responses[j / parts].values, j % parts);
      if (values.empty()) continue;
      leaves.values(freedoms.column(j), &values[leaf * grid]);
      // An overflow anywhere in the leaf spreads to its first corner.
      if (!std::isfinite(values[leaf * grid]))
        throw SingularProblemError(text("the solution overflows near ",
                                        discretization_->layout().point(tree().leaves()[leaf]),
                                        ": the problem is singular, or its data need rescaling"));
    }
  };
  sweep.run(leaves, plan_);
  return responses;
}

std::vector<Response> Factorization::solve(std::span<const RightHandSide> sides) const {
  std::vector<Response> responses = solve_pinned(sides);
  if (!is_floating()) return responses;
  for (Response& response : responses) {
    // Take off the constant source that leaves the pin nothing to absorb.
    response.imbalance /= unit_response_.imbalance;
    if (!response.values.is_complex()) response.imbalance.imag(0);
    add_to(response.values, -response.imbalance, unit_response_.values);
    add_to(response.values, -weighted_sum(mean_weights_, response.values), {{1}, {}});
  }
  return responses;
}

Adjoint Factorization::solve_transposed(Values weights) const {
  const Scheme& leaves = scheme();
  const Index m = leaves.panel_size();
  const Index grid = leaves.order() * leaves.order();
  const Index samples = leaves.samples().size() * leaves.samples().size();
  const bool complex = plan_.saw_complex || weights.is_complex();
  if (complex) weights.imag.resize(weights.real.size());
  Sweep sweep{.op = Op::transposed, .columns = complex || complex_factors_ ? 2 : 1};

  Complex on_pin;
  if (is_floating()) {
    add_to(weights, -weighted_sum(std::vector(mean_weights_.size(), 1.0), weights),
           {mean_weights_, {}});
    on_pin = weighted_sum(unit_response_.values.real, weights) +
             Complex(0, 1) * weighted_sum(unit_response_.values.imag, weights);
    on_pin /= -unit_response_.imbalance;
  }
  sweep.pin = [&](RealView pinned) {
    for (Index j = 0; j < pinned.cols; ++j)
      fill(pinned.column_range(j, 1), j == 0 ? on_pin.real() : on_pin.imag());
  };

  Adjoint adjoint{Values::zeros(tree().size() * samples, complex),
                  Values::zeros(std::ssize(plan_.conditions), complex),
                  Values::zeros(tree().size() * 4 * m, complex)};
  const Index parts = complex ? 2 : 1;
  sweep.enter = [&](Index leaf, RealView freedoms) {
    for (Index j = 0; j < parts; ++j)
      leaves.values_transposed(&part_of(weights, j)[leaf * grid], freedoms.column(j));
  };
  sweep.boundary = [&](Index leaf, RealView data) {
    for (Index j = 0; j < parts; ++j)
      std::copy_n(data.column(j), data.rows,
                  &part_of(adjoint.boundary, j)[plan_.first_boundary_side[leaf] * m]);
  };
  sweep.leave = [&](Index leaf, RealView equations) {
    const Part& part = *plan_.leaf_parts[leaf];
    for (Index j = 0; j < parts; ++j)
      for (Index i = 0; i < 4 * m; ++i)
        part_of(adjoint.flux, j)[leaf * 4 * m + i] = -equations(leaves.interior() + i, j);
    for (Index j = 0; j < parts; ++j)
      leaves.load_transposed(part.recipe.data, equations.column(j),
                             &part_of(adjoint.source, j)[leaf * samples]);
  };
  sweep.run(leaves, plan_);
  return adjoint;
}

} // namespace steklov::detail
