#include "leaf/source_feed.hpp"

#include "equations/point_sources.hpp"

namespace steklov::detail {
namespace {

/// The samples whose quadrature against a polynomial gives its value at the source, times the
/// strength.
Grid point_kernel(const Space& space, Index leaf, const LocatedSource& source) {
  const Tree& tree = space.mesh().tree;
  const Basis& nodes = space.scheme(leaf).samples();
  const int d = space.scheme(leaf).dimension();
  const Position at =
      position_in_leaf(*tree.partition(), space.share().in_tree(leaf), source.location);
  const Matrix lagrange = nodes.interpolation(std::span(at).first(d));
  const Grid volume =
      tree.domain().layout().metric(space.box(leaf), cube_grid(nodes.nodes)).volume();
  Grid kernel = Grid::zeros(space.scheme(leaf).sample_shape(), source.given.is_complex());
  for (Index i = 0; i < kernel.size(); ++i) {
    const MultiIndex node = kernel.shape.unflat(i);
    double density = 1 / volume[i].real();
    for (int axis = 0; axis < d; ++axis)
      density *= lagrange(axis, node[axis]) / nodes.quadrature[node[axis]];
    kernel.set(i, density * source.given.strength());
  }
  return kernel;
}

} // namespace

SourceFeed::SourceFeed(std::vector<Datum> sources, const Space& space)
    : sources_(std::move(sources)), space_(&space), grids_(space.grids(&Scheme::samples)),
      starts_(batch_starts(space.scheme(0).dimension(), grids_)), batches_(starts_.size() - 1) {
  const Tree& tree = space.mesh().tree;
  for (Index k = 0; k < std::ssize(sources_); ++k) {
    Datum& source = sources_[k];
    complex_.push_back((source.function() == nullptr && source.values()->is_complex()) ||
                       std::ranges::any_of(source.point_sources(), &PointSource::is_complex));
    for (const LocatedSource& point : locate_point_sources(tree.domain().layout(), source)) {
      const Index leaf = space.locate(point.location);
      if (!space.owns(leaf)) continue;
      kernels_.try_emplace({k, leaf}, Grid::constant(0))
          .first->second.add(1, point_kernel(space, leaf, point));
    }
    source = source.without_point_sources();
  }
}

const Grid* SourceFeed::points_on_leaf(Index source, Index leaf) const {
  const auto found = kernels_.find({source, leaf});
  return found == kernels_.end() ? nullptr : &found->second;
}

void SourceFeed::sample(Index batch) {
  std::vector<Values>& values = batches_[batch];
  if (!values.empty()) return;
  values.resize(sources_.size());
  Points points;
  for (std::size_t k = 0; k < sources_.size(); ++k) {
    if (sources_[k].function() == nullptr) continue;
    if (points.x.empty())
      points =
          points_of(space_->mesh().tree.domain().layout(),
                    std::span(grids_).subspan(starts_[batch], starts_[batch + 1] - starts_[batch]));
    values[k] = detail::sample(sources_[k], "source", points);
    if (values[k].is_complex()) complex_[k] = true;
  }
}

void SourceFeed::agree_on_types() {
  std::vector<double> flags(complex_.begin(), complex_.end());
  space_->ranks().reduce(Reduction::max, flags);
  complex_.assign(flags.begin(), flags.end());
}

std::span<const double> SourceFeed::on_leaf(Index source, Index part, Index leaf) const {
  const bool given = sources_[source].function() == nullptr;
  const Index batch = given ? 0 : std::ranges::upper_bound(starts_, leaf) - starts_.begin() - 1;
  const Values& values = given ? *sources_[source].values() : batches_[batch][source];
  const std::span<const double> entries = part == 0 ? values.real : values.imag;
  if (entries.size() <= 1) return entries;
  return entries.subspan(space_->first_sample(leaf) - space_->first_sample(starts_[batch]),
                         space_->first_sample(leaf + 1) - space_->first_sample(leaf));
}

} // namespace steklov::detail
