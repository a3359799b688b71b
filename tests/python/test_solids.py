"""The domains of three dimensions."""

import itertools
import pickle

import numpy as np
import pytest
import steklov as sk
from steklov.gallery import max_error
from support import UNIT

from bench.jets import Manufactured, cos, exp, sin

PI = np.pi
SMOOTH = Manufactured(lambda x, y, z: exp(0.3 * x) * sin(0.7 * y + 0.4 * x - 0.5 * z), c=1)
CUBIC = Manufactured(lambda x, y, z: x * y * z + x**3 - y * z * z + 1)
ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
AXIS_SIDES = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"}


def cube(r, s, t):
    return r, s, t


def twisted(r, s, t):
    angle = s + 0.3 * t + 0.2 * r
    return (1 + r) * np.cos(angle), (1 + r) * np.sin(angle), t


def ring(s, t):
    return (1 + s) * np.cos(2 * PI * t), (1 + s) * np.sin(2 * PI * t)


def fichera():
    whole, half = (-1, 1), (-1, 0)
    return sk.Boxes([(half, whole, whole), (whole, half, whole), (whole, whole, half)])


# Each with its volume, and the areas of some sides.
SOLIDS = {
    "fichera": (fichera, 7, {"xmin": 4, "zmax": 4}),
    "step": (
        lambda: sk.Boxes([((0, 2), (0, 2), (0, 1)), ((0.5, 3), (0, 0.7), (1, 2))]),
        5.75,
        {"zmin": 4.7, "ymax": 4.5},
    ),
    "ball": (lambda: sk.Ball(0.5, (1, -2, 3)), PI / 6, {"outer": PI}),
    "twisted": (lambda: sk.Blocks([twisted]), 1.5, {"xmin": 1, "xmax": 2, "zmin": 1.5}),
    "closed block": (
        lambda: sk.Blocks([lambda r, s, t: (*ring(r, t), s)]),
        3 * PI,
        {"xmax": 4 * PI, "ymin": 3 * PI},
    ),
    "cylinder": (
        lambda: sk.extrude(sk.Disk(), (0, 1), z_breaks=[0.4]),
        PI,
        {"outer": 2 * PI, "zmin": PI, "zmax": PI},
    ),
    "closed patch": (lambda: sk.extrude(sk.Patches([ring]), (0, 1)), 3 * PI, {"left": 2 * PI}),
    "wedge": (
        lambda: sk.extrude(sk.Polygon([(0, 0), (0.8, 0), (0, 0.6)], ["a", "b", "c"]), (1, 3)),
        0.48,
        {"a": 1.6, "b": 2, "c": 1.2},
    ),
    "ell": (
        lambda: sk.extrude(sk.Polygon(ELL, list("abcdef")), (0, 1)),
        3,
        dict(zip("abcdef", [2, 1, 1, 1, 1, 2], strict=True)),
    ),
    "pipe": (
        lambda: sk.revolve(sk.Rectangle((1, 2), (0, 1))),
        3 * PI,
        {"left": 2 * PI, "right": 4 * PI, "top": 3 * PI},
    ),
    "torus": (lambda: sk.revolve(sk.Disk(0.5, (1, 0))), PI**2 / 2, {"outer": 2 * PI**2}),
}


def solved(made, domain, order, level=0, boundary=None):
    problem, exact = made.example(domain, boundary)
    u = sk.Solver(problem, sk.Tree.uniform(domain, level), order=order).solve()
    return u, max_error(u, exact)


def ones_on(domain):
    tree = sk.Tree.uniform(domain, 0)
    return sk.Solution(tree, np.ones((len(tree), 12, 12, 12)))


@pytest.mark.parametrize("name", SOLIDS)
def test_volumes_areas_and_points(name):
    make, volume, areas = SOLIDS[name]
    domain = make()
    one = ones_on(domain)
    assert one.integral(lambda x, y, z, u: u) == pytest.approx(volume, rel=1e-9)
    for side, area in areas.items():
        assert one.boundary_integral(where=side) == pytest.approx(area, rel=1e-9)
    assert domain.contains(*one.tree.grid([-1, -0.83, 0.1, 1])).all()
    assert not domain.contains(*(domain.bounds[:, 1] + 1e-9))
    assert pickle.loads(pickle.dumps(domain)) == domain


