"""Time stepping."""

import numpy as np
import pytest
import steklov as sk
from scipy.special import erfc
from steklov.gallery import max_error
from steklov.stepping.scheme import scalar_step
from support import UNIT

from bench import nist
from bench.trials import evolve_trial

INSULATED = sk.Neumann(0)


def at(exact, t):
    return lambda x, y: exact(x, y, t)


def test_siam_problem_8():
    problem = sk.Problem(nist.SQUARE, boundary=[sk.Dirichlet(5, "left"), sk.Dirichlet(0)])
    with pytest.warns(sk.AccuracyWarning, match=r"\(-1, -1\) and \(-1, 1\)"):
        early, late = sk.evolve(problem, 0, [0.424, 0.42402], 1e-9)
    crossing = np.interp(1, [early(0, 0), late(0, 0)], [0.424, 0.42402])
    assert crossing == pytest.approx(0.424011387033688, abs=1e-9)


def travelling(x, y, t):
    return np.sin(3 * x + 10 * t) * np.cos(y)


FORCED = sk.Problem(
    UNIT,
    source=lambda x, y, t: 10 * np.cos(3 * x + 10 * t) * np.cos(y) + 10 * travelling(x, y, t),
    boundary=[
        sk.Neumann(lambda x, y, t, nx: 3 * nx * np.cos(3 * x + 10 * t) * np.cos(y), "right"),
        sk.Dirichlet(travelling),
    ],
)


def test_the_order_in_time_survives_moving_boundary_data():
    # The tolerance is so loose that max_step sets the steps.
    errors = [
        max_error(
            sk.evolve(FORCED, at(travelling, 0), [8], 0.5, max_step=8 / n)[0], at(travelling, 8)
        )
        for n in (64, 128)
    ]
    assert np.log2(errors[0] / errors[1]) > 6


def test_the_scheme_is_l_stable():
    z = np.append(1j * np.logspace(-2, 4, 2000), -1e9)
    growth = np.abs(scalar_step(-z)[0][0])
    assert growth.max() < 1 + 1e-12
    assert growth[-1] < 1e-6


def test_a_thousand_steps_share_a_few_factorizations():
    steps, times = [], np.linspace(0, 1, 11)
    problem = sk.Problem(UNIT, sk.diffusion(0.1), boundary=sk.Neumann(0))
    solutions = sk.evolve(
        problem,
        lambda x, y: np.cos(np.pi * x),
        times,
        max_step=1e-3,
        order=12,
        progress=steps.append,
    )
    assert steps[-1].step >= 1000
    assert steps[-1].factorizations <= 2
    assert [u(0, 0.3) for u in solutions] == pytest.approx(
        np.exp(-0.1 * np.pi**2 * times), abs=1e-6
    )


def test_a_drifting_gaussian_and_the_mesh_behind_it():
    def exact(x, y, t):
        return np.exp(
            -((x - 0.25 - 0.5 * t) ** 2 + (y - 0.3 - 0.3 * t) ** 2) / (4e-3 * (t + 0.2))
        ) / (t + 0.2)

    problem = sk.Problem(UNIT, sk.diffusion(1e-3, (0.5, 0.3)), boundary=sk.Dirichlet(exact))
    times = [0, 0.13, 0.5, 1]
    solutions = sk.evolve(problem, at(exact, 0), times)
    assert all(max_error(u, at(exact, t)) <= 1e-6 for u, t in zip(solutions, times, strict=True))
    first, last = ((u.tree.bounds[:, :, 1] <= 0.375).all(axis=1).sum() for u in solutions[::3])
    assert last < first / 3


def test_initial_data_that_disagree_with_the_boundary():
    problem = sk.Problem(UNIT, boundary=[sk.Dirichlet(0, ("left", "right")), sk.Neumann(0)])
    n = np.arange(1, 400, 2) * np.pi
    for u, t in zip(sk.evolve(problem, 1, [1e-3, 0.1]), [1e-3, 0.1], strict=True):
        series = 4 / n * np.exp(-n * n * t)
        assert max_error(u, lambda x, y, series=series: np.sin(x[..., None] * n) @ series) <= 1e-6


def test_a_source_that_switches_on():
    problem = sk.Problem(sk.Disk(), source=lambda x, y, t: t > 0.3, boundary=sk.Neumann(0))
    assert sk.evolve(problem, 1, [1], 1e-5, order=8)[0](0.2, 0.1) == pytest.approx(1.7, abs=2e-5)


def mode(x, y):
    return np.sin(np.pi * x) * np.sin(2 * np.pi * y)


RATE = 5 * np.pi**2  # of that mode


