"""`read_mesh`, on the other formats."""

import meshio
import numpy as np
import pytest
import steklov as sk
from meshing import (
    SQUARE,
    area,
    check_wall,
    fresh_gmsh_in_an_empty_folder,  # noqa: F401 (a fixture of every test here)
    mesh,
    refusal,
    saved,
    wall,
    written,
)
from steklov.mesh_files.reading import read_mesh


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
