// Finds the edges that patches share, and refuses patches that do not fit together.

#include "mesh/atlas.hpp"
#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

constexpr std::array<const char*, 4> side_names{"s = 0", "s = 1", "t = 0", "t = 1"};

Point as_point(Complex z) { return {z.real(), z.imag()}; }

std::vector<double> unit_nodes(Nodes kind, Index count, Interval range = {}) {
  return placed(range, basis(kind, count).nodes);
}

Location on_side(Index patch, int side, double along) {
  Location location{patch, {along, along}};
  location.at[normal_axis(side)] = end_of(side);
  return location;
}

/// The Jacobian must keep one sign inside each patch.
void check_orientation(const PatchAtlas& atlas) {
  const Field& map = atlas.map();
  std::vector<double> orientation(map.partition().cells().size(), 0);
  for (const Box& piece : map.partition().leaves()) {
    const auto s = unit_nodes(Nodes::chebyshev, 2 * map_order, extent(Bounds{}, piece, 0));
    const auto t = unit_nodes(Nodes::chebyshev, 2 * map_order, extent(Bounds{}, piece, 1));
    const Metric metric{
        {atlas.tangent(0).on_grid(piece.cell, s, t), atlas.tangent(1).on_grid(piece.cell, s, t)}};
    double& sign = orientation[piece.cell];
    if (sign == 0) sign = metric.determinant(0) > 0 ? 1 : -1;
    const double least = 1e-10 * metric.length(0) * metric.length(1);
    for (Index k = 0; k < std::ssize(s) * std::ssize(t); ++k) {
      if (sign * metric.determinant(k) > least) continue;
      const Location at{piece.cell, {s[k / std::ssize(t)], t[k % std::ssize(t)]}};
      invalid("patch ", piece.cell,
              " is folded or flat: its Jacobian vanishes or changes sign near (s, t) = ",
              Point{at.at[0], at.at[1]}, ", which is the point ", as_point(map.value(at)));
    }
  }
}

struct Edge {
  int patch, side;
  Grid points;
  double length = 0;

  [[nodiscard]] bool coincides(const Edge& other, bool reversed, double tolerance) const {
    for (Index k = 0; k < points.size(); ++k)
      if (modulus(points[k] - other.points[reversed ? points.size() - 1 - k : k]) > tolerance)
        return false;
    return true;
  }
};

std::vector<Edge> edges_of(const PatchAtlas& atlas, double tolerance) {
  const auto nodes = unit_nodes(Nodes::lobatto, most_nodes);
  std::vector<Edge> edges;
  for (int patch = 0; patch < atlas.patches(); ++patch) {
    for (int side = 0; side < 4; ++side) {
      const std::vector<double> end{static_cast<double>(end_of(side))};
      const bool upright = normal_axis(side) == 0;
      Edge edge{patch, side,
                atlas.map().on_grid(patch, upright ? end : nodes, upright ? nodes : end)};
      for (Index k = 1; k < edge.points.size(); ++k)
        edge.length += modulus(edge.points[k] - edge.points[k - 1]);
      if (edge.length <= 100 * tolerance)
        invalid("patch ", patch, " collapses its side ", side_names[side], " to the point ",
                as_point(edge.points[0]), ": a patch needs four sides");
      edges.push_back(std::move(edge));
    }
  }
  return edges;
}

void check_no_overlap(const PatchAtlas& atlas) {
  const auto nodes = unit_nodes(Nodes::gauss, 7);
  for (Index patch = 0; patch < atlas.patches(); ++patch) {
    for (const double s : nodes) {
      for (const double t : nodes) {
        const Location own{patch, {s, t}};
        const Point point = as_point(atlas.map().value(own));
        if (const auto other = atlas.locate(point, &own))
          invalid("patches ", std::min(patch, other->cell), " and ", std::max(patch, other->cell),
                  " overlap at ", point);
      }
    }
  }
}

/// Just outside an edge that nothing shares, there must be no patch.
void check_free(const PatchAtlas& atlas, const Edge& edge) {
  for (const double along : unit_nodes(Nodes::gauss, 16, {0.03, 0.97})) {
    const Field::Jet jet = atlas.map().jet(on_side(edge.patch, edge.side, along));
    const Point normal =
        Metric{{Grid::constant(jet[1]), Grid::constant(jet[2])}}.frame(edge.side, 0).normal;
    const double thickness = std::min(edge.length, modulus(jet[1 + normal_axis(edge.side)]));
    if (const auto other =
            atlas.locate(as_point(jet[0] + 2e-3 * thickness * Complex(normal.x, normal.y))))
      invalid("patches ", std::min<Index>(edge.patch, other->cell), " and ",
              std::max<Index>(edge.patch, other->cell), " touch, overlap or nearly meet at ",
              as_point(jet[0]), " without sharing the whole side ", side_names[edge.side],
              " of patch ", edge.patch,
              ": both maps must trace a shared edge point for point, in either direction");
  }
}

} // namespace

Seams match_patches(const PatchAtlas& atlas) {
  check_orientation(atlas);
  const auto& [x, y] = atlas.bounds();
  const double tolerance =
      2e-12 * std::max(x.upper - x.lower, y.upper - y.lower) + 2e-14 * magnitude(atlas.bounds());
  const auto edges = edges_of(atlas, tolerance);
  check_no_overlap(atlas);

  Seams seams(atlas.patches());
  for (auto a = edges.begin(); a != edges.end(); ++a) {
    for (auto b = edges.begin(); b != a; ++b) {
      for (const bool reversed : {false, true}) {
        if (!a->coincides(*b, reversed, tolerance)) continue;
        if (seams[a->patch][a->side].cell >= 0 || seams[b->patch][b->side].cell >= 0)
          invalid("patches ", b->patch, " and ", a->patch, " share an edge with a third patch");
        seams[a->patch][a->side] = {b->patch, b->side, reversed};
        seams[b->patch][b->side] = {a->patch, a->side, reversed};
      }
    }
  }
  for (const Edge& edge : edges)
    if (seams[edge.patch][edge.side].cell < 0) check_free(atlas, edge);
  return seams;
}

} // namespace steklov::detail
