#include "adapt/defect.hpp"

namespace steklov::detail {
namespace {

Grid dot(const std::array<Grid, 2>& a, const std::array<Grid, 2>& b) {
  Grid sum = times(a[0], b[0]);
  sum.add_product(1, a[1], b[1]);
  return sum;
}

/// `a∇u`.
std::array<Grid, 2> conormal_field(const OperatorLook& op, const std::array<Grid, 2>& slope) {
  std::array<Grid, 2> field{Grid::constant(0), Grid::constant(0)};
  for (int k = 0; k < 2; ++k)
    for (int l = 0; l < 2; ++l) field[k].add_product(1, op[second_order(k, l)]->values, slope[l]);
  return field;
}

Grid reciprocal(Grid grid) {
  for (Index i = 0; i < grid.size(); ++i) grid.real.data()[i] = 1 / grid.real.data()[i];
  return grid;
}

} // namespace

DefectMeter::DefectMeter(const Discretization& discretization)
    : layout_(&discretization.layout()), scheme_(discretization.scheme.get()),
      check_(&check_nodes(*scheme_)), grid_to_check_(scheme_->grid().interpolation(check_->nodes)),
      check_to_samples_(projection(*check_, scheme_->samples())),
      check_to_panel_(projection(*check_, scheme_->panel())),
      truncated_to_check_(product(scheme_->panel().interpolation(check_->nodes),
                                  scheme_->is_collocation()
                                      ? scheme_->grid().interpolation(scheme_->panel().nodes)
                                      : projection(scheme_->grid(), scheme_->panel()))) {}

Grid DefectMeter::to_panel(const Grid& side) const {
  return side.expanded(check_->size(), 1).map([&](RealInput part) {
    return product(check_to_panel_, part);
  });
}

/// A column of values along the side.
Grid DefectMeter::on_side(const Grid& values, int side) const {
  if (values.is_constant()) return values.clone();
  const Matrix end = transposed(Matrix(check_->ends.view().row_range(end_of(side), 1)));
  return values.map([&](RealInput part) {
    Matrix column(check_->size(), 1);
    multiply(part, end, column.view(), normal_axis(side) == 0 ? Op::plain : Op::transposed);
    return column;
  });
}

/// The derivative along a reference axis, at the check nodes.
///
/// Across a thin leaf it leaves out the top two degrees along the leaf, as the scheme does. They
/// are no larger than the error there, but divided by the leaf's width they would swamp the
/// residual.
Grid DefectMeter::rate(const Grid& u, int axis, const Medium& medium) const {
  const Matrix& along = medium.stretch(axis) < 0.1 ? truncated_to_check_ : grid_to_check_;
  const Grid derivative = u.differentiated(axis, scheme_->grid().derivative);
  return axis == 0 ? derivative.resampled(grid_to_check_, along)
                   : derivative.resampled(along, grid_to_check_);
}

Defect DefectMeter::measure(const Box& box, const Grid& u, const Data& data) const {
  const Index n = check_->size();
  const Metric metric = layout_->metric(box, check_->nodes, check_->nodes);
  const auto inverse = metric.inverse();
  const Grid values = u.resampled(grid_to_check_, grid_to_check_);
  const auto slope = physical_gradient(inverse, {rate(u, 0, data.medium), rate(u, 1, data.medium)});

  Defect defect;
  auto& sizes = defect.magnitudes.term;
  const auto multiplies = [&](int coefficient, const Grid& factor) {
    if (data.op[coefficient]->unbounded) defect.factors.emplace_back(coefficient, factor.clone());
  };
  sizes[c0] = values.largest();
  multiplies(c0, values);
  Grid residual = data.source.expanded(n, n);
  residual.add(-1, Grid::constant(data.imbalance));
  residual.add_product(-1, data.op[c0]->values, values);
  for (int k = 0; k < 2; ++k) {
    sizes[first_order(k)] = slope[k].largest();
    residual.add_product(-1, data.op[first_order(k)]->values, slope[k]);
    multiplies(first_order(k), slope[k]);
  }

  defect.magnitudes.gradient = std::max(sizes[c1], sizes[c2]);

  // The scheme's flux through lines of constant reference coordinate, per unit of the other.
  const Grid area = metric.area();
  const auto field = scheme_->divergence_form() ? conormal_field(data.op, slope)
                                                : std::array{slope[0].clone(), slope[1].clone()};
  const std::array through{times(area, dot(inverse[0], field)),
                           times(area, dot(inverse[1], field))};
  if (scheme_->divergence_form()) {
    const Grid per_area = reciprocal(area.clone());
    for (int r = 0; r < 2; ++r) {
      residual.add_product(1, per_area, through[r].differentiated(r, check_->derivative));
      for (int l = 0; l < 2; ++l) multiplies(second_order(r, l), slope[l]);
    }
  } else {
    for (int k = 0; k < 2; ++k) {
      const auto second =
          physical_gradient(inverse, {slope[k].differentiated(0, check_->derivative),
                                      slope[k].differentiated(1, check_->derivative)});
      for (int l = 0; l < 2; ++l) {
        sizes[second_order(k, l)] += second[l].largest();
        residual.add_product(1, data.op[second_order(k, l)]->values, second[l]);
        multiplies(second_order(k, l), second[l]);
      }
    }
  }
  defect.source = residual.resampled(check_to_samples_, check_to_samples_);

  std::span<const BoundaryNode> factored = data.factored;
  for (int side = 0; side < 4; ++side) {
    const Grid& tangent = metric.tangents[tangent_axis(side)];
    const Grid per_length = reciprocal({on_side(tangent, side).moduli(), {}});
    defect.flux[side] = Grid::zeros(n, 1);
    defect.flux[side].add_product(outward_sign(side), per_length,
                                  on_side(through[normal_axis(side)], side));
    if (data.boundary == nullptr || (*data.boundary)[side].nodes.empty()) continue;
    measure_side(box, side, values, slope, data, factored, defect);
    factored = factored.subspan(scheme_->panel_size());
  }
  return defect;
}

void DefectMeter::measure_side(const Box& box, int side, const Grid& u,
                               const std::array<Grid, 2>& slope, const Data& data,
                               std::span<const BoundaryNode> factored, Defect& defect) const {
  const Index n = check_->size();
  const SideLook& look = (*data.boundary)[side];
  // Along the side: u, the flux that the scheme uses, and the other kind.
  std::array traces{on_side(u, side), defect.flux[side].clone(), Grid::zeros(n, 1)};
  const auto other_kind = [&](const BoundaryNode& node) {
    return node.b != 0.0 && node.conormal != scheme_->divergence_form();
  };
  if (std::ranges::any_of(look.nodes, other_kind) || std::ranges::any_of(look.scan, other_kind)) {
    const auto field = scheme_->divergence_form() ? std::array{slope[0].clone(), slope[1].clone()}
                                                  : conormal_field(data.op, slope);
    const std::array on_edge{on_side(field[0], side), on_side(field[1], side)};
    const Metric metric = layout_->side_metric(box, side, check_->nodes);
    for (Index i = 0; i < n; ++i) {
      const Point normal = metric.frame(side, i).normal;
      traces[2].set(i, on_edge[0][i] * normal.x + on_edge[1][i] * normal.y);
    }
  }

  // Dividing by the condition's weight gives errors in `u`, which stay comparable where its kind
  // changes.
  const int along = tangent_axis(side);
  const auto order = static_cast<double>(scheme_->order());
  const double rate = order * (1 / data.medium.length[along] + 1 / data.medium.length[1 - along]);
  const auto errors = [&](const std::vector<BoundaryNode>& nodes, const std::array<Grid, 3>& at) {
    Grid result = Grid::zeros(std::ssize(nodes), 1);
    for (Index i = 0; i < result.size(); ++i) {
      const BoundaryNode& node = nodes[i];
      result.set(i, (node.f - node.a * at[0][i] - node.b * at[other_kind(node) ? 2 : 1][i]) /
                        data.medium.weight(node, rate));
    }
    defect.boundary_error[along] = std::max(defect.boundary_error[along], result.largest());
    return result;
  };
  Grid& projected = defect.boundary[side] = to_panel(errors(look.nodes, traces));
  for (Index i = 0; i < projected.size(); ++i)
    projected.set(i, projected[i] * data.medium.weight(factored[i], rate));
  if (look.scan.empty()) return;
  const Matrix to_scan = check_->interpolation(look.scan_nodes);
  for (Grid& trace : traces)
    trace = trace.map([&](RealInput part) { return product(to_scan, part); });
  errors(look.scan, traces);
}

} // namespace steklov::detail
