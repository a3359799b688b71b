"""Time stepping, eigenvalues and scattering."""

import numpy as np
import pytest
import steklov as sk
from scipy.special import h1vp, hankel1, jn_zeros
from steklov._rational import GAMMA, stage_weights
from steklov.gallery import max_error
from support import UNIT

from bench import nist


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
    growth = np.abs(np.polyval([*stage_weights(1)[::-1], 0], 1 / (1 - GAMMA * z)))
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


def test_the_eigenvalues_of_the_l_shape():
    published = [
        9.63972384402194,
        15.1972519264543,
        2 * np.pi**2,
        29.5214811141448,
        31.9126359571378,
        41.4745098902149,
    ]
    values, modes = sk.eigs(sk.Problem(nist.L_SHAPE), tol=1e-10)
    assert values == pytest.approx(published, rel=1e-10)
    assert abs(modes[2](-0.5, 0.5)) == pytest.approx(2 / np.sqrt(3), rel=1e-7)


def test_the_disks_eigenvalues_are_bessel_zeros_and_its_modes_independent():
    zeros = np.sort([jn_zeros(abs(n), 4) for n in range(-5, 6)], axis=None)[:10]
    values, modes = sk.eigs(sk.Problem(sk.Disk()), k=10, tol=1e-10)
    assert values == pytest.approx(zeros**2, rel=1e-10)
    assert values.dtype == modes[1].values.dtype == float
    product = sk.Solution(modes[1].tree, modes[1].values * modes[2].values)
    assert product.integral() == pytest.approx(0, abs=1e-7)


def test_a_zero_eigenvalue_and_an_eightfold_one_at_sigma():
    values, _ = sk.eigs(sk.Problem(UNIT, boundary=sk.Neumann(0)), k=4)
    assert values / np.pi**2 == pytest.approx([0, 1, 1, 2], abs=1e-8)
    torus = sk.Problem(sk.Rectangle((0, 1), (0, 1), periodic="xy"))
    values, _ = sk.eigs(torus, k=12, sigma=20 * np.pi**2)
    assert values / (4 * np.pi**2) == pytest.approx([4] * 4 + [5] * 8, rel=1e-8)


def test_eigenvalues_of_operators_that_are_not_symmetric():
    values, _ = sk.eigs(sk.Problem(UNIT, sk.Operator(c1=4, c=2j)), k=3)
    assert values == pytest.approx(np.pi**2 * np.array([2, 5, 5]) + 4 + 2j, rel=1e-8)


def test_scattering_by_a_gaussian_bump():
    def medium(x, y):
        return 1 + 1.5 * np.exp(-160 * (x * x + y * y))

    scatterer = sk.Scatterer(sk.Rectangle((-0.5, 0.5), (-0.5, 0.5)), 40, medium)
    wave = scatterer.plane_wave(0)
    assert wave(0.5, 0) == pytest.approx(-0.9879812147 + 0.6060027282j, abs=1e-8)
    assert wave(1, 0.5) == pytest.approx(-1.1220576638 + 0.6739347725j, abs=1e-8)

    solver = scatterer.solver
    turned = scatterer.plane_wave(1)
    assert scatterer.solver is solver
    assert turned(0.1 * np.cos(1), 0.1 * np.sin(1)) == pytest.approx(wave(0.1, 0), abs=2e-8)
    far = turned.far_field(1 + np.arange(256) * np.pi / 128)
    extinction = -np.sqrt(8 * np.pi / 40) * (np.exp(0.25j * np.pi) * far[0]).real
    assert 2 * np.pi * np.mean(abs(far) ** 2) == pytest.approx(extinction, rel=1e-8)


@pytest.mark.parametrize("omega", [0.5, 12])
def test_an_off_centre_medium_against_separation_of_variables(omega):
    from scipy.integrate import solve_ivp
    from scipy.special import jv, jvp

    def medium(r):
        return 1 + 0.8 * np.exp(-40 * r * r)

    def coefficient(n):
        def slope(r, v):  # of v = u / r^n, which is smooth at the centre
            return v[1], -(2 * n + 1) / r * v[1] - omega**2 * medium(r) * v[0]

        value, derivative = solve_ivp(slope, (1e-7, 1), (1, 0), "DOP853", rtol=1e-12, atol=1e-14).y[
            :, -1
        ]
        ratio = (n + derivative / value) / omega
        return -(jvp(n, omega) - ratio * jv(n, omega)) / (
            h1vp(n, omega) - ratio * hankel1(n, omega)
        )

    n = np.arange(26)
    terms = (
        np.array([coefficient(k) for k in n])
        * np.where(n, 2, 1)
        * np.cos(0.7 * n)
        * np.exp(2j * omega)
    )
    wave = sk.Scatterer(
        sk.Disk(1, (2, 1)), omega, lambda x, y: medium(np.hypot(x - 2, y - 1)), 1e-7
    ).plane_wave(0)
    x, y = 2 + 3 * np.cos(0.7), 1 + 3 * np.sin(0.7)
    assert wave.scattered(x, y) == pytest.approx(terms @ (1j**n * hankel1(n, 3 * omega)), abs=1e-7)
    shift = np.exp(-1j * omega * (2 * np.cos(0.7) + np.sin(0.7)))
    assert wave.far_field(0.7) == pytest.approx(
        terms.sum() * shift * np.sqrt(2 / (np.pi * omega * 1j)), abs=1e-7
    )
