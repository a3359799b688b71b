"""`read_mesh`, on meshes of solids."""

import re

import numpy as np
import pytest
import steklov as sk
from meshing import (
    MODEL,
    OCC,
    check_wall,
    every_version,
    fresh_gmsh_in_an_empty_folder,  # noqa: F401 (a fixture of every test here)
    mesh,
    refusal,
    saved,
    solved,
    written,
)
from pytest import approx  # noqa: PT013
from steklov.mesh_files.reading import read_mesh

CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
TETRAHEDRON = CUBE[[0, 1, 3, 4]]


def group(name, dimension, x=(-9, 9), z=(-9, 9), number=-1):
    """Of all entities within a box."""
    OCC.synchronize()
    box = (x[0] - 0.01, -9, z[0] - 0.01, x[1] + 0.01, 9, z[1] + 0.01)
    tags = [tag for _, tag in MODEL.getEntitiesInBoundingBox(*box, dimension)]
    MODEL.addPhysicalGroup(dimension, tags, number, name)


def one_element_an_edge():
    OCC.synchronize()
    for _, curve in MODEL.getEntities(1):
        MODEL.mesh.setTransfiniteCurve(curve, 2)


def wall(order=1, **options):
    """Two unit cubes side by side: brick of two wedges, and foam of a hexahedron."""
    squares = [(2, OCC.addRectangle(x, 0, 0, 1, 1)) for x in (0, 1)]
    OCC.fragment(squares[:1], squares[1:])
    OCC.extrude(squares, 0, 0, 1, [1], recombine=True)
    for number, (name, dimension, x) in enumerate(
        [("hot", 2, (0, 0)), ("cold", 2, (2, 2)), ("brick", 3, (0, 1)), ("foam", 3, (1, 2))], 11
    ):
        group(name, dimension, x, number=number)
    one_element_an_edge()
    MODEL.mesh.setTransfiniteSurface(1)
    MODEL.mesh.setTransfiniteSurface(2)
    MODEL.mesh.setRecombine(2, 2)
    mesh(9, order, 3, **options)


def ones(domain, order=4):
    tree = sk.Tree.uniform(domain, 0)
    return sk.Solution(tree, np.ones((len(tree), order, order, order)))


def bent():
    """Moves the nodes by a quadratic map, which multiplies volumes by `1 + x / 5`."""
    for node, (x, y, z) in zip(*nodes(), strict=True):
        MODEL.mesh.setNode(node, [x + y * y / 9, y, z * (1 + x / 5)], [])


def nodes():
    labels, points, _ = MODEL.mesh.getNodes()
    return labels, points.reshape(-1, 3)


@every_version
def test_groups_name_the_sides_and_regions(version):
    wall()
    domain = read_mesh(saved(**version))
    assert (domain.dimension, len(sk.Tree.uniform(domain, 0))) == (3, 2 * 3 + 2)
    check_wall(domain)


@pytest.mark.parametrize(
    ("suffix", "options", "names"),
    [
        ("inp", {}, ("hot", "cold", "brick", "foam")),
        ("med", {}, ("hot", "cold", "brick", "foam")),
        ("su2", {}, ("hot", "cold")),
        ("vtk", {}, ("11", "12", "13", "14")),
        ("mesh", {"SaveElementTagType": 2}, ("11", "12", "13", "14")),
        ("bdf", {"SaveElementTagType": 2}, ("11", "12", "13", "14")),
    ],
)
def test_other_formats(suffix, options, names):
    wall(RecombineAll=suffix == "mesh")  # Gmsh leaves wedges out of those
    check_wall(read_mesh(saved(f"mesh.{suffix}", **options)), names)


def test_a_nastran_file_with_spaces_after_its_lines(tmp_path):
    wall()
    path = tmp_path / saved("mesh.bdf", SaveElementTagType=2)
    path.write_text(path.read_text().replace("\n", "  \n"))
    check_wall(read_mesh(path), ("11", "12", "13", "14"))


