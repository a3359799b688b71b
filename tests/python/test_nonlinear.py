"""Newton's method, continuation, and the derivatives of users' functions."""

import gc
import math
import weakref

import numpy as np
import pytest
import steklov as sk
from scipy import special
from scipy.optimize import brentq
from steklov.equations.general import probes_of
from steklov.equations.laws import Form, law_of
from support import UNIT, vector_error

LINE = sk.Interval((0, 1))


def gradient(x, y, du):
    return du


def bratu(strength, domain=UNIT):
    return sk.Problem(domain, sk.Equation(gradient, lambda x, y, u: -strength * np.exp(u)))


def error_of(problem, exact, tol=1e-8, **options):
    u = sk.solve(problem, tol, **options)
    assert u.converged
    return vector_error(u, exact)


def test_bratu_has_two_branches_below_its_turning_point():
    guesses = (0, lambda x, y: 3 * np.sin(np.pi * x) * np.sin(np.pi * y))
    solutions = [sk.solve(bratu(6), initial=guess) for guess in guesses]
    assert [u(0.5, 0.5) for u in solutions] == pytest.approx([0.797109, 2.239911], abs=1e-6)
    assert sk.solve(bratu(5.9), initial=solutions[1])(0.5, 0.5) > 2.24
    assert sk.solve(bratu(6.8081)).converged
    with pytest.raises(sk.ConvergenceError, match=r"got as far as .* max\|u\| = 1\.3"):
        sk.solve(bratu(6.8082))


@pytest.mark.parametrize(
    ("height", "guess"), [(3 - 8**0.5, 0), (3 + 8**0.5, lambda x, y: 4 - 4 * np.hypot(x, y))]
)
def test_both_of_bratus_solutions_in_a_disk(height, guess):
    def exact(x, y):
        return np.log(8 * height / (1 + height * (x * x + y * y)) ** 2)

    assert error_of(bratu(1, sk.Disk()), exact, initial=guess) < 1e-8


@pytest.mark.parametrize(("p", "source", "tol"), [(4, 1, 1e-8), (3, 1e6, 1e-5), (1.5, 1, 1e-5)])
def test_the_p_laplacian_needs_no_guess(p, source, tol):
    def exact(x, y):
        return (1 - 1 / p) * (source / 2) ** (1 / (p - 1)) * (1 - np.hypot(x, y) ** (p / (p - 1)))

    equation = sk.Equation(lambda x, y, du: np.linalg.norm(du, axis=0) ** (p - 2) * du)
    assert error_of(sk.Problem(sk.Disk(), equation, source), exact, tol) < tol


def test_a_degenerate_law_with_no_data_has_the_solution_zero():
    u = sk.solve(sk.Problem(UNIT, sk.Equation(lambda x, y, u, du: u * u * du)))
    assert u.converged
    assert not u.values.any()


def test_a_law_that_is_not_finite_at_zero():
    def exact(x, y):
        return np.exp(x * y)

    problem = sk.Problem(UNIT, sk.Equation(lambda x, y, u, du: du / u), 0, sk.Dirichlet(exact))
    assert error_of(problem, exact) < 1e-8
    with pytest.raises(sk.InvalidProblemError, match="for the first guess"):
        sk.solve(sk.Problem(UNIT, sk.Equation(gradient, lambda x, y, u: np.log(u))), initial=-1)


def test_far_up_an_exponential():
    equation = sk.Equation(lambda x, du: du, lambda x, u: np.sinh(u))
    problem = sk.Problem(
        sk.Interval((0, 30)), equation, 0, [sk.Dirichlet(20, "left"), sk.Dirichlet(0)]
    )
    assert error_of(problem, lambda x: 4 * np.arctanh(np.tanh(5) * np.exp(-x))) < 1e-8


