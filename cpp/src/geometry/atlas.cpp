#include "geometry/atlas.hpp"

#include "runtime/kept.hpp"
#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

/// A polynomial piece that is good to rounding turns little within a sixth of its width.
constexpr Index most_tiles_along_a_piece = 6;
/// Along its straight axes a solid takes fewer, or their number would be cubed for nothing.
constexpr Index most_tiles_along_a_straight_solid = 2;
/// A tile's box is taken from three points along each axis, so it needs room to bulge: this share
/// of its length along a curved axis.
constexpr double tile_margin = 0.1;
constexpr int most_newton_steps = 60;
/// Once a point is found to rounding, a longer step than this comes from a Jacobian near zero.
constexpr double longest_last_step = 1e-3;
/// Newton's method must not land on a corner this sharp, so there it goes only part of the way.
constexpr double cusp_sine = 1e-3;
constexpr double reach_at_a_cusp = 0.6;
/// Chebyshev coefficients below this share of the largest coordinate are the samples' rounding.
constexpr double sample_noise = 2 * epsilon;
/// A point is found once it is missed by no more than this share of the largest coordinate.
constexpr double location_slack = 2e-14;

Interval range_of(const Grid& values) {
  const auto [lower, upper] = std::ranges::minmax(std::span(values.real.data(), values.size()));
  return {lower, upper};
}

Field map_of(const Cells& cells) {
  auto partition = std::make_shared<Partition>(cells.dimension, cells.extents, cells.map_pieces);
  Shape shape = Shape::cube(cells.dimension, cells.map_order);
  const bool has_each = std::ssize(cells.map_orders) == cells.dimension;
  if (has_each) std::ranges::copy(cells.map_orders, shape.lengths.begin());
  const auto [least, most] = std::ranges::minmax(std::span(shape.lengths).first(cells.dimension));
  if (least < 2 || most > most_nodes || most != cells.map_order ||
      !(has_each || cells.map_orders.empty()) || partition->leaves() != cells.map_pieces ||
      !std::ranges::all_of(cells.map_samples, [](double x) { return std::isfinite(x); }))
    invalid("the samples of the cells' maps are damaged");
  return {shape, std::move(partition), cells.dimension, {cells.map_samples, {}}};
}

} // namespace

Atlas::Atlas(const Cells& cells)
    : map_(map_of(cells)), derivatives_(map_), affine_(cells.extents.size()),
      curved_(cells.extents.size(), Axes::none) {
  const auto& pieces = map_.partition().leaves();
  for (int axis = 0; axis < dimension(); ++axis) {
    Interval& range = bounds_[axis] = {infinity, -infinity};
    for (Index k = 0; k < std::ssize(pieces); ++k) {
      const Interval own = range_of(map_.on_leaf(k, axis));
      range = {std::min(range.lower, own.lower), std::max(range.upper, own.upper)};
    }
  }
  if (!is_multilinear()) map_ = map_.compacted(sample_noise * magnitude(bounds_, dimension()));
  derivatives_ = map_.derivatives();
  for (Index k = 0; k < std::ssize(pieces); ++k) {
    const Index cell = pieces[k].cell;
    curved_[cell] = curved_[cell] | axes_where(dimension(), [&](int axis) {
                      return map_.shape_of_leaf(k)[axis] > 2 || pieces[k].level[axis] > 0;
                    });
    if (curved_[cell] == Axes::none) affine_[cell] = affine_jacobian(k);
  }
}

Atlas::~Atlas() { delete tiling_.load(); }

std::optional<Jacobian> Atlas::affine_jacobian(Index piece) const {
  Jacobian edges;
  double misfit = 0;
  double size = 0;
  for (int k = 0; k < dimension(); ++k) {
    Grid rest = map_.on_leaf(piece, k);
    size = std::max(size, rest.largest());
    double* x = rest.real.data();
    for (int axis = 0; axis < dimension(); ++axis)
      edges.tangents[axis][k] = x[rest.shape.lines(axis).inner] - x[0];
    rest.add(-1, Grid::constant(x[0]));
    for (int axis = 0; axis < dimension(); ++axis)
      for_each_entry(rest.shape, axis, [&](Index entry, Index end, Index) {
        x[entry] -= edges.tangents[axis][k] * static_cast<double>(end);
      });
    misfit = std::max(misfit, rest.largest());
  }
  return misfit <= 8 * epsilon * size ? std::optional(edges) : std::nullopt;
}

