// The types and calls of the public interface that are for the plane alone, in terms of the general
// ones.

#include "geometry/layout.hpp"
#include "geometry/patches.hpp"

#include <steklov/solution.hpp>

namespace steklov {

using namespace detail;

namespace {

constexpr Index patch_samples = Index{patch_order} * patch_order;

void require_plane(const Domain& domain, const char* call, const char* instead) {
  if (domain.dimension() != 2)
    invalid(call, " is for plane domains, and this one has the dimension ", domain.dimension(),
            ": use ", instead);
}

/// From `Box` to `DyadicBox`, or back.
template <class To, class From> std::vector<To> boxes_as(const std::vector<From>& boxes) {
  std::vector<To> result;
  result.reserve(boxes.size());
  for (const auto& [cell, level, index] : boxes)
    result.push_back({cell, {level[0], level[1]}, {index[0], index[1]}});
  return result;
}

std::vector<Bounds> plane_bounds(const std::vector<Extent>& extents) {
  std::vector<Bounds> result;
  result.reserve(extents.size());
  for (const Extent& extent : extents) result.push_back({extent[0], extent[1]});
  return result;
}

Cells general_cells(const DomainRecord& record) {
  Cells cells{.side_names = {plane_side_names.begin(), plane_side_names.end()},
              .periodic = record.periodic,
              .map_order = record.map_pieces.empty() ? 0 : patch_order,
              .map_pieces = boxes_as<DyadicBox>(record.map_pieces)};
  for (const auto& [x, y] : record.cells) cells.extents.push_back({x, y});
  for (const auto& names : record.names)
    for (const Side name : names) cells.side_tags.push_back(static_cast<int>(name));
  const Values& samples = record.map_samples;
  if (samples.size() != patch_samples * std::ssize(record.map_pieces) ||
      samples.imag.size() != samples.real.size())
    invalid("the samples of the patch maps are damaged");
  for (Index first = 0; first < samples.size(); first += patch_samples)
    for (const auto* part : {&samples.real, &samples.imag})
      cells.map_samples.insert(cells.map_samples.end(), part->begin() + first,
                               part->begin() + first + patch_samples);
  return cells;
}

} // namespace

Domain::Domain(DomainRecord record) // NOLINT(performance-unnecessary-value-param): as released
    : layout_(lay_out(general_cells(record))) {}

DomainRecord Domain::record() const {
  require_plane(*this, "record()", "cells()");
  const Cells& own = cells();
  if (!std::ranges::equal(own.side_names, plane_side_names) || !own.region_names.empty() ||
      !own.map_orders.empty() || (own.map_order != 0 && own.map_order != patch_order))
    invalid("a DomainRecord cannot hold this domain's names or maps: use cells()");
  DomainRecord record{plane_bounds(own.extents),
                      std::vector<std::array<Side, 4>>(own.extents.size()), own.periodic,
                      boxes_as<Box>(own.map_pieces)};
  for (std::size_t k = 0; k < own.side_tags.size(); ++k)
    record.names[k / 4][k % 4] = static_cast<Side>(own.side_tags[k]);
  for (Index k = 0; k < std::ssize(own.map_samples); ++k)
    (k / patch_samples % 2 == 0 ? record.map_samples.real : record.map_samples.imag)
        .push_back(own.map_samples[k]);
  return record;
}

Bounds Domain::bounds() const {
  require_plane(*this, "bounds()", "extent()");
  return plane_bounds({extent()})[0];
}

bool Domain::contains(double x, double y) const {
  require_plane(*this, "contains(x, y)", "contains(Position)");
  return contains(Position{x, y});
}

Tree::Tree(Domain domain, const std::vector<Box>& leaves) : domain_(std::move(domain)) {
  require_plane(domain_, "a Box", "DyadicBox");
  tile(boxes_as<DyadicBox>(leaves));
}

const std::vector<Box>& Tree::leaves() const {
  require_plane(domain_, "leaves()", "boxes()");
  std::call_once(plane_leaves_->made, [&] { plane_leaves_->boxes = boxes_as<Box>(boxes()); });
  return plane_leaves_->boxes;
}

std::vector<Bounds> Tree::bounds() const {
  require_plane(domain_, "bounds()", "extents()");
  return plane_bounds(extents());
}

Complex Solution::operator()(double x, double y) const {
  require_plane(tree_.domain(), "u(x, y)", "at");
  return at(Position{x, y});
}

std::array<Complex, 2> Solution::gradient(double x, double y) const {
  const auto [along_x, along_y] = gradient(std::span(&x, 1), std::span(&y, 1));
  return {along_x[0], along_y[0]};
}

Values Solution::evaluate(std::span<const double> x, std::span<const double> y,
                          Outside outside) const {
  require_plane(tree_.domain(), "evaluate", "at");
  return at(std::array{x, y}, outside);
}

std::array<Values, 2> Solution::gradient(std::span<const double> x, std::span<const double> y,
                                         Outside outside) const {
  require_plane(tree_.domain(), "gradient", "gradient_at");
  std::vector<Values> slopes = gradient_at(std::array{x, y}, outside);
  return {std::move(slopes[0]), std::move(slopes[1])};
}

} // namespace steklov