@pytest.mark.parametrize("name", SOLIDS)
def test_convergence_with_the_order(name):
    domain = SOLIDS[name][0]()
    boundary = [SMOOTH.condition("flux", 1, domain.sides[0]), SMOOTH.condition("dirichlet")]
    level = 1 if name.startswith("closed") else 0  # even then a leaf goes half the way round
    coarse, fine = (solved(SMOOTH, domain, order, level, boundary)[1] for order in (6, 10))
    assert fine < min(coarse / 30, 3e-3 if level else 5e-5)


def test_the_ball_is_round_and_keeps_in_files(tmp_path):
    ball = sk.Ball(2, (1, 0, -1))
    assert ball.bounds == pytest.approx(np.array([[-1, 3], [-2, 2], [-3, 1]]))
    directions = np.random.default_rng(0).normal(size=(3, 500))
    x, y, z = 2 * directions / np.linalg.norm(directions, axis=0)
    assert not ball.contains(1 + x * (1 + 1e-12), y * (1 + 1e-12), z * (1 + 1e-12) - 1).any()
    u = sk.Solver(sk.Problem(ball, source=6), sk.Tree.uniform(ball, 0), order=8).solve()
    assert u(1 + x, y, z - 1) == pytest.approx(0, abs=1e-4)
    assert u(1 + 0.8 * x, 0.8 * y, 0.8 * z - 1) == pytest.approx(4 * 0.36, abs=1e-4)
    u.save(tmp_path / "u.npz")
    again = sk.load(tmp_path / "u.npz")
    assert again.tree == u.tree
    assert again(2, 1, 0) == u(2, 1, 0)


def test_blocks_meet_in_every_orientation():
    def sheared(x, y, z):
        return x + 0.3 * y, y + 0.2 * z, z

    turns = set()
    for k, (swapped, *flips) in enumerate(itertools.product((0, 1), repeat=3)):

        def second(*at, k=k, swapped=swapped, flips=flips):
            across, along = at[k % 3], [at[j] for j in range(3) if j != k % 3]
            along = [1 - x if flip else x for x, flip in zip(along, flips, strict=True)]
            return sheared(
                2 - across if k % 2 else 1 + across, *(along[::-1] if swapped else along)
            )

        domain = sk.Blocks([sheared, second])
        turns.add(domain._core.record()["seams"][0, 1, 2])
        tree = sk.Tree.uniform(domain, 0).refine([1], "xy").refine([0], "z")
        problem, exact = CUBIC.example(domain)
        assert max_error(sk.Solver(problem, tree, order=6).solve(), exact) < 1e-11
    assert len(turns) == 8


@pytest.mark.parametrize(
    ("plane", "order"),
    [
        (lambda: sk.Rectangles([((0, 2), (0, 1)), ((0, 1), (1, 2))]), 0),
        (lambda: UNIT - sk.Rectangle((0.3, 0.6), (0.2, 0.7)), 0),
        (lambda: sk.Patches([lambda s, t: (1 - t, s)]), 0),
        (lambda: sk.Patches([lambda s, t: (s, t + s * t)]), 2),
        (lambda: sk.Polygon([(0, 0), (1, 0), (0.3, 1)]), 2),
    ],
)
def test_a_prism_has_the_simplest_maps(plane, order):
    assert sk.extrude(plane(), (0, 1))._core.record()["map_samples"].shape[2:] == (order,) * 3


def test_names_follow_the_plane():
    turned = sk.extrude(sk.Patches([lambda s, t: (1 - t, s)]), (0, 1))
    assert ones_on(turned).boundary_integral(lambda x, y, z, u: x, "bottom") == pytest.approx(1)
    with pytest.raises(sk.InvalidProblemError, match="names no boundary"):
        ones_on(turned).boundary_integral(where="xmin")
    slab = ones_on(sk.extrude(UNIT, (0, 2)))
    assert slab.boundary_integral(lambda x, y, z, u: x, "xmax") == pytest.approx(2)
    assert set(fichera().sides) == set(sk.Blocks([cube]).sides) == AXIS_SIDES
    assert sk.Ball().named("skin").sides == ("skin",)
    assert sk.extrude(UNIT.named("zmax"), (0, 1)).sides == ("zmax", "zmin")