@pytest.mark.parametrize(
    ("flux", "reaction", "right"),
    [
        (lambda x, du: du, lambda x, u: 100 * np.maximum(u, 0), lambda s: np.sinh(10 * s) / 10),
        (lambda x, du: du, lambda x, u: 50 * (u + abs(u)), lambda s: np.sinh(10 * s) / 10),
        (lambda x, u, du: np.where(u > 0, 5, 1) * du, 0, lambda s: s / 5),
    ],
)
def test_kinks_and_jumps_in_a_law(flux, reaction, right):
    def exact(x):
        return np.where(x > 0.3137, right(x - 0.3137), x - 0.3137)

    assert (
        error_of(sk.Problem(LINE, sk.Equation(flux, reaction), 0, sk.Dirichlet(exact)), exact, 1e-7)
        < 1e-7
    )


def test_a_narrow_layer_within_a_law_is_found():
    def flux(x, y, u, du):
        return (1 + u) * du / (1 + np.exp(-(((x - 0.4137) / 1e-3) ** 2)) / (2e-3 * np.sqrt(np.pi)))

    def exact(x, y):
        return np.sqrt(1 + 2 * x + (1 + special.erf((x - 0.4137) / 1e-3)) / 2) - 1

    ends = [sk.Dirichlet(exact, ("left", "right")), sk.Flux(0)]
    assert error_of(sk.Problem(UNIT, sk.Equation(flux), 0, ends), exact, 1e-6) < 1e-6


def test_radiation_alone_holds_the_temperature():
    problem = sk.Problem(sk.Disk(), sk.Operator(), 1, sk.Flux(lambda x, y, u: -(u**4)))
    assert error_of(problem, lambda x, y: 0.5**0.25 + (1 - x * x - y * y) / 4) < 1e-8


@pytest.mark.parametrize("domain", [UNIT, sk.Box((0, 1), (0, 1), (0, 1))])
def test_radiation_may_begin_in_the_middle_of_a_side(domain):
    def exact(x, y, z=0):
        return np.exp(x) * np.cos(y) + z

    def radiating(x, y, z=0, *, u):
        return np.exp(x) * np.cos(y) + exact(x, y, z) ** 4 - u**4

    hot = sk.Flux(radiating, where=lambda x, y, z=0: (x == 1) & (y > 0.37))
    u = sk.solve(sk.Problem(domain, sk.diffusion(1), 0, [hot, sk.Dirichlet(exact)]), 1e-7)
    assert u.converged
    assert len(u.tree) <= 8
    assert vector_error(u, exact) < 1e-7


def test_a_narrow_patch_of_cooling_is_found():
    def patch(y):
        return 50 * np.exp(-(((y - 0.4137) / 1e-3) ** 2))

    def temperature(right):
        sides = [sk.Dirichlet(1, "left"), right, sk.Flux(0)]
        return sk.solve(sk.Problem(UNIT, sk.diffusion(1), 0, sides), 1e-6)(1, 0.4137)

    linear = temperature(sk.Flux(0, lambda x, y: patch(y), "right"))
    assert linear < 0.9
    assert temperature(sk.Flux(lambda x, y, u: -patch(y) * u, where="right")) == pytest.approx(
        linear, abs=2e-6
    )


def neo_hookean(x, y, du):
    f = du + np.eye(2)[:, :, None]
    volume = f[0, 0] * f[1, 1] - f[0, 1] * f[1, 0]
    cofactors = np.array([[f[1, 1], -f[1, 0]], [-f[0, 1], f[0, 0]]])
    return f + (2 * np.log(volume) - 1) / volume * cofactors


def test_a_mesh_too_fine_for_newton_gives_way_to_the_best_one():
    # The strain at the clamp's corners is unbounded, and so is the compression at the lower.
    beam, clamped = sk.Rectangle((0, 10), (0, 1)), [sk.Dirichlet(0, "left"), sk.Flux(0)]
    problem = sk.Problem(beam, sk.Equation(neo_hookean, components=2), (0, -5e-4), clamped)
    with pytest.warns(sk.AccuracyWarning, match="no solution on a finer mesh"):
        u = sk.solve(problem, 1e-4)
    assert (u.converged, u.shortfall.reason) == (False, "newton")
    assert u.error_estimate == min(r.error_estimate for r in u.history if not r.newton_step)
    assert u.solver.tree == u.tree
    # The elastica under its own weight, with qL³/EI = 2, sinks by 0.2385 of its length.
    assert u(10, 0.5)[1] == pytest.approx(-2.385, rel=0.02)


