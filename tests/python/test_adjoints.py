"""The transposed solve, and the derivatives built on it."""

from dataclasses import replace

import numpy as np
import pytest
import steklov as sk
from support import OPERATORS, UNIT, mixed_conditions, random_tree

PROBLEMS = {
    name: made.example(UNIT, mixed_conditions(made)).problem for name, made in OPERATORS.items()
}
PROBLEMS |= {
    "resonant-boxes": sk.Problem(UNIT, sk.helmholtz(np.pi * 8**0.5), 1, sk.Impedance(3)),
    "floating": sk.Problem(UNIT, sk.Operator(c1=1), 0, sk.Neumann(0)),
    "disk": replace(PROBLEMS["strong-mixing"], domain=sk.Disk(), boundary=sk.Robin(1j, 1, 1)),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("merge", ["auto", "iti"])
def test_the_adjoint_identity(name, merge):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    solver = sk.Solver(problem, random_tree(problem.domain, 5, rounds=3), order=10, merge=merge)
    operator = solver.as_linear_operator()
    weights, source = (rng.normal(size=n) + 1j * rng.normal(size=n) for n in operator.shape)
    assert np.vdot(weights, operator @ source) == pytest.approx(
        np.vdot(operator.H @ weights, source), rel=1e-10
    )
    if name != "floating":
        expected = solver.solve(source.reshape(solver.points[0].shape), 0).values.ravel()
        assert np.array_equal(operator @ source, expected)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "floating"])
@pytest.mark.parametrize("datum", ["source", "c11", "c12", "c22", "c1", "c2", "c"])
def test_vjp_matches_finite_differences(name, datum):
    problem = PROBLEMS[name]
    if (
        name == "resonant-boxes"
    ):  # a smooth solution, for the terms that go through its slope on a side
        problem = replace(
            problem, source=lambda x, y: np.exp(-150 * ((x - 0.5) ** 2 + (y - 0.4) ** 2))
        )
    tree = random_tree(problem.domain, 5, rounds=3)
    solver = sk.Solver(problem, tree)
    u = solver.solve()
    weights = np.cos(3 * u.points[0] + u.points[1])

    def change(x, y):
        return np.sin(2 * x + 0.4) * np.cos(y)

    def functional(step):
        owner = problem if datum == "source" else problem.operator
        old = getattr(owner, datum)
        new = replace(
            owner,
            **{datum: lambda x, y: (old(x, y) if callable(old) else old) + step * change(x, y)},
        )
        changed = new if datum == "source" else replace(problem, operator=new)
        return np.sum(weights * sk.Solver(changed, tree).solve().values)

    derivative = np.sum(getattr(solver.vjp(u, weights), datum) * change(*solver.points))
    assert derivative == pytest.approx((functional(1e-4) - functional(-1e-4)) / 2e-4, rel=1e-5)
