"""The 3D benchmarks' problems are what they claim to be, and their reports catch a miss."""

from itertools import product

import numpy as np
import pytest
import steklov as sk
from scipy.optimize import brentq
from steklov import gallery

from bench import ours, report, solid_suite, solids
from bench.jets import Manufactured, atan, dot, sin
from bench.random_solid_families import (
    random_solid_evolution,
    random_solid_points,
    random_solid_spectrum,
)
from bench.random_solids import random_point, random_solid


def sampled(datum, point):
    return datum(*point) if callable(datum) else datum


def residual(problem, exact, source, point, step):
    """Of the equation at a point, by finite differences, over the sum of its terms' sizes."""
    shifts, operator = step * np.eye(3), problem.operator

    def slope(f, axis):
        h = shifts[axis]
        return lambda p: (8 * (f(p + h) - f(p - h)) - f(p + 2 * h) + f(p - 2 * h)) / (12 * step)

    def u(p):
        return exact(*p)

    terms = [sampled(operator.c, point) * u(point), -source]
    terms += [sampled(getattr(operator, f"c{i + 1}"), point) * slope(u, i)(point) for i in range(3)]
    for i, j in product(range(3), repeat=2):
        a = getattr(operator, f"c{min(i, j) + 1}{max(i, j) + 1}")

        def flux(p, a=a, j=j):
            return sampled(a, p if operator.divergence_form else point) * slope(u, j)(p)

        terms.append(-slope(flux, i)(point))
    rounding = 1e-9 * abs(sampled(operator.c11, point) * u(point)) / step**2
    return abs(sum(terms)) / (np.abs(terms).sum() + rounding + 1e-30)


def place_and_step(domain, seed=0):
    return random_point(np.random.default_rng(seed), domain), 1e-4 * np.ptp(domain.bounds, 1).max()


@pytest.mark.parametrize("name", solids.EXAMPLES)
def test_a_reference_solution_meets_its_equation(name):
    problem, exact = solids.EXAMPLES[name]()
    for seed in range(3 if exact else 0):
        point, step = place_and_step(problem.domain, seed)
        assert residual(problem, exact, sampled(problem.source, point), point, step) < 1e-5


def test_the_series_of_the_cube():
    exact = solids.unit_source().exact
    k = np.pi * np.arange(1, 200, 2)
    decay = np.hypot.outer(k, k)
    for x, y, z in [(0.5, 0.5, 0.5), (0.01, 0.3, 0.4)]:
        # The cube's solution is that of the square, less what the two ends take away.
        sides = np.cosh(k * (y - 0.5)) / np.cosh(k / 2) * 4 / k**3 * np.sin(k * x)
        plane = x * (1 - x) / 2 - sides.sum()
        ends = (np.exp(-decay * z) + np.exp(decay * (z - 1))) / (1 + np.exp(-decay)) / decay**2
        expected = plane - 16 * (np.sin(k * x) / k) @ ends @ (np.sin(k * y) / k)
        assert exact(x, y, z) == pytest.approx(expected, abs=1e-14)
    assert exact(0.5, 0.5, 0.5) == pytest.approx(0.0562128, abs=5e-8)
    assert exact(np.array([0, 1]), 0.3, 1e-3) == pytest.approx(0, abs=1e-14)


def test_the_data_of_the_waves_the_molecule_and_the_ball():
    problem, exact = solids.waves(3)
    u = sk.Solver(problem, sk.Tree.uniform(problem.domain, 1), order=10).solve()
    assert gallery.max_error(u, exact) < 5e-3
    points = np.random.default_rng(0).uniform(0.3, 0.6, (3, 100))
    every_atom = np.exp(-45 * np.square(points.T[:, None] - solids.atoms()).sum(axis=2)).sum(axis=1)
    assert solids.poisson_boltzmann().problem.source(*points) == pytest.approx(
        every_atom, abs=1e-12
    )
    root = brentq(lambda k: np.tan(k) - k, 4, 4.6, xtol=1e-15)
    assert solids.BALL_EIGENVALUES[1] == pytest.approx(root**2, rel=1e-14)


