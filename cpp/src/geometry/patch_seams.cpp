#include "geometry/patches.hpp"
#include "geometry/seams.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace steklov::detail {
namespace {

/// A Jacobian below this share of the product of the cell's lengths counts as zero.
constexpr double flattest = 1e-10;
/// A gap below this share of a cell's size is taken for a seam that was meant to close.
constexpr double narrowest_gap = 2e-3;
/// Points along each axis at which two faces are compared. Edges take as many as a basis can have.
constexpr Index face_nodes = 24;
/// Faces are also searched this near to their rims for another cell that touches them.
constexpr std::array up_to_the_rim{-0.9999, -0.5, 0.0, 0.5, 0.9999};

std::string side_name(int dimension, int side) {
  return text(patch_words(dimension).parameters.substr(normal_axis(side), 1), " = ", end_of(side));
}

std::string one_of(const Atlas& atlas, Index cell) {
  return text(atlas.is_multilinear() ? "cell" : patch_words(atlas.dimension()).one, " ", cell);
}

std::string both_of(const Atlas& atlas, Index a, Index b) {
  return text(atlas.is_multilinear() ? "cells" : patch_words(atlas.dimension()).many, " ",
              std::min(a, b), " and ", std::max(a, b));
}

/// Points that are no further apart than this are one, but for the rounding of the maps.
double seam_tolerance(const Atlas& atlas) {
  return 2e-12 * longest_side(atlas.bounds(), atlas.dimension()) +
         2e-14 * magnitude(atlas.bounds(), atlas.dimension());
}

/// Point `i` of a grid of reference nodes on a box.
Location location_in(const DyadicBox& box, int dimension, const NodeGrid& nodes, Index i) {
  const MultiIndex at = shape_of(nodes, dimension).unflat(i);
  Location location{box.cell};
  for (int axis = 0; axis < dimension; ++axis)
    location.at[axis] = place(extent(Extent{}, box, axis), nodes[axis][at[axis]]);
  return location;
}

/// A side of a cell, as the points on a grid that every turn takes to itself.
struct TracedSide {
  int dimension;
  const Basis* nodes;
  std::vector<Grid> points;

  TracedSide(const Atlas& atlas, int cell, int side)
      : dimension(atlas.dimension()),
        nodes(&basis(Nodes::lobatto, dimension == 3 ? face_nodes : most_nodes)),
        points(atlas.map().on_box({cell}, side_grid(side, nodes->nodes))) {}

  [[nodiscard]] Position middle() const {
    Position mean{};
    for (int axis = 0; axis < dimension; ++axis) mean[axis] = points[axis].mean(*nodes).real();
    return mean;
  }

  [[nodiscard]] bool coincides(const TracedSide& other, int turn, double tolerance) const {
    const Shape shape = Shape::cube(dimension - 1, nodes->size());
    for (Index i = 0; i < shape.size(); ++i) {
      const MultiIndex here = shape.unflat(i);
      MultiIndex there{};
      for (int k = 0; k < 2; ++k)
        there[facing(turn, k)] = is_reversed(turn, k) ? shape[k] - 1 - here[k] : here[k];
      if (distance(point_of(points, i), point_of(other.points, shape.flat(there))) > tolerance)
        return false;
    }
    return true;
  }
};

/// Refuses a cell that lies `gap` beyond a grid on this side, as a share of the cell's size.
void check_free_side(const Atlas& atlas, Index cell, int side, NodeList along, double gap) {
  const int d = atlas.dimension();
  const NodeGrid nodes = side_grid(side, along);
  for (Index i = 0; i < shape_of(nodes, d).size(); ++i) {
    const Location own = location_in({cell}, d, nodes, i);
    const auto [point, jacobian] = atlas.at(own);
    double size = infinity;
    for (int axis = 0; axis < d; ++axis)
      size = std::min(size, distance(jacobian.tangents[axis], {}));
    Position beyond = point;
    const PerAxis normal = jacobian.frame(side).normal;
    for (int axis = 0; axis < d; ++axis) beyond[axis] += gap * size * normal[axis];
    if (const auto other = atlas.locate(beyond, gap == 0 ? &own : nullptr))
      invalid(both_of(atlas, cell, other->cell), " touch, overlap or nearly meet at ",
              Place{point, d}, " without sharing the whole side ", side_name(d, side), " of ",
              one_of(atlas, cell),
              atlas.is_multilinear()
                  ? ": neighbours must have the same vertices there"
                  : text(": both maps must trace a shared ", patch_words(d).side,
                         " point for point, in ", d == 3 ? "any orientation" : "either direction"));
  }
}

} // namespace

