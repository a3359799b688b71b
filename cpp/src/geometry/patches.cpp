// Curved domains: their maps are sampled once, as piecewise polynomials good to rounding.

#include "geometry/patches.hpp"

#include "geometry/atlas.hpp"
#include "runtime/text.hpp"
#include "topology/cells.hpp"

#include <unordered_map>

namespace steklov {
namespace detail {
namespace {

constexpr int deepest_piece = 20;
/// Of one map. Those of a block then take 100 MB.
constexpr std::size_t most_pieces(int dimension) { return dimension == 3 ? 512 : 4096; }
/// A piece's own nodes can miss a narrow bump, so large pieces are also checked at so many points
/// along each axis.
constexpr int check_points(int dimension) { return dimension == 3 ? 32 : 96; }
/// The halvings after which a piece is no longer large.
constexpr int checked_halvings = 4;

using Pieces = std::unordered_map<DyadicBox, VectorGrid, BoxHash>;

/// Cuts maps into pieces.
class MapSampler {
public:
  MapSampler(int dimension, const Shape& orders) : dimension_(dimension), orders_(orders) {
    const int count = check_points(dimension);
    for (int axis = 0; axis < dimension; ++axis) {
      const Basis& own = basis(Nodes::lobatto, orders[axis]);
      nodes_[axis] = own.nodes;
      if (orders[axis] == 2) between_[axis] = own.nodes;
      else
        for (int k = 0; k < count; ++k) between_[axis].push_back((2.0 * k + 1) / count - 1);
      to_between_[axis] = own.interpolation(between_[axis]);
    }
  }

  void resolve(const BatchPatchMap& map, Index patch, Pieces& resolved) const {
    double noise = 0;
    const std::size_t before = resolved.size();
    for (std::vector<DyadicBox> open{{.cell = patch}}; !open.empty();) {
      std::vector<VectorGrid> images = sample(map, open, nodes_);
      std::vector<DyadicBox> next;
      for (std::size_t k = 0; k < open.size(); ++k) {
        const DyadicBox& piece = open[k];
        noise = std::max(noise, 2e-15 * norm_of(images[k]).largest());
        Axes axes = axes_where(dimension_, [&](int axis) { return tail(images[k], axis) > noise; });
        if (axes == Axes::none &&
            piece.level[0] + piece.level[1] + piece.level[2] < checked_halvings &&
            misfit(map, piece, images[k]) > 20 * noise)
          axes = axes_where(dimension_, [&](int axis) { return orders_[axis] > 2; });
        if (axes == Axes::none) resolved.emplace(piece, std::move(images[k]));
        else split_into(piece, axes, next);
      }
      const auto deepest = std::ranges::max_element(
          next, {}, [](const DyadicBox& box) { return std::ranges::max(box.level); });
      if (!next.empty() && (std::ranges::max(deepest->level) > deepest_piece ||
                            resolved.size() - before + next.size() > most_pieces(dimension_)))
        refuse_as_rough(*deepest);
      open = std::move(next);
    }
  }

private:
  template <class... Parts> [[noreturn]] void refuse(Index patch, const Parts&... why) const {
    invalid("the map of ", patch_words(dimension_).one, " ", patch, why...);
  }

  [[noreturn]] void refuse_as_rough(const DyadicBox& piece) const {
    Place corner{{}, dimension_};
    for (int axis = 0; axis < dimension_; ++axis)
      corner.at[axis] = extent(Extent{}, piece, axis).lower;
    const PatchWords words = patch_words(dimension_);
    refuse(piece.cell, " is not smooth near ", words.coordinates, corner, ": split the ", words.one,
           " at kinks, and compute the map in double precision");
  }

  /// The image of a grid on each piece.
  [[nodiscard]] std::vector<VectorGrid> sample(const BatchPatchMap& map,
                                               const std::vector<DyadicBox>& pieces,
                                               const NodeGrid& nodes) const {
    Points parameters;
    for (const DyadicBox& piece : pieces)
      append_grid(dimension_, Extent{}, piece, nodes, parameters);
    const Points image = map(parameters);
    const Shape shape = shape_of(nodes, dimension_);
    std::vector<VectorGrid> images(pieces.size());
    for (int axis = 0; axis < dimension_; ++axis) {
      const Values values{image.coordinate(axis), {}};
      if (values.size() != parameters.size())
        refuse(pieces[0].cell, " must return ",
               dimension_ == 3 ? "an x, a y and a z" : "an x and a y", " for each point");
      for (Index i = 0; i < values.size(); ++i)
        if (!std::isfinite(values.real[i]))
          refuse(pieces[0].cell, " is not finite at ", patch_words(dimension_).coordinates,
                 place_of(parameters, i));
      for (Index k = 0; k < std::ssize(pieces); ++k)
        images[k].push_back(Grid::slice(values, k * shape.size(), shape));
    }
    return images;
  }

