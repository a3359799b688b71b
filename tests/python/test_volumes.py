"""Three dimensions, to a tolerance, by the solver that iterates."""

from dataclasses import replace

import numpy as np
import pytest
import steklov as sk
from steklov.gallery import max_error
from support import solved_error

from bench import solids
from bench.jets import Manufactured, cos, exp, sin
from bench.solids import CUBE
from bench.trials import TRIALS

LOWEST = np.sqrt(3) * np.pi  # the cube's first resonance


def bump(x, y, z):
    return np.sin(np.pi * x) * np.sin(np.pi * y) * np.sin(np.pi * z)


@pytest.mark.parametrize(
    ("name", "tol"),
    [("front", 1e-6), ("variable", 1e-6), ("fichera-vertex", 1e-4), ("long-waves", 1e-4)],
)
def test_a_reference_problem(name, tol):
    assert solved_error(solids.EXAMPLES[name](), tol) < tol


def test_the_centre_of_the_cube():
    example = solids.unit_source()
    u = sk.solve(example.problem, 1e-4, order=12)
    assert u.converged
    near_an_edge = np.meshgrid(*[[0, 1e-3, 0.02, 0.3]] * 3)
    assert u(*near_an_edge) == pytest.approx(example.exact(*near_an_edge), abs=1e-4 * 0.056)
    assert u(0.5, 0.5, 0.5) == pytest.approx(0.0562128, abs=1e-7)


@pytest.mark.parametrize("seed", range(1010, 1020))
def test_a_random_problem(seed):
    """These seeds have a domain of each kind."""
    trial = TRIALS["solve-3d"](seed)
    assert trial.converged
    assert not trial.wrong


@pytest.mark.parametrize(
    ("operator", "rate"), [(sk.Operator(c=1e8), 1e4), (sk.diffusion(1e-3, (-1, 0, 0)), 1e3)]
)
def test_a_layer_on_one_wall_is_cut_along_one_axis(operator, rate):
    def exact(x, y, z):
        return 1 - np.exp(-rate * x)

    problem = sk.Problem(CUBE, operator, operator.c, sk.Dirichlet(exact))
    u = sk.solve(problem, 1e-6)
    assert u.converged
    assert max_error(u, exact) < 1e-6
    assert len(u.tree) < 100


def test_the_narrowest_peak_is_found_anywhere():
    rng, width = np.random.default_rng(0), 1 / 50
    for x0, y0, z0 in rng.uniform(0.2, 0.8, (2, 3)):

        def exact(x, y, z, x0=x0, y0=y0, z0=z0):
            return x + exp(((x - x0) ** 2 + (y - y0) ** 2 + (z - z0) ** 2) / (-2 * width**2))

        assert solved_error(Manufactured(exact).example(CUBE), 1e-3, order=12) < 1e-3


def test_a_point_source():
    def exact(x, y, z):
        return 1 / (4 * np.pi * np.sqrt((x - 0.5) ** 2 + (y - 0.5) ** 2 + (z - 0.5) ** 2))

    source = sk.PointSource((0.5, 0.5, 0.5))
    u = sk.solve(sk.Problem(CUBE, source=source, boundary=sk.Dirichlet(exact)), 1e-3, order=8)
    assert u.converged
    x = np.array([0.511, 0.6, 0.95])
    assert u(x, 0.5, 0.502) == pytest.approx(exact(x, 0.5, 0.502), abs=1e-3 * exact(0.51, 0.5, 0.5))


def test_eigenvalues_with_their_multiplicity():
    values, modes = sk.eigs(sk.Problem(CUBE), 4, tol=1e-6)
    assert modes[0].converged
    assert values == pytest.approx(np.pi**2 * np.array([3, 6, 6, 6]), rel=1e-6)


def test_a_mode_decays():
    (u,) = sk.evolve(sk.Problem(CUBE), bump, [0.03], tol=1e-5, order=10)
    assert u.converged
    assert max_error(u, lambda *at: np.exp(-(LOWEST**2) * 0.03) * bump(*at)) < 1e-5


