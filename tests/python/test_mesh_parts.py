"""`read_mesh`, on parts that were meshed apart."""

import numpy as np
import pytest
import steklov as sk
from meshing import (
    MODEL,
    OCC,
    SQUARE,
    area,
    check_wall,
    fresh_gmsh_in_an_empty_folder,  # noqa: F401 (a fixture of every test here)
    group,
    mesh,
    place_in,
    refusal,
    saved,
    solved,
    wall,
    written,
)
from steklov.mesh_files.reading import read_mesh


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