@pytest.mark.parametrize("shape", ["tetrahedra", "wedges", "hexahedra"])
@pytest.mark.parametrize("is_serendipity", [0, 1])
def test_quadratic_elements_in_each_format(shape, is_serendipity):
    square = OCC.addRectangle(0, 0, 0, 1, 1)
    OCC.extrude([(2, square)], 0, 0, 1, *([] if shape == "tetrahedra" else [[1], [], True]))
    one_element_an_edge()
    mesh(9, 2, 3, RecombineAll=shape == "hexahedra", SecondOrderIncomplete=is_serendipity)
    bent()
    suffixes = ["msh", "med"] + ["inp"] * (is_serendipity or shape == "tetrahedra")
    suffixes += ["vtk"] * (shape != "wedges" or not is_serendipity)
    suffixes += ["bdf"] * (shape != "wedges" and "inp" in suffixes)
    for suffix in suffixes:
        u = ones(read_mesh(saved(f"mesh.{suffix}")), 6)
        assert u.integral() == approx(1.1, abs=1e-5 if suffix == "bdf" else 1e-10), suffix


@pytest.mark.parametrize("order", [3, 5])
def test_a_wall_of_high_order_is_straight_until_it_is_bent(order):
    wall(order)
    assert read_mesh(saved())._core.record()["map_samples"].shape[-1] == 2
    bent()
    assert ones(read_mesh(saved()), 6).integral() == approx(2.4, abs=1e-12)


def test_nodes_are_where_gmsh_has_them():
    """It does not say for wedges above order 2."""
    from steklov.mesh_files import gmsh as reader
    from steklov.mesh_files.solid_shapes import gmsh_places

    for code, kind in reader._TYPES.items():
        if 0 < kind.solid_degree <= (2 if kind.corners == 6 else 6):
            theirs = MODEL.mesh.getElementProperties(code)[4].reshape(-1, 3)
            theirs = (theirs - theirs.min(axis=0)) / np.ptp(theirs, axis=0) * kind.solid_degree
            assert gmsh_places(3, kind.corners, kind.solid_degree)[: kind.kept] == approx(theirs)


@pytest.mark.parametrize(("order", "error"), [(2, 2e-2), (4, 2e-4)])
def test_tetrahedra_follow_a_sphere(order, error):
    OCC.addSphere(0, 0, 0, 1, angle1=0, angle3=np.pi / 2)
    mesh(1, order, 3)
    u = ones(read_mesh(saved()), 10)
    assert u.integral() == approx(np.pi / 6, rel=error)
    assert u.boundary_integral() == approx(5 * np.pi / 4, rel=error)


@pytest.mark.parametrize("has_hexahedra", [0, 1])
def test_wedges_and_hexahedra_follow_a_cylinder(has_hexahedra):
    OCC.extrude([(2, OCC.addDisk(0, 0, 0, 1, 1))], 0, 0, 2, [1], recombine=True)
    mesh(1, 5, 3, RecombineAll=has_hexahedra)
    assert ones(read_mesh(saved()), 10).integral() == approx(2 * np.pi, rel=1e-5)


def test_a_quadratic_is_solved_on_all_three_shapes_together():
    """The elements face different ways, and some are mirrored."""
    points = np.vstack([CUBE, CUBE[[1, 2, 5, 6]] + (1, 0, 0), [(1.3, 0.3, 2)]])
    cells = {
        "hexahedron": [[3, 2, 6, 7, 0, 1, 5, 4]],
        "wedge": [[1, 8, 2, 5, 10, 6], [11, 10, 6, 9, 8, 2]],
        "tetra": [[5, 12, 10, 6]],
    }
    domain = read_mesh(written(points, **cells))

    def exact(x, y, z):
        return x * y - 2 * z * z + y * z + x

    u = solved(sk.Problem(domain, sk.diffusion(1), 4, sk.Dirichlet(exact)), 7)
    assert u.values == approx(exact(*u.points), abs=1e-9)
    assert u.flux() == approx(-4 * (2 + 1 / 6))


