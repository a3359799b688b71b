"""`read_mesh`, on files that Gmsh and meshio write here, against areas and exact solutions."""

import gzip
import pickle
import re

import gmsh
import meshio
import numpy as np
import pytest
import steklov as sk
from steklov.mesh_files import contents
from steklov.mesh_files.reading import read_mesh
from steklov.plane.matching import maximum_matching

OCC, MODEL = gmsh.model.occ, gmsh.model
VERSIONS = {
    "2.2": {"MshFileVersion": 2.2},
    "2.2-binary": {"MshFileVersion": 2.2, "Binary": 1},
    "4.0": {"MshFileVersion": 4.0},
    "4.1": {},
    "4.1-binary": {"Binary": 1},
}
every_version = pytest.mark.parametrize("version", VERSIONS.values(), ids=VERSIONS)
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


@pytest.fixture(autouse=True)
def _fresh_gmsh_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield
    gmsh.finalize()


def saved(name="mesh.msh", **options):
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(name)
    return name


def mesh(size, order=1, dimension=2, **options):
    OCC.synchronize()
    for option, value in {"MeshSizeMin": size, "MeshSizeMax": size, **options}.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    MODEL.mesh.generate(dimension)
    MODEL.mesh.setOrder(order)


def group(name, dimension, x, y=(-9, 9), number=-1):
    """Of all entities within a box."""
    OCC.synchronize()
    box = (x[0] - 0.01, y[0] - 0.01, -1, x[1] + 0.01, y[1] + 0.01, 1)
    tags = [tag for _, tag in MODEL.getEntitiesInBoundingBox(*box, dimension)]
    MODEL.addPhysicalGroup(dimension, tags, number, name)


def wall(names=("hot", "cold", "brick", "foam"), is_glued=True):
    """Two unit squares side by side, the second of quadrilaterals."""
    first, second = (OCC.addRectangle(x, 0, 0, 1, 1) for x in (0, 1))
    if is_glued:
        OCC.fragment([(2, first)], [(2, second)])
    places = [(1, (0, 0)), (1, (2, 2)), (2, (0, 1)), (2, (1, 2))]
    for number, (name, (dimension, x)) in enumerate(zip(names, places, strict=False), 11):
        group(name, dimension, x, number=number)
    OCC.synchronize()
    MODEL.mesh.setRecombine(2, second)


def solved(problem, order=5):
    return sk.Solver(problem, sk.Tree.uniform(problem.domain, 0), order=order).solve()


def area(domain, order=6):
    return solved(sk.Problem(domain, sk.diffusion(1), boundary=sk.Dirichlet(1)), order).integral()


def check_wall(domain, names=("hot", "cold", "brick", "foam")):
    """Heat crosses two layers, whose conductivities are 1 and 3."""
    hot, cold, *layers = names
    assert set(domain.sides) == {hot, cold, "outer"}
    assert set(domain.regions) == set(layers)
    operator = sk.diffusion(dict(zip(layers, (1, 3), strict=True)) if layers else 1)
    ends = [sk.Dirichlet(4, hot), sk.Dirichlet(0, cold), sk.Flux(0, where="outer")]
    u = solved(sk.Problem(domain, operator, boundary=ends))
    assert u([0.5, 1.5], [0.3, 0.8]) == pytest.approx([2.5, 0.5] if layers else [3, 1], abs=1e-8)


def written(points, name="mesh.vtu", **cells):
    points = np.array(points, float)
    meshio.write(name, meshio.Mesh(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), cells))
    return name


def refusal(name, error=sk.InvalidProblemError):
    with pytest.raises(error, match=f"^cannot read {name}: ") as caught:
        read_mesh(name)
    return str(caught.value)


def place_in(message):
    return complex(*map(float, re.search(r"\((\S+), (\S+)\)", message).groups()))


# Gmsh's own format


@every_version
@pytest.mark.parametrize("order", [1, 3])
def test_groups_name_the_sides_and_regions(version, order):
    wall()
    mesh(0.5, order)
    check_wall(read_mesh(saved(**version)))


