"""`read_mesh`, on Gmsh's own files, against areas and exact solutions."""

import gzip
import pickle

import numpy as np
import pytest
import steklov as sk
from meshing import (
    MODEL,
    OCC,
    VERSIONS,
    area,
    check_wall,
    every_version,
    fresh_gmsh_in_an_empty_folder,  # noqa: F401 (a fixture of every test here)
    group,
    mesh,
    saved,
    wall,
)
from steklov.mesh_files.reading import read_mesh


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
    from steklov.mesh_files.gmsh import _PYRAMIDS, _SERENDIPITY_SOLIDS, _TYPES

    for code, kind in _TYPES.items():
        if kind.solid_degree:
            continue
        _, _, degree, nodes, _, corners = MODEL.mesh.getElementProperties(code)
        assert (kind.corners, kind.nodes) == (corners, nodes)
        assert kind.kept == (corners * degree if corners > 2 else corners)
    assert not (_PYRAMIDS | _SERENDIPITY_SOLIDS) & set(_TYPES)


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
