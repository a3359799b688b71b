"""Materials, unions of rectangles and curved patches."""

import numpy as np
import pytest
import steklov as sk
from steklov.gallery import max_error
from support import OPERATORS, UNIT, random_tree, smooth, solved_error

from bench import nist
from bench.jets import Manufactured, atan, distance, exp, sin
from bench.random_problems import wavy_channel

CURVED = {"disk": sk.Disk(1, (0.2, -0.1)), "annulus": sk.Annulus(0.4, 1), "channel": wavy_channel()}


@pytest.mark.parametrize(
    ("example", "tol"),
    [
        (nist.reentrant_corner(), 1e-8),
        (nist.multiple_difficulties(), 1e-6),
        (nist.kellogg(0.5), 1e-6),
    ],
)
def test_singular_benchmarks(example, tol):
    assert solved_error(example, tol) <= tol


@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_the_hard_kellogg_problem_says_that_it_is_not_solved(tol):
    problem, exact = nist.kellogg(0.1)
    with pytest.warns(sk.AccuracyWarning, match=r"depth limit.*\(0, 0\)"):
        u = sk.solve(problem, tol)
    assert max_error(u, exact) <= u.error_estimate


def test_the_battery_balances_its_heat_and_agrees_with_a_finer_solve():
    u = sk.solve(nist.battery(), 1e-6)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    lost = 0
    for side, (transfer, inflow) in nist.BATTERY_TRANSFER.items():
        axis, end = divmod(("left", "right", "bottom", "top").index(side), 2)
        line = u.tree.domain.bounds[axis, end]
        low, high = u.tree.bounds[u.tree.bounds[:, axis, end] == line, 1 - axis].T
        along = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * nodes
        values = u(line, along) if axis == 0 else u(along, line)
        lost += (high - low) / 2 @ (transfer * values - inflow) @ weights
    assert lost == pytest.approx(6.1 * (21.2 - 1.6), rel=1e-6)
    u = sk.Solution(u.tree, u.values)
    assert max_error(u, sk.Solver(nist.battery(), u.tree, order=20).solve()) <= 1e-6


def test_a_strong_mixed_derivative():
    made = Manufactured(lambda x, y: atan(50 * (distance(x + 0.05, y + 0.05) - 0.7)), c12=0.95)
    u = sk.solve(made.example(UNIT).problem, 1e-8)
    assert max_error(u, made.exact) <= 1e-8
    assert len(u.tree) <= 600


def test_a_jump_on_no_break_line_is_located():
    ends = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Neumann(0)]
    problem = sk.Problem(UNIT, sk.diffusion(lambda x, y: np.where(x < 0.3, 1, 10)), 0, ends)
    with pytest.warns(sk.AccuracyWarning, match=r"a jumps at .*x_breaks=\[0\.3\]"):
        u = sk.solve(problem, 1e-12)
    assert u(0.3, 0.5) == pytest.approx(0.3 / 0.37, abs=1e-6)


def test_a_curved_jump_is_refined_only_so_far():
    a = sk.diffusion(lambda x, y: np.where(np.hypot(x - 0.5, y - 0.5) < 0.3, 1, 10))
    with pytest.warns(sk.AccuracyWarning, match="a jumps at .* Regions.* Patches"):
        assert len(sk.solve(sk.Problem(UNIT, a, 1)).tree) < 4000


