"""Integrals and extremes, against exact values."""

import math
import pickle

import numpy as np
import pytest
import steklov as sk
from numpy.polynomial import Chebyshev
from pytest import approx  # noqa: PT013
from question_cases import (
    CUBE,
    LINE,
    SQUARE,
    growth,
    harmonic,
    interpolant,
    random_tree,
    solved_wall,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("domain", "factor"), [(LINE, 1j), (SQUARE, 2 - 1j), (CUBE, 1)])
def test_integrals_of_the_solution_and_its_gradient(domain, factor):
    d = domain.dimension
    u = interpolant(random_tree(domain, d), lambda *at: factor * growth(*at), 14)
    squares = abs(factor) ** 2 * ((math.e**2 - 1) / 2) ** d
    assert u.integral(lambda *at, u: u) == approx(factor * (math.e - 1) ** d, rel=1e-13)
    energy = u.integral(lambda *at, du: (abs(du) ** 2).sum(axis=0))
    assert type(energy) is float
    assert energy == approx(d * squares, rel=1e-12)
    face = factor * (math.e - 1) ** (d - 1)
    assert u.boundary_integral() == approx(d * (1 + math.e) * face, rel=1e-13)
    outward = u.boundary_integral(lambda *at, du, nx: du[0] * nx, ("xmin", "xmax"))
    assert outward == approx((math.e - 1) * face, rel=1e-11)


@pytest.mark.parametrize("seed", range(3))
def test_the_divergence_theorem_on_curved_cells(seed):
    u = interpolant(random_tree(sk.Annulus(0.5, 1.5), seed, 6), harmonic, 24)
    inside = u.integral(lambda x, y, u, du: u + y * du[1] + 2 * x * y)
    around = u.boundary_integral(lambda x, y, u, nx, ny: x * x * y * nx + y * u * ny)
    assert inside == approx(around, abs=1e-11)
    assert u.boundary_integral(1, "inner") == approx(np.pi, rel=1e-13)
    assert u.integral(lambda x, y: x * x) == approx(np.pi * (1.5**4 - 0.5**4) / 4, rel=1e-13)


@pytest.mark.parametrize(
    ("domain", "f", "exact"),
    [
        (LINE, lambda x: np.log(x), -1),
        (LINE, lambda x: x > 1 / 3, 2 / 3),
        (LINE, lambda x, du: du**2, 0),
        (LINE, lambda x: math.cos(x), math.sin(1)),
        (SQUARE, lambda x, y: np.exp(-1e5 * ((x - 0.37) ** 2 + (y - 0.6) ** 2)), np.pi / 1e5),
        (SQUARE, lambda x, y: 1 / np.hypot(x, y), 2 * math.asinh(1)),
        (SQUARE, lambda x, y: np.hypot(x - 0.5, y - 0.45) < 0.05, np.pi / 400),
        (CUBE, lambda x, y, z: abs(z - 0.3), 0.29),
    ],
)
def test_rough_integrands(domain, f, exact):
    u = interpolant(sk.Tree.uniform(domain, 0), lambda *at: 0 * at[0] + 1, 6)
    assert u.integral(f) == approx(exact, rel=1e-10, abs=1e-20)


def test_the_norm_of_an_error_near_rounding_gives_no_warning():
    u = interpolant(sk.Tree.uniform(SQUARE, 1), harmonic)
    assert u.integral(lambda x, y, u: (u - harmonic(x, y)) ** 2) < 1e-28


def test_what_vanishes_on_the_boundary_gives_no_warning():
    u = interpolant(sk.Tree.uniform(SQUARE, 2), lambda x, y: np.sin(np.pi * x) * np.cos(np.pi * y))
    assert u.boundary_integral(where="left") == approx(0, abs=1e-15)
    assert u.boundary_integral(lambda x, y, du: abs(du[1]), "top") == approx(0, abs=1e-11)


def test_an_integral_that_does_not_exist_warns():
    u = interpolant(sk.Tree.uniform(LINE, 0), growth)
    with pytest.warns(sk.AccuracyWarning, match="did not settle"):
        u.integral(lambda x: 1 / x)


def test_a_function_may_write_to_its_arguments():
    def doubled(x, y, u):
        x *= 0
        u *= 2
        return u

    u = interpolant(sk.Tree.uniform(SQUARE, 0), growth)
    assert u.integral(doubled) == approx(2 * (math.e - 1) ** 2)


