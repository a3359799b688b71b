"""The adaptive loop, and the promise that `converged` makes."""

import numpy as np
import pytest
import steklov as sk
from steklov.gallery import EXAMPLES, max_error, paper_error
from support import UNIT, solved_error

from bench import nist
from bench.jets import Manufactured, cos, exp
from bench.trials import random_trial

LEAVES_AT_1E_8 = {"boundary-layer": 400, "oscillatory": 200, "wave-front": 300}


@pytest.mark.parametrize("name", LEAVES_AT_1E_8)
@pytest.mark.parametrize("tol", [1e-3, 1e-5, 1e-8, 1e-10])
def test_the_papers_problems_meet_the_tolerance(name, tol):
    problem, exact = EXAMPLES[name]()
    u = sk.solve(problem, tol)
    assert u.converged
    assert max_error(u, exact) <= u.error_estimate <= tol
    assert u.history[-1][1:3] == (len(u.tree), u.error_estimate)
    assert tol != 1e-8 or len(u.tree) <= LEAVES_AT_1E_8[name]


@pytest.mark.parametrize(("name", "level", "order"), [("gaussian-source", 5, 28), ("lens", 4, 24)])
def test_the_papers_helmholtz_problems_match_a_finer_mesh(name, level, order):
    problem = EXAMPLES[name]().problem
    fine = sk.Solver(problem, sk.Tree.uniform(problem.domain, level), order=order).solve()
    assert max_error(sk.solve(problem, 1e-5), fine) <= 1e-5
    assert paper_error(sk.solve(problem, 1e-5, strategy="geldermans-gillman"), fine) <= 1e-5


@pytest.mark.parametrize(
    ("name", "most"), [("boundary-layer", 2194), ("oscillatory", 487), ("wave-front", 1405)]
)
def test_the_papers_strategy(name, most):
    problem, exact = EXAMPLES[name]()
    u = sk.solve(problem, 1e-5, strategy="geldermans-gillman")
    assert u.converged
    assert paper_error(u, exact) <= 1e-5
    assert len(u.tree) <= most
    assert u.tree == u.tree.balanced()


def test_the_papers_strategy_goes_on_when_its_worst_leaf_is_at_the_depth_cap():
    problem, exact = EXAMPLES["oscillatory"]()
    u = sk.solve(problem, 1e-5, order=32, strategy="geldermans-gillman")
    assert u.converged
    assert paper_error(u, exact) <= 1e-5


@pytest.mark.parametrize("name", nist.ON_RECTANGLES)
def test_nist_problems(name):
    assert solved_error(nist.ON_RECTANGLES[name](), 1e-6) <= 1e-6


@pytest.mark.parametrize("seed", [*range(36), 117, 129, 247, 254])
def test_random_problems(seed):
    trial = random_trial(seed, threads=None)
    assert trial.converged
    assert trial.error <= trial.tol


def bump(x0, y0, sigma):
    return lambda x, y: exp(((x - x0) * (x - x0) + (y - y0) * (y - y0)) / (-2 * sigma**2))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("datum", ["source", "reaction", "material", "dirichlet", "neumann"])
def test_a_gaussian_a_thousandth_wide_is_found_anywhere(datum, seed):
    x0, y0 = np.random.default_rng(seed).uniform(0.05, 0.95, 2)
    y0 = 0 if datum in ("dirichlet", "neumann") else y0

    def peak(x, y):
        return np.exp(((x - x0) ** 2 + (y - y0) ** 2) / -2e-6)

    problem = {
        "source": sk.Problem(UNIT, source=lambda x, y: np.sin(5 * x) + 1e3 * peak(x, y)),
        "reaction": sk.Problem(UNIT, sk.Operator(c=lambda x, y: x + 1e4 * peak(x, y)), 1),
        "material": sk.Problem(
            UNIT, sk.diffusion(lambda x, y: 1 + 3 * peak(x, y)), 0, sk.Dirichlet(lambda x, y: x)
        ),
        "dirichlet": sk.Problem(UNIT, boundary=sk.Dirichlet(lambda x, y: x + peak(x, y))),
        "neumann": sk.Problem(
            UNIT, source=1, boundary=[sk.Neumann(peak, "bottom"), sk.Dirichlet(0)]
        ),
    }[datum]
    told = sk.solve(problem, 1e-8, refine_near=[(x0, y0)])
    assert max_error(sk.solve(problem, 1e-6), told) <= 1e-6