def test_a_material_that_jumps_between_patches():
    def ring(inner, outer):
        def turn(s, t):
            return (inner + (outer - inner) * s) * np.exp(2j * np.pi * t)

        return lambda s, t: (turn(s, t).real, turn(s, t).imag)

    pipe = sk.Patches([ring(1, 2), ring(2, 3)])
    a = sk.diffusion(lambda x, y: np.where(np.hypot(x, y) < 2, 1, 10))
    u = sk.solve(sk.Problem(pipe, a, 0, [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right")]), 1e-9)
    assert u(0, -2) == pytest.approx(np.log(2) / (np.log(2) + np.log(1.5) / 10), abs=1e-9)


@pytest.mark.parametrize(
    ("rectangles", "area"),
    [
        ([((0, 3), (0, 0.7)), ((1.1, 0.1 + 0.2 + 1.4), (0.7, 2))], 2.88),  # a T
        (
            [((0, 3), (0, 1)), ((0, 1), (1, 2)), ((2.2, 3), (1, 2)), ((0, 3), (2, 2.3))],
            5.7,
        ),  # a hole
        ([((0, 2), (0, 2)), ((1, 3), (1, 2.5))], 6),  # an overlap
        ([((0, 1), (0, 1)), ((2, 3), (0, 1))], 2),  # two pieces
    ],
)
def test_unions_of_rectangles(rectangles, area):
    domain, made = sk.Rectangles(rectangles), Manufactured(smooth)
    boundary = [made.condition("neumann", where="top"), made.condition("dirichlet")]
    assert solved_error(made.example(domain, boundary), 1e-9) <= 1e-9
    assert sk.solve(sk.Problem(domain, boundary=sk.Dirichlet(1))).integral() == pytest.approx(area)


@pytest.mark.parametrize("name", CURVED)
def test_poisson_and_helmholtz_on_curved_domains(name):
    poisson = Manufactured(lambda x, y: sin(5 * x * y) + exp(x))
    assert solved_error(poisson.example(CURVED[name]), 1e-9) <= 1e-9
    k = 20 * np.pi  # twenty wavelengths across
    waves = Manufactured(lambda x, y: exp(1j * k * (0.8 * x + 0.6 * y)), c=-k * k)
    assert solved_error(waves.example(CURVED[name], waves.condition("impedance", k)), 1e-9) <= 1e-9


@pytest.mark.parametrize("name", CURVED)
@pytest.mark.parametrize("kind", ["strong-mixing", "divergence"])
def test_evaluation_at_physical_points(name, kind):
    domain, made = CURVED[name], OPERATORS[kind]
    boundary = [made.condition("neumann", where=lambda x, y: x < 0.1), made.condition("flux", 1)]
    u = sk.Solver(made.example(domain, boundary).problem, random_tree(domain, 0), order=24).solve()
    x, y = u.tree.grid([-1, -0.3, 0.77, 1])
    assert np.abs(u(x, y) - made.exact(x, y)).max() < 1e-8
    assert np.abs(u.gradient(x, y)[1] - made.normal_derivative(x, y, 0, 1)).max() < 1e-6
    assert np.isnan(u(-0.9, 1.5, outside="nan"))


def test_the_sides_and_the_area_of_an_annulus():
    boundary = [sk.Dirichlet(0, "inner"), sk.Neumann(0.5, "outer")]
    u = sk.solve(sk.Problem(sk.Annulus(1, 2), boundary=boundary), 1e-10)
    assert u.integral() == pytest.approx(np.pi * (4 * np.log(2) - 1.5), rel=1e-10)
    assert np.isnan(u(0.99, 0, outside="nan"))


def square(s, t):
    return s, t


@pytest.mark.parametrize(
    ("maps", "message"),
    [
        ([square, lambda s, t: (1 + np.sin(3 * s), t)], "patch 1 is folded"),
        ([square, lambda s, t: (s + 0.5, t + 0.2)], "patches 0 and 1 overlap"),
        ([square, square], "patches 0 and 1 overlap"),
        ([square, lambda s, t: (s + 1 + 1e-9, t)], "patches 0 and 1 .* nearly meet"),
        ([square, lambda s, t: (s + 1 - 1e-7, t)], "patches 0 and 1"),
        ([square, lambda s, t: (s + 1, t / 2)], "patches 0 and 1"),
        ([lambda s, t: (s * np.cos(t), s * np.sin(t))], "patch 0 collapses"),
        ([lambda s, t: (s, t + abs(s - 0.3))], "patch 0 is not smooth"),
        ([lambda s, t: s], "patch 0"),
    ],
)
def test_patches_that_do_not_fit(maps, message):
    with pytest.raises(sk.InvalidProblemError, match=message):
        sk.Patches(maps)
