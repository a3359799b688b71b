"""The shortcuts that leaves take, which must not show in the result."""

from dataclasses import replace

import numpy as np
import pytest
import steklov as sk
from steklov.gallery import max_error
from support import UNIT, mixed_conditions, random_tree, smooth

from bench.jets import Manufactured, cos, exp


def solved(made, tree, boundary=None, **options):
    example = made.example(tree.domain, boundary)
    solver = sk.Solver(example.problem, tree, **options)
    return solver, max_error(solver.solve(), example.exact)


# From reactions that the series sums in two terms, to those that it must leave to LU.
@pytest.mark.parametrize("strength", [1e-6, 1e-2, 1, 30, 1e3, 1e6, -1e-2, -1, -30, -1e3])
@pytest.mark.parametrize("order", [15, 16, 24])
def test_a_variable_reaction_of_any_strength(strength, order):
    made = Manufactured(smooth, c11=2, c22=0.7, c=lambda x, y: strength * (1.5 + cos(3 * x * y)))
    assert solved(made, random_tree(UNIT, order), mixed_conditions(made), order=order)[1] < 2e-11


@pytest.mark.parametrize("order", [6, 9, 16, 27, 40])
@pytest.mark.parametrize("reaction", [0, -55, lambda x, y: 1 + 1e-5 * x * y])
def test_diagonalized_leaves_agree_with_factored_ones(order, reaction):
    problem = sk.Problem(
        UNIT, sk.Operator(c=reaction), lambda x, y: np.sin(9 * x + y * y), sk.Dirichlet(0)
    )
    # A drift this small changes nothing but that the leaves are not separable.
    drifting = replace(problem, operator=sk.Operator(c1=1e-200, c=reaction))
    tree = random_tree(UNIT, 1, rounds=1)
    quick, plain = (sk.Solver(each, tree, order=order) for each in (problem, drifting))
    assert quick.nbytes < plain.nbytes
    u, expected = quick.solve().values, plain.solve().values
    assert np.abs(u - expected).max() < 1e-11 * np.abs(expected).max()
    weights = u.ravel()
    u, expected = (each.as_linear_operator().rmatvec(weights) for each in (quick, plain))
    assert np.abs(u - expected).max() < 1e-11 * np.abs(expected).max()


@pytest.mark.parametrize("detuning", [0, 1e-9, 1e-5, 1e-3])
@pytest.mark.parametrize("slope", [0, 1e-7])
def test_separable_leaves_at_and_near_their_resonance(detuning, slope):
    resonance = 32 * np.pi**2 * (1 + detuning)  # of a leaf of width 1/4
    made = Manufactured(smooth, c=lambda x, y: slope * x - resonance)
    boundary = [made.condition("robin", 10j)]
    assert solved(made, sk.Tree.uniform(UNIT, 2), boundary)[1] < 1e-11


@pytest.mark.parametrize(
    "operator",
    [{}, {"c": lambda x, y: 1 + x * y}, {"c1": 1}, {"c": 2, "divergence_form": True}],
    ids=["constant", "reaction", "drift", "weak-form"],
)
def test_rounding_does_not_add_up_over_a_thousand_leaves(operator):
    assert solved(Manufactured(smooth, **operator), sk.Tree.uniform(UNIT, 5))[1] < 2e-13


@pytest.mark.parametrize("power", [-300, 280, 295, 300, 303, 306])
def test_an_equation_near_overflow_is_solved_or_refused(power):
    made = Manufactured(lambda x, y: exp(x) * cos(y), c11=10.0**power, c22=10.0**power)
    problem = replace(made.example(UNIT).problem, source=0)
    try:
        u = sk.Solver(problem, sk.Tree.uniform(UNIT, 2)).solve()
    except sk.SingularProblemError:
        assert power > 295
    else:
        assert max_error(u, made.exact) < 1e-12


@pytest.mark.parametrize("bulge", [0, 1e-11])
@pytest.mark.parametrize("divergence_form", [False, True])
def test_the_leaves_of_a_parallelogram_share_factors_but_not_if_it_bulges(bulge, divergence_form):
    domain = sk.Patches([lambda s, t: (s + 0.4 * t, 0.7 * t - 0.2 * s + bulge * s * t * t)])
    made = Manufactured(smooth, c12=0.2, c1=1, c=2, divergence_form=divergence_form)
    boundary = [*mixed_conditions(made)[:2], made.condition("dirichlet")]
    solver, error = solved(made, sk.Tree.uniform(domain, 3), boundary)
    assert error < 1e-12
    assert (solver.last_build.factorizations < 64) == (bulge == 0)