def test_a_mesh_file_keeps_its_groups(tmp_path):
    points = [(1, 0), (2, 0), (2, 1), (1, 1)]
    lines = ["*NODE", *(f"{k}, {x}, {y}" for k, (x, y) in enumerate(points, 1))]
    lines += ["*ELEMENT, TYPE=CPS3, ELSET=steel", "1, 1, 2, 3", "2, 1, 3, 4"]
    lines += ["*NSET, NSET=floor", "1, 2", "*NSET, NSET=corner", "1, 2, 3"]
    (tmp_path / "plate.inp").write_text("\n".join(lines) + "\n")
    plate = sk.read_mesh(tmp_path / "plate.inp")
    for solid, areas in [
        (sk.extrude(plate, (0, 2)), (2, 4)),
        (sk.revolve(plate), (3 * PI, 7 * PI)),
    ]:
        assert solid.regions == ("steel",)
        one = ones_on(pickle.loads(pickle.dumps(solid)))
        assert [one.boundary_integral(where=k) for k in ("floor", "corner")] == pytest.approx(areas)


def test_materials_by_region_in_a_prism_and_a_pipe():
    halves = {"in": sk.Rectangle((1, 2), (0, 1)), "out": sk.Rectangle((2, 4), (0, 1))}
    ends = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Flux(0)]
    slab, pipe = (
        sk.extrude(sk.Regions(halves), (0, 1), z_breaks=0.5),
        sk.revolve(sk.Regions(halves)),
    )
    for domain, middle in [(slab, 3 / 5), (pipe, 3 / 4)]:
        assert domain.regions == ("in", "out")
        problem = sk.Problem(domain, sk.diffusion({"in": 1, "out": 3}), 0, ends)
        u = sk.Solver(problem, sk.Tree.uniform(domain, 0), order=7).solve()
        assert u(2, 0, 0.3) == pytest.approx(middle, abs=1e-5)


def test_periods_are_kept():
    strip = sk.Rectangle((0, 4), (0, 1), periodic="x", x_breaks=[1, 2, 3])
    sheared = sk.Regions({"all": strip, "part": sk.Polygon([(1, 0), (2, 0), (2.2, 1), (1, 1)])})
    along_x = Manufactured(lambda x, y, z: sin(PI / 2 * x + 1) * (y + z))
    for plane in (strip, sheared):
        prism = sk.extrude(plane, (0, 1))
        assert not {"left", "right"} & set(prism.sides)
        assert solved(along_x, prism, 7)[1] < 1e-3
    pipe = sk.revolve(sk.Rectangle((1, 2), (0, 2), periodic="y", y_breaks=[1]))
    assert pipe.sides == ("left", "right")
    assert solved(Manufactured(lambda x, y, z: cos(PI * z + 1) * x), pipe, 8)[1] < 1e-3


def test_cells_follow_the_jumps_of_voxels():
    layers = sk.gridded((0, 2), (0, 2), (0, 1), [[[1, 1, 0.1, 1]]], degree=0)
    ends = [sk.Dirichlet(0, "zmin"), sk.Dirichlet(1, "zmax"), sk.Flux(0)]
    for domain, cells in [(sk.Box((0, 1), (0, 1), (0, 1)), 3), (SOLIDS["ell"][0](), 9)]:
        problem = sk.Problem(domain, sk.diffusion(layers), 0, ends)
        u = sk.Solver(problem, sk.Tree.uniform(problem.domain, 0), order=4).solve()
        assert len(u.tree) == cells
        assert u(0.4, 0.6, 0.5) == pytest.approx(2 / 13)
    with pytest.raises(sk.InvalidProblemError, match="voxels only in a domain made of boxes"):
        sk.Problem(sk.Ball(0.4, (1, 1, 0.5)), sk.diffusion(layers))