@pytest.mark.parametrize("is_serendipity", [0, 1])
@pytest.mark.parametrize("has_quadrilaterals", [0, 1])
@pytest.mark.parametrize(("order", "error"), [(2, 2e-3), (3, 3e-4), (4, 1e-6), (7, 1e-10)])
def test_curved_elements_follow_a_circle(order, error, has_quadrilaterals, is_serendipity):
    OCC.addDisk(0, 0, 0, 1, 1)
    mesh(0.6, order, RecombineAll=has_quadrilaterals, SecondOrderIncomplete=is_serendipity)
    assert area(read_mesh(saved()), 9) == pytest.approx(np.pi, abs=error)


def test_every_type_of_element_has_the_nodes_that_gmsh_gives_it():
    from steklov.mesh_files.gmsh import _SOLIDS, _TYPES

    for code, kind in _TYPES.items():
        _, _, degree, nodes, _, corners = MODEL.mesh.getElementProperties(code)
        assert (kind.corners, kind.nodes) == (corners, nodes)
        assert kind.kept == (corners * degree if corners > 2 else corners)
    assert not _SOLIDS & set(_TYPES)


def test_a_coated_pipe_is_solved_to_a_tolerance():
    hole, core, coat = (OCC.addDisk(0, 0, 0, r, r) for r in (0.5, 1, 2))
    OCC.fragment([(2, coat)], [(2, core), (2, hole)])
    OCC.synchronize()
    hole, core, coat = sorted(MODEL.getEntities(2), key=lambda entity: OCC.getMass(*entity))
    MODEL.addPhysicalGroup(2, [core[1]], name="steel")
    MODEL.addPhysicalGroup(2, [coat[1]], name="wool")
    group("bore", 1, (-0.5, 0.5))
    mesh(0.7, 8)
    MODEL.mesh.reverse([coat])
    faces = [sk.Dirichlet(1, "bore"), sk.Dirichlet(0, "outer")]
    pipe = sk.Problem(read_mesh(saved()), sk.diffusion({"steel": 9, "wool": 1}), boundary=faces)
    exact = 0.9 * np.log2(2 / 1.5)
    assert sk.solve(pipe, 1e-6)(0.9, 1.2) == pytest.approx(exact, abs=1e-6)


@every_version
def test_groups_with_no_name_have_their_numbers(version):
    wall(["", "", "", ""])
    mesh(0.5)
    check_wall(read_mesh(saved(**version)), ("11", "12", "13", "14"))


@every_version
def test_with_no_groups_there_is_one_side_and_no_region(version):
    wall([])
    OCC.addPoint(7, 7, 7)  # a node that no element uses, off the plane
    mesh(0.5)
    domain = read_mesh(saved(**version))
    assert (domain.sides, domain.regions) == (("outer",), ())
    assert area(domain) == pytest.approx(2)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("option", ["SaveAll", "SaveParametric"])
def test_what_else_gmsh_saves_changes_nothing(option, binary):
    wall()
    group("joint", 1, (1, 1))
    group("probe", 0, (0, 0))
    mesh(0.5, 2)
    check_wall(read_mesh(saved(Binary=binary, **{option: 1})))


@pytest.mark.parametrize("version", ["2.2", "4.1", "4.1-binary"])
def test_a_partitioned_mesh_is_whole(version):
    wall()
    mesh(0.4, PartitionCreateGhostCells=1)
    MODEL.mesh.partition(3)
    check_wall(read_mesh(saved(**VERSIONS[version])))


def test_surfaces_in_no_group_are_unnamed():
    wall(["hot", "cold", "brick"])
    mesh(0.5)
    check_wall(read_mesh(saved(SaveAll=1)), ("hot", "cold", "brick", "unnamed"))


@every_version
def test_a_group_may_run_backward_and_lie_within_others(version):
    wall(["hot", "", "brick", "foam"])
    MODEL.addPhysicalGroup(1, [-tag for tag in MODEL.getEntitiesForPhysicalGroup(1, 12)], 5, "cold")
    group("ends", 1, (0, 0))
    group("everything", 2, (0, 2))
    mesh(0.5)
    check_wall(read_mesh(saved(**version)))


