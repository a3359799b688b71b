#include "solver/free_modes.hpp"

#include "solver/quadrature.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

Grid mode_on(const NullMode& mode, int field, const Layout& layout, const BoxGrid& grid) {
  if (mode.is_constant(field)) return Grid::constant(mode.parts[field].level);
  const Points points = points_of(layout, {&grid, 1});
  Grid values = Grid::zeros(grid.shape(layout.dimension()));
  for (Index i = 0; i < values.size(); ++i) values.set(i, mode.at(field, points[i]));
  return values;
}

Values values_of(const NullMode& mode, const Plan& plan) {
  Values values = Values::zeros(plan.space.first_value(plan.space.size()), false);
  for (Index leaf = 0; const BoxGrid& grid : plan.space.grids(&Scheme::grid)) {
    for (int field = 0; field < std::ssize(mode.parts); ++field)
      mode_on(mode, field, plan.tree().domain().layout(), grid)
          .expanded(plan.space.scheme(leaf).grid_shape())
          .store(values, plan.space.first_value(leaf, field));
    ++leaf;
  }
  return values;
}

/// The weights that give each field's mean, from values like those of a `Response`.
std::vector<double> mean_weights(const Plan& plan) {
  std::vector<double> all;
  double volume = 0;
  for (Index leaf = 0; leaf < plan.space.size(); ++leaf) {
    const Grid weights = integration_weights(plan.tree().domain().layout(), plan.space[leaf]);
    const std::span own(weights.real.data(), weights.size());
    volume += std::reduce(own.begin(), own.end());
    for (int field = 0; field < plan.space.scheme(leaf).fields(); ++field)
      all.insert(all.end(), own.begin(), own.end());
  }
  volume = plan.space.ranks().sum(volume);
  for (double& weight : all) weight /= volume;
  return all;
}

std::vector<Datum> as_sources(const NullMode& mode) {
  std::vector<Datum> sources;
  for (int field = 0; field < std::ssize(mode.parts); ++field) {
    const auto at_points = [&mode, field](const Points& points) {
      Values values = Values::zeros(points.size(), false);
      for (Index i = 0; i < points.size(); ++i) values.real[i] = mode.at(field, points[i]);
      return values;
    };
    sources.push_back(mode.is_constant(field) ? Datum(mode.parts[field].level)
                                              : Datum::batch(at_points));
  }
  return sources;
}

} // namespace

FreeModes::FreeModes(const Plan& plan,
                     const std::function<Response(std::vector<Datum>)>& solve_pinned)
    : ranks_(&plan.space.ranks()) {
  const std::vector<double> weights = mean_weights(plan);
  const Index count = std::ssize(plan.free_modes);
  Dense<Complex> matrix(count, count);
  for (const NullMode& given : plan.free_modes) {
    Mode mode{given, values_of(given, plan), weights};
    for (const Mode& earlier : modes_) {
      const double part = sum_over_all(earlier.mean, mode.values).real();
      mode.function.add(-part, earlier.function);
      add_to(mode.values, -part, earlier.values);
    }
    for (Index i = 0; i < mode.values.size(); ++i) mode.mean[i] *= mode.values.real[i];
    const double scale = 1 / std::sqrt(sum_over_all(mode.mean, mode.values).real());
    mode.function = mode.function.times(scale);
    for (auto* entries : {&mode.values.real, &mode.mean})
      for (double& entry : *entries) entry *= scale;
    Response response = solve_pinned(as_sources(mode.function));
    std::ranges::copy(response.imbalance, matrix.view().column(size()));
    mode.response = std::move(response.values);
    modes_.push_back(std::move(mode));
  }
  sinks_ = Lu<Complex>(std::move(matrix));
}

void FreeModes::release(Response& response) const {
  sinks_.solve(as_matrix(response.imbalance.data(), size(), 1));
  for (Index k = 0; k < size(); ++k) {
    if (!response.values.is_complex()) response.imbalance[k].imag(0);
    add_to(response.values, -response.imbalance[k], modes_[k].response);
  }
  for (const Mode& mode : modes_)
    add_to(response.values, -sum_over_all(mode.mean, response.values), mode.values);
}

std::vector<Complex> FreeModes::release_transposed(Values& weights) const {
  for (const Mode& mode : modes_)
    add_to(weights, -sum_over_all(mode.values.real, weights), {mode.mean, {}});
  std::vector<Complex> on_sinks;
  on_sinks.reserve(modes_.size());
  for (const Mode& mode : modes_)
    on_sinks.push_back(-ranks_->sum(weighted_sum(mode.response.real, weights) +
                                    Complex(0, 1) * weighted_sum(mode.response.imag, weights)));
  sinks_.solve(as_matrix(on_sinks.data(), size(), 1), Op::transposed);
  return on_sinks;
}

Complex FreeModes::sum_over_all(const std::vector<double>& weights, const Values& values) const {
  return ranks_->sum(weighted_sum(weights, values));
}

Grid FreeModes::sum_on(const Layout& layout, const BoxGrid& grid, int field,
                       std::span<const Complex> weights) const {
  Grid sum = Grid::constant(0);
  for (Index k = 0; k < size(); ++k)
    sum.add_product(1, Grid::constant(weights[k]),
                    mode_on(modes_[k].function, field, layout, grid));
  return sum;
}

} // namespace steklov::detail
