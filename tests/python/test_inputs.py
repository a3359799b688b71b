"""Inputs that trip other solvers, and inputs that are wrong."""

import math

import numpy as np
import pytest
import steklov as sk
from steklov.gallery import max_error
from support import UNIT, solved_error

from bench.jets import Manufactured, cos, exp, sin


def test_a_jump_between_sides():
    problem = sk.Problem(UNIT, boundary=[sk.Dirichlet(1, "left"), sk.Dirichlet(0)])
    with pytest.warns(sk.AccuracyWarning, match=r"\(0, 0\) and \(0, 1\)"):
        u = sk.solve(problem, 1e-9)
    assert not u.converged
    assert u(0.5, 0.5) == pytest.approx(0.25, abs=1e-9)


def test_neumann_data_take_no_scale_factor():
    made = Manufactured(lambda x, y: sin(x / 3) * cos(y))
    boundary = [made.condition("dirichlet", where="left"), made.condition("neumann")]
    assert solved_error(made.example(sk.Rectangle((0, 7), (-2, 1)), boundary), 1e-9) <= 1e-9


@pytest.mark.parametrize("form", [False, True])
@pytest.mark.parametrize(
    ("width", "offset", "factor"),
    [(25e-9, 0, 1), (1, 1e6, 1), (1, 0, 1e-20), (1, 0, -1), (1e9, 0, 1e100)],
)
def test_scales_offsets_and_signs(width, offset, factor, form):
    def solution(x, y):
        s, t = (x - offset) / width, (y - offset) / width
        return sin(9 * s * t) + exp(-200 * ((s - 0.4) * (s - 0.4) + (t - 0.5) * (t - 0.5)))

    made = Manufactured(solution, c11=factor, c22=factor, divergence_form=form)
    side = (offset, offset + width)
    assert solved_error(made.example(sk.Rectangle(side, side)), 1e-8) <= 1e-8


@pytest.mark.parametrize(
    ("loose", "strict"),
    [
        (lambda x, y: 1, 1.0),
        (lambda x, y: x, lambda x, y: x + 0 * y),
        (lambda x, y: np.full(x.shape, 2), 2.0),
        (lambda x, y: math.sin(x), lambda x, y: np.sin(x)),
        (lambda x, y: x if x < 0.5 else 1 - x, lambda x, y: np.minimum(x, 1 - x)),
        (lambda x, y: np.linalg.norm([x + 1, y]) * x, lambda x, y: np.hypot(x + 1, y) * x),
        (lambda x, y, t=3: t * y, lambda x, y: 3 * y),
        (np.add, lambda x, y: x + y),
    ],
)
def test_functions_as_people_write_them(loose, strict):
    u, v = (sk.solve(sk.Problem(UNIT, source=g), 1e-6) for g in (loose, strict))
    assert u(0.3, 0.6) == pytest.approx(v(0.3, 0.6), rel=1e-9)


def test_a_function_may_write_to_its_arguments():
    def source(x, y):
        x += 1
        return x

    u, v = (
        sk.solve(sk.Problem(UNIT, sk.Operator(c=g), g), 1e-6) for g in (source, lambda x, y: x + 1)
    )
    assert u(0.3, 0.6) == pytest.approx(v(0.3, 0.6), rel=1e-12)


def test_a_solution_as_a_datum():
    first = sk.solve(
        sk.Problem(UNIT, source=lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y)), 1e-10
    )
    second = sk.solve(sk.Problem(UNIT, source=first))
    assert second(0.5, 0.5) == pytest.approx(1 / (2 * np.pi**2) ** 2, rel=1e-8)


def test_noise_is_not_refined():
    problem = sk.Problem(
        UNIT, source=lambda x, y: np.sin(x - np.pi) + np.sin(x), boundary=sk.Dirichlet(1)
    )
    assert len(sk.solve(problem, 1e-11).tree) <= 4


@pytest.mark.parametrize("strategy", ["auto", "geldermans-gillman"])
def test_all_data_zero(strategy):
    u = sk.solve(sk.Problem(UNIT, sk.helmholtz(100)), strategy=strategy)
    assert u.converged
    assert len(u.history) == 1
    assert not u.values.any()


def test_a_real_operator_with_complex_data():
    def exact(x, y):
        return np.exp(x + 1j * y)

    assert max_error(sk.solve(sk.Problem(UNIT, boundary=sk.Dirichlet(exact))), exact) <= 1e-8


