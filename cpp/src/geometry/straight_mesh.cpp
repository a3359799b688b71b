// Domains given by their vertices. Each cell is the multilinear map through its corners.

#include "geometry/layout.hpp"
#include "geometry/seams.hpp"
#include "runtime/text.hpp"

namespace steklov {
namespace detail {
namespace {

using SideVertices = std::array<Index, 4>;

/// The vertices of one side, in the order of its corners; -1 for those that it lacks.
SideVertices vertices_of(const MeshArrays& mesh, Index cell, int side) {
  const Shape corners = Shape::cube(mesh.dimension, 2);
  SideVertices result{-1, -1, -1, -1};
  for (int corner = 0; corner < corners.size() / 2; ++corner) {
    const auto ends = corner_ends(mesh.dimension, side, corner);
    result[corner] =
        mesh.corners[cell * corners.size() + corners.flat({ends[0], ends[1], ends[2]})];
  }
  return result;
}

std::optional<int> turn_between(int dimension, const SideVertices& own, const SideVertices& other) {
  for (int turn = 0; turn < turn_count(dimension); ++turn) {
    bool fits = true;
    for (int corner = 0; corner < power(2, dimension - 1); ++corner)
      fits = fits && own[corner] == other[facing_corner(dimension, turn, corner)];
    if (fits) return turn;
  }
  return {};
}

void join_by_vertices(const MeshArrays& mesh, Cells& cells) {
  std::vector<std::tuple<SideVertices, int, int>> sides;
  for (int cell = 0; cell < std::ssize(cells.extents); ++cell)
    for (int side = 0; side < 2 * mesh.dimension; ++side)
      std::ranges::sort(std::get<0>(sides.emplace_back(vertices_of(mesh, cell, side), cell, side)));
  std::ranges::sort(sides);
  cells.seams.resize(sides.size());
  for (std::size_t k = 1; k < sides.size(); ++k) {
    const auto& [vertices, cell, side] = sides[k];
    const auto& [other_vertices, other, other_side] = sides[k - 1];
    if (vertices != other_vertices) continue;
    const auto turn = turn_between(mesh.dimension, vertices_of(mesh, cell, side),
                                   vertices_of(mesh, other, other_side));
    if (!turn || !join_sides(cells, cell, side, {other, other_side, *turn}))
      invalid("cells ", other, " and ", cell, " share a side ",
              turn ? "with a third cell" : "that one of them twists", ", at ",
              Place{mesh.vertices[vertices.back()], mesh.dimension});
  }
}

Cells cells_of(const MeshArrays& mesh) {
  const int d = mesh.dimension;
  check_dimension(d);
  const Index each = power(2, d);
  if (std::ssize(mesh.corners) % each != 0)
    invalid("corners has ", mesh.corners.size(), " entries, but each cell needs ", each);
  for (const Index vertex : mesh.corners)
    if (vertex < 0 || vertex >= std::ssize(mesh.vertices))
      invalid("corners has ", vertex, ", but there are ", mesh.vertices.size(), " vertices");

  const Index count = std::ssize(mesh.corners) / each;
  Cells cells{.dimension = d,
              .extents = std::vector<Extent>(count),
              .side_tags = mesh.side_tags,
              .side_names = mesh.side_names,
              .region_tags = mesh.region_tags,
              .region_names = mesh.region_names,
              .map_order = 2};
  if (cells.side_tags.empty()) {
    cells.side_tags.assign(2 * count * d, 0);
    cells.side_names = {"outer"};
  }
  for (Index cell = 0; cell < count; ++cell) {
    cells.map_pieces.push_back({cell});
    for (int axis = 0; axis < d; ++axis)
      for (Index corner = 0; corner < each; ++corner)
        cells.map_samples.push_back(mesh.vertices[mesh.corners[cell * each + corner]][axis]);
  }
  join_by_vertices(mesh, cells);
  return cells;
}

} // namespace
} // namespace detail

StraightMesh::StraightMesh(const MeshArrays& mesh) : Domain(detail::cells_of(mesh)) {
  detail::check_no_overlap(layout().atlas());
  detail::check_free_sides(layout().atlas(), cells());
}

} // namespace steklov
