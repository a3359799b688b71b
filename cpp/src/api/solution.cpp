#include "estimate/estimate.hpp"
#include "runtime/parallel.hpp"
#include "solver/quadrature.hpp"

#include <numeric>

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

/// Runs `read`, in which this rank may fetch what it needs of the field.
template <class Read> auto reading(const Field& field, std::string_view name, Read read) {
  return field.ranks().are_apart() ? read() : field.ranks().together(name, read);
}

/// Runs `sum`, which takes each rank's own leaves together. A rank by itself takes them all.
template <class Sum>
auto over_all_leaves(const FieldPointer& field, std::optional<int> threads, std::string_view name,
                     Sum sum) {
  const FieldPointer own = field->ranks().are_apart() ? whole(field) : field;
  return own->ranks().call(name, threads, [&] { return sum(*own); });
}

FieldPointer at_location(const FieldPointer& field, const Location& location) {
  return reading(*field, "at",
                 [&] { return with_leaves(field, {field->partition().locate(location)}); });
}

/// `at(field, location)` gives at least `count` numbers for each point.
template <class At>
std::vector<Values> at_points(const Solution& u, const FieldPointer& field,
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
  const auto locate_each = [&](Index first, Index length, auto use) {
    std::optional<Atlas::Tile> last;
    for (Index i = first; i < first + length; ++i) {
      if (i % points_a_task == 0) last.reset(); // so that rounding is the same with any threads
      Position point{};
      for (int axis = 0; axis < layout.dimension(); ++axis) point[axis] = coordinates[axis][i];
      auto location = layout.locate_after(last, point);
      if (!location && outside == Outside::raise) location = locate(layout, point);
      use(i, location);
    }
  };
  const auto for_each_point = [&](auto use) {
    const auto some = [&](Index first, Index length) { locate_each(first, length, use); };
    if (size <= points_a_task) {
      some(0, size);
      return;
    }
    const Team team(threads);
    parallel_ranges(size, points_a_task, some);
  };
  const auto store = [&](const Field& held, Index i, const std::optional<Location>& location) {
    std::array<Complex, most_dimensions> numbers;
    if (location) numbers = at(held, *location);
    else numbers.fill({std::nan(""), std::nan("")});
    for (int k = 0; k < count; ++k) {
      results[k].real[i] = numbers[k].real();
      if (results[k].is_complex()) results[k].imag[i] = numbers[k].imag();
    }
  };
  if (!field->is_spread()) {
    for_each_point([&](Index i, const auto& location) { store(*field, i, location); });
    return results;
  }
  reading(*field, "at", [&] {
    std::vector<std::optional<Location>> locations(size);
    std::vector<Index> leaves(size);
    for_each_point([&](Index i, const std::optional<Location>& location) {
      locations[i] = location;
      if (location) leaves[i] = field->partition().locate(*location);
    });
    for_each_in_its_leaf(field, leaves,
                         [&](const Field& held, Index i) { store(held, i, locations[i]); });
  });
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

Solution::Solution(Tree tree, FieldPointer field)
    : tree_(std::move(tree)), field_(std::move(field)) {
  if (field_->is_spread()) whole_ = std::make_shared<FieldPointer>();
}

int Solution::order() const { return static_cast<int>(field_->order()); }
const std::vector<int>& Solution::orders() const { return field_->orders(); }
const Values& Solution::values() const {
  if (!scalar()->is_spread()) return field_->values();
  return reading(*field_, "values",
                 [&] {
                   if (!*whole_) *whole_ = whole(field_);
                   return *whole_;
                 })
      ->values();
}

Values Solution::values_of(Index first, Index count) const {
  if (first < 0 || count < 0 || count > tree_.size() - first)
    invalid("the tree has ", tree_.size(), " leaves, and so not ", count, " from number ", first);
  std::vector<Index> leaves(count);
  std::iota(leaves.begin(), leaves.end(), first);
  const auto held = reading(*scalar(), "values", [&] { return with_leaves(field_, leaves); });
  const Index each = field_->shape_of_leaf(0).size();
  Values result = Values::zeros(count * each, is_complex());
  for (const Index leaf : leaves) held->on_leaf(leaf).store(result, (leaf - first) * each);
  return result;
}

std::vector<double> Solution::leaf_extremes() const {
  return over_all_leaves(scalar(), threads_, "extremes", [&](const Field& own) {
    constexpr Index each = 5;
    std::vector<double> extremes;
    for (const Index leaf : own.held_leaves()) {
      const Grid values = own.on_leaf(leaf);
      bool has_nan = false;
      for (const Matrix* part : {&values.real, &values.imag}) {
        const std::span entries(part->data(), part->size());
        const auto [least, most] = entries.empty() ? std::ranges::minmax_result<double>{0, 0}
                                                   : std::ranges::minmax(entries);
        extremes.insert(extremes.end(), {least, most});
        has_nan = has_nan || std::ranges::any_of(entries, [](double x) { return std::isnan(x); });
      }
      extremes.push_back(has_nan ? std::nan("") : values.largest());
    }
    return own.on_all_leaves(std::move(extremes), each);
  });
}

bool Solution::is_complex() const { return field_->values().is_complex(); }
int Solution::components() const { return field_->components() - (has_pressure_ ? 1 : 0); }

const FieldPointer& Solution::scalar() const {
  if (field_->components() > 1)
    invalid("u has ", components(), " components: ask this of u.component(k)");
  return field_;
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
  at_location(field_, location)->jets(location, jets);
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
  const Location location = locate(tree_.domain().layout(), point);
  return at_location(scalar(), location)->value(location);
}

Values Solution::at(std::span<const std::span<const double>> coordinates, Outside outside) const {
  return std::move(at_points(*this, scalar(), coordinates, outside, threads_, 1,
                             [&](const Field& field, const Location& location) {
                               return std::array<Complex, most_dimensions>{field.value(location)};
                             })[0]);
}

std::vector<Values> Solution::gradient_at(std::span<const std::span<const double>> coordinates,
                                          Outside outside) const {
  return at_points(*this, scalar(), coordinates, outside, threads_, field_->dimension(),
                   [&](const Field& field, const Location& location) {
                     Field::Jet jet{};
                     field.jets(location, {&jet, 1});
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
  const FieldPointer held = reading(*scalar(), "on_boxes", [&] { return around(field_, boxes); });
  const Team team(threads_);
  const Index count = power(std::ssize(nodes), field_->dimension());
  Values result = Values::zeros(std::ssize(boxes) * count, is_complex());
  parallel_ranges(std::ssize(boxes), 16, [&](Index first, Index size) {
    for (Index leaf = first; leaf < first + size; ++leaf)
      held->on_box(boxes[leaf], cube_grid(nodes))[0].store(result, leaf * count);
  });
  return result;
}

Complex Solution::integral() const {
  return over_all_leaves(scalar(), threads_, "integral", [&](const Field& own) {
    return detail::integral(tree_.domain().layout(), own);
  });
}

double Solution::norm() const {
  return over_all_leaves(field_, threads_, "norm", [&](const Field& own) {
    return l2_norm(tree_.domain().layout(), own, components());
  });
}

Accuracy Solution::accuracy() const {
  if (accuracy_) return *accuracy_;
  return {.error_estimate = over_all_leaves(field_, threads_, "accuracy", [&](const Field& own) {
            return relative_error_from_tails(tree_.domain().layout(), own, components(),
                                             is_vector_);
          })};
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
  return over_all_leaves(scalar(), threads_, "tails", [&](const Field& own) {
    return errors_from_tails(tree_.domain().layout(), own);
  });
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