def hard_solver(contrast=1e4, **options):
    """Materials of high contrast, a drift, and thin leaves whose faces hang."""
    domain = sk.Box((0, 1), (0, 1), (0, 1), x_breaks=[0.4], z_breaks=[0.998])
    operator = sk.diffusion(lambda x, y, z: np.where(x < 0.4, contrast, 1 + y * z), (3, 0, 1))
    problem = sk.Problem(domain, operator, 1, [sk.Dirichlet(0, "xmax"), sk.Flux(1, transfer=2)])
    tree = sk.Tree.uniform(domain, 0).refine([0, 3], "y").refine([0])
    return sk.Solver(problem, tree, order=7, **options)


@pytest.mark.parametrize("contrast", [1e-3, 1e4])
def test_the_iteration_and_its_transpose_agree_with_the_merges(contrast):
    iterated, direct = hard_solver(contrast), hard_solver(contrast, merge="dtn")
    u, v = iterated.solve(), direct.solve()
    assert u.values == pytest.approx(v.values, abs=1e-8 * np.abs(v.values).max())
    found, expected = iterated.vjp(u, u.points[0]).a, direct.vjp(v, v.points[0]).a
    assert found == pytest.approx(expected, abs=1e-7 * np.abs(expected).max())


def test_the_threads_change_no_bit():
    one, three = (sk.solve(solids.variable().problem, 1e-4, order=10, threads=n) for n in (1, 3))
    assert np.array_equal(one.values, three.values)


def test_an_update_builds_only_what_is_new():
    problem = solids.variable().problem
    solver = sk.Solver(problem, sk.Tree.uniform(CUBE, 2), order=6)
    report = solver.update(solver.tree.refine([5]))
    assert report.leaves_built == 8
    assert report.merges_built < 30
    fresh = sk.Solver(problem, solver.tree, order=6)
    assert solver.solve().values == pytest.approx(fresh.solve().values, abs=1e-11)


def test_a_new_source_is_checked():
    solver = sk.solve(sk.Problem(CUBE, source=bump), 1e-7).solver
    assert solver.solve(0, lambda x, y, z: x * y * z)(0.5, 0.4, 0.3) == pytest.approx(0.06)
    with pytest.warns(sk.AccuracyWarning):
        assert not solver.solve(lambda x, y, z: np.sin(90 * x * y)).converged


def test_too_little_memory_gives_the_best_answer_or_a_refusal():
    problem, exact = solids.front(50)
    with pytest.warns(sk.AccuracyWarning, match="memory"):
        u = sk.solve(problem, 1e-9, order=10, max_memory=60e6)
    assert u.shortfall.reason == "max_memory"
    assert u.solver.nbytes < 60e6
    assert max_error(u, exact) < min(u.error_estimate, 0.05)
    with pytest.raises(sk.ResourceLimitError):
        sk.Solver(problem, sk.Tree.uniform(CUBE, 4), max_memory=60e6)


@pytest.mark.parametrize("source", [1, lambda x, y, z: x - 0.5], ids=["driven", "not driven"])
def test_a_resonance_is_refused(source):
    with pytest.raises(sk.SingularProblemError, match="resonance"):
        sk.solve(sk.Problem(CUBE, sk.helmholtz(LOWEST), source), 1e-5)


def test_a_resonance_that_the_model_lacks_is_refused():
    """Both the mode and the eigenvalue are exact, but no leaf has constant coefficients."""
    made = Manufactured(
        lambda x, y, z: sin(np.pi * x) * sin(np.pi * y) * sin(np.pi * z),
        c11=lambda x, y, z: 1 + y,
        c=lambda x, y, z: -(np.pi**2) * (3 + y),
    )
    problem = replace(made.example(CUBE).problem, source=1)
    with pytest.raises(sk.SingularProblemError, match="singular"):
        sk.solve(problem, 1e-5, order=12)


@pytest.mark.parametrize("distance", [1e-4, 1e-8])
def test_near_a_resonance_the_mesh_is_not_blamed_for_the_iteration(distance):
    made = Manufactured(lambda x, y, z: exp(x) * cos(y * z), c=-((LOWEST * (1 + distance)) ** 2))
    example = made.example(CUBE)
    assert solved_error(example, 1e-5, max_leaves=8) < 1e-5
