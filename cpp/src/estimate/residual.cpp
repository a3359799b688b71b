#include "estimate/residual.hpp"

#include "estimate/calibration.hpp"
#include "leaf/flux.hpp"

namespace steklov::detail {
namespace {

/// Applies the operator to a leaf's solution, at the check nodes.
class ResidualForm {
public:
  ResidualForm(const Scheme& scheme, const Layout& layout, const DyadicBox& box,
               const SampledOperator& op, const SampledLaw& law,
               std::span<const LeafComponent> components)
      : scheme_(scheme), equation_(scheme.equation()), layout_(layout), box_(box), op_(op),
        law_(law), components_(components), check_(check_nodes(scheme)), d_(scheme.dimension()),
        shape_(Shape::cube(d_, check_.size())) {
    const Metric metric = layout.metric(box, cube_grid(check_.nodes));
    gradients_ = metric.gradients();
    volume_ = metric.volume();
    for (const LeafComponent& component : components) {
      values_.push_back(component.u.resampled(interpolation(scheme.grid(), check_)));
      if (component.source == nullptr) continue;
      VectorGrid reference;
      for (int axis = 0; axis < d_; ++axis) reference.push_back(reference_slope(component, axis));
      slopes_.push_back(physical_gradient(gradients_, reference));
    }
  }

  /// All but its `panels` and `boundary_error`.
  Residual of(int row) {
    const bool is_pressure = row == scheme_.components();
    Residual result{.magnitudes = {std::vector<double>(op_.size())}};
    Grid residual =
        is_pressure ? Grid::zeros(shape_) : components_[row].source->values.expanded(shape_);
    residual.add(-1, components_[row].imbalance);
    for (const Term& term : equation_.terms())
      if (term.row == row && !term.is_of_law) subtract_term(term, residual, result);
    if (is_pressure) return {residual.resampled(projection(check_, scheme_.samples()))};
    if (!law_.empty()) residual.add(-1, law_[jet_index(d_, row, no_axis)].values);
    // The flux that neighbours match, through a surface on which one reference coordinate is
    // constant, per unit of the others.
    const VectorGrid conormal = equation_.divergence_form() ? conormal_field(row) : VectorGrid();
    const VectorGrid& field = conormal.empty() ? slopes_[row] : conormal;
    const Grid per_volume = reciprocal(volume_.clone());
    for (int axis = 0; axis < d_; ++axis) {
      const Grid through = times(volume_, dot(gradients_[axis], field));
      if (!conormal.empty())
        residual.add_product(1, per_volume, through.differentiated(axis, check_.derivative));
      for (const int side : {side_at(axis, 0), side_at(axis, 1)}) {
        result.flux[side] = Grid::zeros(shape_.with(axis, 1));
        result.flux[side].add_product(outward_sign(side), reciprocal(side_measure(side)),
                                      on_side(through, side));
      }
    }
    result.source = residual.resampled(projection(check_, scheme_.samples()));

    return result;
  }

  void add_sides(int row, std::span<const BoundaryNode> factored, std::span<Residual> all) const {
    const SampledBoundary* boundary = components_[row].boundary;
    for (int side = 0; side < scheme_.sides(); ++side) {
      if (boundary == nullptr || (*boundary)[side].nodes.empty()) {
        all[row].panels[side] = all[row].flux[side].resampled(projection(check_, scheme_.panel()));
      } else {
        check_condition(row, side, factored.subspan(row * scheme_.panel_nodes()), all);
        factored = factored.subspan(scheme_.panel_width());
      }
    }
  }

private:
  /// Across a thin leaf it leaves out the top two degrees along the leaf, as the scheme does. They
  /// are no larger than the error there, but divided by the leaf's width they would swamp the
  /// residual.
  [[nodiscard]] Grid reference_slope(const LeafComponent& component, int axis) const {
    const Matrix& to_check = interpolation(scheme_.grid(), check_);
    const Grid derivative = component.u.differentiated(axis, scheme_.grid().derivative);
    if (component.scales.stretch(axis) >= calibration::thin_leaf)
      return derivative.resampled(to_check);
    return derivative.resampled(product(interpolation(scheme_.panel(), check_), scheme_.trace()),
                                axis, to_check);
  }