@pytest.mark.parametrize("seed", range(30))
def test_a_random_solution_meets_its_equation_and_its_periods(seed):
    problem, exact = random_solid(seed).example
    point, step = place_and_step(domain := problem.domain)
    assert residual(problem, exact, problem.source(*point), point, step) < 1e-4
    for axis in getattr(domain, "periodic", None) or "":
        moved = point + np.ptp(domain.bounds, axis=1) * (np.array([*"xyz"]) == axis)
        for function in (exact, problem.source):
            assert function(*moved) == pytest.approx(function(*point), rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_greens_function_meets_its_equation_and_has_its_strength(seed):
    case = random_solid_points(seed)
    point, step = place_and_step(domain := case.problem.domain)
    assert residual(case.problem, case.exact, 0, point, step) < 1e-4
    if seed in (0, 5, 6, 11):
        u = sk.Solver(case.problem, sk.Tree.uniform(domain, 2), order=6).solve()
        at = np.reshape(sk.Tree.uniform(domain, 0).grid([-0.8, 0, 0.8]), (3, -1))
        assert np.median(np.abs(u(*at) / case.exact(*at) - 1)) < 0.02


@pytest.mark.parametrize("seed", range(10))
def test_an_evolution_meets_its_equation(seed):
    case, (t, *_), _ = random_solid_evolution(seed)
    (point, step), dt = place_and_step(case.problem.domain), 1e-6 * case.end
    rate = (case.exact(*point, t + dt) - case.exact(*point, t - dt)) / (2 * dt)
    source = case.problem.source(*point, t=t) if callable(case.problem.source) else 0
    source -= case.options.get("capacity", 1) * rate
    assert residual(case.problem, lambda *p: case.exact(*p, t), source, point, step) < 1e-4
    assert sampled(case.initial, point) == pytest.approx(case.exact(*point, 0))


@pytest.mark.parametrize("seed", range(6))
def test_a_spectrum_has_the_eigenvalue_that_inverse_iteration_finds(seed):
    case, _ = random_solid_spectrum(seed)
    domain = case.problem.domain
    value = case.values[np.argsort(np.abs(case.values))[1]]
    shift = value + 0.02 * abs(value)
    operator = sk.Operator(**vars(case.problem.operator) | {"c": -shift})
    problem = sk.Problem(domain, operator, 0, case.problem.boundary)
    solver = sk.Solver(problem, sk.Tree.uniform(domain, 0 if domain.is_curved else 1), order=8)
    vector = np.random.default_rng(0).random(solver.points[0].shape)
    for _ in range(8):
        old, vector = vector, solver.solve(vector).on_grid(solver.tree, solver.nodes)
    found = shift + np.vdot(vector, old) / np.vdot(vector, vector)
    assert np.abs(case.values - found).min() < 2e-3 * abs(value)


def test_the_variable_source_is_the_one_that_differentiation_gives():
    def u(*point):
        offsets = [x + 0.05 for x in point]
        return atan(10 * (dot(offsets, offsets) ** 0.5 - 0.7))

    a = dict.fromkeys(("c11", "c22", "c33"), lambda x, y, z: 2 + sin(4 * x + 3 * y * z))
    points = np.random.default_rng(0).random((3, 50))
    expected = Manufactured(u, **a, divergence_form=True).source(*points)
    assert solids.variable().problem.source(*points) == pytest.approx(expected, rel=1e-11)


def test_the_largest_error_is_found_in_any_leaf_and_against_a_solution():
    tree = ours.lattice(6)
    ones = sk.Solution(tree, np.ones((216, 5, 5, 5)))
    assert gallery.max_error(ones, lambda x, y, z: 1 + (x + y + z > 2.2)) == pytest.approx(0.5)
    assert gallery.max_error(ones, 4 * ones) == pytest.approx(0.75)
    assert np.isnan(gallery.max_error(ones, lambda x, y, z: np.where(x > 0.7, np.nan, 1)))


def test_a_lattice_counts_each_face_once():
    record = ours.on_lattice("front", 3, 6, 1)
    assert (record["leaves"], record["unknowns"]) == (27, 27 * 4**3 + 108 * 4**2)
    assert record["error"] < 0.05


def test_the_report_fits_powers_and_names_what_failed():
    good = {"tol": 1e-6, "converged": True, "error": 1e-7, "seconds": 2.0, "peak_bytes": 5e8}
    results = {
        "3d/adaptive/front/1e-06": good,
        "3d/adaptive/variable/1e-06": good | {"error": 2e-6},
        "3d/adaptive/unit-source/1e-06": good | {"converged": False},
        "3d/adaptive/waves/1e-05": {"failed": "no memory"},
        "3d/ngsolve/front/hexahedra": {"seconds": 86.0, "error": 1e-6, "peak_bytes": 7e9},
    }
    for n in solid_suite.SIDES:
        results[f"3d/scaling/front/{n**3}"] = {"unknowns": n, "seconds": n**1.25, "peak_bytes": n}
    text = report.solid_tables(results)
    assert "| 2 | 43 |" in text
    assert "| 1.25 | 1 |" in text
    failed = [failure.split("/")[2] for failure in solid_suite.failures(results)]
    assert failed == ["variable", "unit-source", "waves"]
    assert [*solid_suite.matching(solid_suite.ROWS, "front/1e-06")] == ["3d/adaptive/front/1e-06"]
