"""Point sources, against Green's functions."""

import pickle

import numpy as np
import pytest
import steklov as sk
from steklov import PointSource

from bench.trials import point_trial

SQUARE = sk.Rectangle((0, 1), (0, 1))
LINE = sk.Interval((0, 1))


def logarithm(x, y, at):
    return -np.log(np.hypot(x - at[0], y - at[1])) / (2 * np.pi)


def free_space(at):
    return sk.Dirichlet(lambda x, y: logarithm(x, y, at))


def error_beyond(u, exact, at, radius=0.01):
    beyond = np.sqrt(sum((x - x0) ** 2 for x, x0 in zip(u.points, at, strict=True))) >= radius
    truth = exact(*(x[beyond] for x in u.points))
    return np.abs(u.values[beyond] - truth).max() / np.abs(truth).max()


@pytest.mark.parametrize("tol", [1e-8, 1e-10])
def test_greens_function_of_the_disk(tol):
    def exact(x, y):
        z, z0 = x + 1j * y, 0.3 + 0.2j
        return -np.log(np.abs((z - z0) / (1 - z0.conjugate() * z))) / (2 * np.pi)

    u = sk.solve(sk.Problem(sk.Disk(), source=PointSource((0.3, 0.2))), tol)
    assert u.converged
    assert len(u.tree) < 300
    assert error_beyond(u, exact, (0.3, 0.2), radius=0.02) <= tol
    assert u.integral() == pytest.approx((1 - 0.13) / 4, abs=tol)


# Layers, a periodic side, a line, an oblique operator, an insulated disk and the tip of a wedge.
@pytest.mark.parametrize("seed", [4, 7, 8, 12, 23, 36])
def test_a_random_problem(seed):
    trial = point_trial(seed)
    assert trial.converged
    assert trial.error <= trial.tol


@pytest.mark.parametrize(("at", "images"), [((0.4, 0), 2), ((0, 0), 4)])
def test_a_source_on_a_flux_boundary_gives_the_domain_its_whole_strength(at, images):
    def exact(x, y):
        return images * logarithm(x, y, at)

    walls = ("bottom", "left") if images == 4 else "bottom"
    boundary = [sk.Neumann(0, where=walls), sk.Dirichlet(exact)]
    u = sk.solve(sk.Problem(SQUARE, source=PointSource(at), boundary=boundary), 1e-7)
    assert u.converged
    assert error_beyond(u, exact, at) <= 1e-7


def test_a_narrow_feature_of_a_coefficient_at_the_point_is_found():
    at = (0.37, 0.41)

    def a(x, y):
        return 1 + np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2) / 1e-14)

    problem = sk.Problem(SQUARE, sk.Operator(c11=a, c22=a), PointSource(at, 2), free_space(at))
    u = sk.solve(problem, 1e-4, order=12)
    assert u.converged
    assert error_beyond(u, lambda x, y: logarithm(x, y, at), at) <= 1e-4


def test_a_moved_point_is_reported_and_can_be_refined_for():
    first, moved = (0.3, 0.6), (0.7, 0.2)
    solver = sk.solve(sk.Problem(SQUARE, source=PointSource(first)), 1e-6).solver
    with pytest.warns(sk.AccuracyWarning, match="tree=solver.tree"):
        same, other = solver.solve_many(
            [PointSource(first, 1j), PointSource(moved)], [None, free_space(moved)]
        )
    assert same.converged
    assert same(0.8, 0.8) == pytest.approx(1j * solver.solve()(0.8, 0.8))
    assert other.shortfall.reason == "unresolved_data"
    problem = sk.Problem(SQUARE, source=PointSource(moved), boundary=free_space(moved))
    u = sk.solve(problem, 1e-6, tree=solver.tree)
    assert error_beyond(u, lambda x, y: logarithm(x, y, moved), moved) <= 1e-6


def test_a_solver_that_collocates_takes_points_among_other_sources():
    at = (0.31, 0.22)
    solver = sk.Solver(sk.Problem(SQUARE), sk.Tree.uniform(SQUARE, 3))
    before, plain = solver.nbytes, solver.solve(1)
    first, u, last = solver.solve_many([1, PointSource(at), 1], [None, free_space(at), None])
    assert u(0.9, 0.8) == pytest.approx(logarithm(0.9, 0.8, at), abs=1e-10)
    assert np.array_equal(first.values, plain.values)
    assert np.array_equal(last.values, plain.values)
    assert solver.nbytes > before
    with pytest.raises(sk.InvalidProblemError, match="point source"):
        solver.vjp(u, 1)
    solver.update(solver.tree.refine([0]))
    assert solver.solve(PointSource(at)).tree == solver.tree


