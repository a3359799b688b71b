#include "geometry/seams.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

/// A Jacobian below this share of the product of the cell's lengths counts as zero.
constexpr double flattest = 1e-10;
/// A gap below this share of a cell's size is taken for a seam that was meant to close.
constexpr double narrowest_gap = 2e-3;

std::string side_name(int dimension, int side) {
  const std::string_view parameters = dimension == 3 ? "rst" : "st";
  return text(parameters.substr(normal_axis(side), 1), " = ", end_of(side));
}

const char* one_of(const Atlas& atlas) { return atlas.is_multilinear() ? "cell " : "patch "; }

std::string both_of(const Atlas& atlas, Index a, Index b) {
  return text(atlas.is_multilinear() ? "cells " : "patches ", std::min(a, b), " and ",
              std::max(a, b));
}

/// Point `i` of a grid of reference nodes on a box.
Location location_in(const DyadicBox& box, int dimension, const NodeGrid& nodes, Index i) {
  const MultiIndex at = shape_of(nodes, dimension).unflat(i);
  Location location{box.cell};
  for (int axis = 0; axis < dimension; ++axis)
    location.at[axis] = place(extent(Extent{}, box, axis), nodes[axis][at[axis]]);
  return location;
}

struct Edge {
  int patch, side;
  std::vector<Grid> points;

  [[nodiscard]] bool coincides(const Edge& other, bool reversed, double tolerance) const {
    for (Index k = 0; k < most_nodes; ++k)
      if (distance(point_of(points, k), point_of(other.points, reversed ? most_nodes - 1 - k : k)) >
          tolerance)
        return false;
    return true;
  }
};

Edge edge_of(const Atlas& atlas, int patch, int side, double tolerance) {
  Edge edge{patch, side,
            atlas.map().on_box({patch}, side_grid(side, basis(Nodes::lobatto, most_nodes).nodes))};
  double length = 0;
  for (Index k = 1; k < most_nodes; ++k)
    length += distance(point_of(edge.points, k), point_of(edge.points, k - 1));
  if (length <= 100 * tolerance)
    invalid("patch ", patch, " collapses its side ", side_name(2, side), " to the point ",
            Place{point_of(edge.points, 0), 2}, ": a patch needs four sides");
  return edge;
}

void check_free_side(const Atlas& atlas, Index cell, int side, NodeList along) {
  const int d = atlas.dimension();
  const NodeGrid nodes = side_grid(side, along);
  for (Index i = 0; i < shape_of(nodes, d).size(); ++i) {
    const auto [point, jacobian] = atlas.at(location_in({cell}, d, nodes, i));
    double size = infinity;
    for (int axis = 0; axis < d; ++axis)
      size = std::min(size, distance(jacobian.tangents[axis], {}));
    Position beyond = point;
    const PerAxis normal = jacobian.frame(side).normal;
    for (int axis = 0; axis < d; ++axis) beyond[axis] += narrowest_gap * size * normal[axis];
    if (const auto other = atlas.locate(beyond))
      invalid(both_of(atlas, cell, other->cell), " touch, overlap or nearly meet at ",
              Place{point, d}, " without sharing the whole side ", side_name(d, side), " of ",
              one_of(atlas), cell,
              atlas.is_multilinear()
                  ? ": neighbours must have the same vertices there"
                  : ": both maps must trace a shared edge point for point, in either direction");
  }
}

} // namespace

void check_orientation(const Atlas& atlas) {
  const int d = atlas.dimension();
  std::vector<double> orientation(atlas.cells(), 0);
  for (Index k = 0; const DyadicBox& piece : atlas.map().partition().leaves()) {
    checkpoint();
    const Index count = std::clamp<Index>(Index{2} * atlas.map().orders()[k++], 8, most_nodes);
    const NodeGrid nodes = cube_grid(basis(Nodes::chebyshev, count).nodes);
    const Metric metric = atlas.metric(piece, nodes);
    const Grid determinant = metric.determinant();
    double& sign = orientation[piece.cell];
    if (sign == 0) sign = determinant[0].real() > 0 ? 1 : -1;
    double least = flattest;
    for (int axis = 0; axis < d; ++axis) least *= metric.length(axis).largest() / 2;
    for (Index i = 0; i < determinant.size(); ++i) {
      if (sign * determinant[i].real() > least) continue;
      const Location at = location_in(piece, d, nodes, i);
      invalid(one_of(atlas), piece.cell,
              " is folded or flat: its Jacobian vanishes or changes sign near ",
              d == 2 ? "(s, t) = " : "", Place{at.at, d}, ", which is the point ",
              Place{atlas.at(at).point, d});
    }
  }
}

void check_no_overlap(const Atlas& atlas) {
  const int d = atlas.dimension();
  const NodeGrid nodes = cube_grid(basis(Nodes::gauss, atlas.is_multilinear() ? 2 : 7).nodes);
  for (Index cell = 0; cell < atlas.cells(); ++cell) {
    checkpoint();
    const std::vector<Grid> image = atlas.map().on_box({cell}, nodes);
    for (Index i = 0; i < image[0].size(); ++i) {
      const Location own = location_in({cell}, d, nodes, i);
      if (const auto other = atlas.locate(point_of(image, i), &own))
        invalid(both_of(atlas, cell, other->cell), " overlap at ", Place{point_of(image, i), d});
    }
  }
}

void check_free_sides(const Atlas& atlas, const Cells& cells) {
  // Clear of the ends, where a neighbour round a re-entrant corner comes near.
  const auto along =
      placed({-0.94, 0.94}, basis(Nodes::gauss, atlas.is_multilinear() ? 3 : 16).nodes);
  for (Index cell = 0; cell < atlas.cells(); ++cell)
    for (int side = 0; side < 2 * cells.dimension; ++side)
      if (seam_of(cells, cell, side).cell < 0) check_free_side(atlas, cell, side, along);
}

void join_patches(const Atlas& atlas, Cells& cells) {
  if (cells.dimension != 2) invalid("mapped cells need their seams given, except in the plane");
  const double tolerance =
      2e-12 * longest_side(atlas.bounds(), 2) + 2e-14 * magnitude(atlas.bounds(), 2);
  std::vector<Edge> edges;
  std::vector<Extent> middles; // the same whichever way an edge is traced
  for (int patch = 0; patch < atlas.cells(); ++patch) {
    checkpoint();
    for (int side = 0; side < 4; ++side) {
      const auto& points = edges.emplace_back(edge_of(atlas, patch, side, tolerance)).points;
      const Basis& nodes = basis(Nodes::lobatto, most_nodes);
      middles.push_back(
          around({points[0].mean(nodes).real(), points[1].mean(nodes).real()}, 2, tolerance));
    }
  }
  check_no_overlap(atlas);

  const ExtentSearch search(2, middles);
  cells.seams.resize(edges.size());
  for (int k = 0; k < std::ssize(edges); ++k) {
    search.for_each_meeting(middles[k], [&](int earlier) {
      const Edge& a = edges[k];
      const Edge& b = edges[earlier];
      for (int turn = 0; turn < 2 && earlier < k; ++turn)
        if (a.coincides(b, turn == 1, tolerance) &&
            !join_sides(cells, a.patch, a.side, {b.patch, b.side, turn}))
          invalid(both_of(atlas, a.patch, b.patch), " share an edge with a third patch");
    });
  }
  check_free_sides(atlas, cells);
}

} // namespace steklov::detail
