"""Data that are too narrow to be sure of, unbounded, or discontinuous."""

import numpy as np
import pytest
import steklov as sk
from scipy.special import erf, wofz
from steklov.gallery import Example, max_error
from support import UNIT, solved_error

from bench.nist import SQUARE

ACROSS = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Neumann(0)]


class Ridge:
    """A narrow Gaussian in x of integral 1, which notes how much of its height was sampled."""

    def __init__(self, place, width):
        self.place, self.width, self.seen = place, width, 0

    def __call__(self, x, y):
        shape = np.exp(-(((x - self.place) / self.width) ** 2))
        self.seen = max(self.seen, shape.max())
        return shape / (self.width * np.sqrt(np.pi))

    def integral(self, x):
        return (1 + erf((x - self.place) / self.width)) / 2


def thin_wall(ridge):
    wall = sk.diffusion(lambda x, y: 1 / (1 + ridge(x, y) / 2))
    return Example(
        sk.Problem(UNIT, wall, 0, ACROSS), lambda x, y: (x + ridge.integral(x) / 2) / 1.5
    )


def heated_wire(ridge):
    def exact(x, y):
        bend = (x - ridge.place) * ridge.integral(x) + ridge.width**2 * ridge(x, y) / 2
        return (2 - ridge.place) * x - bend

    return Example(sk.Problem(UNIT, source=ridge, boundary=ACROSS), exact)


def hot_spot_on_the_edge(ridge):
    def exact(x, y):
        return 1 + wofz((x - ridge.place + 1j * y) / ridge.width).real

    def edge(x, y):
        return 1 + ridge(x, y) * ridge.width * np.sqrt(np.pi)

    conditions = [sk.Dirichlet(edge, "bottom"), sk.Dirichlet(exact)]
    return Example(sk.Problem(UNIT, boundary=conditions), exact)


def test_a_wall_thinner_than_the_scan():
    assert solved_error(thin_wall(Ridge(0.4137, 1e-4)), 1e-8) <= 1e-8


@pytest.mark.parametrize(
    ("make", "width"), [(thin_wall, 1e-4), (heated_wire, 1e-4), (hot_spot_on_the_edge, 3e-5)]
)
def test_what_any_sample_has_seen_is_not_lost(make, width):
    found = 0
    for place in np.random.default_rng(0).uniform(0.1, 0.9, 30):
        ridge = Ridge(place, width)
        problem, exact = make(ridge)
        u = sk.solve(problem, 1e-8)
        if ridge.seen > 1e-5:
            found += 1
            assert max_error(u, exact) <= 1e-8
    assert found >= 5


def test_a_source_that_no_sample_meets():
    def needle(x, y):
        return np.exp(-((x - 0.4137) ** 2 + (y - 0.57) ** 2) / 2e-10)

    problem = sk.Problem(UNIT, source=needle)
    with pytest.warns(sk.AccuracyWarning, match="zero wherever it was sampled.*refine_near"):
        assert not sk.solve(problem).converged
    assert sk.solve(problem, refine_near=[(0.4137, 0.57)])(0.4137, 0.57) > 1e-9
    assert sk.solve(sk.Problem(UNIT)).converged


@pytest.mark.parametrize("poles", [sk.Dirichlet(0), sk.Flux(0)])
def test_the_whole_sphere(poles):
    def exact(x, y):
        return np.cos(y) ** 2 * np.sin(y) * np.cos(2 * x)

    sphere = sk.Rectangle((0, 2 * np.pi), (-np.pi / 2, np.pi / 2), periodic="x")
    metric = sk.diffusion(((lambda x, y: 1 / np.cos(y), 0), (0, lambda x, y: np.cos(y))))
    u = sk.solve(sk.Problem(sphere, metric, lambda x, y: 12 * np.cos(y) * exact(x, y), poles))
    assert max_error(u, exact) <= 1e-8
    assert len(u.tree) < 100


def test_the_axis_of_polar_coordinates():
    def exact(r, angle):
        return r**3 * np.cos(3 * angle)

    disk = sk.Rectangle((0, 1), (0, 2 * np.pi), periodic="y")
    metric = sk.diffusion(((lambda r, angle: r, 0), (0, lambda r, angle: 1 / r)))
    problem = sk.Problem(disk, metric, 0, [sk.Flux(0, where="left"), sk.Dirichlet(exact)])
    assert solved_error(Example(problem, exact), 1e-8) <= 1e-8


@pytest.mark.filterwarnings("ignore::steklov.AccuracyWarning")
@pytest.mark.parametrize(("tol", "most_leaves"), [(1e-11, 500), (1e-13, 2500)])
def test_rounding_beside_thin_leaves_ends_the_refinement(tol, most_leaves):
    def exact(x, y):
        return np.cos(np.pi * y / 2) + np.maximum(x - 0.1234, 0) ** 2.01

    def source(x, y):
        bend = 2.01 * 1.01 * np.maximum(x - 0.1234, 0) ** 0.01
        return np.pi**2 / 4 * np.cos(np.pi * y / 2) - bend

    u = sk.solve(sk.Problem(SQUARE, source=source, boundary=sk.Dirichlet(exact)), tol)
    assert len(u.tree) < most_leaves
    assert max_error(u, exact) <= u.error_estimate < 1e-7


@pytest.mark.parametrize(("place", "level"), [(-1, 0), (0, 100), (0.3, 0)])
def test_the_estimate_at_a_step_in_the_boundary_values(place, level):
    def exact(x, y):
        return level + np.arctan2(y + 1, x - place) / np.pi

    with pytest.warns(sk.AccuracyWarning, match="singular"):
        u = sk.solve(sk.Problem(SQUARE, boundary=sk.Dirichlet(exact)))
    step = 0.5 if place == -1 else 1
    assert max_error(u, exact) <= u.error_estimate <= step / (level + step) * (1 + 1e-9)