def test_trees_balance_and_overlay_across_seams():
    tree = sk.Tree.uniform(fichera(), 0)
    for _ in range(3):
        tree = tree.refine((tree.bounds[..., 1] == 0).all(axis=1))
    # Balancing across faces halves the three cells beside the refined one, and a child of each.
    assert len(tree.balanced()) >= len(tree) + 3 * 14
    assert tree.balanced().overlay(tree) == tree.balanced() == tree.balanced().balanced()
    both = tree.overlay(sk.Tree.uniform(tree.domain, 0).refine([0, 3], "yz"))
    problem, exact = CUBIC.example(tree.domain)
    assert max_error(sk.Solver(problem, both, order=6).solve(), exact) < 1e-10


def beside(function):
    return lambda: sk.Blocks([cube, function])


@pytest.mark.parametrize(
    ("words", "make"),
    [
        ("blocks 0 and 1 overlap", beside(cube)),
        ("blocks 0 and 1 overlap", beside(lambda r, s, t: (r + 0.5, s + 0.2, t))),
        ("blocks 0 and 1 .* nearly meet", beside(lambda r, s, t: (r + 1 + 1e-9, s, t))),
        ("without sharing the whole side", beside(lambda r, s, t: (r + 1, s / 2, t))),
        ("without sharing", beside(lambda r, s, t: (r + 1, s + 0.99, t + 0.99))),
        ("without sharing", beside(lambda r, s, t: (r + 0.99, s + 0.99, t + 0.99))),
        ("point for point", beside(lambda r, s, t: (r + 1, s * (1 + s) / 2, t))),
        ("block 1 is folded", beside(lambda r, s, t: (1 + np.sin(3 * r), s, t))),
        ("block 1 collapses its edge r = 0", beside(lambda r, s, t: (2 + r, r * s, t))),
        ("block 1 is not smooth", beside(lambda r, s, t: (2 + r, s + abs(r - 0.3), t))),
        ("block 1 is not finite", beside(lambda r, s, t: (r, s, np.where(t < 1, t, np.nan)))),
        (r"block 1 must be a function of \(r, s, t\)", beside(lambda s, t: (s, t, 0))),
        ("block 1 must have 3 entries", beside(lambda r, s, t: (r, s))),
        ("boxes is empty", lambda: sk.Boxes([])),
        (r"boxes\[0\] must have 3", lambda: sk.Boxes([((0, 1), (0, 1))])),
        (r"boxes\[0\]: z = .* empty", lambda: sk.Boxes([((0, 1), (0, 1), (1, 0))])),
        ("nearly meet", lambda: sk.Boxes([[(0, 1)] * 3, [(0, 1), (0, 1), (1 + 1e-10, 2)]])),
        ("radius must be positive", lambda: sk.Ball(0)),
        ("center must be three", lambda: sk.Ball(1, (0, 0))),
        ("center = .* finite", lambda: sk.Ball(1, (0, 0, np.inf))),
        ("extrude takes a plane domain", lambda: sk.extrude(sk.Ball(), (0, 1))),
        ("z = .* is empty", lambda: sk.extrude(UNIT, (1, 1))),
        ("z_breaks has 2", lambda: sk.extrude(UNIT, (0, 1), z_breaks=[2])),
        ("revolve takes a plane domain", lambda: sk.revolve(sk.Interval((1, 2)))),
        ("r > 0.* touches the axis", lambda: sk.revolve(UNIT)),
        ("r > 0.* reaches x = -1", lambda: sk.revolve(sk.Disk())),
        ("r > 0", lambda: sk.revolve(sk.Ellipse((1, 1), (1 - 1e-7, 0), angle=0.3))),
        ("periodic in x", lambda: sk.revolve(sk.Rectangle((1, 2), (0, 1), periodic="x"))),
        ("only plane shapes combine", lambda: sk.Ball() | sk.Ball(2)),
    ],
)
def test_a_mistake_is_named(words, make):
    with pytest.raises(sk.InvalidProblemError, match=words):
        make()