def test_regions_and_named_sides():
    layered = solved_wall()
    assert layered.integral(region="brick") == approx(4.5)
    assert layered.integral(1, ("brick", "soft foam")) == approx(2)
    dissipation = {"brick": lambda x, y, du: 4 * du[0] ** 2, "soft foam": 16}
    assert layered.integral(dissipation) == approx(20)
    assert layered.boundary_integral(where="warm") == approx(5)
    assert [layered.flux(side) for side in ("warm", "cold", "outer")] == approx(
        [4, -4, 0], abs=1e-9
    )


def test_a_predicate_selects_a_part_of_the_boundary():
    u = sk.solve(sk.Problem(SQUARE, boundary=sk.Dirichlet(harmonic)), 1e-11)
    assert u.flux(lambda x, y: (x == 1) & (y < 0.3)) == approx(math.e * (1 - math.cos(0.3)), 1e-10)
    assert u.boundary_integral(1, lambda x, y, ny: ny > 0.5) == approx(1, rel=1e-13)
    assert u.boundary_integral(1, lambda x, y: np.isclose(x, 1)) == approx(1, rel=1e-13)
    assert u.boundary_integral(1, lambda x, y: x > 0.999) == approx(1.002, rel=1e-11)
    root = u.boundary_integral(lambda x, y: np.sqrt(x - 0.3), lambda x, y: (x > 0.3) & (y == 0))
    assert root == approx(0.7**1.5 / 1.5, rel=1e-10)
    with pytest.warns(sk.AccuracyWarning, match="where is false"):
        assert u.flux(lambda x, y: x > 2) == 0


def test_a_predicate_cuts_a_disk_out_of_a_face():
    u = interpolant(sk.Tree.uniform(CUBE, 0), growth, 6)
    area = u.boundary_integral(1, lambda x, y, z: (z == 1) & (np.hypot(x, y) < 0.2))
    assert area == approx(np.pi / 100, rel=1e-9)


def test_a_periodic_side_is_no_boundary():
    ring = sk.Rectangle((0, 3), (0, 1), periodic="x")
    assert interpolant(sk.Tree.uniform(ring, 1), growth).boundary_integral(1) == approx(6)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda u: u.integral(region="brik"), "'brik' is no region.*'brick', 'soft foam'"),
        (lambda u: u.integral(region=3), "region must be"),
        (lambda u: u.flux("hot"), "hot.*warm.*cold"),
        (lambda u: u.boundary_integral(where=()), "where must be"),
        (lambda u: u.integral({"brick": 1}), "no entry for the region 'soft foam'"),
        (lambda u: u.integral(u.values), "not an array"),
        (lambda u: u.integral(lambda x, u: u), r"function of \(x, y\)"),
        (lambda u: u.integral(lambda x, y, nx: nx), "perhaps of u or du"),
        (lambda u: u.integral(lambda x, y: np.log(x - 1)), r"f is nan at \("),
        (lambda u: u.error(3, 0), "outside the domain"),
        (lambda u: (1j * u).max(), "complex solution has no max"),
        (lambda u: u * np.nan, "finite number"),
        (lambda u: u * 1e308, "not finite"),
        (lambda u: pickle.loads(pickle.dumps(u)).flux(), "needs the operator.*unpickled"),
    ],
)
def test_what_is_refused_is_named(ask, message):
    layered = solved_wall()
    with pytest.raises(sk.InvalidProblemError, match=message):
        ask(layered)


@pytest.mark.parametrize("seed", range(20))
def test_the_extremes_of_a_random_polynomial(seed):
    rng = np.random.default_rng(seed)
    domain = (LINE, SQUARE, CUBE)[seed % 3]
    factors = [Chebyshev(rng.standard_normal(9), domain=[0, 1]) for _ in range(domain.dimension)]
    candidates = 1
    for p in factors:
        turns = np.append(p.deriv().roots().real.clip(0, 1), [0, 1])
        candidates = np.multiply.outer(candidates, p(turns))

    def product(*at):
        return math.prod(p(x) for p, x in zip(factors, at, strict=True))

    u = interpolant(random_tree(domain, seed, seed % 4), product, 9)
    assert (u.min(), u.max()) == approx((candidates.min(), candidates.max()), rel=1e-12)


def test_the_extremes_on_a_curved_edge_on_a_ridge_and_of_a_constant():
    tree = sk.Tree.uniform(sk.Disk(), 1)
    assert interpolant(tree, lambda x, y: 3 * x + 4 * y).min() == approx(-5, rel=1e-13)
    assert interpolant(tree, lambda x, y: 1 - (x - 0.3 * y - 0.1) ** 2).max() == approx(1, 1e-13)
    assert interpolant(tree, lambda x, y: 0 * x + 2).min() == 2
