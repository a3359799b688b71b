#include "estimate/scan.hpp"

#include "estimate/calibration.hpp"
#include "estimate/sample_archive.hpp"
#include "solver/discretization.hpp"

#include <numeric>

namespace steklov::detail {
namespace {

/// Fills in the values of grids of any size, in calls of about `batch_points`.
class GridFiller {
public:
  GridFiller(const Datum& datum, const std::string& name, const Layout& layout, const Ranks& ranks)
      : datum_(datum), name_(name), layout_(layout), ranks_(ranks) {}

  /// @pre `samples` stays where it is until `flush`.
  void add(GridSamples& samples) {
    const Shape shape = shape_of(samples.nodes, layout_.dimension());
    samples.values = {shape, Matrix(shape.size(), 1), {}};
    const Index slice = shape.size() / shape[0];
    const Index step = std::max<Index>(1, batch_points / slice);
    for (Index first = 0; first < shape[0]; first += step) {
      NodeGrid slab = samples.nodes;
      slab[0] = slab[0].subspan(first, std::min(step, shape[0] - first));
      const Index count = std::ssize(slab[0]) * slice;
      if (points_.size() + count > batch_points) flush();
      layout_.append_points(samples.box, slab, points_);
      waiting_.push_back({&samples.values, first * slice, count});
    }
  }

  void flush() {
    if (waiting_.empty()) return;
    const Values values = sample_together();
    for (Index read = 0; const auto& [grid, first, count] : waiting_) {
      const auto write = [&, size = count](const std::vector<double>& part, double* target) {
        if (part.size() == 1) std::fill_n(target, size, part[0]);
        else std::copy_n(&part[read], size, target);
      };
      write(values.real, grid->real.data() + first);
      if (values.is_complex() && !grid->is_complex()) grid->imag = Matrix::zeros(grid->size(), 1);
      if (values.is_complex()) write(values.imag, grid->imag.data() + first);
      read += count;
    }
    waiting_.clear();
    points_.clear();
  }

private:
  [[nodiscard]] Values sample_together() const {
    if (!ranks_.are_several()) return sample(datum_, name_, points_);
    const auto part_of = [&]<class T>(const std::vector<T>& all) {
      const std::span<const T> own = ranks_.part_of<T>(all);
      return std::vector(own.begin(), own.end());
    };
    const Points own{.x = part_of(points_.x),
                     .y = part_of(points_.y),
                     .z = part_of(points_.z),
                     .region = part_of(points_.region)};
    Values values = own.size() > 0 ? sample(datum_, name_, own) : Values{{0}, {}};
    values.real.resize(own.size(), values.real[0]);
    if (ranks_.any(values.is_complex()))
      values.imag.resize(own.size(), values.is_complex() ? values.imag[0] : 0);
    return {ranks_.joined(std::move(values.real)), ranks_.joined(std::move(values.imag))};
  }

  struct Slab {
    Grid* grid;
    Index first, count;
  };

  const Datum& datum_;
  const std::string& name_;
  const Layout& layout_;
  const Ranks& ranks_;
  Points points_;
  std::vector<Slab> waiting_;
};

} // namespace

double scan_spacing(const Layout& layout) {
  using namespace calibration;
  const int d = layout.dimension();
  double affordable = std::pow(usual_most_scan_points, -1.0 / d);
  for (int axis = 0; axis < d; ++axis) affordable *= std::pow(layout.span(axis), 1.0 / d);
  return std::max({layout.thickness() / scan_lines(d),
                   std::min(affordable, layout.span(0) / scan_lines(d)),
                   layout.diameter() / most_scan_lines(d)});
}

OwnedGrid scan_lines_in(const Layout& layout, Index cell, double spacing) {
  constexpr Index nodes_to_find_length = 12;
  const Metric metric =
      layout.metric({.cell = cell}, cube_grid(basis(Nodes::gauss, nodes_to_find_length).nodes));
  OwnedGrid lines;
  for (int axis = 0; axis < layout.dimension(); ++axis) {
    const double count = std::min(std::ceil(metric.length(axis).largest() / spacing),
                                  calibration::most_scan_lines(layout.dimension()));
    for (Index k = 0; k < static_cast<Index>(count); ++k)
      lines[axis].push_back(2 * (static_cast<double>(k) + calibration::scan_offsets[axis]) / count -
                            1);
  }
  return lines;
}

bool has_gaps_for_scan(const Layout& layout, const DyadicBox& box, const Basis& nodes,
                       double spacing) {
  return calibration::widest_gap * largest_of(layout.lengths(box)) /
             static_cast<double>(nodes.size()) >
         spacing;
}

Scan::Scan(const Datum& datum, const std::string& name, const Layout& layout, const Ranks& ranks)
    : spacing(scan_spacing(layout)), cells(layout.cell_count()) {
  constexpr Index arrays_in_a_call = 32; // of a user's function, written with NumPy
  expect_temporaries(arrays_in_a_call * batch_points * sizeof(double));
  const std::vector<double> probes = probe_nodes(layout);
  GridFiller filler(datum, name, layout, ranks);
  for (Index cell = 0; cell < layout.cell_count(); ++cell) {
    cells[cell] = {GridSamples{{.cell = cell}, scan_lines_in(layout, cell, spacing)},
                   GridSamples{{.cell = cell}, OwnedGrid(cube_grid(probes))}};
    for (GridSamples& samples : cells[cell]) filler.add(samples);
  }
  filler.flush();
  for (auto& grids : cells)
    for (GridSamples& samples : grids) samples.values.compress();
}

bool Scan::is_zero() const {
  return std::ranges::all_of(cells, [](const auto& grids) {
    return grids[0].values.is_zero() && grids[1].values.is_zero();
  });
}

void GridSamples::put(Packet& packet) const {
  packet.put(box);
  for (int axis = 0; axis < most_dimensions; ++axis) packet.put_list(nodes[axis]);
  values.put(packet);
}

GridSamples GridSamples::take(Packet& packet) {
  GridSamples samples{packet.take<DyadicBox>()};
  for (int axis = 0; axis < most_dimensions; ++axis)
    samples.nodes[axis] = packet.take_list<double>();
  samples.values = Grid::take(packet);
  return samples;
}

PerAxis GridSamples::missed(int dimension, const DyadicBox& part, const Basis& own_nodes,
                            const Grid& own, double allowance) const {
  const Subgrid inside(nodes, every_axis(dimension), box, part);
  if (inside.shape.size() == 0) return {};
  Grid misfit = inside.interpolated(own, own_nodes);
  misfit.add(-1, values.block(inside.first, inside.shape));
  if (misfit.largest() <= allowance) return {};

  const Grid sizes = misfit.moduli().expanded(inside.shape);
  double total = 0;
  const Axes run_along = axes_where(dimension, [&](int axis) {
    std::vector<double> slices(inside.shape[axis]);
    for_each_entry(inside.shape, axis, [&, size = sizes.real.data()](Index entry, Index k, Index) {
      slices[k] += std::max(0.0, size[entry] - allowance);
    });
    total = std::reduce(slices.begin(), slices.end());
    const auto [least, most] = std::ranges::minmax(slices);
    return slices.size() > 2 && least > calibration::even_misses * most;
  });
  PerAxis means{};
  for (int axis = 0; axis < dimension; ++axis)
    if (run_along == every_axis(dimension) || !includes(run_along, axis))
      means[axis] = calibration::unseen_mass * total / static_cast<double>(sizes.size());
  return means;
}

} // namespace steklov::detail