const Atlas::Tiling& Atlas::tiling() const {
  return kept(tiling_, [&] {
    auto result = std::make_unique<Tiling>();
    std::vector<Extent> boxes;
    for (Index k = 0; k < map_.partition().size(); ++k) add_tiles(k, result->tiles, boxes);
    result->search = ExtentSearch(dimension(), boxes);
    return result;
  });
}

void Atlas::add_tiles(Index piece, std::vector<Tile>& tiles, std::vector<Extent>& bounds) const {
  const int d = dimension();
  const DyadicBox& whole = map_.partition().leaves()[piece];
  const Shape& orders = map_.shape_of_leaf(piece);
  Shape shape;
  OwnedGrid nodes;
  for (int axis = 0; axis < d; ++axis) {
    const Index count = shape.lengths[axis] = std::min<Index>(
        map_.orders()[piece] - 1,
        d == 3 && orders[axis] == 2 ? most_tiles_along_a_straight_solid : most_tiles_along_a_piece);
    for (Index k = 0; k <= 2 * count; ++k)
      nodes[axis].push_back(static_cast<double>(k) / static_cast<double>(count) - 1);
  }
  const std::vector<Grid> image = map_.on_box(whole, nodes);
  const double rounding = 2 * location_slack * magnitude(bounds_, d);
  for (Index tile = 0; tile < shape.size(); ++tile) {
    MultiIndex first = shape.unflat(tile);
    for (Index& index : first) index *= 2;
    Location centre{whole.cell};
    Extent box;
    for (int k = 0; k < d; ++k) {
      centre.at[k] = place(extent(Extent{}, whole, k), nodes[k][first[k] + 1]);
      box[k] = range_of(image[k].block(first, Shape::cube(d, 3)));
    }
    const Jacobian& jacobian = tiles.emplace_back(Tile{centre, at(centre)}).image.jacobian;
    double longest = 0;
    for (int axis = 0; axis < d; ++axis)
      if (orders[axis] > 2)
        longest =
            std::max(longest, distance(jacobian.tangents[axis], {}) * width(Extent{}, whole, axis) /
                                  static_cast<double>(shape[axis]));
    bounds.push_back(widened(box, d, tile_margin * longest + rounding));
  }
}

MappedPoint Atlas::at(const Location& location) const {
  std::array<Field::Jet, most_dimensions> jets;
  map_.jets(location, jets);
  MappedPoint result;
  for (int k = 0; k < dimension(); ++k) {
    result.point[k] = jets[k][0].real();
    for (int r = 0; r < dimension(); ++r) result.jacobian.tangents[r][k] = jets[k][1 + r].real();
  }
  return result;
}

Metric Atlas::metric(const DyadicBox& box, const NodeGrid& nodes) const {
  const int d = dimension();
  const auto& affine = affine_[box.cell];
  Metric result{d, affine ? std::vector<Grid>(derivatives_.components())
                          : derivatives_.on_box(box, nodes)};
  for (int k = 0; k < d; ++k) {
    for (int r = 0; r < d; ++r) {
      Grid& entry = result.entries[d * k + r];
      if (affine) entry = Grid::constant(affine->tangents[r][k]);
      const double scale = width(Extent{}, box, r) / 2;
      for (double& slope : std::span(entry.real.data(), entry.size())) slope *= scale;
    }
  }
  return result;
}

