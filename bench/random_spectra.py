"""Seeded random problems for `eigs`, with exact eigenvalues."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import steklov as sk
from scipy.optimize import brentq
from scipy.special import jn_zeros, jnp_zeros, jv, jvp, yv, yvp

from .random_problems import Rng, log_uniform

_COUNT = 40  # of modes along an axis, which is far more than any case reaches


@dataclass
class Spectrum:
    label: str
    problem: sk.Problem
    values: Any
    """All that could be among the nearest, each as often as it occurs."""
    unit: float
    """What the error of an eigenvalue of zero is measured against."""
    weight: Any = 1
    condition: float = 1
    """Roughly, of the eigenvalues."""


def roots(function: Any, grid: Any) -> Any:
    changes = np.flatnonzero(np.diff(np.sign(function(grid))))
    return np.array([brentq(function, grid[i], grid[i + 1], xtol=1e-15) for i in changes])


def rectangle(rng: Rng) -> Spectrum:
    """With drift, complex coefficients, or sides so nearly equal that the eigenvalues cluster."""
    kind = str(rng.choice(["cluster", "drift", "complex", "torus"]))
    height = 1 + log_uniform(rng, 1e-12, 1e-2) * rng.integers(2)
    height = height if kind == "cluster" or rng.random() < 0.3 else log_uniform(rng, 0.3, 3)
    a = log_uniform(rng, 0.1, 10) * (np.exp(1j * rng.uniform(-1, 1)) if kind == "complex" else 1)
    c = a * complex(*rng.uniform(-30, 30, 2)) if kind == "complex" else 0
    weight = log_uniform(rng, 0.1, 10) if rng.random() < 0.3 else 1
    reach = {"drift": log_uniform(rng, 1, 45), "torus": 5, "complex": 4}.get(kind, 0)
    bx, by = reach * rng.uniform(-1, 1, 2) / (1, height)
    m, n = np.ogrid[1:_COUNT, 1:_COUNT]
    boundary: Any = sk.Dirichlet(0)
    if kind == "torus":
        kx, ky = 2 * np.pi * (m - _COUNT // 2), 2 * np.pi * (n - _COUNT // 2) / height
        values = kx**2 + ky**2 + 1j * (bx * kx + by * ky)
    elif kind == "cluster" and rng.random() < 0.5:
        values, boundary = np.pi**2 * ((m - 1) ** 2 + ((n - 1) / height) ** 2), sk.Neumann(0)
    else:
        values = np.pi**2 * (m**2 + (n / height) ** 2) + (bx**2 + by**2) / 4
    operator = sk.Operator(
        c11=a, c22=a, c1=a * bx, c2=a * by, c=c, divergence_form=bool(rng.integers(2))
    )
    domain = sk.Rectangle((0, 1), (0, height), periodic="xy" if kind == "torus" else None)
    return Spectrum(
        f"rectangle {kind}",
        sk.Problem(domain, operator, 0, boundary),
        ((a * values + c) / weight).ravel(),
        abs(a) / weight / max(1, height) ** 2,
        weight,
        1 if kind == "torus" else np.exp((abs(bx) + abs(by) * height) / 2),
    )


def round_drum(rng: Rng) -> Spectrum:
    """A disk, still or spinning, or a ring."""
    kind = str(rng.choice(["disk", "free disk", "spinning disk", "ring"]))
    inner, spin = rng.uniform(0.2, 0.6), rng.uniform(-8, 8) * (kind == "spinning disk")
    values = [0.0] if kind == "free disk" else []
    for n in range(-25, 26):
        if kind == "ring":
            k = roots(
                lambda k, n=n: jv(n, k) * yv(n, k * inner) - jv(n, k * inner) * yv(n, k),
                np.linspace(1, 30, 300),
            )
        else:
            k = (jnp_zeros if kind == "free disk" else jn_zeros)(abs(n), 10)
        values += list(k**2 + 1j * spin * n)
    operator = sk.diffusion(1, (lambda x, y: -spin * y, lambda x, y: spin * x) if spin else (0, 0))
    domain = sk.Annulus(inner, 1) if kind == "ring" else sk.Disk()
    boundary = sk.Neumann(0) if kind == "free disk" else sk.Dirichlet(0)
    return Spectrum(kind, sk.Problem(domain, operator, 0, boundary), np.array(values), 1 / 4)


def oscillator(rng: Rng) -> Spectrum:
    """A quadratic well, perhaps complex, which makes it far from normal."""
    turn = rng.uniform(0, 0.6) * rng.integers(2)
    wx, wy = np.exp(1j * turn) if turn else 1, rng.choice([1, rng.uniform(1, 2)])
    x0, y0 = rng.uniform(-1, 1, 2)
    operator = sk.Operator(c=lambda x, y: (wx * (x - x0)) ** 2 + (wy * (y - y0)) ** 2)
    m, n = np.ogrid[:_COUNT, :_COUNT]
    values = wx * (2 * m + 1) + wy * (2 * n + 1)
    problem = sk.Problem(sk.Rectangle((-13, 13), (-11, 11)), operator)
    return Spectrum("oscillator", problem, values.ravel(), 1 / 26**2, condition=np.exp(5 * turn))


def two_materials(rng: Rng) -> Spectrum:
    """Side by side, each with its own diffusion and weight. One weight may be zero."""
    cut, a = rng.uniform(0.3, 0.7), log_uniform(rng, 0.05, 20)
    right = log_uniform(rng, 0.2, 5) * rng.integers(2)

    def mismatch(value: Any, q: float) -> Any:
        """Of the flux at the cut, between the solutions that vanish at the two ends."""
        k1, k2 = np.sqrt(value - q * q + 0j), np.sqrt(value * right / a - q * q + 0j)
        s1, s2 = cut * np.sinc(k1 * cut / np.pi), (1 - cut) * np.sinc(k2 * (1 - cut) / np.pi)
        return (np.cos(k1 * cut) * s2 + a * np.cos(k2 * (1 - cut)) * s1).real

    grid = np.linspace(0.1, 60, 6000) ** 2
    values = [roots(lambda v, n=n: mismatch(v, n * np.pi), grid) for n in range(1, 16)]
    domain = sk.Rectangle((0, 1), (0, 1), x_breaks=[cut])
    problem = sk.Problem(domain, sk.diffusion(lambda x, y: np.where(x < cut, 1, a)))
    weight = lambda x, y: np.where(x < cut, 1, right)  # noqa: E731
    return Spectrum("two materials", problem, np.concatenate(values), 1, weight)


def sector(rng: Rng) -> Spectrum:
    """In polar coordinates, with one straight side held and one free. Its tip may be singular."""
    radius = log_uniform(rng, 0.5, 2)
    polar = sk.Rectangle((0, radius), (0, angle := rng.uniform(0.5, 6)))
    orders = (np.arange(_COUNT) + 0.5) * np.pi / angle
    zeros = [roots(lambda k, n=n: jv(n, k), np.linspace(n + 0.1, n + 40, 400)) for n in orders]
    operator = sk.diffusion(((lambda r, t: r, 0), (0, lambda r, t: 1 / r)))
    edges = [sk.Flux(0, where="top"), sk.Dirichlet(0)]
    values = (np.concatenate(zeros) / radius) ** 2
    return Spectrum("sector", sk.Problem(polar, operator, 0, edges), values, 1, lambda r, t: r)


FAMILIES = (rectangle,) * 5 + (round_drum, round_drum, oscillator, two_materials, sector)


def random_spectrum(seed: int) -> tuple[Spectrum, dict[str, Any]]:
    """A problem, and the other arguments of `eigs`."""
    rng = np.random.default_rng([2, seed])
    return with_arguments(rng, FAMILIES[seed % len(FAMILIES)](rng))


def random_sector_shape(seed: int) -> tuple[Spectrum, dict[str, Any]]:
    """A slice of a disk that meshes itself, with free or fixed sides and perhaps another core."""
    rng = np.random.default_rng([8, seed])
    angle, free_sides = rng.uniform(0.3, 6.2), int(rng.integers(3))
    size, turn = log_uniform(rng, 0.01, 100), np.exp(2j * np.pi * rng.random())
    core, a, weight = rng.uniform(0.2, 0.8), 1.0, 1.0
    first, middle, last = (
        (z.real, z.imag) for z in size * turn * np.exp(0.5j * angle * np.arange(3))
    )
    curves = [sk.segment((0, 0), first), sk.arc(first, middle, last), sk.segment(last, (0, 0))]
    domain = sk.Outline(curves, ["first", "rim", "last"])
    operator, weights = sk.Operator(), 1
    if rng.random() < 0.5:
        a, weight = log_uniform(rng, 0.2, 20), log_uniform(rng, 0.3, 3)
        domain = sk.Regions({"rest": domain, "core": sk.Disk(core * size)}) & domain
        operator, weights = sk.diffusion({"rest": 1, "core": a}), {"rest": 1, "core": weight}
    free = [sk.Flux(0, where=side) for side in ("first", "last")[:free_sides]]

    def mismatch(order: float) -> Any:
        def wronskian(k: Any) -> Any:
            slowness, r = np.sqrt(weight / a), k * core
            outer = jv(order, r) * yv(order, k) - yv(order, r) * jv(order, k)
            slope = jvp(order, r) * yv(order, k) - yvp(order, r) * jv(order, k)
            return a * slowness * jvp(order, slowness * r) * outer - jv(order, slowness * r) * slope

        return wronskian

    orders = (np.arange(_COUNT) + 1 - free_sides / 2) * np.pi / angle
    grid = np.linspace(0.1, 60, 600)
    found = [roots(mismatch(order), grid[grid > order / 5]) for order in orders[orders < 60]]
    problem = sk.Problem(domain, operator, 0, [*free, sk.Dirichlet(0)])
    label = f"sector of {angle:.2f}, {free_sides} free, a = {a:.2g}"
    values = (np.concatenate(found) / size) ** 2
    return with_arguments(rng, Spectrum(label, problem, values, 1 / size**2, weights))


def with_arguments(rng: Rng, case: Spectrum) -> tuple[Spectrum, dict[str, Any]]:
    lowest = case.values[np.argsort(np.abs(case.values))[:12]]
    sigma = [0, rng.choice(lowest), rng.choice(lowest) * rng.uniform(0.5, 1.2)][rng.integers(3)]
    order = int(rng.choice([10, 12, 16, 16, 16, 20]))
    return case, {
        "k": int(rng.integers(1, 9)),
        "sigma": sigma if np.imag(sigma) else float(np.real(sigma)),
        "tol": log_uniform(rng, 1e-7 if order < 16 else 1e-10, 1e-3),
        "order": order,
        "weight": case.weight,
    }