  [[nodiscard]] Grid second_derivative_in(const Term& term) {
    Grid sum = Grid::constant(0);
    for (int axis = 0; axis < d_; ++axis) {
      if (gradients_[axis][term.test].is_zero()) continue;
      Grid& known = curvatures_[term.trial][axis];
      if (known.size() == 0) known = slopes_[0][term.trial].differentiated(axis, check_.derivative);
      sum.add_product(1, gradients_[axis][term.test], known);
    }
    return sum;
  }

  [[nodiscard]] const Grid& argument_of(const Term& term) const {
    return term.trial == no_axis ? values_[term.column] : slopes_[term.column][term.trial];
  }

  /// A flux in divergence form is only measured here, and subtracted as a whole later.
  void subtract_term(const Term& term, Grid& residual, Residual& result) {
    const SampledDatum& coefficient = *op_[term.coefficient];
    if (coefficient.is_constant() && coefficient.values.is_zero()) return;
    const bool is_second = term.is_flux() && !equation_.divergence_form();
    const Grid second = is_second ? second_derivative_in(term) : Grid();
    const Grid& factor = is_second ? second : argument_of(term);
    if (is_second || !term.is_flux())
      residual.add_product(is_second ? 1 : -1, coefficient.values, factor);

    if (coefficient.is_constant()) return;
    if (coefficient.unbounded) result.unbounded_terms.emplace_back(term, factor.clone());
    const double size = factor.largest();
    result.magnitudes.factors[term.coefficient] += size;
    if (term.is_diffusion() && term.column == term.row && !is_second)
      for (const Grid& slope : slopes_[term.column])
        result.magnitudes.gradient = std::max(result.magnitudes.gradient, slope.largest());
  }

  /// `a∇u`.
  [[nodiscard]] VectorGrid conormal_field(int row) const {
    VectorGrid field;
    for (int axis = 0; axis < d_; ++axis)
      field.push_back(law_.empty() ? Grid::constant(0)
                                   : law_[jet_index(d_, row, axis)].values.clone());
    for (const Term& term : equation_.terms())
      if (term.row == row && term.is_flux() && !term.is_of_law)
        field[term.test].add_product(1, op_[term.coefficient]->values, argument_of(term));
    return field;
  }

  [[nodiscard]] Grid on_side(const Grid& values, int side) const {
    return values.at_end(normal_axis(side), end_of(side), check_);
  }

  /// The side's length or area, per unit of that of the reference cube.
  [[nodiscard]] Grid side_measure(int side) const {
    VectorGrid normal;
    for (const Grid& entry : gradients_[normal_axis(side)])
      normal.push_back(on_side(times(volume_, entry), side));
    return norm_of(normal);
  }

  /// The field whose normal part an outflow condition is on: as in `leaf/flux.cpp`.
  [[nodiscard]] VectorGrid outflow_field(int row) const {
    VectorGrid field = conormal_field(row);
    const Grid& viscosity = op_[equation_.shear_coefficient()]->values;
    for (int axis = 0; axis < d_; ++axis) {
      field[axis].add_product(-1, viscosity, slopes_[axis][row]);
      field[row].add_product(1, viscosity, slopes_[axis][axis]);
    }
    return field;
  }

  /// Of `∂u/∂n` and the conormal flux, the one that neighbours do not match.
  [[nodiscard]] Grid other_flux(int row, int side) const {
    VectorGrid conormal;
    if (equation_.medium() == Medium::fluid) conormal = outflow_field(row);
    else if (!equation_.divergence_form()) conormal = conormal_field(row);
    Grid flux = Grid::zeros(shape_.with(normal_axis(side), 1));
    const auto frames =
        layout_.metric(box_, side_grid(side, check_.nodes)).frames(side, flux.size());
    for (int axis = 0; axis < d_; ++axis) {
      const Grid entry = on_side(conormal.empty() ? slopes_[row][axis] : conormal[axis], side);
      for (Index i = 0; i < flux.size(); ++i)
        flux.set(i, flux[i] + entry[i] * frames[i].normal[axis]);
    }
    return flux;
  }