def run(problem, initial, times, tol=1e-6, **options):
    """The solutions and the steps."""
    steps = []
    return sk.evolve(problem, initial, times, tol, progress=steps.append, **options), steps


def heated(power):
    """An insulated square, whose temperature is the integral of `power(t)`."""
    return sk.Problem(UNIT, source=lambda x, y, t: power(t), boundary=INSULATED)


@pytest.mark.parametrize("t_breaks", [(), [5], [-1, 2.2, 5, 5, 9]])
def test_a_wall_that_is_switched_on_late(t_breaks):
    wall = sk.Dirichlet(lambda x, y, t: float(t >= 5), "right")
    problem = sk.Problem(UNIT, boundary=[wall, INSULATED])
    (before, after), steps = run(problem, 0, [4.9, 5.1], t_breaks=t_breaks)
    assert (before(0, 0.5), after(0, 0.5)) == pytest.approx((0, 0.0506946373), abs=1e-7)
    assert min(abs(step.t - 5) for step in steps) < 1e-14
    assert len(steps) < 60


def test_a_source_that_is_switched_off():
    problem = sk.Problem(UNIT, source=lambda x, y, t: RATE * mode(x, y) * (t < 0.613))
    solutions, steps = run(problem, 0, [0.64, 1])
    expected = -np.expm1(-RATE * 0.613) * np.exp(-RATE * np.array([0.027, 0.387]))
    assert [u(0.5, 0.25) for u in solutions] == pytest.approx(expected, abs=1e-6)
    assert len(steps) < 50
    assert max(step.leaves for step in steps) < 30


KNOTS, LEVELS = np.linspace(0, 1, 12) ** 1.5, np.random.default_rng(0).random(12)


@pytest.mark.parametrize(
    ("power", "energy", "most_steps"),
    [
        (lambda t: float(t > 0.3), 0.7, 25),
        (lambda t: 500.0 * (0.4137 < t < 0.4157), 1, 25),
        (
            lambda t: np.interp(t, KNOTS, LEVELS),
            np.diff(KNOTS) @ (LEVELS[1:] + LEVELS[:-1]) / 2,
            40,
        ),
        (lambda t: np.exp(-(((t - 0.4137) / 1e-3) ** 2)) / 1e-3, np.sqrt(np.pi), 100),
        (lambda t: 1 + 1e-3 * abs(t - 0.77) ** 0.5, 1 + (0.77**1.5 + 0.23**1.5) / 1500, 100),
        (np.sqrt, 2 / 3, 100),
    ],
)
def test_jumps_kinks_and_pulses_are_found(power, energy, most_steps):
    (u,), steps = run(heated(power), 0, [1], order=8)
    assert u(0.2, 0.3) == pytest.approx(energy, rel=1e-6)
    assert len(steps) <= most_steps


def test_a_pulse_that_is_short_and_narrow():
    def laser(x, y, t):
        return (0.3 < t < 0.305) * np.exp(-((x - 0.41) ** 2 + (y - 0.57) ** 2) / 1e-4)

    (u,) = sk.evolve(sk.Problem(UNIT, source=laser, boundary=INSULATED), 0, [1])
    assert u.integral() == pytest.approx(np.pi * 1e-4 * 0.005, rel=1e-6)


def test_t_breaks_reveal_a_pulse_that_is_too_short_to_be_found():
    (u,) = sk.evolve(heated(lambda t: 1e6 * (0.3 < t < 0.300001)), 0, [1], t_breaks=[0.3, 0.300001])
    assert u(0.2, 0.3) == pytest.approx(1, rel=1e-6)


def test_an_output_just_after_a_jump():
    wall = sk.Dirichlet(lambda x, y, t: float(t > 0.5), "left")
    u, _ = sk.evolve(sk.Problem(UNIT, boundary=[wall, INSULATED]), 0, [0.5 + 2**-20, 1], 1e-5)
    assert max_error(u, lambda x, y: erfc(x / 2**-9)) <= 1e-5


def test_growth_amplifies_the_estimate():
    problem = sk.Problem(UNIT, sk.Operator(c=-60))
    with pytest.warns(sk.AccuracyWarning, match="amplifies"):
        early, late = sk.evolve(problem, mode, [0.3, 1])
    assert (early.converged, late.converged) == (True, False)
    for u, t in ((early, 0.3), (late, 1)):
        size = np.exp((60 - RATE) * t)
        assert max_error(u, lambda x, y, size=size: size * mode(x, y)) <= u.error_estimate