def test_a_name_never_stands_for_a_part_of_its_group():
    wall()
    group("all", 1, (0, 2))
    group("near", 1, (0, 1))
    group("floor", 1, (0, 2), (0, 0))
    mesh(0.5)
    domain = read_mesh(saved())
    u = sk.solve(sk.Problem(domain, boundary=sk.Dirichlet(1, "all")))
    assert u.boundary_integral(where="floor") == pytest.approx(2)
    assert set(domain.sides) == {
        "hot",
        "cold",
        "near & floor",
        "near - hot - floor",
        "floor - near",
        "all - hot - cold - near - floor",
    }


def test_a_group_called_outer_does_not_gain_the_rest_of_the_boundary():
    wall(["outer", "cold", "brick", "foam"])
    mesh(0.5)
    assert set(read_mesh(saved()).sides) == {"outer", "cold", "unnamed"}


RESAVED = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "latin-1": lambda text: text.encode("latin-1"),
    "utf-16": lambda text: text.encode("utf-16"),
    "decomposed": lambda text: text.replace("é", "e\u0301").encode(),
    "loose": lambda text: ("\n" + text.replace("\n", " \n\n").rstrip()).encode(),
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
@pytest.mark.parametrize("suffix", ["msh", "msh2", "inp", "su2"])
def test_text_as_editors_save_it(suffix, resave, tmp_path):
    names = ("côté chaud", "$ 5", "béton armé", "Schäume")
    wall(names)
    mesh(1)
    path = tmp_path / saved(f"mesh.{suffix}")
    path.write_bytes(resave(path.read_text("utf-8")))
    if not suffix.startswith("msh"):
        names = [name.replace(" ", "_") for name in names[: 2 if suffix == "su2" else 4]]
    check_wall(read_mesh(path), names)


@pytest.mark.parametrize(
    ("scale", "origin"), [(1e-9, (0, 0, 0)), (100, (512_345.6, 5_412_345.7, 310)), (1, (0, 0, -3))]
)
def test_any_units_and_origin(scale, origin):
    OCC.addDisk(0, 0, 0, 1, 1)
    mesh(0.6, 4)
    MODEL.mesh.affineTransform(np.column_stack([scale * np.eye(3), origin]).ravel())
    assert area(read_mesh(saved()), 8) / scale**2 == pytest.approx(np.pi, abs=1e-6)


def test_the_domain_is_like_any_other(tmp_path):
    wall()
    mesh(0.5)
    path = tmp_path / saved()
    (tmp_path / "packed.msh.gz").write_bytes(gzip.compress(path.read_bytes()))
    domain = read_mesh(path)
    assert domain == read_mesh("packed.msh.gz")
    assert repr(domain).endswith("elements from mesh.msh>")
    check_wall(pickle.loads(pickle.dumps(domain)))


# Other formats


@pytest.mark.parametrize(
    ("suffix", "order", "names"),
    [
        ("inp", 1, ("hot", "cold", "béton", "14")),
        ("inp", 2, ("hot", "cold", "béton", "14")),
        ("med", 1, ("hot", "cold", "béton", "14")),
        ("med", 2, ("hot", "cold", "béton", "14")),
        ("su2", 1, ("hot", "cold")),
        *(
            (suffix, order, ("11", "12", "13", "14"))
            for suffix in ("vtk", "bdf")
            for order in (1, 2)
        ),
        ("mesh", 1, ("11", "12", "13", "14")),
    ],
)
def test_the_other_formats_of_gmsh(suffix, order, names, capfd):
    wall(["hot", "cold", "béton", ""])
    mesh(0.5, order)
    check_wall(read_mesh(saved(f"mesh.{suffix}", SaveElementTagType=2)), names)
    assert capfd.readouterr() == ("", "")


