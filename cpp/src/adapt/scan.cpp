#include "adapt/scan.hpp"

#include "linalg/vectorized.hpp"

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

} // namespace

Scan::Scan(const Datum& datum, const std::string& name, const Layout& layout)
    : layout_(&layout), spacing_(spacing_for(layout)) {
  // Offsets that keep the points off round numbers and diagonals, where data like to be singular.
  constexpr std::array offsets{0.4671235, 0.5413207};
  for (Index cell = 0; cell < std::ssize(layout.cells()); ++cell) {
    CellScan& scan = cells_.emplace_back();
    auto& [xs, ys] = scan.nodes;
    const auto lengths = longest(layout, cell);
    for (int axis = 0; axis < 2; ++axis) {
      const double count = std::min(std::ceil(lengths[axis] / spacing_), most_lines);
      for (Index k = 0; k < static_cast<Index>(count); ++k)
        scan.nodes[axis].push_back(2 * (static_cast<double>(k) + offsets[axis]) / count - 1);
    }
    const Index rows = std::ssize(ys);
    scan.values = {Matrix(rows, std::ssize(xs)), {}};
    const Index step = std::max<Index>(1, batch_points / rows);
    Points points;
    for (Index first = 0; first < std::ssize(xs); first += step) {
      const Index count = std::min(step, std::ssize(xs) - first);
      points.x.clear();
      points.y.clear();
      layout.append_points({.cell = cell}, NodeList(xs).subspan(first, count), ys, points);
      const Values part = sample(datum, name, points);
      write_entries(part.real, rows * count, &scan.values.real(0, first));
      if (!part.is_complex()) continue;
      if (!scan.values.is_complex()) scan.values.imag = Matrix::zeros(rows, std::ssize(xs));
      write_entries(part.imag, rows * count, &scan.values.imag(0, first));
    }
    scan.values.compress();
  }
}

double Scan::missed(const Box& box, const Basis& nodes, const Grid& values,
                    double allowance) const {
  const CellScan& scan = cells_[box.cell];
  const auto lengths = layout_->lengths(box);
  const double widest_gap =
      1.6 * std::max(lengths[0], lengths[1]) / static_cast<double>(nodes.size());
  if (widest_gap < spacing_) return 0;

  std::array<Index, 2> first{};
  std::array<Matrix, 2> along;
  for (int axis = 0; axis < 2; ++axis) {
    const Interval range = extent({{{-1, 1}, {-1, 1}}}, box, axis);
    const auto& all = scan.nodes[axis];
    std::vector<double> inside(std::ranges::upper_bound(all, range.lower),
                               std::ranges::upper_bound(all, range.upper));
    if (inside.empty()) return 0;
    first[axis] = std::ranges::upper_bound(all, range.lower) - all.begin();
    for (double& node : inside) node = reference(range, node);
    along[axis] = nodes.interpolation(inside);
  }
  Grid misfit = scan.values.block(first[1], first[0], along[1].rows(), along[0].rows());
  misfit.add(-1, values.resampled(along[0], along[1]));
  const Matrix sizes = misfit.is_complex() ? misfit.moduli() : std::move(misfit.real);
  const double sum = vectorized([allowance, entries = sizes.data(), count = sizes.size()] {
    double excess = 0;
#pragma omp simd reduction(+ : excess)
    for (Index i = 0; i < count; ++i)
      excess += std::abs(entries[i]) > allowance ? std::abs(entries[i]) - allowance : 0.0;
    return excess;
  });
  // A peak that sits midway between points shows them half of its mass.
  return 2 * sum / static_cast<double>(sizes.size()) * lengths[0] * lengths[1];
}

} // namespace steklov::detail
