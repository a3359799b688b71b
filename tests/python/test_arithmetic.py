"""Sums and multiples of solutions."""

import math

import numpy as np
import pytest
import steklov as sk
from pytest import approx  # noqa: PT013
from question_cases import (
    EACH_DIMENSION,
    ELL,
    LINE,
    SQUARE,
    bump,
    corner_problem,
    growth,
    harmonic,
    interpolant,
    power,
    random_tree,
    solved_wall,
    true_and_estimated,
)

pytestmark = pytest.mark.filterwarnings("error")


@EACH_DIMENSION
@pytest.mark.parametrize("seed", range(3))
def test_sums_are_exact_on_different_meshes_and_orders(domain, seed):
    rng = np.random.default_rng(seed)
    u, v = (
        sk.Solution(tree, rng.standard_normal(tree._grid_shape(order)))
        for tree, order in ((random_tree(domain, seed), 5), (random_tree(domain, seed + 9), 8))
    )
    at = rng.random((domain.dimension, 200))
    w = 1 - np.float64(2) * u + v / 4 - (-u) * np.complex128(1j) + np.int64(3) - v
    assert w(*at) == approx(4 + (1j - 2) * u(*at) - 0.75 * v(*at), abs=1e-12)
    assert sum([u, v, u])(*at) == approx(2 * u(*at) + v(*at), abs=1e-12)


def test_a_sum_claims_no_more_than_is_known():
    problem, exact = corner_problem("corner", sk.Operator())
    u, v = sk.solve(problem, 1e-2), sk.solve(problem, 1e-5)
    assert ((-3 * u).converged, (-3 * u).error_estimate) == (True, u.error_estimate)
    assert (u - v).error_estimate > 1
    assert (u - u).error_estimate > 1
    for w, truth in (
        (u + v, lambda x, y: 2 * exact(x, y)),
        (u - 0.6, lambda *at: exact(*at) - 0.6),
    ):
        true, estimated = true_and_estimated(w, truth)
        assert not w.converged
        assert true.max() <= w.error_estimate < 0.05
        assert (true <= estimated).all()
    with pytest.warns(sk.AccuracyWarning):
        missed = sk.solve(problem, 1e-9, max_leaves=20)
    assert (v + missed).shortfall == missed.shortfall


def test_the_flux_of_a_sum_is_the_sum_of_the_fluxes():
    u = sk.solve(sk.Problem(SQUARE, source=bump), 1e-4)
    v = sk.solve(sk.Problem(SQUARE, sk.diffusion(1), 1), 1e-4)
    expected = 3 * u.flux("top") - v.flux("top") / 2
    assert (2 * u - v / 2 + 7 + u).flux("top") == approx(expected, rel=1e-12)
    other = sk.solve(sk.Problem(SQUARE, sk.diffusion(2), 1), 1e-4)
    with pytest.raises(sk.InvalidProblemError, match="different second-order terms"):
        (v - other).flux()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (sk.Interval((0, 1), x_breaks=[0.3]), sk.Interval((0, 1), x_breaks=[0.45])),
        (
            sk.Rectangle((0, 1), (0, 1), x_breaks=[0.3], periodic="y"),
            sk.Rectangle((0, 1), (0, 1), x_breaks=[0.45], y_breaks=[0.7]),
        ),
        (sk.Box(*[(0, 1)] * 3, x_breaks=[0.3]), sk.Box(*[(0, 1)] * 3, x_breaks=[0.45])),
        (
            sk.Rectangles([((0, 0.3), (0, 1)), ((0.3, 1), (0, 0.5))]),
            sk.Rectangles([((0, 0.45), (0, 0.5)), ((0.45, 1), (0, 0.5)), ((0, 0.3), (0.5, 1))]),
        ),
    ],
    ids=["line", "rectangle", "box", "rectangles"],
)
def test_a_sum_keeps_the_kinks_at_the_breaks_of_both(first, second):
    u = interpolant(random_tree(first, 0, 2), lambda *at: abs(at[0] - 0.3) * at[-1], 6)
    v = interpolant(random_tree(second, 1, 2), lambda *at: abs(at[0] - 0.45), 5)
    w, at = u - v, (u - v).tree.grid([-0.99, 0.2, 0.99])
    assert w(*at) == approx(abs(at[0] - 0.3) * at[-1] - abs(at[0] - 0.45), abs=1e-13)
    assert w.error_estimate < 1e-11
    assert w.boundary_integral(1, "xmin") == approx(1)
    assert set(w.tree.domain.sides) == set(second.sides)


def test_a_sum_follows_a_graded_mesh_into_other_cells():
    def solved(breaks):
        domain = sk.Rectangle((0, 1), (0, 1), x_breaks=breaks)
        return sk.solve(sk.Problem(domain, boundary=sk.Dirichlet(power(1 / 2))), 1e-4)

    u, v = solved([0.3]), solved([0.7])
    w, at = u - v, u.tree.grid([-0.7, 0.4])
    assert w(*at) == approx(u(*at) - v(*at), abs=1e-4)
    assert w.flux("right") == approx(0, abs=1e-6)


def test_a_sum_of_straight_and_mapped_cells():
    layered = solved_wall()
    plain = interpolant(sk.Tree.uniform(sk.Rectangle((0, 2), (0, 1)), 1), harmonic)
    w = plain + layered
    assert w.integral(region="brick") == approx(4.5 + (math.e - 1) * (1 - math.cos(1)), rel=1e-11)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (LINE, "in 2D and the other in 1D"),
        (sk.Rectangle((0, 1), (0, 2)), "different bounds"),
        (sk.Rectangle((-1, 1), (-1, 1)), "differ in size"),
        (sk.Rectangles([((-1, 1), (0, 1)), ((0, 1), (-1, 0))]), "is in one, but not in"),
    ],
)
def test_solutions_on_different_shapes_do_not_combine(other, message):
    u, v = (interpolant(sk.Tree.uniform(domain, 0), growth) for domain in (ELL, other))
    with pytest.raises(sk.InvalidProblemError, match=message):
        u - v


def test_other_operands_are_refused():
    layered = solved_wall()
    with pytest.raises(TypeError, match="product or quotient"):
        layered * layered
    with pytest.raises(TypeError, match="a number or another Solution"):
        np.ones(3) * layered
    with pytest.raises(ZeroDivisionError):
        layered / 0
