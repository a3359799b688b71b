#include "mesh/atlas.hpp"

#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

Field map_of(const DomainRecord& record) {
  auto partition = std::make_shared<Partition>(record.cells, record.map_pieces);
  const auto finite = [](const std::vector<double>& part) {
    return !part.empty() && std::ranges::all_of(part, [](double x) { return std::isfinite(x); });
  };
  if (partition->leaves() != record.map_pieces || !finite(record.map_samples.real) ||
      !finite(record.map_samples.imag))
    invalid("the samples of the patch maps are damaged");
  return {std::move(partition), map_order, record.map_samples};
}

/// The step in `(s, t)` that moves the linearized map to `target`.
std::array<double, 2> newton_step(const Field::Jet& jet, Complex target) {
  const auto cross = [](Complex a, Complex b) { return a.real() * b.imag() - a.imag() * b.real(); };
  const double determinant = cross(jet[1], jet[2]);
  return {cross(target - jet[0], jet[2]) / determinant,
          cross(jet[1], target - jet[0]) / determinant};
}

} // namespace

PatchAtlas::PatchAtlas(const DomainRecord& record)
    : map_(map_of(record)), tangents_{map_.derivative(0), map_.derivative(1)} {
  find_parallelograms();
  for (const Box& piece : map_.partition().leaves()) add_tiles(piece);
  bounds_ = tiles_[0].bounds;
  for (const Tile& tile : tiles_) bounds_ = hull(bounds_, tile.bounds);
  buckets_a_side_ = std::min<Index>(256, 2 * std::lround(std::sqrt(tiles_.size())));
  buckets_.resize(buckets_a_side_ * buckets_a_side_);
  for (int k = 0; k < std::ssize(tiles_); ++k) {
    const auto& [x, y] = tiles_[k].bounds;
    for (Index i = bucket(0, x.lower); i <= bucket(0, x.upper); ++i)
      for (Index j = bucket(1, y.lower); j <= bucket(1, y.upper); ++j)
        buckets_[i * buckets_a_side_ + j].push_back(k);
  }
}

void PatchAtlas::find_parallelograms() {
  const auto& nodes = basis(Nodes::lobatto, map_order).nodes;
  const auto& pieces = map_.partition().leaves();
  constant_tangents_.resize(patches());
  for (Index k = 0; k < std::ssize(pieces); ++k) {
    if (pieces[k] != Box{.cell = pieces[k].cell}) continue; // a map in pieces is no affine one
    const Grid image = map_.on_leaf(k);
    const Tangents edges{image[(map_order - 1) * map_order] - image[0],
                         image[map_order - 1] - image[0]};
    double misfit = 0;
    for (Index i = 0; i < image.size(); ++i) {
      const Complex along =
          edges[0] * (nodes[i / map_order] + 1) + edges[1] * (nodes[i % map_order] + 1);
      misfit = std::max(misfit, modulus(image[0] + along / 2.0 - image[i]));
    }
    if (misfit <= 8 * epsilon * image.largest()) constant_tangents_[pieces[k].cell] = edges;
  }
}

void PatchAtlas::add_tiles(const Box& piece) {
  constexpr Index tiles_a_side = 6;
  constexpr Index steps = 2 * tiles_a_side;
  std::array<std::vector<double>, 2> lines;
  for (int axis = 0; axis < 2; ++axis)
    for (Index k = 0; k <= steps; ++k)
      lines[axis].push_back(
          place(extent(Bounds{}, piece, axis), 2.0 * static_cast<double>(k) / steps - 1));
  const Grid image = map_.on_grid(piece.cell, lines[0], lines[1]);
  for (Index i = 0; i < steps; i += 2) {
    for (Index j = 0; j < steps; j += 2) {
      const Grid part = image.block(j, i, 3, 3);
      Bounds box = bounds_of(
          {{part.real.data(), part.real.data() + 9}, {part.imag.data(), part.imag.data() + 9}});
      const double margin =
          0.1 * std::max(box[0].upper - box[0].lower, box[1].upper - box[1].lower);
      for (Interval& range : box) range = {range.lower - margin, range.upper + margin};
      const Location centre{piece.cell, {lines[0][i + 1], lines[1][j + 1]}};
      tiles_.push_back({centre, map_.jet(centre), box});
    }
  }
}

Index PatchAtlas::bucket(int axis, double x) const {
  const double position =
      (reference(bounds_[axis], x) + 1) / 2 * static_cast<double>(buckets_a_side_);
  return position > 0
             ? static_cast<Index>(std::min(position, static_cast<double>(buckets_a_side_ - 1)))
             : 0;
}

std::optional<Location> PatchAtlas::invert(const Tile& tile, Complex target) const {
  const double slack = 2e-14 * magnitude(bounds_);
  Location guess = tile.centre;
  Field::Jet jet = tile.jet;
  for (int iteration = 0; iteration < 40; ++iteration) {
    const bool arrived = modulus(jet[0] - target) <= slack;
    const auto step = newton_step(jet, target);
    if (!std::isfinite(step[0] + step[1])) return arrived ? std::optional(guess) : std::nullopt;
    double moved = 0;
    for (int axis = 0; axis < 2; ++axis) {
      const double next = std::clamp(guess.at[axis] + step[axis], 0.0, 1.0);
      moved += std::abs(next - guess.at[axis]);
      guess.at[axis] = next;
    }
    if (arrived) return guess;
    // Pinned against the patch's edge, with the target beyond it.
    if (moved < 1e-3 * (std::abs(step[0]) + std::abs(step[1]))) break;
    jet = map_.jet(guess);
  }
  return {};
}

std::optional<Location> PatchAtlas::locate(Point point, const Location* other_than) const {
  const Complex target(point.x, point.y);
  std::vector<std::pair<double, const Tile*>> nearby;
  for (const int k : buckets_[bucket(0, point.x) * buckets_a_side_ + bucket(1, point.y)]) {
    const Tile& tile = tiles_[k];
    const auto& [x, y] = tile.bounds;
    if (point.x >= x.lower && point.x <= x.upper && point.y >= y.lower && point.y <= y.upper)
      nearby.emplace_back(modulus(tile.jet[0] - target), &tile);
  }
  std::ranges::sort(nearby);
  for (const auto& [distance, tile] : nearby) {
    const auto found = invert(*tile, target);
    if (!found) continue;
    if (other_than == nullptr || found->cell != other_than->cell ||
        std::abs(found->at[0] - other_than->at[0]) + std::abs(found->at[1] - other_than->at[1]) >
            1e-4)
      return found;
  }
  return {};
}

} // namespace steklov::detail
