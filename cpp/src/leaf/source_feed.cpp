#include "leaf/source_feed.hpp"

namespace steklov::detail {

SourceFeed::SourceFeed(std::vector<Datum> sources, const Space& space)
    : sources_(std::move(sources)), space_(&space), grids_(space.grids(&Scheme::samples)),
      starts_(batch_starts(space.scheme(0).dimension(), grids_)), batches_(starts_.size() - 1) {
  for (const Datum& source : sources_)
    complex_.push_back(source.function() == nullptr && source.values()->is_complex());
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