  void check_condition(int row, int side, std::span<const BoundaryNode> factored,
                       std::span<Residual> all) const {
    Residual& result = all[row];
    const LocalScales& scales = components_[row].scales;
    const SampledSide& sampled = (*components_[row].boundary)[side];
    const auto is_other = [&](const BoundaryNode& node) {
      return is_on_other_flux(equation_, node) || node.kind == Condition::Kind::outflow;
    };
    const Grid u = on_side(values_[row], side);
    const Grid other = sampled.any_sample(is_other) ? other_flux(row, side) : Grid::constant(0);

    // Dividing by the condition's weight gives errors in `u`, which stay comparable where its kind
    // changes.
    double rate = 0;
    for (int axis = 0; axis < d_; ++axis) rate += scheme_.order() / scales.length[axis];
    double largest = 0;
    const auto errors = [&](const std::vector<BoundaryNode>& nodes, const Shape& shape, auto at) {
      const std::array<Grid, 3> traces{at(u), at(result.flux[side]), at(other)};
      std::vector<std::array<Grid, 2>> of_vector;
      for (int k = 0; k < d_ && std::ranges::any_of(nodes, &BoundaryNode::is_turned); ++k)
        of_vector.push_back({at(on_side(values_[k], side)), at(all[k].flux[side])});
      Grid misfit = Grid::zeros(shape);
      for (Index i = 0; i < misfit.size(); ++i) {
        const BoundaryNode& node = nodes[i];
        Complex left =
            node.is_turned ? 0 : node.a * traces[0][i] + node.b * traces[is_other(node) ? 2 : 1][i];
        for (int k = 0; k < d_ && node.is_turned; ++k)
          left += node.direction[k] * (node.a * of_vector[k][0][i] + node.b * of_vector[k][1][i]);
        misfit.set(i, (node.f - left) / scales.weight(node, rate));
      }
      largest = std::max(largest, misfit.largest());
      return misfit;
    };
    const Grid misfit = errors(sampled.nodes, result.flux[side].shape, std::mem_fn(&Grid::clone));
    Grid& projected = result.panels[side] = misfit.resampled(projection(check_, scheme_.panel()));
    for (Index i = 0; i < projected.size(); ++i)
      projected.set(i, projected[i] * scales.weight(factored[i], rate));
    for (const SampledSide::Others& others : sampled.others)
      errors(others.nodes, others.grid.shape,
             [&](const Grid& trace) { return others.grid.interpolated(trace, check_); });
    const PerAxis shares = shares_of_axes(misfit, side, largest);
    for (int axis = 0; axis < d_; ++axis)
      result.boundary_error[axis] = std::max(result.boundary_error[axis], shares[axis] * largest);
  }

  /// How far each axis along a side is to blame for a misfit that reaches `largest`: by the degrees
  /// along it that the panel cannot hold, if those explain it. The worst has the share 1.
  [[nodiscard]] PerAxis shares_of_axes(const Grid& misfit, int side, double largest) const {
    PerAxis lost{};
    for (int k = 0; d_ > 2 && k + 1 < d_; ++k)
      lost[tangent_axis(side, k)] = lost_degrees(misfit, scheme_, tangent_axis(side, k)).largest();
    const double worst = largest_of(lost);
    PerAxis shares{};
    for (int k = 0; k + 1 < d_; ++k) {
      const int axis = tangent_axis(side, k);
      shares[axis] = worst > calibration::explained_misfit * largest ? lost[axis] / worst : 1;
    }
    return shares;
  }

  const Scheme& scheme_;
  const Equation& equation_;
  const Layout& layout_;
  const DyadicBox& box_;
  const SampledOperator& op_;
  const SampledLaw& law_;
  std::span<const LeafComponent> components_;
  const Basis& check_;
  int d_;
  Shape shape_;
  std::vector<VectorGrid> gradients_; // of each reference coordinate
  Grid volume_;
  std::vector<Grid> values_; // of each component
  std::vector<VectorGrid> slopes_;
  // Each physical derivative along each reference axis, once it has been needed.
  std::array<std::array<Grid, most_dimensions>, most_dimensions> curvatures_;
};

} // namespace

std::vector<Residual> residuals_of(const Scheme& scheme, const Layout& layout, const DyadicBox& box,
                                   const SampledOperator& op, const SampledLaw& law,
                                   std::span<const LeafComponent> components,
                                   std::span<const BoundaryNode> factored) {
  ResidualForm form(scheme, layout, box, op, law, components);
  std::vector<Residual> residuals;
  residuals.reserve(components.size());
  for (int row = 0; row < scheme.fields(); ++row) residuals.push_back(form.of(row));
  for (int row = 0; row < scheme.components(); ++row) form.add_sides(row, factored, residuals);
  return residuals;
}

} // namespace steklov::detail
