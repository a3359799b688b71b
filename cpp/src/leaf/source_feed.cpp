#include "leaf/source_feed.hpp"

#include "runtime/text.hpp"

namespace steklov::detail {

void check_source(const Datum& source, const Layout& layout, std::span<const Box> boxes,
                  NodeList nodes) {
  if (source.function() != nullptr) return;
  const Values& given = *source.values();
  const Index n = std::ssize(nodes);
  const Index total = std::ssize(boxes) * n * n;
  if (!is_well_formed(given, total))
    invalid("source has ", given.size(), " samples, but the solver has ", total, " points");
  if (const Index bad = first_not_finite(given); bad >= 0)
    not_finite("source", given[bad],
               layout.point(boxes[bad / (n * n)], nodes[bad / n % n], nodes[bad % n]));
}

SourceFeed::SourceFeed(std::vector<Datum> sources, const Layout& layout, std::span<const Box> boxes,
                       NodeList nodes)
    : sources_(std::move(sources)), layout_(&layout), boxes_(boxes), nodes_(nodes),
      step_(boxes_a_batch(nodes)), batches_((std::ssize(boxes) + step_ - 1) / step_) {
  for (const Datum& source : sources_)
    complex_.push_back(source.function() == nullptr && source.values()->is_complex());
}

void SourceFeed::sample(Index batch) {
  std::vector<Values>& values = batches_[batch];
  if (!values.empty()) return;
  values.resize(sources_.size());
  const auto boxes = boxes_.subspan(batch * step_);
  Points points;
  for (std::size_t k = 0; k < sources_.size(); ++k) {
    if (sources_[k].function() == nullptr) continue;
    if (points.x.empty())
      points = points_of(*layout_, boxes.first(std::min(step_, std::ssize(boxes))), nodes_);
    values[k] = detail::sample(sources_[k], "source", points);
    if (values[k].is_complex()) complex_[k] = true;
  }
}

std::span<const double> SourceFeed::on_leaf(Index source, Index part, Index leaf) const {
  const bool given = sources_[source].function() == nullptr;
  const Values& values = given ? *sources_[source].values() : batches_[leaf / step_][source];
  const std::span<const double> entries = part == 0 ? values.real : values.imag;
  const std::size_t count = nodes_.size() * nodes_.size();
  return entries.size() <= 1 ? entries
                             : entries.subspan((given ? leaf : leaf % step_) * count, count);
}

} // namespace steklov::detail