std::optional<Location> Atlas::invert(Tile& tile, const Position& target, double reach) const {
  const double slack = location_slack * magnitude(bounds(), dimension());
  // No structured binding, which Clang cannot capture under -fopenmp-simd.
  auto& guess = tile.centre;
  auto& image = tile.image;
  for (int iteration = 0; iteration < most_newton_steps; ++iteration) {
    const bool arrived = distance(image.point, target) <= slack;
    const auto gradients = image.jacobian.gradients();
    const PerAxis miss{target[0] - image.point[0], target[1] - image.point[1],
                       target[2] - image.point[2]};
    Location next = guess;
    PerAxis rest = miss;
    const auto move = [&](int axis, double step) {
      const double from = std::exchange(
          next.at[axis], std::clamp(next.at[axis] + step, (1 - reach) * guess.at[axis],
                                    1 - (1 - reach) * (1 - guess.at[axis])));
      for (int k = 0; k < dimension(); ++k)
        rest[k] -= (next.at[axis] - from) * image.jacobian.tangents[axis][k];
    };
    double wanted = 0;
    double moved = 0;
    for (int axis = 0; axis < dimension(); ++axis) {
      const double step = dot(gradients[axis], miss);
      move(axis, step);
      wanted += std::abs(step);
      moved += std::abs(next.at[axis] - guess.at[axis]);
    }
    // In a cusp the axes are nearly parallel, so one makes up for what the other may not go.
    for (int axis = 0; axis < dimension() && reach < 1; ++axis) {
      const PerAxis& tangent = image.jacobian.tangents[axis];
      move(axis, dot(tangent, rest) / dot(tangent, tangent));
    }
    if (arrived) return wanted < longest_last_step ? next : guess;
    // Pinned against the cell's side, with the target beyond it.
    if (!std::isfinite(wanted) || (reach == 1 && moved < 1e-3 * wanted)) break;
    guess = next;
    image = at(guess);
  }
  return {};
}

bool Atlas::has_cusp(Index cell) const {
  for (int corner = 0; corner < power(2, dimension()) && !affine_[cell]; ++corner) {
    Location location{cell};
    for (int axis = 0; axis < dimension(); ++axis) location.at[axis] = corner >> axis & 1;
    const Jacobian jacobian = at(location).jacobian;
    double if_square = 1;
    for (int axis = 0; axis < dimension(); ++axis)
      if_square *= distance(jacobian.tangents[axis], {});
    if (std::abs(jacobian.determinant()) <= cusp_sine * if_square) return true;
  }
  return false;
}

std::optional<Location> Atlas::locate_after(std::optional<Tile>& last,
                                            const Position& point) const {
  // On a seam, the cell must not depend on which point came before.
  constexpr double clear_of_sides = 0.5 - 1e-6;
  const auto is_within = [&](const Position& at) {
    return std::ranges::all_of(std::span(at).first(dimension()),
                               [](double x) { return std::abs(x - 0.5) < clear_of_sides; });
  };
  if (last) {
    const auto gradients = last->image.jacobian.gradients();
    const Position& from = last->image.point;
    Position guess = last->centre.at;
    for (int axis = 0; axis < dimension(); ++axis)
      guess[axis] +=
          dot(gradients[axis], {point[0] - from[0], point[1] - from[1], point[2] - from[2]});
    if (is_within(guess))
      if (const auto found = invert(*last, point); found && is_within(found->at)) return found;
  }
  const auto found = locate(point);
  if (found) last = {*found, at(*found)};
  return found;
}

std::optional<Location> Atlas::locate(const Position& point, const Location* other_than) const {
  constexpr double same_place = 1e-4; // in cell coordinates
  std::vector<std::pair<double, const Tile*>> nearby;
  const Tiling& all = tiling();
  all.search.for_each_meeting(around(point, dimension()), [&](int k) {
    nearby.emplace_back(distance(all.tiles[k].image.point, point), &all.tiles[k]);
  });
  std::ranges::sort(nearby);
  for (const auto& [how_far, tile] : nearby) {
    Tile moving = *tile;
    const auto found = invert(moving, point);
    if (found && (other_than == nullptr || found->cell != other_than->cell ||
                  distance(found->at, other_than->at) > same_place))
      return found;
  }
  for (const auto& [how_far, tile] : nearby) {
    if (other_than != nullptr || !has_cusp(tile->centre.cell)) continue;
    Tile moving = *tile;
    if (const auto found = invert(moving, point, reach_at_a_cusp)) return found;
  }
  return {};
}

} // namespace steklov::detail
