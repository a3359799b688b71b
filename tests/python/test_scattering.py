"""Scattering."""

import copy
import pickle

import numpy as np
import pytest
import steklov as sk
from scipy.special import h1vp, hankel1

from bench.nist import SQUARE
from bench.trials import TRIALS, scatterer_trial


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


def bump(x, y):
    return 1 + np.exp(-40 * (x * x + y * y))


def test_a_limit_on_the_mesh_is_named():
    scatterer = sk.Scatterer(SQUARE, 30, bump, max_leaves=100)
    for angle in (0, 1):
        with pytest.warns(sk.AccuracyWarning, match="max_leaves = 100") as caught:
            assert not scatterer.plane_wave(angle).converged
        assert "tree=" not in str(caught[0].message)


def test_a_pickled_scatterer_factors_again():
    scatterer = sk.Scatterer(SQUARE, 3, bump, 1e-4, order=10)
    wave, twin = scatterer.plane_wave(1), pickle.loads(pickle.dumps(scatterer))
    assert twin.solver is None
    assert twin.plane_wave(1)(2, 1) == wave(2, 1)
    local = sk.Scatterer(SQUARE, 3, lambda x, y: bump(x, y))
    assert copy.copy(local).omega == 3
    with pytest.raises(TypeError, match="its medium c"):
        pickle.dumps(local)


def test_an_empty_medium_scatters_nothing():
    assert sk.Scatterer(SQUARE, 3, lambda x, y: 1, 1e-4).plane_wave().scattered(3, 0) == 0


@pytest.mark.parametrize("seed", [0, 1])
def test_random_media(seed):
    trial = scatterer_trial(seed)
    assert trial.converged
    assert trial.error <= trial.tol


def test_a_rod_against_the_mie_series():
    wave = sk.Scatterer(sk.Disk(0.5), 4, 2.25).plane_wave(0)
    assert wave(2, 0) == pytest.approx(-1.0109498101 + 0.6784772993j, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_random_rods_with_layers_and_obstacles(seed):
    trial = TRIALS["Scatterer-shapes"](seed)
    assert trial.converged
    assert trial.error <= trial.tol


def test_a_square_scatters_alike_as_a_rectangle_and_as_a_polygon():
    corners = sk.Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    shapes = (sk.Rectangle((0, 1), (0, 1)), corners)
    first, second = (sk.Scatterer(shape, 3, 2, 1e-5).plane_wave(1) for shape in shapes)
    assert first(0.3, 1.4) == pytest.approx(second(0.3, 1.4), abs=2e-5)


def test_an_obstacle_with_named_sides():
    wedge = sk.Polygon([(1, 0), (2, 0), (1, 1)], ["soft", "hard", "hard"])
    walls = [sk.Dirichlet(0, "soft"), sk.Neumann(0)]
    scatterer = pickle.loads(pickle.dumps(sk.Scatterer(sk.Disk(0.5), 2, 1.5, 1e-3, wedge, walls)))
    there, back = scatterer.plane_wave(0.3), scatterer.plane_wave(2 + np.pi)
    assert abs(there(1.5, 0)) < 2e-3
    assert there.far_field(2) == pytest.approx(back.far_field(0.3 + np.pi), abs=2e-3)  # reciprocity
    assert np.isnan(there(1.2, 0.2, outside="nan"))
    with pytest.raises(sk.InvalidProblemError, match=r"\(1.2, 0.2\) is in the obstacle"):
        there(1.2, 0.2)


def test_a_round_domain_needs_about_the_leaves_of_a_square_one():
    square, disk = (sk.Scatterer(shape, 20, bump, 1e-6) for shape in (SQUARE, sk.Disk(0.5)))
    leaves = [len(each.plane_wave().solution.tree) for each in (square, disk)]
    assert leaves[1] < 2 * leaves[0]


def test_the_default_condition_may_be_spelt_out_with_no_obstacle():
    assert sk.Scatterer(SQUARE, 3, 2, 1e-4, None, sk.Dirichlet(0)).obstacle is None


def test_a_medium_that_fades_out_gets_no_thin_cells_at_its_edge():
    square = sk.Rectangle((-0.5, 0.5), (-0.5, 0.5))

    def cells(c):
        return len(sk.Tree.uniform(sk.Scatterer(square, 5, c, 1e-3)._medium.enclosure, 0))

    def fading(x, y):
        return 1 + np.exp(-60 * (x * x + y * y))

    def kinked(x, y):
        return 1 + (np.cos(np.pi * x) * np.cos(np.pi * y)) ** 2

    assert (cells(fading), cells(kinked), cells(2)) == (9, 25, 25)
