#include "adapt/estimate.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "solver/quadrature.hpp"

namespace steklov {

using namespace detail;

namespace {

constexpr Index points_a_task = 2048;

Location locate(const Layout& layout, Point point) {
  const auto location = layout.locate(point);
  if (!location)
    invalid("the point (", to_text(point.x, 16), ", ", to_text(point.y, 16),
            ") is outside the domain; outside=\"nan\" gives NaN there instead");
  return *location;
}

/// `at(location)` gives `Count` numbers for each point.
template <std::size_t Count, class At>
std::array<Values, Count> at_points(const Solution& u, std::span<const double> x,
                                    std::span<const double> y, Outside outside,
                                    std::optional<int> threads, At at) {
  if (x.size() != y.size()) invalid("x has ", x.size(), " entries but y has ", y.size());
  const Layout& layout = u.tree().domain().layout();
  std::array<Values, Count> results;
  for (Values& result : results) result = Values::zeros(std::ssize(x), u.is_complex());
  const auto some = [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      const auto location =
          outside == Outside::raise ? locate(layout, {x[i], y[i]}) : layout.locate({x[i], y[i]});
      std::array<Complex, Count> numbers;
      if (location) numbers = at(*location);
      else numbers.fill({std::nan(""), std::nan("")});
      for (std::size_t k = 0; k < Count; ++k) {
        results[k].real[i] = numbers[k].real();
        if (results[k].is_complex()) results[k].imag[i] = numbers[k].imag();
      }
    }
  };
  if (std::ssize(x) <= points_a_task) {
    some(0, std::ssize(x));
  } else {
    const Team team(threads);
    parallel_ranges(std::ssize(x), points_a_task, some);
  }
  return results;
}

} // namespace

const std::vector<double>& chebyshev_nodes(int order) {
  check_order(order);
  return basis(Nodes::lobatto, order).nodes;
}

Solution::Solution(Tree tree, int order, Values values, std::optional<Accuracy> accuracy)
    : tree_(std::move(tree)), accuracy_(std::move(accuracy)) {
  check_order(order);
  field_ = std::make_shared<Field>(tree_.partition(), order, std::move(values));
}

int Solution::order() const { return static_cast<int>(field_->order()); }
const Values& Solution::values() const { return field_->values(); }
Points Solution::points() const { return tree_.grid(chebyshev_nodes(order())); }

Complex Solution::operator()(double x, double y) const {
  return field_->value(locate(tree_.domain().layout(), {x, y}));
}

std::array<Complex, 2> Solution::gradient(double x, double y) const {
  const auto [along_x, along_y] = gradient(std::span(&x, 1), std::span(&y, 1));
  return {along_x[0], along_y[0]};
}

Values Solution::evaluate(std::span<const double> x, std::span<const double> y,
                          Outside outside) const {
  return std::move(at_points<1>(*this, x, y, outside, threads_, [&](const Location& location) {
    return std::array{field_->value(location)};
  })[0]);
}

std::array<Values, 2> Solution::gradient(std::span<const double> x, std::span<const double> y,
                                         Outside outside) const {
  return at_points<2>(*this, x, y, outside, threads_, [&](const Location& location) {
    return tree_.domain().layout().gradient(location, field_->jet(location));
  });
}

Values Solution::on_grid(const Tree& other, const std::vector<double>& nodes) const {
  if (other.domain() != tree_.domain()) invalid("tree is on another domain than the solution");
  check_nodes_ascend(nodes);
  const Team team(threads_);
  const Index count = std::ssize(nodes) * std::ssize(nodes);
  Values result = Values::zeros(other.size() * count, is_complex());
  parallel_ranges(other.size(), 16, [&](Index first, Index size) {
    for (Index leaf = first; leaf < first + size; ++leaf)
      field_->on_box(other.leaves()[leaf], nodes).store(result, leaf * count);
  });
  return result;
}

Complex Solution::integral() const {
  const Team team(threads_);
  return weighted_sum(integration_weights(tree_, order()), values());
}

double Solution::norm() const {
  const Team team(threads_);
  return l2_norm(tree_, *field_);
}

Accuracy Solution::accuracy() const {
  if (accuracy_) return *accuracy_;
  const Team team(threads_);
  return {.error_estimate = estimate_from_tails(tree_.domain().layout(), *field_)};
}

const Assessment& Solution::assessment() const {
  if (!assessment_) throw SteklovError("this solution was not checked against a tolerance");
  return *assessment_;
}

std::vector<double> Solution::leaf_errors() const {
  std::vector<double> errors;
  for (const LeafVerdict& verdict : assessment().leaves) errors.push_back(verdict.error);
  return errors;
}

Solution Solution::correction() const {
  Solution result(tree_, assessment().correction);
  result.threads_ = threads_;
  return result;
}

Solution Solution::weighted(std::span<const double> weights, double tol) const {
  if (std::ssize(weights) != tree_.size() || !std::ranges::all_of(weights, [](double weight) {
        return weight >= 0 && std::isfinite(weight);
      }))
    invalid("weights must be a finite number, at least 0, for each of the ", tree_.size(),
            " leaves");
  const auto scaled = std::make_shared<Assessment>(assessment());
  scaled->weigh(weights);
  Solution result = *this;
  result.assessment_ = scaled;
  result.accuracy_ = {
      scaled->relative_error() <= tol, scaled->relative_error(), {}, accuracy().history};
  return result;
}

Solver& Solution::solver() const {
  if (!solver_) throw SteklovError("this solution was not made by a solver");
  return *solver_;
}

} // namespace steklov
