#include "leaf/flux.hpp"

namespace steklov::detail {
namespace {

/// Below this angle the two fluxes differ in direction by rounding alone.
constexpr double least_skew = 1e-14;

/// Whether the side equations are of the conormal flux, while neighbours match `∂u/∂n`.
bool converts_everywhere(const Scheme& scheme) {
  return scheme.method() == Method::weak_form && !scheme.equation().divergence_form();
}

/// Whether a condition needs a term along the side, if it is skew. A weak form that converts needs
/// one for either flux, since the term that it has already is of no use on the boundary.
bool may_be_oblique(const Scheme& scheme, const BoundaryNode& node) {
  return !node.gives_value() &&
         (converts_everywhere(scheme) || is_on_other_flux(scheme.equation(), node));
}

/// Where the derivative along a side is taken from. Between neighbours it must be the panel, so
/// that it cancels. A condition needs the interior: on the short side of a thin leaf, the panel's
/// own slope could meet the condition alone.
enum class SlopeFrom : std::uint8_t { panel, interior };

/// Adds `weight · ∂u/∂s_k` at one node of a side to that node's row. In a system the
/// slope is from the interior, of component `column`, and for the row of component `row`.
void add_slope(const Scheme& scheme, int side, Index node, int k, Complex weight, SlopeFrom from,
               const EntryVisitor& add, int row = 0, int column = 0) {
  const Index m = scheme.panel().size();
  const int along = tangent_axis(side, k);
  const Index first = scheme.interior() + side * scheme.panel_width() + row * scheme.panel_nodes();
  MultiIndex at = scheme.panel_shape(side).unflat(node);
  const Index own = at[along];
  if (from == SlopeFrom::panel) {
    for (at[along] = 0; at[along] < m; ++at[along])
      add(first + node, first + scheme.panel_shape(side).flat(at),
          weight * scheme.panel().derivative(own, at[along]));
    return;
  }
  for (int axis = 0; axis < scheme.dimension(); ++axis) ++at[axis];
  const RealInput slope = scheme.line_derivative();
  for (Index line = 0; line < m; ++line) {
    at[normal_axis(side)] = line + 1;
    for (at[along] = 0; at[along] < m + 2; ++at[along])
      add(first + node, scheme.freedoms(column)[scheme.grid_shape().flat(at)],
          weight * scheme.panel().ends(end_of(side), line) * slope(own, at[along]));
  }
}

/// The derivatives that `add_slope` takes, of `u` on the grid, at all nodes of a side.
VectorGrid slopes_along(const Scheme& scheme, int side, const Grid& u, SlopeFrom from) {
  VectorGrid slopes;
  const int across = normal_axis(side);
  for (int k = 0; k + 1 < scheme.dimension(); ++k) {
    const int along = tangent_axis(side, k);
    if (from == SlopeFrom::panel)
      slopes.push_back(u.at_end(across, end_of(side), scheme.grid())
                           .resampled(scheme.trace())
                           .differentiated(along, scheme.panel().derivative));
    else
      slopes.push_back(
          u.differentiated(along, scheme.grid().derivative)
              .resampled(scheme.trace(), along, interpolation(scheme.grid(), scheme.panel()))
              .at_end(across, end_of(side), scheme.panel()));
  }
  return slopes;
}

/// An outflow's flux is the traction less `viscosity (∇uᵀ n - n ∇·u)`. That has derivatives only
/// along the side.
void add_outflow_slopes(const Scheme& scheme, const LeafData& data, int side,
                        const EntryVisitor& add) {
  const int d = scheme.dimension();
  const Grid viscosity =
      scheme.to_side(data.coefficients[scheme.equation().shear_coefficient()], side);
  const auto frames = data.side_metric(side).frames(side, scheme.panel_nodes());
  for (Index entry = 0; entry < scheme.panel_width(); ++entry) {
    if (data.oblique[side * scheme.panel_width() + entry] != FluxKind::normal) continue;
    const auto row = static_cast<int>(entry / scheme.panel_nodes());
    const Index node = entry % scheme.panel_nodes();
    const PerAxis& normal = frames[node].normal;
    for (int k = 0; k + 1 < d; ++k) {
      const PerAxis& along = frames[node].gradients[tangent_axis(side, k)];
      for (int column = 0; column < d; ++column)
        add_slope(scheme, side, node, k,
                  viscosity[node] * (normal[row] * along[column] - normal[column] * along[row]),
                  SlopeFrom::interior, add, row, column);
    }
  }
}

template <class T> void scale_rows(const std::vector<Complex>& scales, Dense<T>& rows) {
  for (Index j = 0; j < rows.cols(); ++j)
    for (Index i = 0; i < rows.rows(); ++i) rows(i, j) *= narrow<T>(scales[i]);
}

} // namespace

Conormal conormal_at(int dimension, int side, const SideFrame& frame,
                     const std::function<Complex(int, int)>& a) {
  std::array<Complex, most_dimensions> direction{};
  Conormal result{};
  for (int k = 0; k < dimension; ++k) {
    for (int l = 0; l < dimension; ++l) direction[k] += a(k, l) * frame.normal[l];
    result.normal += direction[k] * frame.normal[k];
  }
  const double size = modulus(result.normal);
  for (int k = 0; k < dimension; ++k) {
    const Complex sideways = direction[k] - result.normal * frame.normal[k];
    result.skew = std::max(result.skew, modulus(sideways) / size);
    for (int t = 0; t + 1 < dimension; ++t)
      result.tangential[t] += sideways * frame.gradients[tangent_axis(side, t)][k];
  }
  return result;
}

std::vector<Conormal> conormals(const Scheme& scheme, const LeafData& data, int side) {
  const int d = scheme.dimension();
  std::array<std::array<Grid, most_dimensions>, most_dimensions> a;
  for (int k = 0; k < d; ++k)
    for (int l = k; l < d; ++l)
      a[k][l] = scheme.to_side(data.coefficients[scheme.equation().own().diffusion[k][l]], side);
  std::vector<Conormal> result;
  result.reserve(scheme.panel_nodes());
  for (const SideFrame& frame : data.side_metric(side).frames(side, scheme.panel_nodes()))
    result.push_back(conormal_at(d, side, frame, [&a, i = std::ssize(result)](int k, int l) {
      return a[std::min(k, l)][std::max(k, l)][i];
    }));
  return result;
}

LeafData describe_leaf(const Scheme& scheme, const Layout& layout, const DyadicBox& box,
                       Coefficients coefficients, std::span<const BoundaryNode> conditions) {
  LeafData data{std::move(coefficients), layout.metric(box, cube_grid(scheme.samples().nodes))};
  if (layout.is_curved())
    for (int side = 0; side < scheme.sides(); ++side)
      data.sides.push_back(layout.metric(box, side_grid(side, scheme.panel().nodes)));
  if (conditions.empty()) return data;

  const auto is_suspect = [&](const BoundaryNode& node) { return may_be_oblique(scheme, node); };
  for (int side = 0; side < scheme.sides(); ++side) {
    if (!layout.on_boundary(box, side)) continue;
    const auto nodes = conditions.first(scheme.panel_width());
    conditions = conditions.subspan(scheme.panel_width());
    for (Index i = 0; i < scheme.panel_width(); ++i) {
      if (nodes[i].kind != Condition::Kind::outflow) continue;
      data.oblique.resize(scheme.on_panels(), FluxKind::either);
      data.oblique[side * scheme.panel_width() + i] = FluxKind::normal;
    }
    if (std::ranges::none_of(nodes, is_suspect)) continue;
    const auto directions = conormals(scheme, data, side);
    for (Index i = 0; i < scheme.panel_nodes(); ++i) {
      if (!is_suspect(nodes[i]) || directions[i].skew < least_skew) continue;
      data.oblique.resize(scheme.on_panels(), FluxKind::either);
      data.oblique[side * scheme.panel_nodes() + i] =
          nodes[i].conormal ? FluxKind::conormal : FluxKind::normal;
    }
  }
  return data;
}

Grid flux_density(const Scheme& scheme, const LeafData& data, int side) {
  const bool converts = converts_everywhere(scheme);
  const auto directions = converts ? conormals(scheme, data, side) : std::vector<Conormal>();
  const Metric& metric = data.side_metric(side);
  const bool varies = converts || !metric.is_constant();
  Grid density = varies ? Grid::zeros(scheme.panel_shape(side)) : Grid::constant(0);
  for (Index i = 0; const SideFrame& frame : metric.frames(side, density.size())) {
    density.set(i, converts ? frame.measure * directions[i].normal : frame.measure);
    ++i;
  }
  density.compress();
  return density;
}

std::vector<Complex> flux_scales(const Scheme& scheme, const LeafData& data) {
  const Grid weights = quadrature_weights(scheme.panel(), scheme.dimension() - 1);
  std::vector<Complex> scales;
  scales.reserve(scheme.on_panels());
  for (int side = 0; side < scheme.sides(); ++side) {
    const Grid own = reciprocal(times(weights, flux_density(scheme, data, side)));
    for (Index i = 0; i < scheme.panel_width(); ++i)
      scales.push_back(own[i % scheme.panel_nodes()]);
  }
  scales.resize(scheme.inputs(), 1);
  return scales;
}

void for_each_slope(const Scheme& scheme, const LeafData& data, const EntryVisitor& add) {
  if (!converts_everywhere(scheme) && data.oblique.empty()) return;
  const bool is_weak = scheme.method() == Method::weak_form;
  for (int side = 0; side < scheme.sides(); ++side) {
    if (scheme.equation().medium() == Medium::fluid) {
      add_outflow_slopes(scheme, data, side, add);
      continue;
    }
    const auto directions = conormals(scheme, data, side);
    for (Index i = 0; i < scheme.panel_nodes(); ++i) {
      const FluxKind kind =
          data.oblique.empty() ? FluxKind::either : data.oblique[side * scheme.panel_nodes() + i];
      // The rows have the conormal direction in a weak form, and the normal one in collocation.
      const bool between_leaves = kind == FluxKind::either && converts_everywhere(scheme);
      if (!between_leaves && kind != (is_weak ? FluxKind::normal : FluxKind::conormal)) continue;
      if (directions[i].skew < least_skew) continue;
      const Complex unit = scheme.equation().divergence_form() ? 1 : directions[i].normal;
      for (int k = 0; k + 1 < scheme.dimension(); ++k)
        add_slope(scheme, side, i, k, (is_weak ? -1.0 : 1.0) * directions[i].tangential[k] / unit,
                  between_leaves ? SlopeFrom::panel : SlopeFrom::interior, add);
    }
  }
}

template <class T>
void convert_to_flux(const Scheme& scheme, const LeafData& data, Front<T>& front) {
  if (scheme.method() == Method::weak_form) {
    const std::vector<Complex> scales = flux_scales(scheme, data);
    scale_rows(scales, front.feedback);
    scale_rows(scales, front.direct);
  }
  for_each_slope(scheme, data, [&](Index row, Index column, Complex weight) {
    *front.block(row, column, 1, 1).data += narrow<T>(weight);
  });
}

template void convert_to_flux(const Scheme&, const LeafData&, Front<double>&);
template void convert_to_flux(const Scheme&, const LeafData&, Front<Complex>&);

std::vector<Complex> flux_weights(const Scheme& scheme, const LeafData& data, int side,
                                  std::span<const BoundaryNode> conditions) {
  std::vector<Complex> weights;
  std::vector<Conormal> directions;
  for (const BoundaryNode& node : conditions) {
    Complex unit = 1;
    if (is_on_other_flux(scheme.equation(), node)) {
      if (directions.empty()) directions = conormals(scheme, data, side);
      const Complex normal = directions[weights.size()].normal;
      unit = node.conormal ? normal : 1.0 / normal;
    }
    weights.push_back(node.b * unit);
  }
  return weights;
}

bool ConversionChange::exists(const Scheme& scheme, std::span<const BoundaryNode> conditions) {
  return converts_everywhere(scheme) ||
         std::ranges::any_of(conditions, [&](const BoundaryNode& node) {
           return is_on_other_flux(scheme.equation(), node);
         });
}

ConversionChange::ConversionChange(const Scheme& scheme, const LeafData& data, int side,
                                   const Grid& u, const Grid& rows,
                                   std::span<const BoundaryNode> conditions)
    : scheme_(&scheme), side_(side),
      unit_{Grid::zeros(scheme.panel_shape(side)), Grid::zeros(scheme.panel_shape(side))} {
  const int d = scheme.dimension();
  for (int k = 0; k < d; ++k)
    for (VectorGrid* vector : {&normal_, &gradient_}) vector->push_back(unit_.flux.clone());
  const auto directions = conormals(scheme, data, side);
  const auto frames = data.side_metric(side).frames(side, scheme.panel_nodes());
  const Grid weights = quadrature_weights(scheme.panel(), d - 1);
  const std::array slopes{slopes_along(scheme, side, u, SlopeFrom::panel),
                          slopes_along(scheme, side, u, SlopeFrom::interior)};
  const bool is_weak = scheme.method() == Method::weak_form;

  for (Index i = 0; i < scheme.panel_nodes(); ++i) {
    const auto& [normal, measure, gradients] = frames[i];
    const bool is_imposed = !conditions.empty() && !conditions[i].gives_value();
    Complex across = rows[side * scheme.panel_nodes() + i]; // it becomes ∂u/∂n
    if (is_weak) across /= weights[i] * measure * directions[i].normal;
    std::array<Complex, most_dimensions> gradient{};
    for (int t = 0; t + 1 < d; ++t) {
      const Complex slope = slopes[is_imposed ? 1 : 0][t][i];
      const PerAxis& along = gradients[tangent_axis(side, t)];
      for (int k = 0; k < d; ++k)
        gradient[k] += slope * (along[k] - dot(along, normal) * normal[k]);
      if (is_weak) across -= slope * directions[i].tangential[t] / directions[i].normal;
    }
    for (int k = 0; k < d; ++k) {
      normal_[k].set(i, normal[k]);
      gradient_[k].set(i, gradient[k] + across * normal[k]);
    }
    if (converts_everywhere(scheme)) unit_.flux.set(i, -1.0 / directions[i].normal);
    if (is_imposed && is_on_other_flux(scheme.equation(), conditions[i]))
      unit_.conditions.set(i, conditions[i].b *
                                  (conditions[i].conormal ? -1 : 1.0 / directions[i].normal));
  }
}

ConversionChange::Load ConversionChange::variation(const Coefficients& change) const {
  Grid conormal = Grid::constant(0);
  for (const Term& term : scheme_->equation().terms())
    if (term.is_flux())
      conormal.add_product(1, scheme_->to_side(change[term.coefficient], side_),
                           times(normal_[term.test], gradient_[term.trial]));
  return {times(unit_.flux, conormal), times(unit_.conditions, conormal)};
}

void ConversionChange::add_sensitivities(const Load& weights, Coefficients& result) const {
  Grid conormal = times(unit_.flux, weights.flux);
  conormal.add_product(1, unit_.conditions, weights.conditions);
  for (const Term& term : scheme_->equation().terms()) {
    if (!term.is_flux() || result[term.coefficient].size() == 0) continue;
    const Grid part = times(conormal, times(normal_[term.test], gradient_[term.trial]));
    result[term.coefficient].add(
        1, scheme_->to_side(part.expanded(scheme_->panel_shape(side_)), side_, Op::transposed));
  }
}

} // namespace steklov::detail