void check_orientation(const Atlas& atlas) {
  const int d = atlas.dimension();
  std::vector<double> orientation(atlas.cells(), 0);
  for (Index k = 0; const DyadicBox& piece : atlas.map().partition().leaves()) {
    checkpoint();
    // The determinant has a higher degree than the map, but in a solid the grid is dear.
    NodeGrid nodes;
    for (int axis = 0; axis < d; ++axis) {
      const Index order = d == 3 ? atlas.map().shape_of_leaf(k)[axis] : atlas.map().orders()[k];
      nodes[axis] = basis(Nodes::chebyshev, std::clamp<Index>(2 * order, 8, most_nodes)).nodes;
    }
    ++k;
    const Metric metric = atlas.metric(piece, nodes);
    const Grid determinant = metric.determinant();
    double& sign = orientation[piece.cell];
    if (sign == 0) sign = determinant[0].real() > 0 ? 1 : -1;
    double least = flattest;
    for (int axis = 0; axis < d; ++axis) least *= metric.length(axis).largest() / 2;
    for (Index i = 0; i < determinant.size(); ++i) {
      if (sign * determinant[i].real() > least) continue;
      const Location at = location_in(piece, d, nodes, i);
      invalid(one_of(atlas, piece.cell),
              " is folded or flat: its Jacobian vanishes or changes sign near ",
              patch_words(d).coordinates, Place{at.at, d}, ", which is the point ",
              Place{atlas.at(at).point, d});
    }
  }
}

void check_no_collapse(const Atlas& atlas) {
  const int d = atlas.dimension();
  const double shortest = 100 * seam_tolerance(atlas);
  for (Index cell = 0; cell < atlas.cells(); ++cell) {
    checkpoint();
    for (int axis = d - 1; axis >= 0; --axis) {
      NodeGrid nodes = cube_grid(basis(Nodes::lobatto, 2).nodes);
      nodes[axis] = basis(Nodes::lobatto, most_nodes).nodes;
      const std::vector<Grid> edges = atlas.map().on_box({cell}, nodes);
      const Index step = edges[0].shape.lines(axis).inner;
      std::array<double, 4> lengths{};
      for_each_entry(edges[0].shape, axis, [&](Index entry, Index k, Index edge) {
        if (k > 0) lengths[edge] += distance(point_of(edges, entry), point_of(edges, entry - step));
        if (k + 1 < most_nodes || lengths[edge] > shortest) return;
        const MultiIndex ends = edges[0].shape.unflat(entry);
        std::string name = d == 3 ? "edge" : "side";
        for (int j = 0; j + 1 < d; ++j) {
          const int across = other_axis(axis, j);
          name += text(j == 0 ? " " : ", ",
                       side_name(d, side_at(across, static_cast<int>(ends[across]))));
        }
        invalid(one_of(atlas, cell), " collapses its ", name, " to the point ",
                Place{point_of(edges, entry), d}, ": a ", patch_words(d).one, " needs ",
                d == 3 ? "twelve edges" : "four sides");
      });
    }
  }
}

void check_no_overlap(const Atlas& atlas) {
  const int d = atlas.dimension();
  const Index if_curved = d == 3 ? 4 : 7; // about fifty points
  const NodeGrid nodes =
      cube_grid(basis(Nodes::gauss, atlas.is_multilinear() ? 2 : if_curved).nodes);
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
  const int d = cells.dimension;
  const Index if_curved = d == 3 ? 8 : 16;
  // Clear of the ends, where a neighbour round a re-entrant corner comes near.
  const auto along =
      placed({-0.94, 0.94}, basis(Nodes::gauss, atlas.is_multilinear() ? 3 : if_curved).nodes);
  for (Index cell = 0; cell < atlas.cells(); ++cell) {
    checkpoint();
    for (int side = 0; side < 2 * d; ++side) {
      if (seam_of(cells, cell, side).cell >= 0) continue;
      check_free_side(atlas, cell, side, along, narrowest_gap);
      if (d == 3) check_free_side(atlas, cell, side, up_to_the_rim, 0);
    }
  }
}

void join_patches(const Atlas& atlas, Cells& cells) {
  const int d = cells.dimension;
  if (d == 1) invalid("mapped cells on a line need their seams given");
  const double tolerance = seam_tolerance(atlas);
  const int sides = 2 * d;
  std::vector<TracedSide> traced;
  std::vector<Extent> middles; // the same whichever way a side is traced
  for (int cell = 0; cell < atlas.cells(); ++cell) {
    checkpoint();
    for (int side = 0; side < sides; ++side)
      middles.push_back(around(traced.emplace_back(atlas, cell, side).middle(), d, tolerance));
  }

  const ExtentSearch search(d, middles);
  cells.seams.resize(traced.size());
  for (int k = 0; k < std::ssize(traced); ++k) {
    search.for_each_meeting(middles[k], [&](int earlier) {
      for (int turn = 0; turn < turn_count(d) && earlier < k; ++turn)
        if (traced[k].coincides(traced[earlier], turn, tolerance) &&
            !join_sides(cells, k / sides, k % sides, {earlier / sides, earlier % sides, turn}))
          invalid(both_of(atlas, k / sides, earlier / sides), " share ",
                  d == 3 ? "a face" : "an edge", " with a third ", patch_words(d).one);
    });
  }
}

} // namespace steklov::detail
