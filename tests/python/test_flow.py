"""Fluids: closed forms, published values, and the balance of mass."""

import numpy as np
import pytest
import steklov as sk
from support import UNIT, random_tree, vector_error

from bench import continua
from bench.trials import TRIALS

LID = [sk.Dirichlet((1, 0), "top"), sk.Dirichlet(0)]


def outflow_of(u, where=None):
    return u.boundary_integral(lambda x, y, u, nx, ny: u[0] * nx + u[1] * ny, where)


def test_kovasznays_flow():
    rate = 20 - np.hypot(20, 2 * np.pi)

    def exact(x, y):
        wave = np.exp(rate * x + 2j * np.pi * y)
        return 1 - wave.real, rate / (2 * np.pi) * wave.imag

    domain = sk.Rectangle((-0.5, 1), (-0.5, 1.5))
    u = sk.solve(sk.Problem(domain, sk.navier_stokes(1 / 40), 0, sk.Dirichlet(exact)), 1e-8)
    assert u.converged
    assert vector_error(u, exact) < 1e-8
    mean = (np.exp(2 * rate) - np.exp(-rate)) / (3 * rate)
    assert u.pressure(0.3, 0.2) == pytest.approx((mean - np.exp(0.6 * rate)) / 2, abs=1e-8)


def test_schafer_and_tureks_cylinder():
    u = sk.solve(continua.cylinder_problem(), 1e-6)
    assert u.converged
    assert -500 * u.flux("cylinder") == pytest.approx([continua.DRAG, continua.LIFT], rel=1e-7)
    drop = u.pressure(0.15, 0.2) - u.pressure(0.25, 0.2)
    assert drop == pytest.approx(continua.PRESSURE_DROP, rel=1e-6)
    assert abs(outflow_of(u)) < 1e-14


def test_the_driven_cavity_needs_no_guess_and_names_its_corners():
    with pytest.warns(sk.AccuracyWarning, match=r"near \(0, 1\) and \(1, 1\)"):
        u = sk.solve(sk.Problem(UNIT, sk.navier_stokes(1e-3), 0, LID), 1e-4)
    assert u(0.5, 0.1717)[0] == pytest.approx(-0.388570, abs=5e-7)
    assert u.error_estimate == pytest.approx(1)  # At the corners, where the lid's speed jumps.


def test_mass_and_momentum_balance_on_any_mesh():
    boundary = [
        sk.Dirichlet(lambda x, y: (y * (1 - y), 0), "left"),
        sk.Outflow("right"),
        sk.Dirichlet(0),
    ]
    problem = sk.Problem(UNIT, sk.stokes(lambda x, y: 1 + x * y), (0.5, -2), boundary)
    u = sk.Solver(problem, random_tree(UNIT, 3), order=5).solve()
    assert outflow_of(u, "right") == pytest.approx(1 / 6, abs=1e-14)
    assert u.flux() == pytest.approx([-0.5, 2], abs=1e-11)


def test_a_pipe_in_three_dimensions():
    def exact(x, y, z):
        return 0 * x, 0 * x, 1 - x * x - y * y

    boundary = [sk.Outflow("zmax"), sk.Dirichlet(exact)]
    u = sk.solve(
        sk.Problem(sk.extrude(sk.Disk(), (0, 3)), sk.navier_stokes(0.1), 0, boundary), 1e-3
    )
    assert vector_error(u, exact) < 1e-3
    assert u.pressure(0, 0, 1) == pytest.approx(0.8, rel=1e-3)


@pytest.mark.parametrize("operator", [sk.stokes(), sk.navier_stokes(0.1)])
def test_a_leak_in_a_closed_domain_is_named(operator):
    ends = sk.Dirichlet(lambda x, y: (6 * y * (1 - y) * (1 - x / 1000), 0))
    with pytest.raises(sk.SingularProblemError, match=r"net inflow, is 0\.001\."):
        sk.solve(sk.Problem(UNIT, operator, 0, ends))


def test_a_fluid_at_rest_converges():
    u = sk.solve(sk.Problem(UNIT, sk.stokes(1e-3), (0, -10)))
    assert u.converged
    assert np.abs(u.values).max() < 1e-10
    assert u.pressure(0.3, 0) == pytest.approx(5)
    assert u.stress(0.3, 0) == pytest.approx(-5 * np.eye(2), abs=1e-9)


def test_a_periodic_flow_has_no_mean_velocity():
    def cells(x, y):
        return np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)

    torus = sk.Rectangle((0, 2 * np.pi), (0, 2 * np.pi), periodic="xy")
    assert vector_error(sk.solve(sk.Problem(torus, sk.navier_stokes(0.5), cells)), cells) < 1e-8


def test_each_closed_piece_has_a_pressure_that_nothing_fixes():
    pieces = UNIT | sk.Rectangle((2, 3), (0, 1))
    open_top = sk.Flux(0, where="top")
    u = sk.solve(sk.Problem(pieces, sk.stokes(), (0, -1), [open_top, sk.Dirichlet(0)]))
    assert u.pressure([0.5, 2.5], 0.25) == pytest.approx(0.75)
    for lids in [[], [sk.Flux(0, where=lambda x, y: x > 2.999999)]]:
        with pytest.raises(sk.SingularProblemError, match="pieces"):
            sk.solve(sk.Problem(pieces, sk.stokes(), (0, -1), [*lids, sk.Dirichlet(0)]))


def test_what_cannot_take_a_flow_says_so():
    stokes, inertial = (sk.Problem(UNIT, make(1), 0, LID) for make in (sk.stokes, sk.navier_stokes))
    solver = sk.Solver(stokes, sk.Tree.uniform(UNIT, 1), order=6)
    for call, words in [
        (lambda: sk.evolve(stokes, 0, [1]), "cannot take stokes"),
        (lambda: sk.eigs(inertial), "navier_stokes is nonlinear"),
        (lambda: sk.solve(stokes, merge="iti"), "cannot carry the pressure"),
        (lambda: sk.solve(stokes, strategy="geldermans-gillman"), "linear, scalar"),
        (solver.dtn, "scalar Operator"),
        (lambda: sk.stokes(-1), "viscosity must be positive"),
    ]:
        with pytest.raises(sk.InvalidProblemError, match=words):
            call()


def test_a_flow_can_carry_heat():
    flow = sk.solve(sk.Problem(UNIT, sk.stokes(), 0, sk.Dirichlet((2, 0))))
    exact = sk.Dirichlet(lambda x, y: np.exp(2 * x))
    u = sk.solve(sk.Problem(UNIT, sk.diffusion(1, velocity=flow), 0, exact))
    assert u(0.5, 0.3) == pytest.approx(np.e)


def test_rounding_in_a_closed_box_is_no_inflow():
    trial = TRIALS["eigs-systems"](40_018)
    assert trial.converged
    assert not trial.wrong