def test_a_solution_that_two_meshes_agree_on_is_kept_whatever_its_estimate():
    def sheared(operator):
        boundary = [sk.Dirichlet(0, "left"), sk.Flux((0, 0.05), where="right"), sk.Flux(0)]
        return sk.Problem(sk.Rectangle((0, 1), (0, 1)), operator, boundary=boundary)

    with pytest.warns(sk.AccuracyWarning, match="no solution on a finer mesh"):
        u = sk.solve(sheared(sk.Equation(neo_hookean, components=2)), 1e-3)
    assert not u.converged
    assert u.error_estimate > 0.01
    # A change of the load's sign mirrors the body, so the middle's rise is linear to second order.
    linear = sk.solve(sheared(sk.elasticity(8 / 3, 1 / 3, "strain")), 1e-3)
    assert u(1, 0.5)[1] == pytest.approx(linear(1, 0.5)[1], rel=0.02)


def test_a_nonlinear_flux_couples_components():
    reacting = sk.Flux(lambda x, u: (-u[0] * u[1], u[0] ** 2), where="right")
    problem = sk.Problem(
        LINE, sk.Equation(lambda x, du: du, 0, 2), 0, [reacting, sk.Dirichlet((3, 1))]
    )
    assert error_of(problem, lambda x: (3 - 2 * x, 1 + x)) < 1e-8


def test_a_free_constant_must_balance():
    equation = sk.Equation(lambda x, y, du: (1 + (du**2).sum(axis=0)) * du)

    def source(x, y):
        return np.pi**2 * np.cos(np.pi * x) * (1 + 3 * (np.pi * np.sin(np.pi * x)) ** 2)

    assert (
        error_of(sk.Problem(UNIT, equation, source, sk.Flux(0)), lambda x, y: np.cos(np.pi * x))
        < 1e-8
    )
    with pytest.raises(sk.SingularProblemError, match="imbalance is 1"):
        sk.solve(sk.Problem(UNIT, equation, 1, sk.Flux(0)))


def test_in_three_dimensions_it_iterates():
    def exact(x, y, z):
        return np.log(3 + x * y - z)

    def flux(x, y, z, u, du):  # the curl in it has no divergence, and is not symmetric
        return np.exp(u) * np.array([du[0] + du[1] / 2, du[1] - du[0] / 2, du[2]])

    problem = sk.Problem(sk.Box((0, 1), (0, 1), (0, 1)), sk.Equation(flux), 0, sk.Dirichlet(exact))
    assert error_of(problem, exact, 1e-7, order=10) < 1e-7


def test_the_history_and_the_progress_have_the_steps(tmp_path):
    seen = []
    u = sk.solve(bratu(3), 1e-6, progress=seen.append)
    steps = [entry.newton_step for entry in u.history]
    assert seen == list(u.history)
    assert steps == [entry.newton_step for entry in seen]
    assert steps[:3] == [1, 2, 3]
    assert u.history[-1].round == steps.count(0)
    u.save(tmp_path / "u.npz")
    assert [entry.newton_step for entry in sk.load(tmp_path / "u.npz").history] == steps


def test_later_meshes_keep_the_factors_that_serve():
    solver = sk.solve(bratu(6)).solver
    assert solver.last_build.leaves_built < len(solver.tree)


def test_a_solver_takes_new_sources():
    problem = sk.Problem(UNIT, sk.Equation(gradient, lambda x, y, u: u**3), 8, sk.Flux(0))
    u = sk.solve(problem)
    assert [u(0.3, 0.3), u.solver.solve(27)(0.3, 0.3)] == pytest.approx([2, 3], rel=1e-8)


def assigned(x, y, du):
    flux = np.zeros(du.shape)
    flux[0], flux[1] = du[0] ** 3, du[0] * du[1]
    return flux


def in_place(x, y, du):
    flux = du.copy()
    flux[0] *= du[1]
    return flux


