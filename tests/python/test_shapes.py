"""Shapes that mesh themselves, against published values, exact areas and exact solutions."""

import copy
import math
import pickle

import matplotlib
import numpy as np
import pytest
import steklov as sk
from scipy.interpolate import CubicSpline
from scipy.special import ellipe
from support import UNIT

from bench.random_shapes import has_right_areas, random_shape
from bench.shapes import DRUM, DRUM_EIGENVALUES
from bench.trials import TRIALS

ACROSS = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Flux(0)]
L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
TAU = 2 * np.pi


def one_on(domain):
    tree = sk.Tree.uniform(domain, 1)
    return sk.Solution(tree, np.ones((len(tree), 16, 16)))


def polar(radius):
    return lambda t: (radius(TAU * t) * np.cos(TAU * t), radius(TAU * t) * np.sin(TAU * t))


def test_the_l_shape_of_gopal_and_trefethen():
    u = sk.solve(sk.Problem(sk.Polygon(L_SHAPE), boundary=sk.Dirichlet(lambda x, y: x * x)))
    assert u(0.99, 0.99) == pytest.approx(1.0267919261073, abs=4e-8)


def test_the_drum_of_driscoll_and_a_hexagon():
    assert sk.eigs(sk.Problem(sk.Polygon(DRUM)), 3)[0] == pytest.approx(DRUM_EIGENVALUES, rel=1e-8)
    z = math.sqrt(TAU / 3 / math.sqrt(3)) * np.exp(1j * TAU * np.arange(6) / 6)
    hexagon = sk.Polygon(np.column_stack([z.real, z.imag]))
    assert sk.eigs(sk.Problem(hexagon), 1)[0] == pytest.approx([5.9174178316136612], rel=1e-8)


def test_a_round_inclusion():
    def exact(x, y):
        return x * (1 - 9 / (44 * np.maximum(x * x + y * y, 0.25)))

    domain = sk.Regions({"host": sk.Rectangle((-1, 1), (-1, 1)), "disk": sk.Disk(0.5)})
    problem = sk.Problem(domain, sk.diffusion({"host": 1, "disk": 10}), 0, sk.Dirichlet(exact))
    assert sk.gallery.max_error(sk.solve(problem, 1e-10), exact) < 1e-10


def test_the_near_touching_discs_of_helsing():
    domain = sk.Regions({"host": UNIT, "disk": sk.Disk(math.sqrt(1 - 1e-6) / 2, (0.5, 0.5))})
    u = sk.solve(sk.Problem(domain, sk.diffusion({"host": 1, "disk": 1000}), 0, ACROSS), 1e-6)
    assert u.flux("right") == pytest.approx(243.00597813292, rel=1e-6)


def test_heat_is_shared_between_two_capacities():
    halves = sk.Regions({"a": UNIT, "b": sk.Rectangle((1, 2), (0, 1))})
    problem = sk.Problem(halves, sk.diffusion({"a": 1, "b": 2}), boundary=sk.Flux(0))
    [u] = sk.evolve(problem, {"a": 1, "b": 0}, [40], 1e-8, capacity={"a": 1, "b": 4})
    assert u.values == pytest.approx(0.2, abs=1e-8)


def aerofoil(sign):
    return lambda t: (t, sign * np.sqrt(t) * (1 - t))


def scipy_spline():
    points = np.array([(1, 0), (0.2, 0.9), (-1, 0.3), (-0.4, -1), (1, 0)])
    return CubicSpline([0, 0.3, 0.45, 0.8, 1], points, bc_type="periodic")


def area_within(curve):
    """By Green's theorem on fine polygons, extrapolated."""
    areas = []
    for count in (20_000, 40_000):
        x, y = curve(np.linspace(0, 1, count + 1))
        areas.append(abs(math.fsum(x[:-1] * np.diff(y) - y[:-1] * np.diff(x))) / 2)
    return (4 * areas[1] - areas[0]) / 3


