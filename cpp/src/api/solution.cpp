#include "estimate/estimate.hpp"
#include "runtime/parallel.hpp"
#include "solver/quadrature.hpp"

namespace steklov {

using namespace detail;

namespace {

constexpr Index points_a_task = 2048;

Location locate(const Layout& layout, const Position& point) {
  constexpr int every_digit = 16;
  const auto location = layout.locate(point);
  if (!location)
    invalid("the point ",
            to_text(Place{point, std::max(layout.dimension(),
                                          point[2] != 0 ? 3 : 1 + (point[1] != 0 ? 1 : 0))},
                    every_digit),
            " is outside the domain; outside=\"nan\" gives NaN there instead");
  return *location;
}

/// `at(location)` gives at least `count` numbers for each point.
template <class At>
std::vector<Values> at_points(const Solution& u,
                              std::span<const std::span<const double>> coordinates, Outside outside,
                              std::optional<int> threads, int count, At at) {
  const Layout& layout = u.tree().domain().layout();
  if (std::ssize(coordinates) != layout.dimension())
    invalid("a point of this domain has ", layout.dimension(), " coordinates, not ",
            coordinates.size());
  const Index size = std::ssize(coordinates[0]);
  for (int axis = 1; axis < layout.dimension(); ++axis)
    if (std::ssize(coordinates[axis]) != size)
      invalid("x has ", size, " entries but ", axis_names[axis], " has ", coordinates[axis].size());
  std::vector results(count, Values::zeros(size, u.is_complex()));
  const auto some = [&](Index first, Index length) {
    std::optional<Atlas::Tile> last;
    for (Index i = first; i < first + length; ++i) {
      if (i % points_a_task == 0) last.reset(); // so that rounding is the same with any threads
      Position point{};
      for (int axis = 0; axis < layout.dimension(); ++axis) point[axis] = coordinates[axis][i];
      auto location = layout.locate_after(last, point);
      if (!location && outside == Outside::raise) location = locate(layout, point);
      std::array<Complex, most_dimensions> numbers;
      if (location) numbers = at(*location);
      else numbers.fill({std::nan(""), std::nan("")});
      for (int k = 0; k < count; ++k) {
        results[k].real[i] = numbers[k].real();
        if (results[k].is_complex()) results[k].imag[i] = numbers[k].imag();
      }
    }
  };
  if (size <= points_a_task) {
    some(0, size);
  } else {
    const Team team(threads);
    parallel_ranges(size, points_a_task, some);
  }
  return results;
}

} // namespace

const std::vector<double>& chebyshev_nodes(int order) {
  check_order(order);
  return basis(Nodes::lobatto, order).nodes;
}

Solution::Solution(Tree tree, int order, Values values, std::optional<Accuracy> accuracy,
                   std::vector<int> orders)
    : tree_(std::move(tree)), accuracy_(std::move(accuracy)) {
  check_order(order);
  if (!orders.empty()) check_orders(orders, tree_.size(), order);
  field_ =
      std::make_shared<Field>(tree_.partition(), order, 1, std::move(values), std::move(orders));
}

int Solution::order() const { return static_cast<int>(field_->order()); }
const std::vector<int>& Solution::orders() const { return field_->orders(); }
const Values& Solution::values() const { return scalar().values(); }
bool Solution::is_complex() const { return field_->values().is_complex(); }
int Solution::components() const { return field_->components() - (has_pressure_ ? 1 : 0); }

const Field& Solution::scalar() const {
  if (field_->components() > 1)
    invalid("u has ", components(), " components: ask this of u.component(k)");
  return *field_;
}

Solution Solution::part(int field) const {
  Solution result(tree_, std::make_shared<Field>(field_->component(field)));
  result.threads_ = threads_;
  return result;
}

Solution Solution::component(int k) const {
  if (k < 0 || k >= components())
    invalid("u has ", components(), " components, and so no number ", k);
  return part(k);
}

Solution Solution::pressure() const {
  if (!has_pressure_) invalid("u has no pressure: it is not the velocity of a fluid");
  return part(components());
}

std::vector<std::vector<Complex>> Solution::stress(const Position& point) const {
  const auto discretization = solver().factors()->discretization();
  const Equation& equation = discretization->equation();
  if (equation.medium() == Medium::scalars)
    invalid("u has no stress: it is not of a solid or a fluid");
  const Layout& layout = tree_.domain().layout();
  const Location location = locate(layout, point);
  std::vector<Field::Jet> jets(equation.fields());
  field_->jets(location, jets);
  Points place;
  for (int axis = 0; axis < layout.dimension(); ++axis) place.coordinate(axis) = {point[axis]};
  if (const auto& tags = layout.cells().region_tags; !tags.empty())
    place.region = {tags[location.cell]};
  std::vector result(components(), std::vector<Complex>(layout.dimension()));
  for (const Term& term : equation.terms()) {
    if (!term.is_flux()) continue;
    const auto& [datum, name] = equation.coefficient(term.coefficient);
    const Field::Jet& jet = jets[term.column];
    result[term.row][term.test] +=
        sample(datum, name, place)[0] *
        (term.trial == no_axis ? jet[0] : layout.gradient(location, jet)[term.trial]);
  }
  return result;
}

Points Solution::points() const { return tree_.grid(chebyshev_nodes(order())); }

Complex Solution::at(const Position& point) const {
  return scalar().value(locate(tree_.domain().layout(), point));
}

Values Solution::at(std::span<const std::span<const double>> coordinates, Outside outside) const {
  return std::move(
      at_points(*this, coordinates, outside, threads_, 1, [&](const Location& location) {
        return std::array<Complex, most_dimensions>{scalar().value(location)};
      })[0]);
}

std::vector<Values> Solution::gradient_at(std::span<const std::span<const double>> coordinates,
                                          Outside outside) const {
  return at_points(*this, coordinates, outside, threads_, field_->dimension(),
                   [&](const Location& location) {
                     Field::Jet jet{};
                     scalar().jets(location, {&jet, 1});
                     return tree_.domain().layout().gradient(location, jet);
                   });
}

Values Solution::on_grid(const Tree& other, const std::vector<double>& nodes) const {
  if (other.domain() != tree_.domain()) invalid("tree is on another domain than the solution");
  return on_boxes(other.boxes(), nodes);
}

Values Solution::on_boxes(std::span<const DyadicBox> boxes,
                          const std::vector<double>& nodes) const {
  check_boxes(boxes, field_->dimension(), tree_.domain().layout().cell_count());
  check_nodes_ascend(nodes);
  const Team team(threads_);
  const Index count = power(std::ssize(nodes), field_->dimension());
  Values result = Values::zeros(std::ssize(boxes) * count, is_complex());
  parallel_ranges(std::ssize(boxes), 16, [&](Index first, Index size) {
    for (Index leaf = first; leaf < first + size; ++leaf)
      scalar().on_box(boxes[leaf], cube_grid(nodes))[0].store(result, leaf * count);
  });
  return result;
}

Complex Solution::integral() const {
  const Team team(threads_);
  return detail::integral(tree_.domain().layout(), scalar());
}

double Solution::norm() const {
  const Team team(threads_);
  return l2_norm(tree_.domain().layout(), *field_, components());
}

Accuracy Solution::accuracy() const {
  if (accuracy_) return *accuracy_;
  const Team team(threads_);
  const auto estimate_of = [&](const Field& own) {
    return ErrorEstimate{.scale = largest(own.values()),
                         .error =
                             std::ranges::max(errors_from_tails(tree_.domain().layout(), own))};
  };
  if (field_->components() == 1) return {.error_estimate = estimate_of(*field_).relative_error()};
  ErrorEstimate joint;
  double worst = 0;
  for (int k = 0; k < components(); ++k) {
    const ErrorEstimate own = estimate_of(field_->component(k));
    joint.scale = std::max(joint.scale, own.scale);
    joint.error = std::max(joint.error, own.error);
    worst = std::max(worst, own.relative_error());
  }
  return {.error_estimate = is_vector_ ? joint.relative_error() : worst};
}

const ErrorEstimate& Solution::estimate() const {
  if (!estimate_) throw SteklovError("this solution was not checked against a tolerance");
  return *estimate_;
}

std::vector<double> Solution::leaf_errors() const {
  std::vector<double> errors;
  for (const LeafError& leaf : estimate().leaves) errors.push_back(leaf.error);
  return errors;
}

std::vector<double> Solution::tail_errors() const {
  const Team team(threads_);
  return errors_from_tails(tree_.domain().layout(), scalar());
}

Solution Solution::correction() const {
  Solution result(tree_, estimate().correction);
  result.threads_ = threads_;
  result.has_pressure_ = has_pressure_;
  result.is_vector_ = is_vector_;
  return result;
}

Solution Solution::weighted(std::span<const double> weights, double tol) const {
  if (std::ssize(weights) != tree_.size() || !std::ranges::all_of(weights, [](double weight) {
        return weight >= 0 && std::isfinite(weight);
      }))
    invalid("weights must be a finite number, at least 0, for each of the ", tree_.size(),
            " leaves");
  const auto scaled = std::make_shared<ErrorEstimate>(estimate());
  scaled->weigh(weights);
  Solution result = *this;
  result.estimate_ = scaled;
  result.shortfall_ = {};
  result.accuracy_ = {
      scaled->relative_error() <= tol, scaled->relative_error(), {}, accuracy().history};
  return result;
}

Solver& Solution::solver() const {
  if (!solver_) throw SteklovError("this solution was not made by a solver");
  return *solver_;
}

} // namespace steklov