def test_hexahedra_that_are_turned_and_mirrored_in_every_way():
    rng, corners = np.random.default_rng(0), []
    for place in np.ndindex(3, 3, 2):
        own = CUBE[:, rng.permutation(3)]
        corners.append(place + np.where(rng.random(3) < 0.5, own, 1 - own))
    domain = read_mesh(written(np.vstack(corners), hexahedron=np.arange(18 * 8).reshape(-1, 8)))
    assert set(domain._core.record()["seams"][..., 2].flat) == set(range(8))
    u = solved(sk.Problem(domain, boundary=sk.Dirichlet(lambda x, y, z: x * y * z)))
    assert u.values == approx(np.prod(u.points, axis=0), abs=1e-10)


def test_a_harmonic_function_in_a_tetrahedral_mesh():
    OCC.addBox(0, 0, 0, 1, 1, 1)
    one_element_an_edge()
    mesh(9, 1, 3)

    def exact(x, y, z):
        return np.exp(0.6 * x + 0.8 * y) * np.sin(z)

    u = solved(sk.Problem(read_mesh(saved()), boundary=sk.Dirichlet(exact)), 6)
    at = np.random.default_rng(0).random((3, 200))
    assert u(*at) == approx(exact(*at), abs=1e-4)


def test_parts_are_joined_where_their_nodes_coincide():
    points = np.vstack([CUBE, CUBE + np.array([1 + 1e-7, 0, 0])])
    u = ones(read_mesh(written(points, hexahedron=np.arange(16).reshape(2, 8))))
    assert u.boundary_integral() == approx(10)


def test_parts_may_meet_along_an_edge():
    points = np.vstack([CUBE, CUBE + np.array([1, 1, 0])])
    u = ones(read_mesh(written(points, hexahedron=np.arange(16).reshape(2, 8))))
    assert u.boundary_integral() == approx(12)


@pytest.mark.parametrize(
    ("corner", "size"),
    [((1, 0, 0), 0.5), ((1.0003, 0.1, 0), 1), ((0.9, 0.9, 0.9), 1), ((0.3, 0.3, 0.3), 0.1)],
    ids=["hanging", "gap", "corner", "within"],
)
def test_parts_that_touch_or_overlap_are_refused(corner, size):
    points = np.vstack([CUBE, corner + size * CUBE])
    said = refusal(written(points, hexahedron=np.arange(16).reshape(2, 8)))
    assert re.search(r"without sharing a face near \(\S+, \S+, \S+\).*Volumes.*Fragments", said)


def test_volumes_that_were_not_fragmented_are_refused():
    OCC.cut([(3, OCC.addBox(-2, -2, -2, 4, 4, 4))], [(3, OCC.addSphere(0, 0, 0, 1))])
    OCC.rotate([(3, OCC.addSphere(0, 0, 0, 1))], 0, 0, 0, 1, 2, 3, 1)
    mesh(1, 1, 3)
    assert "BooleanFragments" in refusal(saved())


def test_faces_that_do_not_match_are_refused():
    roof = written(
        [*CUBE, (0.5, 0.5, 2)], hexahedron=[range(8)], tetra=[(4, 5, 6, 8), (4, 6, 7, 8)]
    )
    assert "without sharing a face" in refusal(roof)
    # Two wedges make a roof whose ridge leaves a gap above the cube.
    ridge = [(0.5, y, z) for z in (1.05, 2) for y in (0, 1)]
    wedges = [(4, 8, 10, 7, 9, 11), (5, 8, 10, 6, 9, 11)]
    assert "sliver" in refusal(written([*CUBE, *ridge], hexahedron=[range(8)], wedge=wedges))