LENS = 2 * np.pi / 3 - math.sqrt(3) / 2
SPLINE = sk.spline([(0, 0), (2, 0), (3, 2), (1, 1), (0, 2)], closed=True)
AREAS = {
    "closed and clockwise": (lambda: sk.Polygon([*L_SHAPE, (0, 0)][::-1]), 3),
    "needle": (lambda: sk.Polygon([(0, 0), (1, 0), (0.7, 1e-5)]), 5e-6),
    "ellipse": (lambda: sk.Ellipse((3, 0.2), (1, 2), 0.4), 0.6 * np.pi),
    "star": (lambda: sk.Outline([polar(lambda a: 1 + 0.3 * np.cos(5 * a))]), 1.045 * np.pi),
    "cardioid": (lambda: sk.Outline([polar(lambda a: 1 - np.cos(a))]), 1.5 * np.pi),
    "narrow bump": (
        lambda: sk.Outline([polar(lambda a: np.sqrt(1 + np.exp(-(((a - 2) / 0.01) ** 2))))]),
        np.pi + 0.005 * math.sqrt(np.pi),
    ),
    "for numbers": (lambda: sk.Outline([lambda t: (math.cos(TAU * t), math.sin(TAU * t))]), np.pi),
    "square roots": (lambda: sk.Outline([aerofoil(1), lambda t: aerofoil(-1)(1 - t)]), 8 / 15),
    "root of a difference": (
        lambda: sk.Outline(
            [lambda t: (2 * t - 1, np.sqrt(1 - (2 * t - 1) ** 2)), sk.segment((1, 0), (-1, 0))]
        ),
        np.pi / 2,
    ),
    "cosine spacing": (
        lambda: sk.Outline(
            [lambda t: aerofoil(1)((1 - np.cos(np.pi * t)) / 2), sk.segment((1, 0), (0, 0))]
        ),
        4 / 15,
    ),
    "astroid": (
        lambda: sk.Outline([lambda t: (np.cos(TAU * t) ** 3, np.sin(TAU * t) ** 3)]),
        3 * np.pi / 8,
    ),
    "complex deltoid": (
        lambda: sk.Outline(
            [lambda t: 2 * np.exp(1j * (TAU * t + 1)) + np.exp(-2j * (TAU * t + 1))]
        ),
        TAU,
    ),
    "kink": (
        lambda: sk.Outline(
            [
                lambda t: (t, 0.21 - np.maximum(0.7 * (0.3 - t), 0.3 * (t - 0.3))),
                sk.segment((1, 0), (0, 0)),
            ]
        ),
        0.105,
    ),
    "spline": (lambda: sk.Outline([SPLINE]), area_within(SPLINE)),
    "SciPy's spline": (
        lambda: sk.Outline([scipy_spline()]),
        area_within(lambda t: scipy_spline()(t).T),
    ),
    "long arc": (
        lambda: sk.Outline([sk.arc((1, 0), (-1, 0), (0, -1)), sk.segment((0, -1), (1, 0))]),
        0.75 * np.pi + 0.5,
    ),
    "lens": (lambda: sk.Disk(1) & sk.Disk(1, (1, 0)), LENS),
    "two disks": (lambda: sk.Disk(1) | sk.Disk(1, (0.6, 0.8)), TAU - LENS),
    "one circle twice": (lambda: sk.Disk(1) | sk.Ellipse((1, 1), angle=1), np.pi),
    "four cusps": (lambda: UNIT - sk.Disk(0.5, (0.5, 0.5)), 1 - np.pi / 4),
    "crescent": (lambda: sk.Disk(1) - sk.Disk(0.5, (0.3, 0.4)), 0.75 * np.pi),
    "stadium": (lambda: UNIT | sk.Disk(0.5, (0, 0.5)) | sk.Disk(0.5, (1, 0.5)), 1 + np.pi / 4),
    "filled ring": (lambda: sk.Annulus(0.4, 1) | sk.Disk(0.4), np.pi),
    "thin ring": (lambda: sk.Disk(1) - sk.Disk(1 - 1e-4, (2e-5, 0)), np.pi * (2e-4 - 1e-8)),
    "pinhole": (lambda: UNIT - sk.Disk(1e-5, (0.3, 0.4)), 1 - np.pi * 1e-10),
    "cut in two": (lambda: UNIT - sk.Rectangle((0.1 + 0.2, 0.5), (0, 1)), 0.8),
    "rounded join": (
        lambda: sk.Rectangle((0, 0.1 + 0.2), (0, 1)) | sk.Rectangle((0.3, 1), (0, 1)),
        1,
    ),
    "of rectangles": (
        lambda: sk.Rectangles([((0, 2), (0, 1)), ((0, 1), (1, 2))]) - sk.Disk(0.5, (1, 1)),
        3 - 3 * np.pi / 16,
    ),
    "of patches": (
        lambda: sk.Patches([lambda s, t: (s, t * (1 + s * s))]) - sk.Disk(0.5),
        4 / 3 - np.pi / 16,
    ),
    "of a copy": (lambda: copy.deepcopy(UNIT - sk.Disk(0.5)) - sk.Disk(0.5, (1, 1)), 1 - np.pi / 8),
    "nanometres": (lambda: sk.Disk(1e-9) - sk.Disk(1e-9, (1e-9, 0)), (np.pi - LENS) * 1e-18),
}