@pytest.mark.parametrize(
    ("flux", "is_exact"),
    [
        (lambda x, y, u, du: np.abs(u) * np.maximum(du, 0.1) + np.where(u > 0, u**3, du[0]), True),
        (
            lambda x, y, u, du: [
                np.hypot(*du) * du[0],
                np.clip(u, -0.2, 0.3) / (2 + np.sin(du[1])),
            ],
            True,
        ),
        (lambda x, y, u, du: np.array([du[1] * u, np.tanh(du[0])]) * np.exp(x * u), True),
        (lambda x, y, du: np.einsum("i...,j...,j...->i...", du, du, du), True),
        (lambda x, y, du: np.stack([du[0], np.sqrt(1 + np.sum(du**2, axis=0))]), True),
        (in_place, True),
        (assigned, False),
        (lambda x, y, u, du: special.erf(u) * du, False),
        (lambda x, y, u, du: [math.exp(u) * du[0], du[1] if u > 0 else 0], False),
        (lambda x, y, du: np.linalg.norm(du) * du, True),
        (lambda x, y, du: du * ~(x < 0.5) + du / np.sqrt(1 + du @ du), True),
        (lambda x, y, du: du * ~(x < 0.5), True),
    ],
)
def test_derivatives_are_those_of_the_function(flux, is_exact):
    points = probes_of(UNIT, 50)
    law = law_of("flux", flux, Form(2, None), (2,), points)
    state, way = np.random.default_rng(1).normal(size=(2, 1, 3, len(points.at[0])))
    one_by_one = [
        flux(*at, **{k: v for k, v in (("u", s[0]), ("du", s[1:])) if k in law._asked})
        for *at, s in zip(*points.at, state[0].T, strict=True)
    ]
    assert law.values(points, state) == pytest.approx(np.transpose(one_by_one))
    difference = (
        law.values(points, state + 1e-6 * way) - law.values(points, state - 1e-6 * way)
    ) / 2e-6
    assert (law.derivatives(points, state) * way).sum(axis=1) == pytest.approx(difference, abs=1e-6)
    assert law._takes_duals == is_exact


def test_a_solver_whose_law_refers_to_it_is_freed():
    class Model:
        def __init__(self):
            edge = sk.Flux(self.loss)
            self.u = sk.solve(sk.Problem(LINE, sk.Equation(self.flux), 1, edge), initial=self.guess)

        def flux(self, x, u, du):
            return (1 + u * u) * du

        def loss(self, x, u):
            return -u

        def guess(self, x):
            return x

    model = weakref.ref(Model())
    gc.collect()
    assert model() is None


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sk.Equation(1), "flux must be a function that takes du"),
        (lambda: sk.Equation(gradient, components=0), "components must be from 1"),
        (
            lambda: sk.Problem(UNIT, sk.Equation(lambda x, y, du: du[0])),
            r"shape \(2,\) at each point",
        ),
        (lambda: sk.Problem(UNIT, sk.Equation(lambda x, y, du, k: du)), "perhaps of u or du"),
        (lambda: sk.Problem(UNIT, source=lambda x, y, u: u), "cannot take u"),
        (lambda: sk.Dirichlet(lambda x, y, u: u), "only that of Flux"),
        (lambda: sk.solve(sk.Problem(UNIT, bratu(1).operator, 1j)), "must be real"),
        (lambda: sk.solve(sk.Problem(UNIT, bratu(1).operator, 0, sk.Neumann())), "Use Flux"),
        (lambda: sk.solve(bratu(1), initial=(1, 2)), "initial must be a number or a function"),
        (lambda: sk.evolve(bratu(1), 0, [1]), "reaction is nonlinear"),
        (
            lambda: sk.eigs(sk.Problem(UNIT, boundary=sk.Flux(lambda x, y, u: u))),
            "Flux that takes u",
        ),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(sk.InvalidProblemError, match=words):
        make()


def test_a_reaction_may_switch_on_at_a_level_of_u():
    equation = sk.Equation(lambda x, du: du, lambda x, u: np.where(u > 0.5, 1.0, 0.0))
    u = sk.solve(sk.Problem(sk.Interval((0, 1)), equation, 0, sk.Dirichlet(lambda x: x)), 1e-6)
    switch = brentq(lambda a: (1 - a) / a + (1 - a) ** 2 - 1, 0.1, 0.9)
    assert u.converged
    assert u(0.3) == pytest.approx(0.15 / switch, abs=1e-6)
