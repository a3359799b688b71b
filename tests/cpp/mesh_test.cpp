#include "check.hpp"

#include "geometry/layout.hpp"
#include "topology/contacts.hpp"

#include <random>

namespace mesh_test {
namespace {

using namespace steklov;
using namespace steklov::detail;

Tree random_tree(const Domain& domain, unsigned seed) {
  std::mt19937 random(seed);
  Tree tree = Tree::uniform(domain, 0);
  for (int round = 0; round < 12; ++round)
    tree = tree.refine({static_cast<Index>(random() % tree.size())},
                       static_cast<Axes>(1 + random() % ((1U << domain.dimension()) - 1)));
  return tree;
}

/// The point of a panel that is a fraction `along` through a piece of it, on each master's axis.
Position point_on(const Tree& tree, int panel, const Placement::Pieces& pieces, bool swapped) {
  const int side = side_of(panel);
  constexpr std::array along{0.3, -0.6};
  Position at{};
  at[normal_axis(side)] = outward_sign(side);
  for (int k = 0; k + 1 < tree.domain().dimension(); ++k)
    at[tangent_axis(side, swapped ? 1 - k : k)] =
        pieces[k].centre() + along[k] * pieces[k].half_length();
  return tree.domain().layout().point(tree.boxes()[leaf_of(panel)], at).at;
}

/// Overlaps must cover each inner panel exactly once, and name the same points from both sides.
void check_contacts(const Tree& tree) {
  const Contacts contacts(tree.domain().cells(), *tree.partition());
  std::vector<double> covered(panel_of(tree.size(), 0));
  for (const auto& [master, slave, placement] : contacts.overlaps()) {
    covered[master] += std::ldexp(1, -Placement::depth_of(placement.on_master));
    covered[slave] += std::ldexp(1, -Placement::depth_of(placement.on_slave));
    check::below(distance(point_on(tree, master, placement.on_master, false),
                          point_on(tree, slave, placement.on_slave, placement.swapped)),
                 1e-12);
  }
  const Layout& layout = tree.domain().layout();
  for (Index leaf = 0; leaf < tree.size(); ++leaf)
    for (int side = 0; side < layout.sides(); ++side)
      check::that(covered[panel_of(leaf, side)] ==
                  (layout.on_boundary(tree.boxes()[leaf], side) ? 0 : 1));
}

/// Two unit cubes side by side, the second with its axes in this order and these reversed.
Domain turned_cubes(const std::array<int, 3>& axes, unsigned reversed) {
  MeshArrays mesh{.dimension = 3};
  for (int k = 0; k < 12; ++k)
    mesh.vertices.push_back({std::floor(k / 4.0), std::floor(k % 4 / 2.0), std::fmod(k, 2)});
  for (Index corner = 0; corner < 8; ++corner) mesh.corners.push_back(corner);
  for (unsigned corner = 0; corner < 8; ++corner) {
    Index vertex = 4;
    for (unsigned k = 0; k < 3; ++k)
      if ((((corner >> (2 - k)) ^ (reversed >> k)) & 1U) != 0) vertex += 4U >> axes[k];
    mesh.corners.push_back(vertex);
  }
  return StraightMesh(mesh);
}

const check::Test contacts("mesh", "overlaps tile the inner panels in every dimension", [] {
  const CuboidOptions cut{.x_breaks = {0.3}};
  for (const Domain& domain : std::vector<Domain>{
           Cuboid({{0, 1}}, cut), Cuboid({{0, 1}, {-1, 2}}, cut), Disk(),
           Cuboid({{0, 1}, {-1, 2}, {3, 4}}, cut), Ball(),
           Boxes({{{{0, 2}, {0, 2}, {0, 1}}}, {{{1, 3}, {0, 1}, {1, 2}}}}),
           Blocks({[](double r, double s, double t) { return Position{r, s + r * t / 4, t}; },
                   [](double r, double s, double t) {
                     return Position{2 - t, r + (1 - s) / 4, 1 - s};
                   }}),
           extrude(Disk(), {0, 1}, {0.3}), revolve(Disk(1, {2, 0}))})
    for (unsigned seed = 0; seed < 20; ++seed) check_contacts(random_tree(domain, seed));
});

const check::Test turns("mesh", "cells meet in all 48 orientations", [] {
  std::array axes{0, 1, 2};
  for (int permutation = 0; permutation < 6; ++permutation, std::ranges::next_permutation(axes))
    for (unsigned reversed = 0; reversed < 8; ++reversed)
      check_contacts(random_tree(turned_cubes(axes, reversed), reversed));
});

const check::Test solved("mesh", "a solution passes between turned cells", [] {
  const Domain domain = turned_cubes({2, 0, 1}, 5);
  const auto exact = [](double x, double y, double z) { return x * y * z + x * x - z * z; };
  const Solution u =
      Solver({domain, {}, 0, {Dirichlet(exact)}}, random_tree(domain, 1), {.order = 5}).solve();
  check::below(std::abs(u.at({1.1, 0.4, 0.7}) - exact(1.1, 0.4, 0.7)), 1e-11);
});

const check::Test tags("mesh", "a hundred thousand cells, with many names", [] {
  constexpr int across = 320;
  MeshArrays mesh;
  for (int i = 0; i <= across; ++i)
    for (int j = 0; j <= across; ++j) mesh.vertices.push_back({i + 0.001 * j * j, 1.0 * j});
  for (int i = 0; i < across; ++i) {
    mesh.side_names.push_back("wall " + std::to_string(i));
    mesh.region_names.push_back("strip " + std::to_string(i));
    for (int j = 0; j < across; ++j) {
      const Index first = Index{i} * (across + 1) + j;
      mesh.corners.insert(mesh.corners.end(),
                          {first, first + 1, first + across + 1, first + across + 2});
      mesh.side_tags.insert(mesh.side_tags.end(), 4, i);
      mesh.region_tags.push_back(i);
    }
  }
  const StraightMesh domain(mesh);
  check::that(domain.sides().size() == across);
  check::that(std::ranges::count(domain.cells().seams, -1, &Seam::cell) == Index{4} * across);
  const auto found = domain.layout().locate({200.5 + 0.001 * 100 * 100, 100.25});
  check::that(found && domain.cells().region_tags[found->cell] == 200);
  check::that(Domain(domain.cells()) == domain);
});

const check::Test named("mesh", "conditions find sides by any name", [] {
  const StraightMesh rod({.dimension = 1,
                          .vertices = {{0}, {3}, {1}},
                          .corners = {0, 2, 1, 2},
                          .side_tags = {0, 0, 1, 1},
                          .side_names = {"cold", "hot"}});
  const Solution u = solve({rod, {}, 0, {Dirichlet(6, "hot"), Dirichlet(0, "cold")}});
  check::below(std::abs(u.at({2}) - 4.0), 1e-12);
  check::throws<InvalidProblemError>([&] { return solve({rod, {}, 0, {Dirichlet(0, "warm")}}); },
                                     "warm");
});

const check::Test origin("mesh", "tiny boxes at the origin keep their lengths", [] {
  const Extent cell{{{-2.0022123017961575, 1.0890284725804428}}};
  DyadicBox box;
  while (box.level[0] < deepest_level) {
    box = half(box, 0, extent(cell, half(box, 0, 0), 0).upper > 0 ? 0 : 1);
    check::below(std::abs(length_of(extent(cell, box, 0)) / width(cell, box, 0) - 1), 1e-12);
  }
});

} // namespace
} // namespace mesh_test