@pytest.mark.parametrize("name", AREAS)
def test_cells_follow_the_exact_curves(name):
    make, area = AREAS[name]
    assert one_on(make()).integral() == pytest.approx(area, rel=2e-11, abs=0)


def test_a_map_grid():
    x0, y0 = 512_345.6, 5_432_109.8

    def exact(x, y):
        return np.log(np.hypot(x - x0 - 30, y - y0 - 20))

    field = sk.Rectangle((x0, x0 + 100), (y0, y0 + 50)) - sk.Disk(2, (x0 + 30, y0 + 20))
    u = sk.solve(sk.Problem(field, boundary=sk.Dirichlet(exact)), 1e-7)
    assert sk.gallery.max_error(u, exact) < 1e-7


def test_sides_keep_their_names():
    wedge = sk.Polygon([(1, 0), (2, 0), (1, 1), (1, 0)], ["floor", "slope", "glued"])
    shape = (UNIT | wedge) - sk.Ellipse((0.2, 0.1), (0.5, 0.5)).named("hole") - sk.Disk(0.25)
    lengths = {"left": 0.75, "bottom": 0.75, "top": 1, "floor": 1, "slope": math.sqrt(2)}
    lengths |= {"hole": 0.8 * ellipe(0.75), "outer": np.pi / 8}
    one = one_on(shape)
    assert {side: one.boundary_integral(where=side) for side in shape.sides} == pytest.approx(
        lengths
    )
    assert UNIT.named("wall").sides == shape.named("wall").sides == ("wall",)
    assert set((UNIT - sk.Rectangle((1, 2), (0, 1)).named("apart")).sides) == set(UNIT.sides)
    with pytest.raises(sk.InvalidProblemError, match=r'"hoel" names no .* "hole"'):
        sk.solve(sk.Problem(shape, boundary=[sk.Dirichlet(1, "hoel"), sk.Flux(0)]))


def test_a_later_region_covers_an_earlier_one_and_files_keep_both(tmp_path):
    domain = sk.Regions({"plate": UNIT, "béton armé": sk.Disk(0.5)}) - sk.Disk(0.25).named("hole")
    one_on(domain).save(tmp_path / "one.npz")
    for one in (sk.load(tmp_path / "one.npz"), pickle.loads(pickle.dumps(one_on(domain)))):
        assert (one.tree.domain, one.tree.domain.sides) == (domain, domain.sides)
        areas = {name: one.integral(region=name) for name in one.tree.domain.regions}
        assert areas == pytest.approx({"plate": 1 - np.pi / 16, "béton armé": 3 * np.pi / 16})