def wall_for_meshio(array):
    points = [(x, y, 0) for y in (0, 1) for x in (0, 1, 2)]
    cells = {"line": [(0, 3), (2, 5)], "triangle": [(0, 1, 4), (0, 3, 4)], "quad": [(1, 2, 5, 4)]}
    tags = [np.array(numbers, np.int32) for numbers in ([1, 2], [3, 3], [4])]
    return meshio.Mesh(np.array(points, float), cells, cell_data={array: tags})


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("mesh.vtu", "MaterialIDs"),
        ("mesh.vtk", "anything"),
        ("mesh.xdmf", "gmsh:physical"),
        ("mesh.meshb", "medit:ref"),
        ("mesh.avs", "avsucd:material"),
        ("mesh.nas", "nastran:ref"),
    ],
)
def test_cell_data_number_the_groups(name, array):
    wall_for_meshio(array).write(name)
    check_wall(read_mesh(name), ("1", "2", "3", "4"))


def test_groups_outlast_a_conversion_by_meshio():
    wall()
    mesh(0.5)
    converted = meshio.gmsh.read(saved(MshFileVersion=2.2))
    for name in ("mesh.xdmf", "mesh.vol"):
        converted.write(name)
    check_wall(read_mesh("mesh.vol"))
    check_wall(read_mesh("mesh.xdmf"), ("11", "12", "13", "14"))


def test_of_several_unknown_arrays_none_is_guessed():
    made = wall_for_meshio("first")
    made.cell_data["second"] = made.cell_data["first"]
    made.write("mesh.vtu")
    assert read_mesh("mesh.vtu").regions == ()


@pytest.mark.parametrize(
    "lines",
    [
        "edgesegmentsgi2\n2\n1 0 4 1 -1 -1 1 0 1 0 1 1\n2 0 3 6 -1 -1 3 0 2 0 2 1\n",
        "edgesegmentsgi3\n2\n4 1 -1 -1 0 1 0\n3 6 -1 -1 0 1 1\n"
        "edgedescriptors\n2\n1 1 0 0 0 -1 1 0 hot\n2 3 0 0 0 -1 3 0 cold\n",
    ],
    ids=["older", "recent"],
)
def test_netgen_may_give_several_numbers_one_name(lines, tmp_path):
    (tmp_path / "mesh.vol").write_text(
        "mesh3d\ndimension\n2\n\n# surfnr bcnr domin domout np\n"
        f"surfaceelements\n3\n2 1 0 0 3 1 2 5\n2 2 0 0 3 1 5 4\n2 3 0 0 4 2 3 6 5\n{lines}"
        "points\n6\n0 0 0\n1 0 0\n2 0 0\n0 1 0\n1 1 0\n2 1 0\n"
        "materials\n3\n1 brick\n2 brick\n3 foam\nbcnames\n2\n1\thot\n2\tcold\nendmesh\n"
    )
    check_wall(read_mesh("mesh.vol"))


def test_netgen_orders_the_nodes_of_curved_elements_its_own_way():
    middles = [(0.5, -0.1), (1.2, 0.5), (0.5, 1), (0, 0.5), (0.5, 0.5)]
    for cells in ({"quad8": [range(8)]}, {"triangle6": [(0, 1, 2, 4, 5, 8), (0, 2, 3, 8, 6, 7)]}):
        assert area(read_mesh(written(SQUARE + middles, "mesh.vol", **cells))) == pytest.approx(1.2)


ABAQUS_MODEL = """*Heading
** Sides from a surface and from a set of nodes, and regions from the sections.
*Part, name=Wall
*Include, input=nodes.txt
*Element, type=DC2D3
7, 10, 20, 50
8, 10, 50, 40
*Element, type=CPE4R
9, 20, 30, 60, 50
*Elset, elset=brick, generate
7, 8, 1
*Elset, elset="foam"
9,
*Solid Section, elset=BRICK, material=A
*Solid Section, elset=foam, material=B
*End Part
*Assembly, name=Assembly
*Instance, name=Wall-1, part=Wall
*End Instance
*Nset, nset=cold, instance=Wall-1
30, 60
*Elset, elset=cold, instance=Wall-1
9,
*Nset, nset=everything, generate
10, 60, 10
*Elset, elset=_hot_S3, internal, instance=Wall-1
8,
*Surface, type=ELEMENT, name=hot
_hot_S3, S3
*End Assembly
"""


