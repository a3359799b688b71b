#include "adapt/scan.hpp"

#include "adapt/sightings.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

// A Gaussian with σ of a thousandth of the width then shows at least 9% of its height at some
// point.
constexpr double lines_across = 320;
constexpr double usual_most_points = 1e6;
constexpr double most_lines = 8000;

double spacing_for(const Layout& layout) {
  const double thinnest = std::min(layout.span(0), layout.span(1));
  const double affordable =
      std::sqrt(layout.span(0)) * std::sqrt(layout.span(1) / usual_most_points);
  return std::max({thinnest / lines_across, std::min(affordable, layout.span(0) / lines_across),
                   layout.diameter() / most_lines});
}

/// One entry stands for a constant.
void write_entries(const std::vector<double>& part, Index count, double* target) {
  if (part.size() == 1) std::fill_n(target, count, part[0]);
  else std::ranges::copy(part, target);
}

/// The longest the cell gets along each of its axes.
std::array<double, 2> longest(const Layout& layout, Index cell) {
  const auto& nodes = basis(Nodes::gauss, 12).nodes;
  const Metric metric = layout.metric({.cell = cell}, nodes, nodes);
  return {2 * metric.tangents[0].largest(), 2 * metric.tangents[1].largest()};
}

GridSighting sample_grid(const Datum& datum, const std::string& name, const Layout& layout,
                         Index cell, std::array<std::vector<double>, 2> nodes) {
  const auto& [xs, ys] = nodes;
  const Index rows = std::ssize(ys);
  Grid values{Matrix(rows, std::ssize(xs)), {}};
  const Index step = std::max<Index>(1, batch_points / rows);
  Points points;
  for (Index first = 0; first < std::ssize(xs); first += step) {
    const Index count = std::min(step, std::ssize(xs) - first);
    points.x.clear();
    points.y.clear();
    layout.append_points({.cell = cell}, NodeList(xs).subspan(first, count), ys, points);
    const Values part = sample(datum, name, points);
    write_entries(part.real, rows * count, &values.real(0, first));
    if (!part.is_complex()) continue;
    if (!values.is_complex()) values.imag = Matrix::zeros(rows, std::ssize(xs));
    write_entries(part.imag, rows * count, &values.imag(0, first));
  }
  values.compress();
  return {{.cell = cell}, std::move(nodes), std::move(values)};
}

} // namespace

Scan::Scan(const Datum& datum, const std::string& name, const Discretization& discretization)
    : spacing(spacing_for(discretization.layout())) {
  // Offsets that keep the points off round numbers and diagonals, where data like to be singular.
  constexpr std::array offsets{0.4671235, 0.5413207};
  const Layout& layout = discretization.layout();
  const std::vector<double> probes = discretization.probe_nodes();
  for (Index cell = 0; cell < std::ssize(layout.cells()); ++cell) {
    std::array<std::vector<double>, 2> nodes;
    const auto lengths = longest(layout, cell);
    for (int axis = 0; axis < 2; ++axis) {
      const double count = std::min(std::ceil(lengths[axis] / spacing), most_lines);
      for (Index k = 0; k < static_cast<Index>(count); ++k)
        nodes[axis].push_back(2 * (static_cast<double>(k) + offsets[axis]) / count - 1);
    }
    cells.push_back({sample_grid(datum, name, layout, cell, std::move(nodes)),
                     sample_grid(datum, name, layout, cell, {probes, probes})});
  }
}

bool Scan::is_zero() const {
  return std::ranges::all_of(cells, [](const auto& grids) {
    return grids[0].values.is_zero() && grids[1].values.is_zero();
  });
}

PerAxis GridSighting::missed(const Box& part, const Basis& own_nodes, const Grid& own,
                             double allowance) const {
  const NodesInside xs(nodes[0], box, part, 0);
  const NodesInside ys(nodes[1], box, part, 1);
  if (xs.nodes.empty() || ys.nodes.empty()) return {};
  Grid misfit = values.block(ys.first, xs.first, std::ssize(ys.nodes), std::ssize(xs.nodes));
  misfit.add(-1,
             own.resampled(own_nodes.interpolation(xs.nodes), own_nodes.interpolation(ys.nodes)));
  const Matrix sizes = misfit.is_complex() ? misfit.moduli() : std::move(misfit.real);
  if (largest_entry(sizes) <= allowance) return {};

  std::array along{std::vector<double>(sizes.cols()), std::vector<double>(sizes.rows())};
  for (Index j = 0; j < sizes.cols(); ++j) {
    for (Index i = 0; i < sizes.rows(); ++i) {
      const double excess = std::max(0.0, std::abs(sizes(i, j)) - allowance);
      along[0][j] += excess;
      along[1][i] += excess;
    }
  }
  const auto runs_along = [&](int axis) {
    const auto [least, most] = std::ranges::minmax(along[axis]);
    return along[axis].size() > 2 && least > 0.1 * most;
  };
  // A peak that sits midway between points shows them half of its mass.
  const double mean =
      2 * std::reduce(along[0].begin(), along[0].end()) / static_cast<double>(sizes.size());
  if (runs_along(0) == runs_along(1)) return {mean, mean};
  return runs_along(0) ? PerAxis{0, mean} : PerAxis{mean, 0};
}

} // namespace steklov::detail