def test_break_lines_outlast_a_boolean():
    wall = sk.Rectangle((0, 1), (0, 1), x_breaks=[0.3]) & sk.Polygon(
        [(-1, 0), (2, 0), (2, 0.7), (-1, 0.7)]
    )
    u = sk.solve(sk.Problem(wall, sk.diffusion(lambda x, y: np.where(x < 0.3, 3, 7)), 0, ACROSS))
    assert (u(0.3, 0.2), len(u.history)) == (pytest.approx(0.5, abs=1e-8), 1)


@pytest.mark.parametrize("centres", [[(0.22, 0.4)], [(0, 0.4), (1, 0.4)]], ids=["within", "across"])
def test_a_periodic_rectangle_stays_periodic(centres):
    def exact(x, y):
        return np.sin(TAU * x + 1) * np.cos(TAU * y + 2)

    cell = sk.Rectangle((0, 1), (0, 1), periodic="xy")
    for centre in centres:
        cell -= sk.Disk(0.2, centre)
    cell = sk.Regions({"host": cell, "strip": sk.Rectangle((0, 1), (0.7, 0.8))})
    problem = sk.Problem(
        cell, source=lambda x, y: 2 * TAU**2 * exact(x, y), boundary=sk.Dirichlet(exact)
    )
    assert cell.sides == ("outer",)
    assert sk.gallery.max_error(sk.solve(problem), exact) < 1e-8


def test_the_picture_of_a_domain_has_its_names():
    matplotlib.use("Agg")
    domain = sk.Regions({"a$": UNIT, "b": sk.Disk(0.2, (0.5, 0.5))}) - sk.Disk(0.1).named("hole")
    labels = {text.get_text(): text.get_position() for text in domain.plot().texts}
    assert labels.keys() == {*domain.sides, "a$", "b"}
    assert math.dist(labels["b"], (0.5, 0.5)) < 0.2 < math.dist(labels["a$"], (0.5, 0.5))
    assert math.hypot(*labels["hole"]) == pytest.approx(0.1)
    assert {text.get_text() for text in sk.Interval((0, 1)).plot().texts} == {"left", "right"}


RING = sk.Rectangle((0, 1), (0, 1), periodic="x")
BAD = [
    (
        lambda: sk.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]),
        r"crosses or touches itself at \(1, 1\)",
    ),
    (lambda: sk.Polygon([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)]), r"itself at \(1, 0\)"),
    (lambda: sk.Polygon([(0, 0), (1, 0), (2, 0)]), "itself|no area"),
    (lambda: sk.Polygon([(1, 1)] * 3), "no area"),
    (lambda: sk.Polygon([(0, 0), (1, 0)]), "3 or more pairs"),
    (lambda: sk.Polygon([(0, 0), (1, 0), (np.nan, 1)]), r"vertices\[2\] must be finite"),
    (lambda: sk.Polygon(L_SHAPE, ["a", "b"]), "each of the 6 sides"),
    (lambda: sk.Ellipse((1, 0)), "positive"),
    (
        lambda: sk.Outline([lambda t: (np.sin(TAU * t + 1) + 3, np.sin(2 * TAU * t + 2) + 4)]),
        r"itself at \(3, 4\)",
    ),
    (
        lambda: sk.Outline([sk.arc((1, 0), (0, 1), (-1, 0)), sk.segment((-1, 0), (0.9, 0))]),
        r"gap of 0.1: curves\[1\] ends at \(0.9, 0\)",
    ),
    (lambda: sk.Outline([sk.segment((0, 0), (1, 1)), sk.segment((1, 1), (0, 0))]), "no area"),
    (lambda: sk.Outline([polar(lambda a: 1 + (a > 2) * (a < 4))]), "jumps or is not smooth near"),
    (lambda: sk.Outline([lambda t: np.float32(polar(np.ones_like)(t))]), "double precision"),
    (lambda: sk.Outline([(0, 0), (1, 1)]), r"curves\[0\] must be a function"),
    (
        lambda: sk.Outline([sk.arc((1, 0), (0, 1), (-1, 0)), sk.segment((1, 0), (-1, 0))]),
        "backward",
    ),
    (lambda: sk.Problem(sk.Ellipse((2, 1)) - sk.Disk(0.5, (1.5, 0))), "equal curvature"),
    (lambda: sk.arc((0, 0), (2, 0), (1, 0)), "not on one line"),
    (lambda: sk.Disk(1) - sk.Disk(2), "is empty"),
    (lambda: sk.Disk(1) & sk.Disk(1, (2, 0)), "is empty"),
    (lambda: sk.Regions({"core": sk.Disk(1), "all": sk.Disk(2)}), "'core' is empty"),
    (lambda: sk.Regions({"a": UNIT}) | sk.Disk(1), "only one shape has regions"),
    (lambda: sk.Regions({1: UNIT}), "must be a string"),
    (lambda: UNIT | sk.Interval((0, 1)), "only plane shapes"),
    (lambda: sk.Problem(RING - sk.Disk(0.2, (0, 0.5))), r"two sides differ at \(0, 0.5\)"),
    (lambda: sk.Problem(RING | sk.Disk(0.2, (0, 0.5))), "reaches from -0.2"),
    (lambda: sk.Problem(sk.Regions({"steel": UNIT}), source={"stel": 1}), "'stel', .* 'steel'"),
]