def test_a_model_as_abaqus_lays_it_out(tmp_path):
    nodes = "".join(f"{10 * k + 10}, {k % 3}., {k // 3}.\n" for k in range(6))
    (tmp_path / "nodes.txt").write_text("*Node\n" + nodes)
    (tmp_path / "wall.inp").write_text(ABAQUS_MODEL)
    check_wall(read_mesh("wall.inp"))
    (tmp_path / "wall.inp").write_text(ABAQUS_MODEL.replace("*End Inst", "5, 0, 0\n*End Inst"))
    assert "*INSTANCE" in refusal("wall.inp", sk.FileFormatError)


@pytest.mark.parametrize(
    "suffix", ["stl", "obj", "off", "ply", "dat", "mdpa", "post", "xml", "msh"]
)
def test_formats_with_no_groups(suffix):
    name = written(SQUARE, f"mesh.{suffix}", triangle=np.array([(0, 1, 2), (0, 2, 3)], np.int32))
    assert area(read_mesh(name)) == pytest.approx(1)


def test_the_edges_of_a_lagrange_quadrilateral_run_as_in_vtk():
    s, t = np.array([(0, 0), (3, 0), (3, 3), (0, 3), (1, 0), (2, 0), (3, 1), (3, 2), (1, 3), (2, 3),
                     (0, 1), (0, 2), (1, 1), (2, 1), (1, 2), (2, 2)]).T / 3  # fmt: skip
    points = np.column_stack([s, t * (1 + s**3)])
    domain = read_mesh(written(points, VTK_LAGRANGE_QUADRILATERAL=[range(16)]))
    assert area(domain, 8) == pytest.approx(1.25)


def test_a_quadrilateral_with_a_node_twice_is_a_triangle():
    assert area(read_mesh(written(SQUARE, quad=[(0, 1, 2, 2), (0, 0, 2, 3)]))) == pytest.approx(1)


# Parts that were meshed apart


@pytest.mark.parametrize("order", [1, 2])
def test_parts_whose_nodes_coincide_are_joined(order):
    wall(is_glued=False)
    mesh(0.5, order)
    check_wall(read_mesh(saved()))


@pytest.mark.parametrize("gap", [0, 1e-9, -1e-9, 1e-5])
@pytest.mark.parametrize("counts", [(3, 5), (3, 4), (2, 9)])
def test_hanging_nodes_are_refused(counts, gap):
    for x in (0, 1 + gap):
        OCC.addRectangle(x, 0, 0, 1, 1)
    OCC.synchronize()
    for curve, count in zip((2, 8), counts, strict=True):
        MODEL.mesh.setTransfiniteCurve(curve, count)
    mesh(0.5)
    message = refusal(saved())
    assert "hanging node" in message
    assert place_in(message).real == pytest.approx(1, abs=1e-4)


def test_a_named_curve_that_was_meshed_apart_must_match_the_boundary():
    wall([])
    copy = OCC.addLine(OCC.addPoint(0, 0, 0), OCC.addPoint(0, 1, 0))
    group("cold", 1, (2, 2))
    MODEL.addPhysicalGroup(1, [copy], name="hot")
    mesh(0.5)
    check_wall(read_mesh(saved(SaveAll=1)), ("hot", "cold"))
    MODEL.mesh.clear()
    MODEL.mesh.setTransfiniteCurve(copy, 4)
    mesh(0.5)
    assert "no element's edge" in refusal(saved())


