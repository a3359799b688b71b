"""Runs every example, and sets its numbers beside a truth that owes nothing to the solver."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx  # noqa: PT013
from scipy import special
from scipy.integrate import quad
from scipy.optimize import brentq, newton
from support import require_frameworks

matplotlib.use("Agg")
SCRIPTS = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_an_example(script, tmp_path, monkeypatch):
    """The function `check_<name>` below gets the variables that the example left."""
    require_frameworks(script.read_text(encoding="utf-8"))
    monkeypatch.chdir(tmp_path)
    try:
        variables = runpy.run_path(str(script))
    finally:
        pyplot.close("all")
    globals()[f"check_{script.stem}"](SimpleNamespace(**variables))
    assert [file.name for file in tmp_path.iterdir()] == [f"{script.stem}.png"]


def check_bratu_newton(v):
    assert v.u(0, 0) == approx(np.log(8 * (3 - np.sqrt(8))), abs=1e-9)


def check_charge_in_sphere(v):
    """Outside the cloud it acts as a point charge, whose image earths the sphere."""
    x, y, z = np.random.default_rng(0).uniform(-0.55, 0.55, (3, 500))
    to_cloud, to_image = (np.sqrt((x - at) ** 2 + y**2 + z**2) for at in (v.offset, 1 / v.offset))
    own = special.erf(to_cloud / (np.sqrt(2) * v.width)) / to_cloud
    exact = (own - 1 / (v.offset * to_image)) / (4 * np.pi)
    assert v.potential(x, y, z) == approx(exact, abs=1e-4 * exact.max())
    assert v.potential.flux() == approx(-1, abs=1e-4)


def check_cooling_fin(v):
    """By separation of variables, in cos(root y / half) with root tan(root) = Biot's number."""
    half, ratio = v.thickness / 2, v.transfer / v.conductivity
    turns = np.pi * np.arange(20_000)
    roots = turns + 0.5
    for _ in range(200):
        roots = turns + np.arctan(ratio * half / roots)
    rates, slopes = roots / half, np.tanh(roots * v.length / half)
    shares = 4 * np.sin(roots) ** 2 / (roots + np.sin(roots) * np.cos(roots))
    series = np.sum(shares * (ratio + rates * slopes) / (rates + ratio * slopes))
    assert v.heat == approx(v.conductivity * (v.wall - v.water) * series, rel=1e-7)


def check_corner_eddies(v):
    """Near the tip the velocity goes as r^p, and so turns over when Im p log r gains π."""
    angle = 2 * v.half_angle
    power = newton(lambda p: np.sin(p * angle) + p * np.sin(angle), (4.2 + 2.2j) / angle)
    assert len(v.centres) == 4
    assert v.centres[1:-1] / v.centres[2:] == approx([np.exp(np.pi / power.imag)] * 2, rel=1e-3)


def check_dam_seepage(v):
    """By the conformal map of an endless layer onto a rectangle."""
    m = np.tanh(np.pi * v.base / (4 * v.depth)) ** 2
    shape_factor = special.ellipk(1 - m) / (2 * special.ellipk(m))
    assert v.seepage == approx(v.permeability * v.reservoir * shape_factor, rel=1e-6)


def check_domains_and_materials(v):
    """The pipe's two layers and its skin are resistances in series."""
    assert v.lagged(1, 0) == approx(1 / (1 + 4 * (np.log(0.7 / 0.4) / 5 - np.log(0.7))), abs=1e-8)


def check_drum_modes(v):
    assert v.values == approx([9.63972384402194, 15.1972519264543, 2 * np.pi**2], abs=2e-6)