def test_refine_near_finds_a_smaller_one():
    peak = bump(0.371, 0.5, 1e-6)
    example = Manufactured(lambda x, y: cos(x) + peak(x, y)).example(UNIT)
    u = sk.solve(example.problem, 1e-6, refine_near=[(0.371, 0.5)])
    assert u(0.371, 0.5) == pytest.approx(np.cos(0.371) + 1, abs=2e-6)


@pytest.mark.parametrize("edge", [0.5003, 0.37])
def test_a_jump_in_the_source_is_not_missed_beside_a_leafs_edge(edge):
    walls = [sk.Dirichlet(0, ("left", "right")), sk.Neumann(0)]
    problem = sk.Problem(UNIT, source=lambda x, y: x > edge, boundary=walls)

    def exact(x, y):
        return (x * (1 - edge) ** 2 - np.maximum(x - edge, 0) ** 2) / 2

    assert max_error(sk.solve(problem, 1e-6), exact) <= 1e-6


def test_a_condition_that_changes_in_mid_side():
    def exact(x, y):
        return np.sqrt(x - 0.3 + 1j * y).real

    free = sk.Neumann(0, where=lambda x, y: (y == 0) & (x > 0.3))
    u = sk.solve(sk.Problem(UNIT, boundary=[free, sk.Dirichlet(exact)]), 1e-5)
    assert max_error(u, exact) <= 1e-5
    assert len(u.history) < 10


@pytest.mark.parametrize("order", [8, 16, 30])
@pytest.mark.parametrize("free", [(), ("left", "bottom")])
@pytest.mark.parametrize(("power", "tol"), [(0.15, 3e-2), (0.25, 1e-3)])
def test_very_weak_singularities_in_boundary_data(power, tol, free, order):
    def exact(x, y):
        return ((x + 1j * y) ** power).real

    def slope(x, y, nx, ny):
        return (power * (x + 1j * y) ** (power - 1) * (nx + 1j * ny)).real

    boundary = [*(sk.Neumann(slope, side) for side in free), sk.Dirichlet(exact)]
    u = sk.solve(sk.Problem(UNIT, boundary=boundary), tol, order=order)
    assert max_error(u, exact) <= u.error_estimate


def test_noisy_data_end_the_refinement():
    def exact(x, y):
        return np.sin(3 * x) * np.cos(2 * y)

    def noisy(x, y):
        return exact(x, y).astype(np.float32)

    problem = sk.Problem(UNIT, source=lambda x, y: 13 * noisy(x, y), boundary=sk.Dirichlet(noisy))
    with pytest.warns(sk.AccuracyWarning, match="noisy data"):
        u = sk.solve(problem, 1e-10)
    assert len(u.tree) < 6000
    assert max_error(u, exact) < 1e-6


def test_strong_anisotropy():
    u = sk.solve(sk.Problem(UNIT, sk.Operator(c22=1e-6), 1), 1e-7, max_leaves=2000)
    n = np.arange(1, 200, 2) * np.pi
    layer = 4 / n**3 * np.sin(n / 2) @ np.exp(-n / 10)
    assert u(0.5, 1e-4) == pytest.approx(1 / 8 - layer, abs=1e-8)


def test_a_thin_layer_with_no_sign_of_it_in_the_data():
    walls = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Neumann(0)]
    u = sk.solve(sk.Problem(UNIT, sk.Operator(c11=1e-6, c22=1e-6, c1=1), 0, walls), 1e-8)
    assert max_error(u, lambda x, y: np.exp((x - 1) / 1e-6)) <= 1e-8