def test_a_growing_mode_is_not_damped_away():
    def start(x, y):
        return mode(x, y) + 1e-7 * np.sin(np.pi * x) * np.sin(np.pi * y)

    (u,) = sk.evolve(sk.Problem(UNIT, sk.Operator(c=-RATE)), start, [1], 1e-4)
    assert u(0.5, 0.5) == pytest.approx(1e-7 * np.exp(3 * np.pi**2), rel=1e-4)


def test_a_reaction_that_diffusion_overcomes_needs_no_short_steps():
    problem = sk.Problem(UNIT, sk.Operator(c=-15), lambda x, y: (RATE - 15) * mode(x, y))
    (u,), steps = run(problem, 0, [1000])
    assert max_error(u, mode) <= 1e-6
    assert len(steps) < 30


def test_a_fast_oscillation_is_not_damped_away():
    def start(x, y):
        return 1 + 1e-3 * np.cos(20 * np.pi * x)

    problem = sk.Problem(sk.Rectangle((0, 0.1), (0, 0.1)), boundary=INSULATED)
    (u,) = sk.evolve(problem, start, [0.03], 1e-4, capacity=-1j, order=12)
    assert u(0, 0) == pytest.approx(1 + 1e-3 * np.exp(-400j * np.pi**2 * 0.03), abs=1e-4)


def test_a_slab_with_sharp_edges_in_a_flow():
    channel = sk.Rectangle((0, 10), (0, 1))
    problem = sk.Problem(channel, sk.diffusion(1, velocity=(-1, 0)), boundary=INSULATED)
    (_, u), steps = run(problem, lambda x, y: (x > 4) & (x < 6), [0.01, 0.1])
    assert u(4, 0.5) == pytest.approx(0.5884576042, abs=1e-6)
    assert len(steps) < 50


def test_a_blob_that_goes_once_round():
    flow = sk.diffusion(1e-3, velocity=(lambda x, y: -y, lambda x, y: x))
    problem = sk.Problem(sk.Rectangle((-1.5, 1.5), (-1.5, 1.5)), flow)
    (u,), steps = run(problem, lambda x, y: np.exp(-((x - 0.5) ** 2 + y * y) / 0.02), [2 * np.pi])
    assert u(0.5, 0) == pytest.approx(0.4431373, abs=1e-6)
    assert len(steps) <= 128


def test_two_capacities_share_their_heat():
    halves = sk.Rectangle((0, 2), (0, 1), x_breaks=[1])
    problem = sk.Problem(halves, sk.diffusion(lambda x, y: 1 + (x > 1)), boundary=INSULATED)
    (u,) = sk.evolve(problem, lambda x, y: x < 1, [40], capacity=lambda x, y: 1 + 3 * (x > 1))
    assert max_error(u, lambda x, y: 0.2) <= 1e-6


def test_a_part_without_capacity_follows_at_once():
    halves = sk.Rectangle((0, 2), (0, 1), x_breaks=[1])
    problem = sk.Problem(halves, source=1, boundary=INSULATED)
    (u,) = sk.evolve(problem, 0, [10], capacity=lambda x, y: x < 1)
    assert u(2, 0.5) - u(0, 0.5) == pytest.approx(1, abs=1e-5)


def test_data_that_no_step_can_follow():
    with pytest.warns(sk.AccuracyWarning, match="noisy in time"):
        (u,), steps = run(heated(lambda t: 1 + 1e-3 * (t * 1e13 % 1)), 0, [1], 1e-8, order=6)
    assert abs(u(0, 0) - 1.0005) <= u.error_estimate
    assert len(steps) < 400


def test_a_limit_on_the_mesh_is_named():
    with pytest.warns(sk.AccuracyWarning, match="max_leaves = 8"):
        sk.evolve(sk.Problem(UNIT), 1, [1e-3], max_leaves=8)


def test_initial_data_that_no_sample_meets():
    with pytest.warns(sk.AccuracyWarning, match="refine_near"):
        sk.evolve(sk.Problem(UNIT), lambda x, y: np.hypot(x - 0.41, y - 0.57) < 1e-5, [1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": 0}, "capacity is zero"),
        ({"capacity": lambda x, y: x - 0.5}, "backward in time"),
        ({"capacity": lambda x, y: x * np.nan}, "capacity is nan"),
        ({"capacity": lambda x, y, t: 1 + t}, "capacity asks for t"),
        ({"capacity": "steel"}, "capacity must be"),
        ({"t_breaks": [np.nan]}, "t_breaks must be"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(sk.InvalidProblemError, match=message):
        sk.evolve(sk.Problem(UNIT), 1, [1], **options)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6, 7, 8, 15, 29])
def test_random_problems(seed):
    trial = evolve_trial(seed)
    assert trial.converged
    assert trial.error <= trial.tol