def disk_in_a_hole(edges_of_hole, edges_of_disk, order, radius=1):
    OCC.cut([(2, OCC.addRectangle(-2, -2, 0, 4, 4))], [(2, OCC.addDisk(0, 0, 0, 1, 1))])
    OCC.addDisk(0, 0, 0, radius, radius)
    OCC.synchronize()
    circles = MODEL.getEntitiesInBoundingBox(-1.1, -1.1, -1, 1.1, 1.1, 1, 1)
    for (_, curve), count in zip(circles, (edges_of_hole, edges_of_disk), strict=True):
        MODEL.mesh.setTransfiniteCurve(curve, count + 1)
    mesh(0.8, order)
    return saved()


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("counts", [(16, 8), (8, 16), (12, 13), (24, 4)])
def test_curved_interfaces_that_do_not_match_are_refused(counts, order):
    message = refusal(disk_in_a_hole(*counts, order))
    assert "BooleanFragments" in message
    assert abs(place_in(message)) == pytest.approx(1, abs=0.3)


def test_a_curved_interface_that_matches_is_joined():
    domain = read_mesh(disk_in_a_hole(12, 12, 3))
    assert area(domain) == pytest.approx(16)
    far = sk.Dirichlet(lambda x, y: np.hypot(x, y) > 1.5)  # 0 on the circle, were it boundary
    assert solved(sk.Problem(domain, sk.diffusion(1), boundary=far))(0, 0) == pytest.approx(1)


def test_a_narrow_gap_that_is_meant_stays_open():
    assert not read_mesh(disk_in_a_hole(16, 13, 3, radius=0.99)).contains(0.995, 0)


def test_a_hole_may_touch_the_boundary_in_a_cusp():
    OCC.cut([(2, OCC.addDisk(0, 0, 0, 1, 1))], [(2, OCC.addDisk(0.5, 0, 0, 0.5, 0.5))])
    mesh(0.3)
    assert read_mesh(saved()).contains([-0.5, 0.5], [0, 0]).tolist() == [True, False]


@pytest.mark.parametrize("second", [(0.3, 0.3, 0.2), (0.63, 0.41, 1), (0.5, 0.5, 1), (0, 0, 1)])
def test_overlaps_are_refused(second):
    x, y, size = second
    OCC.addRectangle(0, 0, 0, 1, 1)
    OCC.addRectangle(x, y, 0, size, size)
    mesh(0.5)
    assert "overlap" in refusal(saved())


def test_an_edge_with_two_shapes_is_refused():
    middles = [(0.5, 0), (1, 0.5), (0.55, 0.45), (0.45, 0.55), (0.5, 1), (0, 0.5)]
    name = written(SQUARE + middles, triangle6=[(0, 1, 2, 4, 5, 6), (0, 2, 3, 7, 8, 9)])
    assert "differently near (0.5, 0.5)" in refusal(name)


def test_parts_that_touch_at_a_corner_and_very_thin_ones_are_taken():
    corners = [*SQUARE, (2, 1), (2, 2), (1, 2)]
    assert area(read_mesh(written(corners, quad=[(0, 1, 2, 3), (2, 4, 5, 6)]))) == pytest.approx(2)
    film = np.array([*SQUARE, (0.4, 1)]) * (1, 1e-5)
    name = written(film, triangle=[(0, 1, 4), (1, 2, 4), (0, 4, 3)])
    assert area(read_mesh(name)) == pytest.approx(1e-5)


