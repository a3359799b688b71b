"""Seeded random problems for `evolve`, with exact solutions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import steklov as sk
from scipy.special import erf, j0, j1, jn_zeros
from steklov.equations.operators import second_order_name

from .jets import Manufactured, cos, exp, sin
from .random_problems import Rng, log_uniform, random_domain, smooth_coefficient


@dataclass
class Evolution:
    label: str
    problem: sk.Problem
    initial: Any
    exact: Callable[..., Any]
    end: float
    options: dict[str, Any] = field(default_factory=dict)
    amplification: float = 1
    """How much faster than the solution an error can grow over the run."""


@dataclass
class Signal:
    """A sum of terms `size (t - start)**power exp(rate (t - start))`, each from its `start` on."""

    terms: list[tuple[float, float, int, complex]]

    def __call__(self, t: float) -> float:
        return sum(
            size * (t - start) ** power * np.exp(rate * (t - start)).real
            for start, size, power, rate in self.terms
            if t > start
        )

    def response(self, decay: Any, t: float) -> Any:
        """The solution of `a' + decay a = signal` from 0."""
        total = 0 * decay
        for start, size, power, rate in self.terms:
            if (s := t - start) > 0:
                for r in (rate, np.conj(rate)):
                    total = total + size / 2 * _convolved(power, r, decay, s)
        return total if np.iscomplexobj(decay) else total.real


def _convolved(power: int, rate: complex, decay: Any, s: float) -> Any:
    """`∫ exp(-decay (s - τ)) τ**power exp(rate τ) dτ` over `(0, s)`, for a power of 0 or 1."""
    z = (decay + rate) * s + 0j
    z = np.where(z == 0, 1e-30, z)
    first = -np.expm1(-z) / z
    second = np.where(abs(z) < 1e-3, 1 / 2 - z / 6 + z * z / 24 - z**3 / 120, (1 - first) / z)
    return np.exp(rate * s) * (s * first if power == 0 else s * s * second)


def random_signal(rng: Rng, end: float) -> tuple[str, Signal]:
    kind = str(rng.choice(["switch", "pulse", "kinks", "wave", "burst"]))
    a, b, c = np.sort(rng.uniform(0, 0.9 * end, 3))
    turning = 1j * log_uniform(rng, 2, 60) / end
    terms = {
        "switch": [(a * rng.integers(2), 1, 0, 0), (b, -rng.uniform(0.3, 1.5), 0, 0)],
        "pulse": [(a, 1, 0, 0), (a + end * log_uniform(rng, 2e-3, 0.1), -1, 0, 0)],
        "kinks": [(a, 1 / (b - a), 1, 0), (b, -1 / (b - a) - 1 / end, 1, 0), (c, 1 / end, 1, 0)],
        "wave": [(0, 1, 0, turning)],
        "burst": [(a, 1, 0, turning - 3 / end)],
    }
    return kind, Signal(terms[kind])


def _capacity(rng: Rng) -> float:
    return log_uniform(rng, 0.1, 10) if rng.random() < 0.5 else 1


def forced_modes(rng: Rng, dimension: int = 2) -> Evolution:
    """A few modes of a rectangle or box, under a switched source. They may grow, drift or turn."""
    kind = str(rng.choice(["decay", "growth", "drift", "complex", "schrodinger"]))
    sides = np.array([1, *(log_uniform(rng, 0.3, 3) for _ in range(dimension - 1))])
    a = log_uniform(rng, 0.03, 10)
    capacity: complex = _capacity(rng)
    unit = a * np.pi**2 * np.sum(sides**-2)  # the lowest eigenvalue
    end = log_uniform(rng, 0.02, 1 if kind == "schrodinger" else 5) * capacity / unit
    drift = a * rng.uniform(-14, 14) if kind == "drift" else 0
    c = {
        "growth": -unit - rng.uniform(0, 12) * capacity / end,
        "complex": unit * complex(rng.uniform(-1, 1), rng.uniform(-6, 6)),
    }.get(kind, 0)
    capacity *= {"schrodinger": -1j, "complex": np.exp(1j * rng.uniform(-1, 1))}.get(kind, 1)
    waves = np.pi * rng.integers(1, 4, (dimension, 3)).T / sides
    squares = np.sum(waves**2, axis=1)
    rates = (a * squares + drift**2 / (4 * a) + c) / capacity
    start, forcing = rng.standard_normal((2, 3)) * rng.permutation([1, rng.integers(2)])[:, None]
    label, signal = random_signal(rng, end)

    def total(point: Any, amplitudes: Any) -> Any:
        return np.exp(drift * point[0] / (2 * a)) * sum(
            math.prod((np.sin(k * x) for k, x in zip(wave, point, strict=True)), start=s)
            for s, wave in zip(amplitudes, waves, strict=True)
        )

    def exact(*point_and_time: Any) -> Any:
        *point, t = point_and_time
        return total(point, start * np.exp(-rates * t) + forcing / end * signal.response(rates, t))

    def source(*point: Any, t: float) -> Any:
        return total(point, capacity * forcing / end * signal(t))

    operator = (
        sk.diffusion(a, (drift, 0, 0)[:dimension], c)
        if rng.random() < 0.4
        else sk.Operator(**{second_order_name(i, i): a for i in range(dimension)}, c1=drift, c=c)
    )
    domain = (sk.Box if dimension == 3 else sk.Rectangle)(*((0, side) for side in sides))
    problem = sk.Problem(domain, operator, source)
    gain = max(0, -((unit + c) / capacity).real) - max(0, -rates.real.min())
    initial = (lambda *point: total(point, start)) if start.any() else 0
    return Evolution(
        f"{kind} {label}", problem, initial, exact, end, {"capacity": capacity}, np.exp(gain * end)
    )


def switched_wall(rng: Rng) -> Evolution:
    """A slab whose wall has its temperature, or the flux through it, switched."""
    a, capacity = log_uniform(rng, 0.1, 10), _capacity(rng)
    end = log_uniform(rng, 0.01, 10) * capacity / a
    label, signal = random_signal(rng, end)
    by_value = rng.random() < 0.5
    n = np.arange(60_000)  # fewer leave 4e-9 beside a wall whose value swings quickly
    k = np.pi * (n + 0.5 if by_value else n)
    rates = a / capacity * k * k

    def exact(x: Any, y: Any, t: float) -> Any:
        # The steady part is summed in closed form, which leaves a series that converges quickly.
        now, response = signal(t), signal.response(rates, t)
        if by_value:
            steady, series = now, 2 * (-1.0) ** n / k * (rates * response - now)
        else:
            lag = np.append(response[0] / 2, response[1:] - now / rates[1:])
            steady, series = now * (x * x / 2 - 1 / 6), 2 * (-1.0) ** n * a / capacity * lag
        places, back = np.unique(x, return_inverse=True)
        return steady + (np.cos(places[:, None] * k) @ series)[back].reshape(np.shape(x))

    wall = (sk.Dirichlet if by_value else sk.Neumann)(lambda x, y, t: signal(t), where="right")
    domain = sk.Rectangle((0, 1), (0, log_uniform(rng, 0.3, 3)))
    problem = sk.Problem(domain, sk.Operator(c11=a, c22=a), 0, [wall, sk.Neumann(0)])
    kind = "value" if by_value else "flux"
    return Evolution(f"wall {kind} {label}", problem, 0, exact, end, {"capacity": capacity})


def drifting(rng: Rng) -> Evolution:
    """A Gaussian or a slab with sharp edges, carried by a steady flow as it spreads and reacts."""
    is_slab = rng.random() < 0.5
    a = log_uniform(rng, 1e-2 if is_slab else 2e-3, 0.1)
    (vx, vy), (x0, y0) = rng.uniform(-0.4, 0.4, 2), rng.uniform(0.35, 0.65, 2)
    c, width = rng.uniform(-4, 4) * rng.integers(2), rng.uniform(0.05, 0.2)

    def exact(x: Any, y: Any, t: float) -> Any:
        x, y = x - x0 - vx * t, y - y0 - vy * t
        if is_slab:
            spread = np.sqrt(4 * a * t) + 1e-300
            return np.exp(-c * t) * (erf((x + width) / spread) - erf((x - width) / spread)) / 2
        variance = width**2 + 2 * a * t
        return np.exp(-c * t - (x * x + y * y) / (2 * variance)) / variance

    edges = [sk.Dirichlet(exact)]
    if is_slab:
        edges.insert(0, sk.Neumann(0, ("bottom", "top")))
    operator = sk.Operator(c11=a, c22=a, c1=vx, c2=0 if is_slab else vy, c=c)
    problem = sk.Problem(sk.Rectangle((0, 1), (0, 1)), operator, 0, edges)
    label = "slab" if is_slab else "gaussian"
    return Evolution(label, problem, lambda x, y: exact(x, y, 0), exact, rng.uniform(0.1, 1))


def quenched_disk(rng: Rng) -> Evolution:
    """A disk that starts at 1, with its rim at 0, and is heated by a switched source."""
    end = log_uniform(rng, 0.02, 1)
    label, signal = random_signal(rng, end)
    zeros = jn_zeros(0, 400)

    def exact(x: Any, y: Any, t: float) -> Any:
        series = 2 / (zeros * j1(zeros)) * np.exp(-(zeros**2) * t)
        series[1] += signal.response(zeros[1] ** 2, t) / end
        kept = np.flatnonzero(abs(series) > 1e-17)
        return sum(series[j] * j0(zeros[j] * np.hypot(x, y)) for j in kept)

    problem = sk.Problem(
        sk.Disk(), source=lambda x, y, t: signal(t) / end * j0(zeros[1] * np.hypot(x, y))
    )
    return Evolution(f"disk {label}", problem, 1, exact, end)


def manufactured(rng: Rng) -> Evolution:
    """Variable coefficients and capacity on any domain, for a solution with kinks in time."""
    shape, domain = random_domain(rng, shapes=True)
    size = np.ptp(domain.bounds, axis=1).max()
    kx, ky, phase = rng.uniform(-5, 5, 3)
    reaction = complex(0, rng.uniform(-20, 20)) if rng.random() < 0.3 else 0
    made = Manufactured(
        lambda x, y: sin((kx * x + ky * y) / size + phase) + exp(cos(x / size)) / 4,
        c11=smooth_coefficient(rng, size, 1.5, 0.5),
        c22=smooth_coefficient(rng, size, 1.5, 0.5),
        c12=smooth_coefficient(rng, size, 0, 0.5),
        c1=smooth_coefficient(rng, size, 0, 5 / size),
        c2=smooth_coefficient(rng, size, 0, 5 / size),
        c=smooth_coefficient(rng, size, reaction / size**2, 2 / size**2),
        divergence_form=bool(rng.integers(2)),
    )
    end = log_uniform(rng, 0.01, 1) * size**2
    kink, omega = rng.uniform(0, end), log_uniform(rng, 1, 30) / end

    def capacity(x: Any, y: Any) -> Any:
        return 2 + np.sin(3 * (x - y) / size)

    def level(t: float) -> float:
        return np.cos(omega * t) + abs(t - kink) / end

    def source(x: Any, y: Any, t: float) -> Any:
        slope = np.sign(t - kink) / end - omega * np.sin(omega * t)
        return slope * capacity(x, y) * made.exact(x, y) + level(t) * made.source(x, y)

    def exact(x: Any, y: Any, t: float) -> Any:
        return level(t) * made.exact(x, y)

    def flux(x: Any, y: Any, nx: Any, ny: Any, t: float) -> Any:
        return level(t) * (made.flux(x, y, nx, ny) + 2 / size * made.exact(x, y))

    edge = sk.Dirichlet(exact) if rng.random() < 0.5 else sk.Flux(flux, 2 / size)
    problem = sk.Problem(domain, made.example(domain).problem.operator, source, edge)
    initial = lambda x, y: exact(x, y, 0)  # noqa: E731
    return Evolution(f"{shape} variable", problem, initial, exact, end, {"capacity": capacity})


FAMILIES = (forced_modes,) * 5 + (switched_wall,) * 2 + (drifting, quenched_disk, manufactured)


def random_evolution(seed: int) -> tuple[Evolution, Any, float]:
    """A problem, the times that are asked for, and a tolerance."""
    rng = np.random.default_rng([1, seed])
    return with_request(rng, FAMILIES[seed % len(FAMILIES)](rng))


def with_request(rng: Rng, case: Evolution) -> tuple[Evolution, Any, float]:
    order = int(rng.choice([10, 12, 16, 16, 16, 20]))
    case.options["order"] = order
    times = case.end * np.sort(np.append(rng.uniform(0.02, 1, rng.integers(4)), 1))
    return case, times, log_uniform(rng, 1e-7 if order < 16 else 1e-9, 1e-3)
