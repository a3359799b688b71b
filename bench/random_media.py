"""Seeded random radial media for `Scatterer`, with their fields by separation of variables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import steklov as sk
from scipy.integrate import solve_ivp
from scipy.special import h1vp, hankel1, jv, jvp

from .random_problems import log_uniform


@dataclass
class RadialMedium:
    """`c` is a function of the distance from `center`, and 1 from `radius` on."""

    omega: float
    c: Callable[[Any], Any]
    radius: float
    center: complex

    def _radial_parts(self, n: Any, r: Any) -> Any:
        """For each radius and order, the solution that is `J_n(omega r)` plus an outgoing wave."""
        omega, radius = self.omega, self.radius

        def slope(r: float, state: Any) -> Any:  # of v = u / r^n, which is smooth at the centre
            v, dv = state.reshape(2, -1)
            return np.append(dv, -(2 * n + 1) / r * dv - omega**2 * self.c(r) * v)

        inside = np.append(r[r < radius], radius)
        start = np.repeat([1 + 0j, 0], len(n))
        path = solve_ivp(
            slope, (1e-8 * radius, radius), start, "DOP853", inside, rtol=3e-14, atol=1e-18
        )
        v, dv = path.y.reshape(2, len(n), -1).transpose(0, 2, 1)
        ratio, z = (n / radius + dv[-1] / v[-1]) / omega, omega * radius
        outgoing = -(jvp(n, z) - ratio * jv(n, z)) / (h1vp(n, z) - ratio * hankel1(n, z))
        far = omega * np.maximum(r, radius)[:, None]
        parts = jv(n, far) + outgoing * hankel1(n, far)
        parts[r < radius] *= (v / v[-1] * (inside[:, None] / radius) ** n)[:-1]
        return parts

    def total_fields(self, angles: Any, r: Any, theta: Any) -> Any:
        """For each incident angle, the field at `center + r[i] exp(i theta[j])`. `r` ascends."""
        reach = self.omega * r[-1]
        n = np.arange(int(reach + 12 * reach ** (1 / 3) + 8))
        parts = self._radial_parts(n, r) * np.where(n, 2, 1) * 1j**n
        phases = np.exp(1j * self.omega * np.real(self.center * np.exp(-1j * angles)))
        return [
            phase * parts @ np.cos(n[:, None] * (theta - angle))
            for angle, phase in zip(angles, phases, strict=True)
        ]


def random_medium(seed: int) -> tuple[str, RadialMedium, sk.Scatterer, Any]:
    """A label, a medium, a scatterer for it, and two angles."""
    rng = np.random.default_rng([3, seed])
    kind = str(rng.choice(["bump", "well", "shell", "lens", "absorber"]))
    radius, center = log_uniform(rng, 0.2, 5), complex(*rng.uniform(-2, 2, 2))
    height = {"well": -rng.uniform(0.2, 1.3), "absorber": complex(*rng.uniform(0.05, 1, 2))}.get(
        kind, log_uniform(rng, 1e-3, 2)
    )

    def c(r: Any) -> Any:
        s = r / radius
        if kind == "lens":
            return 1 + height * np.maximum(1 - (s / 0.9) ** 2, 0) ** 8
        return 1 + height * np.exp(-(((s - 0.45) / 0.09) ** 2 if kind == "shell" else 36 * s * s))

    medium = RadialMedium(log_uniform(rng, 0.3, 25) / radius, c, radius, center)
    x, y = (
        (middle - radius, middle + radius * rng.uniform(1, 1.5))
        for middle in (center.real, center.imag)
    )
    is_round = rng.random() < 0.25
    domain = sk.Disk(radius, (center.real, center.imag)) if is_round else sk.Rectangle(x, y)
    scatterer = sk.Scatterer(
        domain,
        medium.omega,
        lambda x, y: c(np.abs(x + 1j * y - center)),
        log_uniform(rng, 1e-9, 1e-3),
        threads=1,
        progress=False,
    )
    return kind, medium, scatterer, rng.uniform(0, 2 * np.pi, 2)


@dataclass
class LayeredRod(RadialMedium):
    """`c` is constant between circles. Within the first may be an obstacle."""

    radii: Any = ()
    obstacle: tuple[complex, complex] | None = None
    """`a` and `b` of the condition `a u + b ∂u/∂n = 0`."""

    def _radial_parts(self, n: Any, r: Any) -> Any:
        k = self.omega * np.sqrt(self.c(np.append(self.radii, np.inf) * (1 - 1e-9)) + 0j)

        def waves(layer: int, at: Any) -> Any:
            """The values and the slopes of the regular wave and of the outgoing one."""
            z, own = k[layer] * at, k[layer]
            return np.array([[jv(n, z), hankel1(n, z)], [own * jvp(n, z), own * h1vp(n, z)]])

        amplitudes = [np.array([1 + 0 * n, 0 * n])]
        for layer, radius in enumerate(self.radii):
            value, slope = (waves(layer, radius) * amplitudes[-1]).sum(axis=1)
            if layer == 0 and self.obstacle:
                value, slope = self.obstacle[::-1]
            (j, h), (dj, dh) = waves(layer + 1, radius)
            amplitudes.append(
                np.array([value * dh - slope * h, slope * j - value * dj]) / (j * dh - dj * h)
            )
        layers = np.searchsorted(self.radii, r)
        parts = [
            (waves(m, at)[0] * amplitudes[m]).sum(axis=0) for m, at in zip(layers, r, strict=True)
        ]
        parts = np.array(parts) / amplitudes[-1][0]
        return np.where((layers == 0)[:, None] & bool(self.obstacle), np.nan, parts)


def random_rod_medium(seed: int) -> tuple[str, RadialMedium, sk.Scatterer, Any]:
    """As `random_medium`, with jumps across circles, and often an obstacle."""
    rng = np.random.default_rng([9, seed])
    radius, center = log_uniform(rng, 0.2, 5), complex(*rng.uniform(-2, 2, 2))
    radii = radius * np.append(np.sort(rng.uniform(0.3, 0.98, rng.integers(3))), 1)
    values = rng.uniform(0.3, 4, len(radii)) + 1j * rng.uniform(0, 1) * rng.integers(2)
    omega, kind = log_uniform(rng, 0.3, 12) / radius, rng.choice(["none", "soft", "hard", "lossy"])
    eta = -omega * log_uniform(rng, 0.1, 10)
    terms = {"soft": (1, 0), "hard": (0, 1), "lossy": (1j * eta, 1)}.get(kind)
    disks = {f"layer {k}": sk.Disk(r, (center.real, center.imag)) for k, r in enumerate(radii)}
    obstacle = (
        {} if terms is None else {"obstacle": disks["layer 0"], "boundary": sk.Robin(*terms, 0)}
    )
    scatterer = sk.Scatterer(
        sk.Regions(dict(reversed(disks.items()))),
        omega,
        dict(zip(disks, values, strict=True)),
        log_uniform(rng, 1e-9, 1e-3),
        threads=1,
        progress=False,
        **obstacle,
    )
    rod = LayeredRod(
        omega,
        lambda r: np.append(values, 1)[np.searchsorted(radii, r)],
        radius,
        center,
        radii,
        terms,
    )
    return f"{len(radii)} layers, obstacle {kind}", rod, scatterer, rng.uniform(0, 2 * np.pi, 2)
