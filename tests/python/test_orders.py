"""Leaves that each have their own order."""

import pickle

import numpy as np
import pytest
import steklov as sk
from steklov.gallery import max_error
from support import OPERATORS, UNIT, mixed_conditions, random_tree

from bench import nist
from bench.trials import TRIALS


@pytest.fixture(scope="module")
def corner():
    return sk.solve(nist.reentrant_corner().problem, 1e-8)


@pytest.mark.parametrize("merge", ["dtn", "iti"])
@pytest.mark.parametrize("name", OPERATORS)
def test_the_error_follows_the_lowest_order(name, merge):
    made, tree = OPERATORS[name], random_tree(UNIT, 3)
    problem, exact = made.example(UNIT, mixed_conditions(made))
    extra = np.random.default_rng(0).integers(6, size=len(tree))
    for lowest, limit in ((4, 3e-2), (8, 1e-6), (12, 1e-10)):
        u = sk.Solver(problem, tree, order=lowest + extra, merge=merge).solve()
        assert (u.orders == lowest + extra).all()
        assert u.values.shape == (len(tree), lowest + 5, lowest + 5)
        assert max_error(u, exact) < limit


def test_the_corner_takes_a_third_of_the_unknowns_of_one_order(corner):
    uniform = sk.solve(corner.solver.problem, 1e-8, min_order=16)
    assert max_error(corner, nist.corner_singularity) < 1e-8
    assert corner.unknowns == ((corner.orders - 2) ** 2).sum() <= 21_756
    assert corner.values.shape[1:] == (16, 16)
    assert (uniform.orders == 16).all()


def test_a_new_source_is_checked_against_the_low_orders(corner):
    assert corner.solver.solve(0, sk.Dirichlet(lambda x, y: x * y)).converged
    # A wave that order 16 would hold, on a leaf of a much lower order.
    leaf = np.flatnonzero(corner.orders == 8)[0]
    centre, width = corner.tree.bounds[leaf].mean(axis=1), np.ptp(corner.tree.bounds[leaf, 0])

    def bump(x, y):
        return np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / width**2 * 4) / width**2

    for source in (bump, bump(*corner.solver.points)):
        with pytest.warns(sk.AccuracyWarning, match="does not resolve"):
            u = corner.solver.solve(source)
        assert u.shortfall.reason == "unresolved_data"
        assert np.abs(u.shortfall.places[0] - centre).max() < 10 * width


def test_an_array_source_is_checked_for_what_a_low_order_drops():
    solver = sk.Solver(sk.Problem(UNIT), sk.Tree.uniform(UNIT, 1), order=[16, 16, 5, 16], tol=1e-6)
    x, y = solver.points
    u = solver.solve(np.sin(2 * np.pi * x) * np.sin(3 * np.pi * y), warn=False)
    error = max_error(u, lambda x, y: np.sin(2 * np.pi * x) * np.sin(3 * np.pi * y) / 13 / np.pi**2)
    assert 1e-6 < error < u.error_estimate


def test_an_update_keeps_or_sets_the_orders():
    problem, tree = OPERATORS["collocation"].example(UNIT).problem, sk.Tree.uniform(UNIT, 1)
    solver = sk.Solver(problem, tree, order=[6, 7, 8, 9])
    assert solver.update(tree, [6, 7, 5, 9]).leaves_built == 1
    fresh = sk.Solver(problem, tree, order=[6, 7, 5, 9])
    assert solver.solve().values == pytest.approx(fresh.solve().values, abs=1e-13)
    solver.update(tree.refine([0]))
    assert solver.orders.tolist() == [9, 9, 9, 9, 7, 5, 9]


@pytest.mark.parametrize("name", OPERATORS)
def test_the_transpose_holds_with_mixed_orders(name):
    tree, rng = random_tree(UNIT, 1), np.random.default_rng(1)
    problem = OPERATORS[name].example(UNIT).problem
    inverse = sk.Solver(problem, tree, order=rng.integers(4, 11, len(tree))).as_linear_operator()
    left, right = (rng.standard_normal(size) for size in inverse.shape)
    assert left @ inverse.matvec(right) == pytest.approx(inverse.rmatvec(left) @ right, rel=1e-9)


def test_files_keep_the_orders(corner, tmp_path):
    corner.save(tmp_path / "u.npz")
    for again in (sk.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(corner))):
        assert (again.orders == corner.orders).all()
        assert (again.values == corner.values).all()


# In seeds 13 and 101 the condition changes at the origin, which lies within a cell. In the last
# three, a faint singularity hides under the smooth part's coefficients.
@pytest.mark.parametrize("seed", [*range(1, 6), 13, 101, 40_073, 41_258, 41_315])
def test_random_corners(seed):
    trial = TRIALS["solve-corners"](seed)
    assert trial.converged
    assert trial.error <= trial.tol


@pytest.mark.parametrize("order", [[8, 8, 8], [8, 8, 8, 3], [8, 8, 8, 41], [8, 8, 8, 8.5], []])
def test_bad_orders_are_named(order):
    with pytest.raises(sk.InvalidProblemError, match="order"):
        sk.Solver(sk.Problem(UNIT), sk.Tree.uniform(UNIT, 1), order=order)


def test_smooth_sources_still_fit_the_solver_of_a_loose_tolerance():
    solver = sk.solve(sk.Problem(nist.L_SHAPE, source=1), 1e-3).solver
    assert all(u.converged for u in solver.solve_many([np.add, np.multiply]))