@pytest.mark.parametrize(("make", "message"), BAD)
def test_a_bad_shape_is_named(make, message):
    with pytest.raises(sk.InvalidProblemError, match=message):
        make()


def test_too_many_edges_are_refused():
    with pytest.raises(sk.ResourceLimitError, match="limit is 50000"):
        sk.Polygon(np.column_stack(polar(np.ones_like)(np.arange(60_000) / 60_000)))


def test_random_shapes_have_the_right_areas():
    assert [
        seed for seed in [*range(36), 717] if not has_right_areas(*random_shape(seed)[1:])
    ] == []


@pytest.mark.parametrize("seed", range(9))
def test_random_problems_on_shapes(seed):
    trial = TRIALS["solve-shapes"](seed)
    assert trial.converged
    assert trial.error <= trial.tol


@pytest.mark.parametrize("seed", [2, 14, 30, 64])
def test_the_eigenvalues_of_random_sectors(seed):
    trial = TRIALS["eigs-shapes"](seed)
    assert trial.converged
    assert trial.error <= trial.estimate


def test_the_current_through_an_electrode_is_not_lost_in_rounding():
    parts = sk.Regions({"resistor": UNIT, "copper": sk.Rectangle((1, 1.01), (0, 1))})
    u = sk.solve(sk.Problem(parts, sk.diffusion({"resistor": 1e-3, "copper": 6e7}), 0, ACROSS))
    assert (u.flux("left"), u.flux("right")) == pytest.approx((-1e-3, 1e-3), rel=1e-8)
    with pytest.warns(sk.AccuracyWarning, match="rounding can change this flux"):
        (2 * u).flux("right")


def test_what_an_inclusion_changes():
    disk = sk.Disk()
    filled = sk.Regions({"rest": disk, "core": sk.Disk(0.5)})
    plain = sk.solve(sk.Problem(disk, source=1))
    change = plain - sk.solve(sk.Problem(filled, sk.diffusion({"rest": 1, "core": 5}), 1))
    assert (change(0, 0), change(0.7, 0)) == pytest.approx((0.05, 0), abs=1e-8)


@pytest.mark.parametrize("seed", [53, 80, 89])
def test_points_deep_in_a_cusp_are_found(seed):
    tree, near = sk.Tree.uniform(random_shape(seed)[2].domain, 0), 10.0 ** np.arange(-15, 0, 2)
    x, y = tree.grid([-1, *near - 1, 0, 1])
    u = sk.Solution(tree, tree.grid(-np.cos(np.linspace(0, np.pi, 20)))[1])
    assert np.abs(u(x, y) - y).max() < 1e-10 * np.ptp(y)