def test_pollution_near_a_resonance_is_counted():
    k = np.pi * np.sqrt(130) * (1 + 1e-5)
    assert (
        solved_error(
            Manufactured(lambda x, y: cos(k * (0.6 * x + 0.8 * y)), c=-k * k).example(UNIT),
            1e-6,
            order=10,
        )
        <= 1e-6
    )


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"tol": 1e-16}, "rounding floor"),
        ({"max_leaves": 40}, "max_leaves = 40"),
        ({"max_memory": 1.5e7}, "max_memory"),
    ],
)
def test_a_limit_gives_the_best_so_far_and_says_why(options, reason):
    problem, exact = EXAMPLES["wave-front"]()
    with pytest.warns(sk.AccuracyWarning, match=f"{reason}.*near") as caught:
        u = sk.solve(problem, **{"tol": 1e-10, **options})
    assert caught[0].filename == __file__
    assert not u.converged
    assert max_error(u, exact) <= max(2 * u.error_estimate, 1e-13) < 0.1
    assert len(u.tree) <= options.get("max_leaves", 2000)
    assert u.solver.nbytes <= options.get("max_memory", 1e9)


def test_a_later_solve_says_whether_the_mesh_resolves_it():
    made = Manufactured(lambda x, y: cos(3 * x + y))
    solver = sk.solve(made.example(UNIT).problem, 1e-8).solver
    assert solver.solve(0, sk.Dirichlet(lambda x, y: x * y)).converged
    with pytest.warns(sk.AccuracyWarning, match="does not resolve"):
        v = solver.solve(Manufactured(bump(0.4123, 0.777, 1e-3)).source, 0)
    assert not v.converged
    assert v.error_estimate > 0.1


@pytest.mark.parametrize("strategy", ["auto", "geldermans-gillman"])
def test_a_loop_of_ones_own(strategy):
    problem, exact = EXAMPLES["wave-front"]()
    refiner = sk.Refiner(problem, 1e-7, strategy=strategy)
    solver = sk.Solver(problem, sk.Tree.uniform(UNIT, 1))
    u = solver.solve()
    for _ in range(12):
        solver.update(refiner.split(u.tree, refiner.mark(u)))
        coarse, u = u, solver.solve()
    assert max_error(u, exact) < 1e-5
    assert refiner.compare(coarse, u) < 1e-4


def test_a_stack_of_thin_leaves_does_not_multiply():
    u = sk.solve(sk.Problem(UNIT, source=lambda x, y: x < 0.3), 1e-7, max_leaves=1500)
    m, n = np.ogrid[1:4000, 1:4000:2]
    terms = 8 * (1 - np.cos(0.3 * np.pi * m)) / (np.pi**4 * m * n * (m * m + n * n))
    series = np.sum(terms * np.sin(0.5 * np.pi * m) * np.sin(0.5 * np.pi * n))
    assert u(0.5, 0.5) == pytest.approx(series, abs=3e-9)


def test_rounding_in_boundary_values_near_their_zero_is_not_chased():
    # At the corner this is sin(10π), whose rounding is that of its argument, not of its value.
    problem, exact = EXAMPLES["oscillatory"]()
    u = sk.solve(problem, 1e-12)
    assert u.converged
    assert max_error(u, exact) < 1e-12
    assert len(u.tree) < 800


@pytest.mark.parametrize("height", [1e-12, 1e-11])
@pytest.mark.parametrize("width", [2e-3, 5e-4])
def test_a_faint_narrow_bump_in_boundary_values_is_not_taken_for_rounding(height, width):
    def exact(x, y):
        return 1 + height * width * (y + width) / ((x - 0.37) ** 2 + (y + width) ** 2)

    example = sk.gallery.Example(sk.Problem(UNIT, boundary=sk.Dirichlet(exact)), exact)
    assert solved_error(example, 1e-12) < 1e-12