def test_evaluation_at_the_edge_and_beyond():
    u = sk.solve(sk.Problem(UNIT, boundary=sk.Dirichlet(lambda x, y: x + 2 * y)))
    assert u([0, 1, 0.5, 1 + 2e-16], [0, 1, 0, 1]) == pytest.approx([0, 3, 0.5, 3], abs=1e-12)
    with pytest.raises(sk.InvalidProblemError, match=r"\(1\.5, 0\.25\)"):
        u([0.5, 1.5], 0.25)
    assert np.isnan(u([0.5, 1.5, np.nan], 0.25, outside="nan")).tolist() == [False, True, True]
    assert u([], []).shape == (0,)


def test_neumann_everywhere():
    made = Manufactured(lambda x, y: cos(np.pi * x) * cos(np.pi * y))
    assert solved_error(made.example(UNIT, sk.Neumann(0)), 1e-10) <= 1e-10
    unbalanced = sk.Problem(UNIT, source=1, boundary=sk.Neumann(0))
    with pytest.raises(sk.SingularProblemError, match=r"imbalance is 1\b"):
        sk.solve(unbalanced)
    with pytest.raises(sk.SingularProblemError, match=r"imbalance is 1\b"):
        sk.Solver(unbalanced, sk.Tree.uniform(UNIT, 2)).solve()


def test_balanced_data_that_a_coarse_mesh_gets_wrong_are_not_refused():
    made = Manufactured(lambda x, y: exp(-300 * ((x - 0.1) * (x - 0.1) + y * y)), c1=2)
    problem, exact = made.example(UNIT, made.condition("neumann"))
    assert sk.Solver(
        problem, sk.Tree.uniform(UNIT, 1), order=8
    ).solve().integral() == pytest.approx(0, abs=1e-12)
    u = sk.solve(problem, 1e-9)
    assert np.ptp(u.values - exact(*u.points)) <= 2e-9


@pytest.mark.parametrize("order", [8, 16, 24])
@pytest.mark.parametrize(("modes", "source"), [(2, 1), (5, lambda x, y: x)])
def test_a_resonant_problem(order, modes, source):
    with pytest.raises(sk.SingularProblemError, match="resonance"):
        sk.solve(sk.Problem(UNIT, sk.Operator(c=-modes * np.pi**2), source), order=order)


def test_robin_conditions_that_are_not():
    def at_centre(condition):
        return sk.solve(sk.Problem(UNIT, sk.Operator(c=1), 1, condition))(0.5, 0.5)

    assert at_centre(sk.Robin(1, 0, np.add)) == at_centre(sk.Dirichlet(np.add))
    assert at_centre(sk.Robin(0, 1, np.add)) == at_centre(sk.Neumann(np.add))


def test_two_materials_in_series():
    wall = sk.Rectangle((0, 1), (0, 1), x_breaks=[0.5])
    ends = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Neumann(0)]
    u = sk.solve(sk.Problem(wall, sk.diffusion(lambda x, y: np.where(x < 0.5, 1, 100)), 0, ends))
    assert u(0.5, 0.3) == pytest.approx(100 / 101, abs=1e-11)


@pytest.mark.parametrize("operator", [sk.diffusion(5), sk.Operator(c11=5, c22=5)])
def test_flux_and_neumann_differ_by_the_material(operator):
    for kind, value in ((sk.Flux, 0.2), (sk.Neumann, 1)):
        boundary = [sk.Dirichlet(0, "left"), kind(1, where="right"), sk.Neumann(0)]
        assert sk.solve(sk.Problem(UNIT, operator, 0, boundary))(1, 0.5) == pytest.approx(value)


def solve(tol=1e-6, **parts):
    return sk.solve(sk.Problem(UNIT, **parts), tol)


def solver():
    return sk.Solver(sk.Problem(UNIT), sk.Tree.uniform(UNIT, 1))


def half_nan(x, y):
    return np.where(x > 0.9, np.nan, 1.0)