def test_in_a_volume():
    at, box = (0, 0, 0), sk.Box((0, 1), (0, 1), (0, 1))

    def exact(x, y, z):
        return 1 / (4 * np.pi * np.sqrt(x**2 + y**2 + z**2))

    # The walls are planes of symmetry for a source in their corner, which has seven images.
    boundary = [sk.Neumann(0, where=("xmin", "ymin", "zmin")), sk.Dirichlet(exact)]
    problem = sk.Problem(box, source=PointSource(at, 1 / 8), boundary=boundary)
    tree = sk.Tree.uniform(box, 1).refine([0]).refine([0]).refine([0])
    assert error_beyond(sk.Solver(problem, tree, order=8).solve(), exact, at, 0.6) < 1e-3


def test_sources_must_balance_where_nothing_fixes_the_level():
    ring = sk.Interval((0, 1), periodic="x")
    u = sk.solve(sk.Problem(ring, source=PointSource(0) - 1))
    assert error_beyond(u, lambda x: (x - 0.5) ** 2 / 2 - 1 / 24, (0,)) <= 1e-8
    source = PointSource((0.3, 0.4)) - PointSource((0.7, 0.4), 0.999)
    insulated = sk.Problem(SQUARE, source=source, boundary=sk.Neumann(0))
    with pytest.raises(sk.SingularProblemError, match=r"imbalance is 0\.001"):
        sk.solve(insulated)
    with pytest.raises(sk.SingularProblemError, match=r"imbalance is 0\.001"):
        sk.Solver(insulated, sk.Tree.uniform(SQUARE, 1)).solve()


def ramp(x):
    return 6 * x


@pytest.mark.parametrize(
    ("source", "strength", "level", "slope"),
    [
        (sum([PointSource(0.25), PointSource((0.25,), 2)]), 3, 0, 0),
        (2 - PointSource(0.25) / 2, -0.5, 2, 0),
        (ramp + np.float64(3) * PointSource(0.25) + 1, 3, 1, 1),
        (-2j * (PointSource(0.25) - ramp + 1 - ramp), -2j, -2j, 4j),
    ],
)
def test_arithmetic(source, strength, level, slope):
    def exact(x):
        green = np.minimum(x, 0.25) * (1 - np.maximum(x, 0.25))
        return strength * green + level * x * (1 - x) / 2 + slope * (x - x**3)

    u = sk.solve(pickle.loads(pickle.dumps(sk.Problem(LINE, source=source))), 1e-10)
    assert error_beyond(u, exact, (0.25,)) <= 1e-10


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sk.Problem(sk.Disk(), source=PointSource((0.8, 0.8))), "outside the domain"),
        (lambda: sk.Problem(SQUARE, source=1 + PointSource(0.5)), "domain is in 2D"),
        (lambda: sk.Problem(LINE, source=[PointSource(0.5)]), "sum"),
        (lambda: sk.Problem(LINE, source={"core": PointSource(0.5)}), "whole source"),
        (lambda: PointSource((0.5, np.nan)), "finite"),
        (lambda: PointSource(0.5, ramp), "strength"),
        (lambda: PointSource(0.5) * ramp, "factor"),
        (lambda: np.ones(3) + PointSource(0.5), "can be added"),
        (lambda: sk.diffusion(1 + PointSource(0.5)), "a cannot have a PointSource"),
        (lambda: sk.helmholtz(2, PointSource(0.5)), "c cannot have a PointSource"),
        (lambda: sk.Neumann(PointSource(0)), "cannot have a PointSource"),
        (lambda: sk.solve(sk.Problem(SQUARE, source=PointSource((1, 0.3)))), "no effect"),
        (lambda: sk.solve(sk.Problem(sk.Disk(), source=PointSource((0.6, 0.8)))), "no effect"),
        (lambda: sk.evolve(sk.Problem(LINE, source=PointSource(0.5)), 0, [1]), "evolve"),
        (
            lambda: sk.solve(
                sk.Problem(SQUARE, source=PointSource((0.5, 0.5))), strategy="geldermans-gillman"
            ),
            "default strategy",
        ),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(sk.InvalidProblemError, match=words):
        call()