def check_faraday_cage(v):
    """Against charges within the wires, fitted to earth them. Images earth the wall."""

    def green(z, source):
        image = (v.room_radius**2 - z * np.conj(source)) / v.room_radius
        return np.log(np.abs(image / (z - source))) / (2 * np.pi)

    def rings(radius, count):
        circle = radius * np.exp(2j * np.pi * np.arange(count) / count)
        return np.add.outer(np.exp(1j * v.angles), circle).ravel()

    charge, inner, skin = complex(*v.charge), rings(v.wire_radius / 3, 16), rings(v.wire_radius, 48)
    strengths = np.linalg.lstsq(green(skin[:, None], inner), -green(skin, charge), rcond=None)[0]
    z = np.array([1e-4, -1e-4, 0.5j, 0.8, 1.5, -2 + 1j])
    exact = green(z, charge) + green(z[:, None], inner) @ strengths
    assert v.caged(z.real, z.imag) == approx(exact, abs=1e-6)
    assert v.field == approx((exact[0] - exact[1]) / 2e-4, rel=1e-4)
    assert v.field_without == approx((1 / 2 - 2 / v.room_radius**2) / (2 * np.pi), rel=1e-4)


def check_heat_flow(v):
    assert [u.integral() for u in v.solutions] == approx(v.times, abs=1e-5)


def check_inverse_scattering(v):
    assert v.found == approx(v.expected, abs=0.01)  # of a contrast of 0.4


def check_lens_scattering(v):
    assert v.scattered == approx(v.missing, abs=1e-5)


def check_photonic_jet(v):
    """Against the series of Bessel functions for a dielectric cylinder."""
    n, outer, inner = np.arange(-60, 61), v.omega, v.index * v.omega
    value, slope = special.jv(n, inner), v.index * special.jvp(n, inner)
    scattered = (slope * special.jv(n, outer) - value * special.jvp(n, outer)) / (
        value * special.h1vp(n, outer) - slope * special.hankel1(n, outer)
    )
    waves = special.hankel1(n, outer * v.axis[:, None])
    exact = np.exp(1j * outer * v.axis) + waves @ (1j**n * scattered)
    assert np.sqrt(v.intensity) == approx(np.abs(exact), abs=1e-5 * np.abs(exact).max())


def check_quantum_dot(v):
    """A Bessel function J within the well must join a decaying K smoothly."""

    def mismatch(energy, m):
        k, decay = np.sqrt(energy), np.sqrt(v.depth - energy)
        inner = k * special.jvp(m, k) * special.kv(m, decay)
        return inner - decay * special.kvp(m, decay) * special.jv(m, k)

    brackets = [(0, 1, 6), (1, 6, 15), (1, 6, 15), (2, 15, 27), (2, 15, 27), (0, 15, 31)]
    exact = [brentq(mismatch, low, high, args=(m,)) for m, low, high in brackets]
    assert v.energies == approx(exact, rel=1e-6)
    # The integrals of J0² and K0² add up to this share in the barrier.
    k, decay = np.sqrt(exact[0]), np.sqrt(v.depth - exact[0])
    inside = 1 + (special.j1(k) / special.j0(k)) ** 2
    outside = (special.k1(decay) / special.k0(decay)) ** 2 - 1
    assert v.leak == approx(outside / (inside + outside), rel=1e-5)


def check_recover_medium(v):
    assert v.found == approx(v.truth, abs=1e-4)


def check_stress_concentration(v):
    """Inglis's plate is endless. This one's width adds about 1e-4."""
    assert v.factor == approx(1 + 2 * v.a / v.b, abs=5e-4)
    assert v.u.stress(0, v.b)[0, 0] == approx(-v.pull, rel=5e-4)


def check_tunnelling(v):
    """Each wavenumber in the packet passes a rectangular barrier with a known probability."""

    def passing(k):
        decay = np.sqrt(v.height - k**2 + 0j)
        chance = 1 / (1 + np.abs(v.height * np.sinh(decay * v.width) / (2 * k * decay)) ** 2)
        weight = np.exp(-2 * (v.spread * (k - v.wavenumber)) ** 2) * v.spread * np.sqrt(2 / np.pi)
        return chance * weight

    assert v.passed == approx(quad(passing, 1, 5)[0], abs=2e-4)
    assert [state.norm() for state in v.states] == approx([1, 1, 1], abs=2e-4)