MISTAKES = [
    (r"x = \(1, 1\) is empty", lambda: sk.Rectangle((1, 1), (0, 1))),
    ("y .* finite", lambda: sk.Rectangle((0, 1), (0, np.inf))),
    ("x must be a pair", lambda: sk.Rectangle(1, (0, 1))),
    ("x_breaks has 2", lambda: sk.Rectangle((0, 1), (0, 1), x_breaks=[2])),
    ("periodic", lambda: sk.Rectangle((0, 1), (0, 1), periodic="z")),
    ("radius", lambda: sk.Disk(-1)),
    ("inner", lambda: sk.Annulus(2, 1)),
    ("domain", lambda: sk.Problem(((0, 1), (0, 1)))),
    ("boundary", lambda: sk.Problem(UNIT, boundary=0)),
    ("c11", lambda: sk.Operator(c11="one")),
    ("source", lambda: sk.Problem(UNIT, source=np.nan)),
    ("source must be a function of", lambda: sk.Problem(UNIT, source=lambda x: x)),
    ("where", lambda: sk.Dirichlet(0, where=3)),
    ("north", lambda: sk.solve(sk.Problem(UNIT, boundary=sk.Dirichlet(0, where="north")))),
    ("symmetric", lambda: sk.diffusion(((1, 0.1), (0.2, 1)))),
    ("no condition", lambda: sk.Robin(0, 0, 1)),
    ("order", lambda: sk.solve(sk.Problem(UNIT), order=3)),
    ("order", lambda: sk.solve(sk.Problem(UNIT), order=41)),
    ("min_order", lambda: sk.solve(sk.Problem(UNIT), min_order=17)),
    ("order", lambda: sk.solve(sk.Problem(UNIT), order=8.5)),
    ("tol", lambda: solve(0)),
    ("tol", lambda: solve(np.nan)),
    ("threads", lambda: sk.solve(sk.Problem(UNIT), threads=0)),
    ("merge", lambda: sk.solve(sk.Problem(UNIT), merge="lu")),
    ("max_leaves", lambda: sk.solve(sk.Problem(UNIT), max_leaves=0)),
    ("max_memory", lambda: sk.solve(sk.Problem(UNIT), max_memory=-1)),
    ("refine_near", lambda: sk.solve(sk.Problem(UNIT), refine_near=[(2, 2)])),
    ("tree", lambda: sk.solve(sk.Problem(UNIT), tree=sk.Tree.uniform(sk.Disk(), 0))),
    (r"source is NaN at \(0\.9", lambda: solve(source=half_nan)),
    (r"c1 is NaN at \(0\.9", lambda: solve(operator=sk.Operator(c1=half_nan))),
    ("boundary is NaN at", lambda: solve(boundary=sk.Dirichlet(half_nan))),
    ("source returned shape", lambda: solve(source=lambda x, y: np.ones(3))),
    ("source", lambda: solve(source=lambda x, y: None)),
    ("source asks for nx", lambda: solve(source=lambda x, y, nx: nx)),
    ("source asks for t", lambda: solve(source=lambda x, y, t: t)),
    ("not elliptic at", lambda: solve(operator=sk.Operator(c12=1))),
    ("not elliptic at", lambda: solve(operator=sk.Operator(c22=lambda x, y: x - 0.01))),
    ("not elliptic at", lambda: solve(operator=sk.diffusion(lambda x, y: x - 0.3))),
    ("covers .* right side", lambda: solve(boundary=sk.Dirichlet(0, ("left", "top", "bottom")))),
    ("covers", lambda: solve(boundary=sk.Dirichlet(0, lambda x, y: abs(x - 0.3) > 0.002))),
    ("names no boundary", lambda: solve(boundary=[sk.Dirichlet(0, "inner"), sk.Neumann(0)])),
    ("level", lambda: sk.Tree.uniform(UNIT, -1)),
    ("indices has 4", lambda: sk.Tree.uniform(UNIT, 1).refine([4])),
    ("indices", lambda: sk.Tree.uniform(UNIT, 1).refine([0.5])),
    ("axis", lambda: sk.Tree.uniform(UNIT, 1).refine([0], axis="z")),
    ("tile", lambda: sk.Tree(UNIT, sk.Tree.uniform(UNIT, 1).leaves[1:])),
    ("source has shape", lambda: solver().solve(np.ones((4, 16, 16)))),
    ("source is infinite", lambda: solver().solve(np.full((4, 14, 14), np.inf))),
    ("another kind", lambda: solver().solve(boundary=sk.Neumann(0))),
    ("boundaries", lambda: solver().solve_many([1, 2], [sk.Dirichlet(0)])),
    ("eta", lambda: solver().iti(0)),
    ("weights", lambda: solver().vjp(solver().solve(), np.ones(3))),
    ("broadcast", lambda: solver().solve()(np.ones(2), np.ones(3))),
    ("times", lambda: sk.evolve(sk.Problem(UNIT), 0, [1, 0.5])),
    ("backward", lambda: sk.evolve(sk.Problem(UNIT, sk.diffusion(-1)), 0, [1])),
    ("k must", lambda: sk.eigs(sk.Problem(UNIT), k=0)),
    ("there is no obstacle", lambda: sk.Scatterer(UNIT, 10, 2, boundary=sk.Neumann(0))),
]


@pytest.mark.parametrize(("message", "mistake"), MISTAKES, ids=[m for m, _ in MISTAKES])
def test_a_mistake_is_named(message, mistake):
    with pytest.raises(sk.InvalidProblemError, match=message):
        mistake()