  /// The size of the last Chebyshev coefficients along one axis.
  [[nodiscard]] double tail(const VectorGrid& image, int axis) const {
    const Index order = orders_[axis];
    if (order == 2) return 0;
    const auto last = basis(Nodes::lobatto, order).coefficients.view().row_range(order - 2, 2);
    VectorGrid tails;
    for (const Grid& coordinate : image) tails.push_back(coordinate.along(axis, last));
    return norm_of(tails).largest();
  }

  /// How far the polynomial through `image` is from the map, between its nodes.
  [[nodiscard]] double misfit(const BatchPatchMap& map, const DyadicBox& piece,
                              const VectorGrid& image) const {
    VectorGrid misses = std::move(sample(map, {piece}, between_)[0]);
    for (int k = 0; k < dimension_; ++k) {
      Grid fit = image[k].clone();
      for (int axis = dimension_ - 1; axis >= 0; --axis) fit = fit.along(axis, to_between_[axis]);
      misses[k].add(-1, fit);
    }
    return norm_of(misses).largest();
  }

  int dimension_;
  Shape orders_;
  OwnedGrid nodes_, between_;
  std::array<Matrix, most_dimensions> to_between_;
};

std::vector<BlockMap> in_space(const std::vector<PatchMap>& maps) {
  std::vector<BlockMap> result;
  result.reserve(maps.size());
  for (const PatchMap& map : maps)
    result.emplace_back([map](double s, double t, double) {
      const auto [x, y] = map(s, t);
      return Position{x, y};
    });
  return result;
}

} // namespace

void set_map_orders(Cells& cells, const Shape& orders) {
  cells.map_order = static_cast<int>(std::ranges::max(orders.lengths));
  if (orders == Shape::cube(cells.dimension, cells.map_order)) return;
  for (int axis = 0; axis < cells.dimension; ++axis)
    cells.map_orders.push_back(static_cast<int>(orders[axis]));
}

Cells sampled_cells(int dimension, const std::vector<BatchPatchMap>& maps, const Shape& orders) {
  if (maps.empty()) invalid("maps is empty");
  Cells cells{.dimension = dimension, .extents = std::vector<Extent>(maps.size())};
  name_by_direction(cells);
  set_map_orders(cells, orders);
  const MapSampler sampler(dimension, orders);
  Pieces resolved;
  for (Index patch = 0; patch < std::ssize(maps); ++patch)
    sampler.resolve(maps[patch], patch, resolved);
  for (const auto& [piece, image] : resolved) cells.map_pieces.push_back(piece);
  cells.map_pieces = Partition(dimension, cells.extents, cells.map_pieces).leaves();
  for (const DyadicBox& piece : cells.map_pieces)
    for (const Grid& coordinate : resolved.at(piece))
      cells.map_samples.insert(cells.map_samples.end(), coordinate.real.data(),
                               coordinate.real.data() + coordinate.size());
  return cells;
}

std::vector<BatchPatchMap> batched(int dimension, const std::vector<BlockMap>& maps) {
  std::vector<BatchPatchMap> result;
  result.reserve(maps.size());
  for (const BlockMap& map : maps) {
    result.emplace_back([map, dimension](const Points& parameters) {
      Points image = parameters;
      for (Index i = 0; i < image.size(); ++i) {
        const Position point = std::apply(map, parameters[i]);
        for (int axis = 0; axis < dimension; ++axis) image.coordinate(axis)[i] = point[axis];
      }
      return image;
    });
  }
  return result;
}

} // namespace detail

Patches::Patches(const std::vector<PatchMap>& maps)
    : Domain(from_batches(detail::batched(2, detail::in_space(maps)))) {}
Domain Patches::from_batches(const std::vector<BatchPatchMap>& maps) {
  return Domain(detail::sampled_cells(2, maps, detail::Shape::cube(2, detail::patch_order)));
}

Blocks::Blocks(const std::vector<BlockMap>& maps)
    : Domain(from_batches(detail::batched(3, maps))) {}
Domain Blocks::from_batches(const std::vector<BatchPatchMap>& maps) {
  return Domain(detail::sampled_cells(3, maps, detail::Shape::cube(3, detail::patch_order)));
}

} // namespace steklov