# Bad files


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("mesh.msh", version) for version in VERSIONS.values()),
        *((f"mesh.{suffix}", {}) for suffix in ("mesh", "bdf", "su2", "med")),
    ],
)
def test_a_file_that_is_cut_anywhere_is_refused(name, options, tmp_path):
    wall()
    mesh(2, RecombinationAlgorithm=0)
    path = tmp_path / saved(name, **options)
    whole = path.read_bytes().rstrip()
    for length in range(len(whole) - 1, -1, -1 - len(whole) // 250):
        path.write_bytes(whole[:length])
        with pytest.raises(sk.FileFormatError):
            read_mesh(path)


def test_an_abaqus_file_that_is_cut_within_a_line_of_its_mesh_is_refused(tmp_path):
    wall()
    mesh(2)
    path = tmp_path / saved("mesh.inp")
    whole = path.read_bytes()
    for length in range(whole.index(b"\n*ELSET") + 1):
        if not whole[:length].endswith(b"\n"):
            path.write_bytes(whole[:length])
            with pytest.raises(sk.FileFormatError):
                read_mesh(path)


def test_a_vtk_file_that_is_cut_within_its_mesh_or_its_groups_is_refused(tmp_path):
    wall()
    mesh(2)
    path = tmp_path / saved("mesh.vtk")
    whole = path.read_bytes().rstrip()
    for length in (*range(0, whole.index(b"\nCELL_DATA"), 3), len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(sk.FileFormatError):
            read_mesh(path)


@pytest.mark.parametrize("suffix", ["off", "ply", "dat", "mdpa", "post", "vtu", "msh"])
def test_meshio_neither_hangs_nor_exits_nor_prints(suffix, tmp_path, capfd):
    name = written(SQUARE, f"mesh.{suffix}", triangle=np.array([(0, 1, 2), (0, 2, 3)], np.int32))
    whole = (tmp_path / name).read_bytes()
    capfd.readouterr()
    for length in range(0, len(whole) // 2, 7):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(sk.FileFormatError):
            read_mesh(name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("\n2 1 0 0\n", "\n2 1,0 0 0\n", r"\$Nodes has '1,0' in place of a number"),
        ("\n2 1 0 0\n", "\n2 nan 0 0\n", r"node at \(nan, 0.0, 0.0\)"),
        ("\n2 1 0 0\n", "\n200 1 0 0\n", "uses node 2, but does not define it"),
        ("\n2 1 0 0\n", "\n1 1 0 0\n", "defines node 1 twice"),
        ("\n2 1 0 0\n", "\n", r"\$Nodes holds less"),
        ("2.2 0 8", "3 0 8", "version 3"),
    ],
)
def test_damage_is_named(old, new, said, tmp_path):
    wall()
    mesh(1)
    path = tmp_path / saved(MshFileVersion=2.2)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(sk.FileFormatError, match=said):
        read_mesh(path)


def test_inverted_elements_are_located():
    fan = [(k, (k + 1) % 4, 4) for k in range(4)]
    assert "to (1.2, 0.5): one is inverted" in refusal(written([*SQUARE, (1.2, 0.5)], triangle=fan))
    assert "(0.2, 0.2)" in refusal(written([(0, 0), (1, 0), (0.2, 0.2), (0, 1)], quad=[range(4)]))
    assert "flat" in refusal(written([(0, 0), (1, 0), (2, 0)], triangle=[range(3)]))
    bent = [(0, 0), (1, 0), (0, 1), (0.5, 0.6), (0.5, 0.5), (0, 0.5)]
    assert "HighOrderOptimize" in refusal(written(bent, triangle6=[range(6)]))


@pytest.mark.parametrize("suffix", ["msh", "msh2", "inp", "med", "vtk"])
def test_a_solid_is_refused(suffix):
    OCC.addBox(0, 0, 0, 1, 1, 1)
    mesh(2, dimension=3)
    assert "3D mesh" in refusal(saved(f"mesh.{suffix}"))


def test_a_surface_off_the_plane_is_refused():
    tilted = [(0, 0, 0), (1, 0, 0), (0, 1, 0.5)]
    assert "(0.0, 1.0, 0.5)" in refusal(written(tilted, triangle=[range(3)]))
    upright = [(0, 0, 0), (1, 0, 0), (0, 0, 1)]
    assert "constant y" in refusal(written(upright, triangle=[range(3)]))


@every_version
def test_a_file_with_only_lines_says_why(version):
    wall(["hot", "cold"])
    mesh(1)
    assert "Physical Surface" in refusal(saved(**version))


def test_what_meshio_would_misread_is_refused(tmp_path):
    path = tmp_path / written(SQUARE, quad=[range(4)])
    path.write_text(re.sub(r"(?s)<Piece.*</Piece>", r"\g<0>\g<0>", path.read_text()))
    assert "several pieces" in refusal(path.name, sk.FileFormatError)
    wall()
    MODEL.addPhysicalGroup(1, [-1, 3], 7, "floor and ceiling")
    mesh(1, 2)
    assert "curved elements" in refusal(saved("mesh.mesh"), sk.FileFormatError)
    assert "curved elements" in refusal(saved("mesh.su2"), sk.FileFormatError)
    assert "reversed part of group 7" in refusal(saved("mesh.med"), sk.FileFormatError)


def test_what_is_no_mesh_is_refused(tmp_path):
    for name, said in [("a.geo", "gmsh -2"), ("a.txt", ".vtu"), ("a.msh", "$MeshFormat")]:
        (tmp_path / name).write_text("Point(1) = {0, 0, 0};\n")
        assert said in refusal(name, sk.FileFormatError)
    assert "no such file" in refusal("missing.msh", FileNotFoundError)
    assert "folder" in refusal(".", IsADirectoryError)
    with pytest.raises(sk.InvalidProblemError, match="path must be a file name"):
        read_mesh(3)


def test_sizes_past_the_limits_are_refused_before_they_are_read(tmp_path):
    head = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
    (tmp_path / "a.msh").write_text(head + "$Elements\n1 30000000 1 30000000\n$EndElements\n")
    assert "30,000,000 elements" in refusal("a.msh", sk.ResourceLimitError)
    with (tmp_path / "b.msh").open("wb") as file:
        file.truncate(contents.MOST_BYTES + 1)
    assert "bytes" in refusal("b.msh", sk.ResourceLimitError)
    (tmp_path / "b.msh").unlink()


def test_the_limit_counts_an_element_in_several_groups_once(monkeypatch):
    monkeypatch.setattr("steklov.mesh_files.assembly.MOST_ELEMENTS", 1)
    assert area(read_mesh(written(SQUARE, quad=[range(4), (3, 2, 1, 0)]))) == pytest.approx(1)
    halves = written(SQUARE, triangle=[(0, 1, 2), (0, 2, 3)])
    assert "2 elements" in refusal(halves, sk.ResourceLimitError)


@pytest.mark.parametrize("order", [1, 2])
def test_a_large_mesh_has_its_triangles_paired_within_regions(order):
    OCC.fragment([(2, OCC.addRectangle(-1, -1, 0, 2, 2))], [(2, OCC.addDisk(0, 0, 0, 0.5, 0.5))])
    group("core", 2, (-0.5, 0.5), (-0.5, 0.5))
    group("left", 1, (-1, -1))
    mesh(0.055, order)
    paired, kept = (read_mesh(saved(SaveAll=1), keep_edges=keep) for keep in (False, True))
    assert 5 * len(sk.Tree.uniform(paired, 0)) < len(sk.Tree.uniform(kept, 0))
    ones = [solved(sk.Problem(domain, boundary=sk.Dirichlet(1))) for domain in (paired, kept)]
    assert ones[0].integral(region="core") == pytest.approx(ones[1].integral(region="core"), 1e-9)
    assert ones[0].boundary_integral(where="left") == pytest.approx(2)

    def exact(x, y):
        return np.exp(x) * np.cos(y)

    u = sk.solve(sk.Problem(paired, boundary=sk.Dirichlet(exact)), 1e-6)
    assert sk.gallery.max_error(u, exact) < 1e-6
    assert u.orders.max() < 10


def test_the_matching_is_as_large_as_tuttes_rank_says():
    rng = np.random.default_rng(0)
    for _ in range(200):
        pairs = np.argwhere(np.triu(rng.random((24, 24)) < 0.11, 1))
        tutte = np.zeros((24, 24))
        tutte[tuple(pairs.T)] = rng.uniform(1, 2, len(pairs))
        partner = maximum_matching(pairs, np.full(24, -1))
        is_chosen = (partner[pairs] == pairs[:, ::-1]).all(axis=1)
        assert 2 * is_chosen.sum() == np.linalg.matrix_rank(tutte - tutte.T)
