"""Fluxes through the boundary, against exact values and the balance with the source."""

import math

import numpy as np
import pytest
import steklov as sk
from pytest import approx  # noqa: PT013
from question_cases import (
    BOTH_FORMS,
    EACH_DIMENSION,
    LINE,
    SQUARE,
    bump,
    corner_problem,
    growth,
    random_tree,
    true_and_estimated,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("domain", [LINE, SQUARE, sk.Disk(2)], ids=["line", "square", "disk"])
@pytest.mark.parametrize(
    "operator",
    [sk.Operator(c11=2), sk.Operator(c12=0.2), sk.diffusion(lambda *at: 1 + at[0] ** 2)],
    ids=["plain", "mixed", "varying"],
)
def test_the_flux_balances_the_source_at_a_loose_tolerance(domain, operator):
    if domain.dimension == 1 and operator.c12:
        operator = sk.Operator()
    u = sk.solve(sk.Problem(domain, operator, bump), 1e-5)
    along_axis = 1 if domain.is_curved else (math.erf(4) + math.erf(6)) / 2
    assert u.flux() == approx(-((along_axis * np.sqrt(np.pi) / 10) ** domain.dimension), rel=1e-11)


@EACH_DIMENSION
@BOTH_FORMS
@pytest.mark.parametrize("seed", range(2))
def test_the_flux_balances_on_any_mesh_with_any_orders(domain, laplacian, seed):
    tree = random_tree(domain, seed)
    orders = np.random.default_rng(seed).integers(5, 9, len(tree))
    solver = sk.Solver(sk.Problem(domain, laplacian, lambda *at: at[0] ** 2), tree, order=orders)
    assert solver.solve().flux() == approx(-1 / 3, rel=1e-12)
    assert solver.solve(2j).flux() == approx(-2j, rel=1e-12)


def test_the_flux_balances_a_reaction_and_a_drift():
    operator = sk.diffusion([[2, 0.9], [0.9, 1]], velocity=(3, 0), reaction=5 + 1j)
    u = sk.solve(sk.Problem(SQUARE, operator, 1), 1e-3)
    assert u.flux() == approx((5 + 1j) * u.integral() - 1, abs=1e-12)


@BOTH_FORMS
@pytest.mark.parametrize("name", ["corner", "crack"])
def test_the_flux_is_accurate_beside_a_singular_point(name, laplacian):
    u = sk.solve(corner_problem(name, laplacian)[0], 1e-5)
    assert u.flux(lambda x, y: (y == 0) & (x > 0)) == approx(-1, abs=1e-7)


@pytest.mark.parametrize("mixing", [0.1, 0.8])
def test_the_flux_is_along_the_conormal(mixing):
    def c11(x, y):
        return 1 + x

    def source(x, y):
        return -(2 + x + 2 * mixing) * growth(x, y)

    problem = sk.Problem(SQUARE, sk.Operator(c11=c11, c12=mixing), source, sk.Dirichlet(growth))
    exact = (2 + mixing) * math.e * (math.e - 1)
    assert sk.solve(problem, 1e-10).flux("right") == approx(exact, rel=1e-9)


def test_a_flux_that_is_given_everywhere_is_returned():
    problem = sk.Problem(SQUARE, source=lambda x, y: np.exp(x), boundary=sk.Flux((1 - math.e) / 4))
    assert sk.solve(problem, 1e-4, order=6).flux("top") == approx((1 - math.e) / 4, rel=1e-9)


def test_modes_and_steps_keep_their_operator():
    problem = sk.Problem(SQUARE, sk.diffusion(3))
    mode = sk.eigs(problem, 1)[1][0]
    assert mode.flux("left") == approx(-12, rel=1e-7)
    assert mode.max() == approx(2, rel=1e-8)
    true, estimated = true_and_estimated(
        mode, lambda x, y: 2 * np.sin(np.pi * x) * np.sin(np.pi * y)
    )
    assert (true <= estimated).all()
    assert estimated.max() < 1e-7

    times = [0, 0.02, 0.2]
    steps = sk.evolve(sk.Problem(LINE, sk.Operator(c11=3)), lambda x: np.sin(np.pi * x), times)
    for t, u in zip(times, steps, strict=True):
        height = math.exp(-3 * np.pi**2 * t)
        assert u.flux() == approx(-6 * np.pi * height, abs=1e-5)
        true, estimated = true_and_estimated(u, lambda x, a=height: a * np.sin(np.pi * x))
        assert (true <= estimated).all()
        assert estimated.max() * height < 2e-6
