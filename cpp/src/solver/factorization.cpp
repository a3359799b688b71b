#include "solver/factorization.hpp"

#include "equations/point_sources.hpp"
#include "runtime/parallel.hpp"
#include "solver/build.hpp"
#include "solver/memory.hpp"
#include "solver/sweep.hpp"

namespace steklov::detail {
namespace {

/// Below this pivot, in rows scaled to 1, it is worth two solves to ask whether the problem is
/// singular.
constexpr double suspicious_pivot = 1e-6;

/// Column `part` of a right-hand side is its real part for 0, its imaginary part for 1.
template <class AnyValues> auto& part_of(AnyValues& values, Index part) {
  return part == 0 ? values.real : values.imag;
}

/// Adds `weight` times `count` entries from `first` on, where one entry stands for a constant.
void add_entries(double weight, const std::vector<double>& entries, Index first, Index count,
                 double* target) {
  if (entries.empty() || (entries.size() == 1 && entries[0] == 0)) return;
  if (entries.size() == 1)
    for (Index i = 0; i < count; ++i) target[i] += weight * entries[0];
  else
    for (Index i = 0; i < count; ++i) target[i] += weight * entries[first + i];
}

void load_source(const Scheme& scheme, const LeafData& data, std::span<const double> source,
                 double* equations) {
  if (source.size() > 1) scheme.load(data, source.data(), equations);
  else if (!source.empty() && source[0] != 0)
    scheme.load(data, std::vector(scheme.sample_shape().size(), source[0]).data(), equations);
}

/// Adds one part of what point sources give the equations.
void load_points(const Scheme& scheme, const LeafData& data, const Grid* kernel, Index part,
                 double* equations) {
  if (kernel == nullptr || part_of(*kernel, part).size() == 0) return;
  std::vector<double> load(scheme.inner_nodes());
  scheme.load(data, part_of(*kernel, part).data(), load.data());
  for (Index i = 0; i < std::ssize(load); ++i) equations[i] += load[i];
}

/// A side on which `u` is given swallows a point source whole, which no one can have meant.
void refuse_on_given_values(const Plan& plan, int component, const LocatedSource& source) {
  const Layout& layout = plan.tree().domain().layout();
  const Index leaf = plan.space.locate(source.location);
  if (!plan.space.owns(leaf)) return;
  const Scheme& scheme = plan.space.scheme(leaf);
  const Position at =
      position_in_leaf(*plan.tree().partition(), plan.space.share().in_tree(leaf), source.location);
  const PerAxis rounding = layout.granularity(plan.space.box(leaf));
  std::span<const BoundaryNode> conditions = plan.conditions_of(leaf);
  for (int side = 0; side < scheme.sides(); ++side) {
    if (!plan.contacts.on_boundary(panel_of(leaf, side))) continue;
    const int axis = normal_axis(side);
    const auto own = conditions.subspan(component * scheme.panel_nodes(), scheme.panel_nodes());
    if (outward_sign(side) * at[axis] >= 1 - 4 * rounding[axis] &&
        std::ranges::all_of(own, &BoundaryNode::gives_value))
      invalid("the point source at ", Place{source.point, layout.dimension()},
              " lies where a boundary condition gives u, so it would have no effect");
    conditions = conditions.subspan(scheme.panel_width());
  }
}

bool nearly_equal(Complex a, Complex b) { return modulus(a - b) <= 1e-13 * modulus(a); }

} // namespace

Factorization::Factorization(std::shared_ptr<const Discretization> discretization, const Mesh& mesh,
                             const Factorization* previous, std::size_t other_bytes,
                             Linearization linearization)
    : discretization_(std::move(discretization)),
      room_(room_for_build(discretization_->options,
                           other_bytes + (previous != nullptr ? previous->bytes() : 0))),
      plan_(make_plan(*discretization_, mesh, previous != nullptr ? &previous->plan_ : nullptr,
                      discretization_->iterates() ? Purpose::iteration : Purpose::direct_solver,
                      room_, std::move(linearization))) {
  factor(previous);
  constexpr std::size_t other_bytes_a_leaf = 72;
  bytes_ += mesh.size() * (layout().sides() * Contacts::bytes_a_panel + other_bytes_a_leaf) +
            plan_.conditions.size() * sizeof(BoundaryNode) + plan_.bytes();
  // On a line a merge may have one equation, whose pivot is 1 once it is scaled, whatever cancelled
  // in it. An iteration has only the pivots of its low modes, which resonate a little elsewhere.
  const bool is_suspect = ranks().min(merges()->smallest_pivot()) < suspicious_pivot ||
                          layout().dimension() == 1 ||
                          (iteration_ && !complex_factors_ && merges()->root->may_resonate);
  if (!plan_.free_modes.empty()) {
    free_modes_.emplace(plan_, [&](std::vector<Datum> source) {
      const RightHandSide side{std::move(source)};
      return std::move(solve_pinned({&side, 1})[0]);
    });
    bytes_ += free_modes_->bytes();
  }
  all_bytes_ = ranks().count(static_cast<Index>(bytes()));
  flops_ = ranks().sum(flops_);
  for (Index* count : {&plan_.report.merges_built, &plan_.report.factorizations})
    *count = ranks().count(*count);
  // Newton's method finds out for itself whether its factors are of use.
  if (is_suspect && !plan_.linearization.at) amplification_ = check_regular(*this);
}

void Factorization::factor(const Factorization* previous) {
  if (discretization_->iterates()) {
    const Iteration& iteration = iteration_.emplace(
        *discretization_, plan_, previous != nullptr ? previous->iteration() : nullptr, room_);
    const UpdateReport low = merges()->report;
    plan_.report.merges_built = low.merges_built;
    plan_.report.factorizations = low.factorizations;
    flops_ = iteration.model()->low_modes().own_flops();
    bytes_ = iteration.skeleton().bytes();
    complex_factors_ = iteration.skeleton().is_complex();
    return;
  }
  flops_ = build(*discretization_, plan_, room_).flops;
  complex_factors_ = discretization_->impedance().has_value() || plan_.root->complex;
}

std::shared_ptr<const PartTree> Factorization::merges() const {
  const auto model = iteration_ ? iteration_->model() : nullptr;
  return {model, model ? &model->low_modes().parts() : &plan_};
}

void Factorization::run(const Sweep& sweep) const {
  if (iteration_) iteration_->run(sweep);
  else sweep.run(plan_);
}

Datum Factorization::own_source(const Datum& source) const {
  if (source.function() != nullptr) return source;
  const Values& given = *source.values();
  const Scheme& highest = discretization_->highest();
  if (!source.point_sources().empty() && given.size() != 1)
    invalid("a point source can be added to a number or a function, but not to samples");
  discretization_->check_samples("source", given, tree());
  const bool is_own =
      !discretization_->origin && given.size() == space().first_sample(space().size());
  if (given.size() == 1 || is_own) return source;
  return Datum(space().from_common(space().share().own_part(given), highest, &Scheme::samples, 1));
}

RightHandSide Factorization::right_hand_side(const Forcing& forcing) const {
  const BoundarySamples samples = sample_boundary(forcing.boundary, layout(), plan_.boundary_sides);
  RightHandSide side{.boundary = Values::zeros(std::max<Index>(1, samples.points.size()),
                                               ranks().any(samples.saw_complex))};
  for (Index i = 0; i < samples.points.size(); ++i) {
    const BoundaryNode& given = samples.nodes[i];
    const BoundaryNode& factored = plan_.conditions[i];
    if (!nearly_equal(given.a, factored.a) || !nearly_equal(given.b, factored.b) ||
        given.kind != factored.kind ||
        (given.conormal != factored.conormal && !given.gives_value()))
      invalid(
          "boundary is of another kind at ", place_of(samples.points, i),
          " than the one this solver factored: only its values may change, so make a new Solver");
    side.boundary.real[i] = given.f.real();
    if (samples.saw_complex) side.boundary.imag[i] = given.f.imag();
  }
  for (int component = 0; const Datum& source : forcing.source) {
    side.source.push_back(own_source(source));
    for (const LocatedSource& point : locate_point_sources(layout(), source))
      refuse_on_given_values(plan_, component, point);
    ++component;
  }
  return side;
}

std::shared_ptr<const Field> Factorization::field(Values values) const {
  return space().field(std::move(values), discretization_->highest());
}

bool Factorization::is_complex(std::span<const RightHandSide> sides, Index k,
                               const SourceFeed& feed) const {
  bool complex = plan_.saw_complex || sides[k].boundary.is_complex() || sides[k].flux.is_complex();
  for (int component = 0; component < equation().components(); ++component)
    complex = complex || feed.is_complex(k * equation().fields() + component);
  return complex;
}

std::vector<Response> Factorization::solve_pinned(std::span<const RightHandSide> sides) const {
  std::vector<Datum> sources;
  for (const RightHandSide& side : sides) {
    sources.insert(sources.end(), side.source.begin(), side.source.end());
    sources.insert(sources.end(), equation().fields() - side.source.size(), 0);
  }
  SourceFeed feed(std::move(sources), space());
  const auto parts_needed = [&] {
    bool complex = complex_factors_;
    for (Index k = 0; k < std::ssize(sides); ++k) complex = complex || is_complex(sides, k, feed);
    return complex ? 2 : 1;
  };
  feed.sample(0);
  feed.agree_on_types();
  const Index parts = parts_needed();
  std::vector<Response> responses = solve_parts(sides, feed, parts);
  // A function may turn out complex only in some part of the domain.
  return parts_needed() == parts ? std::move(responses) : solve_parts(sides, feed, 2);
}

std::vector<Response> Factorization::solve_parts(std::span<const RightHandSide> sides,
                                                 SourceFeed& feed, Index parts) const {
  const int components = equation().fields();
  std::vector<Response> responses(sides.size(),
                                  {{}, std::vector<Complex>(plan_.free_modes.size())});
  Sweep sweep{.columns = parts * std::ssize(sides), .feed = &feed};
  sweep.accuracy = [&](Index j) {
    return std::max(full_accuracy, sides[j / parts].accuracy / amplification_);
  };
  sweep.entered = [&] {
    feed.agree_on_types();
    parallel_for(std::ssize(sides), [&](Index k) {
      const Index size = space().first_value(space().size());
      responses[k].values = {zeros(size), zeros(is_complex(sides, k, feed) ? size : 0)};
    });
  };
  sweep.enter = [&](Index leaf, RealView equations) {
    const Scheme& scheme = space().scheme(leaf);
    for (Index j = 0; j < equations.cols; ++j) {
      for (int component = 0; component < components; ++component) {
        const Index source = j / parts * components + component;
        double* own = equations.column(j) + component * scheme.inner_nodes();
        load_source(scheme, plan_.data_of(leaf), feed.on_leaf(source, j % parts, leaf), own);
        load_points(scheme, plan_.data_of(leaf), feed.points_on_leaf(source, leaf), j % parts, own);
      }
      add_entries(-1, part_of(sides[j / parts].flux, j % parts), space().first_flux(leaf),
                  scheme.on_panels(), equations.column(j) + scheme.interior());
      if (const auto& rows = sides[j / parts].rows; !rows.empty() && j % parts == 0)
        add_entries(1, rows[leaf], 0, scheme.size(), equations.column(j));
    }
  };
  sweep.boundary = [&](Index leaf, RealView data) {
    for (Index j = 0; j < data.cols; ++j)
      add_entries(1, part_of(sides[j / parts].boundary, j % parts), plan_.first_condition[leaf],
                  data.rows, data.column(j));
  };
  sweep.pin = [&](RealView pinned) {
    for (Index j = 0; j < pinned.cols; ++j)
      for (Index i = 0; i < pinned.rows; ++i)
        responses[j / parts].imbalance[i] +=
            pinned(i, j) * (j % parts == 0 ? Complex(1) : Complex(0, 1));
  };
  sweep.leave = [&](Index leaf, RealView freedoms) {
    for (Index j = 0; j < freedoms.cols; ++j) {
      auto& values = part_of(responses[j / parts].values, j % parts);
      if (values.empty()) continue;
      for (int component = 0; component < components; ++component) {
        double* grid = &values[space().first_value(leaf, component)];
        space().scheme(leaf).values(freedoms.column(j), component, grid);
        // An overflow anywhere in the leaf spreads to its first corner and the place after it.
        if (!std::isfinite(grid[0] + grid[1]))
          throw SingularProblemError(text("the solution overflows near ",
                                          layout().point(space().box(leaf)),
                                          ": the problem is singular, or its data need rescaling"));
      }
    }
  };
  run(sweep);
  return responses;
}

std::vector<Response> Factorization::solve(std::span<const RightHandSide> sides) const {
  std::vector<Response> responses = solve_pinned(sides);
  if (free_modes_)
    for (Response& response : responses) free_modes_->release(response);
  return responses;
}

std::vector<Adjoint> Factorization::solve_transposed(std::vector<Values> weights) const {
  const int components = equation().fields();
  const bool complex = plan_.saw_complex || std::ranges::any_of(weights, &Values::is_complex);
  const Index parts = complex || complex_factors_ ? 2 : 1; // the columns for each set of weights
  Sweep sweep{.op = Op::transposed, .columns = parts * std::ssize(weights)};
  sweep.accuracy = [](Index) { return full_accuracy; };
  const auto for_each_column = [&](auto visit) {
    for (Index j = 0; j < sweep.columns; j += complex ? 1 : parts) visit(j, j / parts, j % parts);
  };

  const Index leaves = space().size();
  std::vector<Adjoint> adjoints(weights.size());
  std::vector<std::vector<Complex>> on_pins;
  for (Values& own : weights) {
    if (complex) own.imag.resize(own.real.size());
    if (free_modes_) on_pins.push_back(free_modes_->release_transposed(own));
  }
  parallel_for(std::ssize(adjoints), [&](Index k) {
    adjoints[k] = {{},
                   Values::zeros(std::ssize(plan_.conditions), complex),
                   Values::zeros(space().first_flux(leaves), complex)};
    for (int component = 0; component < components; ++component)
      adjoints[k].source.push_back(Values::zeros(space().first_sample(leaves), complex));
  });
  sweep.pin = [&](RealView pinned) {
    for (Index j = 0; j < pinned.cols; ++j)
      for (Index i = 0; i < pinned.rows; ++i)
        pinned(i, j) = j % parts == 0 ? on_pins[j / parts][i].real() : on_pins[j / parts][i].imag();
  };
  sweep.enter = [&](Index leaf, RealView freedoms) {
    for_each_column([&](Index j, Index k, Index part) {
      for (int component = 0; component < components; ++component)
        space().scheme(leaf).values_transposed(
            &part_of(weights[k], part)[space().first_value(leaf, component)], component,
            freedoms.column(j));
    });
  };
  sweep.boundary = [&](Index leaf, RealView data) {
    for_each_column([&](Index j, Index k, Index part) {
      std::copy_n(data.column(j), data.rows,
                  &part_of(adjoints[k].boundary, part)[plan_.first_condition[leaf]]);
    });
  };
  sweep.leave = [&](Index leaf, RealView equations) {
    const Scheme& scheme = space().scheme(leaf);
    for_each_column([&](Index j, Index k, Index part) {
      for (Index i = 0; i < scheme.on_panels(); ++i)
        part_of(adjoints[k].flux, part)[space().first_flux(leaf) + i] =
            -equations(scheme.interior() + i, j);
      for (int component = 0; component < components; ++component)
        scheme.load_transposed(
            plan_.data_of(leaf), equations.column(j) + component * scheme.inner_nodes(),
            &part_of(adjoints[k].source[component], part)[space().first_sample(leaf)]);
    });
  };
  run(sweep);
  return adjoints;
}

Adjoint Factorization::solve_transposed(Values weights) const {
  std::vector<Values> one;
  one.push_back(std::move(weights));
  return std::move(solve_transposed(std::move(one))[0]);
}

Values Factorization::on_own_grids(Values weights) const {
  return space().to_common(std::move(weights), discretization_->highest(), &Scheme::grid,
                           equation().fields(), Op::transposed);
}

Values Factorization::on_common_samples(Values weights) const {
  return space().from_common(std::move(weights), discretization_->highest(), &Scheme::samples, 1,
                             Op::transposed);
}

} // namespace steklov::detail
