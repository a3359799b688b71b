#include "solver/free_modes.hpp"

#include "solver/quadrature.hpp"

namespace steklov::detail {

std::vector<NullMode> modes_among(const Equation& equation, unsigned bits) {
  std::vector<NullMode> modes;
  for (std::size_t k = 0; k < equation.null_space().size(); ++k)
    if ((bits >> k & 1U) != 0) modes.push_back(equation.null_space()[k]);
  return modes;
}

FreeModes::FreeModes(const Discretization& discretization, const Plan& plan, unsigned free,
                     const std::function<Response(const NullMode&)>& solve_pinned) {
  for (NullMode& parts : modes_among(discretization.equation(), free))
    modes_.push_back({std::move(parts)});
  for (Index leaf = 0; leaf < plan.space.size(); ++leaf) {
    const Grid weights = integration_weights(discretization.layout(), plan.space.mesh()[leaf]);
    for (Mode& mode : modes_) {
      for (const double part : mode.parts) {
        mode.values.real.insert(mode.values.real.end(), weights.size(), part);
        for (Index i = 0; i < weights.size(); ++i) mode.mean.push_back(part * weights[i].real());
      }
    }
  }
  const Index count = std::ssize(modes_);
  Dense<Complex> matrix(count, count);
  for (Index k = 0; k < count; ++k) {
    Mode& mode = modes_[k];
    const double volume = weighted_sum(mode.mean, mode.values).real();
    for (double& weight : mode.mean) weight /= volume;
    Response response = solve_pinned(mode.parts);
    copy<Complex>(absorbed(response), matrix.view().column_range(k, 1));
    mode.response = std::move(response.values);
  }
  sinks_ = Lu<Complex>(std::move(matrix));
}

Dense<Complex> FreeModes::absorbed(const Response& response) const {
  auto result = Dense<Complex>::zeros(std::ssize(modes_), 1);
  for (Index k = 0; k < result.rows(); ++k)
    for (std::size_t component = 0; component < response.imbalance.size(); ++component)
      result(k, 0) += modes_[k].parts[component] * response.imbalance[component];
  return result;
}

void FreeModes::release(Response& response) const {
  Dense<Complex> sources = absorbed(response);
  sinks_.solve(sources.view());
  std::ranges::fill(response.imbalance, 0);
  for (Index k = 0; k < sources.rows(); ++k) {
    if (!response.values.is_complex()) sources(k, 0).imag(0);
    add_to(response.values, -sources(k, 0), modes_[k].response);
    for (std::size_t component = 0; component < response.imbalance.size(); ++component)
      response.imbalance[component] += modes_[k].parts[component] * sources(k, 0);
  }
  for (const Mode& mode : modes_)
    add_to(response.values, -weighted_sum(mode.mean, response.values), mode.values);
}

std::vector<Complex> FreeModes::release_transposed(Values& weights) const {
  for (const Mode& mode : modes_)
    add_to(weights, -weighted_sum(mode.values.real, weights), {mode.mean, {}});
  Dense<Complex> on_sinks(std::ssize(modes_), 1);
  for (Index k = 0; k < on_sinks.rows(); ++k)
    on_sinks(k, 0) = -weighted_sum(modes_[k].response.real, weights) -
                     Complex(0, 1) * weighted_sum(modes_[k].response.imag, weights);
  sinks_.solve(on_sinks.view(), Op::transposed);
  std::vector<Complex> on_components(modes_[0].parts.size());
  for (Index k = 0; k < on_sinks.rows(); ++k)
    for (std::size_t component = 0; component < on_components.size(); ++component)
      on_components[component] += modes_[k].parts[component] * on_sinks(k, 0);
  return on_components;
}

} // namespace steklov::detail
