// Curved domains: their maps are sampled once, as piecewise polynomials good to rounding.

#include "geometry/patches.hpp"

#include "geometry/atlas.hpp"
#include "runtime/text.hpp"
#include "topology/cells.hpp"

#include <numbers>
#include <unordered_map>

namespace steklov {
namespace detail {
namespace {

constexpr std::size_t most_pieces = 4096; // of one patch
constexpr int deepest_piece = 20;

/// `x + iy` on the tensor grids of `nodes`, one grid for each piece.
std::vector<Grid> sample(const BatchPatchMap& map, const std::vector<DyadicBox>& pieces,
                         NodeList nodes) {
  Points parameters;
  for (const DyadicBox& piece : pieces) {
    const Interval s = extent(Extent{}, piece, 0);
    const Interval t = extent(Extent{}, piece, 1);
    for (const double across : nodes) {
      parameters.x.insert(parameters.x.end(), nodes.size(), place(s, across));
      for (const double up : nodes) parameters.y.push_back(place(t, up));
    }
  }
  Points image = map(parameters);
  const Index patch = pieces[0].cell;
  if (image.size() != parameters.size() || image.y.size() != image.x.size())
    invalid("the map of patch ", patch, " must return an x and a y for each point");
  for (Index i = 0; i < image.size(); ++i)
    if (!std::isfinite(image.x[i] + image.y[i]))
      invalid("the map of patch ", patch, " is not finite at (s, t) = ", place_of(parameters, i));
  const Values values{std::move(image.x), std::move(image.y)};
  const Index n = std::ssize(nodes);
  std::vector<Grid> grids;
  grids.reserve(pieces.size());
  for (Index k = 0; k < std::ssize(pieces); ++k)
    grids.push_back(Grid::slice(values, k * n * n, Shape::cube(2, n)));
  return grids;
}

/// The axes along which a piece's last Chebyshev coefficients are above `noise`.
Axes unresolved_axes(const Grid& samples, double noise) {
  const auto last =
      basis(Nodes::lobatto, patch_order).coefficients.view().row_range(patch_order - 2, 2);
  return axes_where(2, [&](int axis) { return samples.along(axis, last).largest() > noise; });
}

using Pieces = std::unordered_map<DyadicBox, Grid, BoxHash>;

void resolve(const BatchPatchMap& map, Index patch, Pieces& resolved) {
  const Basis& own = basis(Nodes::lobatto, patch_order);
  // A piece's own nodes can miss a narrow bump, so large pieces are also checked between them.
  std::vector<double> between(96);
  for (int k = 0; k < 96; ++k) between[k] = (k + 0.5) / 48 - 1;
  const Matrix to_between = own.interpolation(between);

  double noise = 0;
  const std::size_t before = resolved.size();
  for (std::vector<DyadicBox> open{{.cell = patch}}; !open.empty();) {
    std::vector<Grid> grids = sample(map, open, own.nodes);
    std::vector<DyadicBox> next;
    for (std::size_t k = 0; k < open.size(); ++k) {
      const DyadicBox& piece = open[k];
      noise = std::max(noise, 2e-15 * grids[k].largest());
      Axes axes = unresolved_axes(grids[k], noise);
      if (axes == Axes::none && piece.level[0] + piece.level[1] < 4) {
        Grid misfit = std::move(sample(map, {piece}, between)[0]);
        misfit.add(-1, grids[k].resampled(to_between));
        if (misfit.largest() > 20 * noise) axes = Axes::both;
      }
      if (axes == Axes::none) resolved.emplace(piece, std::move(grids[k]));
      else split_into(piece, axes, next);
    }
    const auto deepest = std::ranges::max_element(
        next, {}, [](const DyadicBox& box) { return std::ranges::max(box.level); });
    if (!next.empty() && (std::ranges::max(deepest->level) > deepest_piece ||
                          resolved.size() - before + next.size() > most_pieces))
      invalid("the map of patch ", patch, " is not smooth near (s, t) = ",
              Place{{extent(Extent{}, *deepest, 0).lower, extent(Extent{}, *deepest, 1).lower}, 2},
              ": split the patch at kinks, and compute the map in double precision");
    open = std::move(next);
  }
}

using SideNames = std::array<Side, 4>;
constexpr SideNames usual_names{Side::left, Side::right, Side::bottom, Side::top};

Cells patches_of(const std::vector<BatchPatchMap>& maps, const SideNames& names = usual_names) {
  if (maps.empty()) invalid("maps is empty");
  Cells cells{.extents = std::vector<Extent>(maps.size()),
              .side_names = {plane_side_names.begin(), plane_side_names.end()},
              .map_order = patch_order};
  Pieces resolved;
  for (Index patch = 0; patch < std::ssize(maps); ++patch) {
    resolve(maps[patch], patch, resolved);
    for (const Side name : names) cells.side_tags.push_back(static_cast<int>(name));
  }
  for (const auto& [piece, samples] : resolved) cells.map_pieces.push_back(piece);
  cells.map_pieces = Partition(2, cells.extents, cells.map_pieces).leaves();
  for (const DyadicBox& piece : cells.map_pieces)
    for (const Matrix* part : {&resolved.at(piece).real, &resolved.at(piece).imag})
      cells.map_samples.insert(cells.map_samples.end(), part->data(), part->data() + part->size());
  return cells;
}

std::vector<BatchPatchMap> batched(const std::vector<PatchMap>& maps) {
  std::vector<BatchPatchMap> result;
  result.reserve(maps.size());
  for (const PatchMap& map : maps) {
    result.emplace_back([map](const Points& parameters) {
      Points image = parameters;
      for (Index i = 0; i < image.size(); ++i) {
        const Point point = map(parameters.x[i], parameters.y[i]);
        image.x[i] = point.x;
        image.y[i] = point.y;
      }
      return image;
    });
  }
  return result;
}

Complex quarter_arc(double radius, double t) {
  return std::polar(radius, std::numbers::pi / 2 * (t - 0.5));
}

/// Four patches that blend `inner(t)`, and its quarter turns, into a circle as `s` goes from 0
/// to 1.
std::vector<PatchMap> ring(const std::function<Complex(double)>& inner, double radius,
                           Point center) {
  if (!std::isfinite(center.x + center.y))
    invalid("center = ", Place{{center.x, center.y}, 2}, " must be finite");
  std::vector<PatchMap> maps;
  for (const Complex turn : {Complex(1, 0), Complex(0, 1), Complex(-1, 0), Complex(0, -1)}) {
    maps.emplace_back([=](double s, double t) {
      const Complex z = turn * ((1 - s) * inner(t) + s * quarter_arc(radius, t));
      return Point{center.x + z.real(), center.y + z.imag()};
    });
  }
  return maps;
}

constexpr SideNames ring_names{Side::inner, Side::outer, Side::bottom, Side::top};

Cells disk(double radius, Point center) {
  if (!(radius > 0 && std::isfinite(radius)))
    invalid("radius must be positive and finite, not ", radius);
  const double core = 0.4 * radius;
  auto maps = ring([=](double t) { return core * Complex(1, 2 * t - 1); }, radius, center);
  maps.emplace_back([=](double s, double t) {
    return Point{center.x + core * (2 * s - 1), center.y + core * (2 * t - 1)};
  });
  return patches_of(batched(maps), ring_names);
}

Cells annulus(double inner, double outer, Point center) {
  if (!(inner > 0 && inner < outer && std::isfinite(outer)))
    invalid("the radii must have 0 < inner < outer, not inner = ", inner, " and outer = ", outer);
  return patches_of(batched(ring([=](double t) { return quarter_arc(inner, t); }, outer, center)),
                    ring_names);
}

} // namespace
} // namespace detail

Patches::Patches(const std::vector<PatchMap>& maps) : Domain(from_batches(detail::batched(maps))) {}
Domain Patches::from_batches(const std::vector<BatchPatchMap>& maps) {
  return Domain(detail::patches_of(maps));
}
Disk::Disk(double radius, Point center) : Domain(detail::disk(radius, center)) {}
Annulus::Annulus(double inner, double outer, Point center)
    : Domain(detail::annulus(inner, outer, center)) {}

} // namespace steklov