def test_inverted_elements_are_located():
    points = [*TETRAHEDRON, (0.2, 0.2, 0.5), (0.2, 0.2, -1)]
    assert "one is inverted" in refusal(written(points, tetra=[(0, 1, 2, 3), (0, 1, 2, 4)]))
    assert "three elements" in refusal(written(points, tetra=[(0, 1, 2, k) for k in (3, 4, 5)]))
    assert "flat" in refusal(written(CUBE, tetra=[range(4)]))
    assert "(1, 1, 0)" in refusal(written(CUBE, hexahedron=[(0, 1, 3, 2, 4, 5, 6, 7)]))
    assert "collapsed" in refusal(written(CUBE, hexahedron=[(0, 1, 2, 2, 4, 5, 6, 6)]))
    middles = TETRAHEDRON[[(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)],].mean(axis=1)
    middles[0] = (0.5, 0.5, 0.5)
    assert "HighOrderOptimize" in refusal(written([*TETRAHEDRON, *middles], tetra10=[range(10)]))
    middles[0] = (0.5, -0.1, 0)
    points = [*TETRAHEDRON, *middles, (0.2, 0.2, -1)]
    assert "curve their" in refusal(written(points, tetra10=[range(10)], tetra=[(0, 1, 2, 10)]))


@pytest.mark.parametrize("suffix", ["msh", "med", "vtk", "inp", "bdf"])
def test_pyramids_are_refused_by_name(suffix):
    OCC.addBox(0, 0, 0, 1, 1, 1)
    OCC.synchronize()
    MODEL.mesh.setRecombine(2, 1)
    mesh(1, 1, 3)
    assert "pyramids" in refusal(saved(f"mesh.{suffix}"), sk.FileFormatError)


def test_what_gmsh_must_do_otherwise_is_named():
    wall(3, SecondOrderIncomplete=1)
    assert "SecondOrderIncomplete" in refusal(saved(), sk.FileFormatError)
    MODEL.mesh.setOrder(1)
    MODEL.removePhysicalGroups(MODEL.getPhysicalGroups(3))
    assert "Physical Volume" in refusal(saved())


@pytest.mark.parametrize("size", [1, 0.5])
def test_a_named_surface_that_was_meshed_apart(size):
    OCC.extrude([(2, OCC.addRectangle(0, 0, 0, 1, 1))], 0, 0, 1, [1], recombine=True)
    lid = OCC.addRectangle(0, 0, 1, size, size)
    group("all", 3)
    MODEL.addPhysicalGroup(2, [lid], name="lid")
    one_element_an_edge()
    mesh(9, 1, 3, RecombineAll=1)
    if size == 1:
        assert ones(read_mesh(saved())).boundary_integral(where="lid") == approx(1)
    else:
        assert "no element's face" in refusal(saved())


def test_netgens_quadratic_tetrahedra(tmp_path):
    middles = TETRAHEDRON[np.transpose(np.triu_indices(4, 1))].mean(axis=1)
    points = "".join(f"{x} {y} {z * (1 + x)}\n" for x, y, z in [*TETRAHEDRON, *middles])
    (tmp_path / "a.vol").write_text(
        "mesh3d\ndimension\n3\nsurfaceelements\n1\n1 1 1 0 3 1 2 3\n"
        f"volumeelements\n1\n1 10 1 2 3 4 5 6 7 8 9 10\npoints\n10\n{points}"
        "materials\n1\n1 steel\nbcnames\n1\n1 floor\nendmesh\n"
    )
    u = ones(read_mesh(tmp_path / "a.vol"))
    assert u.integral(region="steel") == approx(1 / 6 + 1 / 24)
    assert u.boundary_integral(where="floor") == approx(0.5)


def test_abaqus_surfaces_and_node_sets(tmp_path):
    points = "".join(f"{k}, {x}, {2 * y}, {3 * z}\n" for k, (x, y, z) in enumerate(CUBE, 1))
    (tmp_path / "a.inp").write_text(
        f"*Node\n{points}*Element, type=C3D8R, elset=steel\n1, 1, 2, 3, 4,\n5, 6, 7, 8\n"
        "*Nset, nset=floor\n1, 2, 3, 4\n*Surface, name=east\nsteel, S4\n"
        "*Surface, name=south\n1, S3\n"
    )
    u = ones(read_mesh(tmp_path / "a.inp"))
    assert u.tree.domain.regions == ("steel",)
    for name, area, x in [("floor", 2, 0.5), ("east", 6, 1), ("south", 3, 0.5)]:
        assert u.boundary_integral(lambda x, y, z: x + 1j, name) == approx(area * (x + 1j))
