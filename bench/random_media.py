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

    def _radial_part(self, n: int, r: Any) -> Any:
        """The solution of order `n` that is `J_n(omega r)` plus an outgoing wave."""
        omega, radius = self.omega, self.radius

        def slope(r: float, v: Any) -> Any:  # of v = u / r^n, which is smooth at the centre
            return v[1], -(2 * n + 1) / r * v[1] - omega**2 * self.c(r) * v[0]

        inside = np.unique(np.append(r[r < radius], radius))
        start = 1e-8 * radius
        v = solve_ivp(
            slope, (start, radius), (1 + 0j, 0), "DOP853", inside, rtol=3e-14, atol=1e-18
        ).y
        ratio = (n / radius + v[1, -1] / v[0, -1]) / omega
        z = omega * radius
        outgoing = -(jvp(n, z) - ratio * jv(n, z)) / (h1vp(n, z) - ratio * hankel1(n, z))
        far = omega * np.maximum(r, radius)
        within = np.interp(r, inside, v[0] / v[0, -1] * (inside / radius) ** n)
        return (jv(n, far) + outgoing * hankel1(n, far)) * within

    def total_field(self, angle: Any, r: Any, theta: Any) -> Any:
        """At `center + r exp(i theta)`, for `r` of shape `(n, 1)` and any `theta`."""
        reach = self.omega * r.max()
        orders = range(int(reach + 12 * reach ** (1 / 3) + 8))
        total = sum(
            (2 if n else 1)
            * 1j**n
            * np.cos(n * (theta - angle))
            * self._radial_part(n, r[:, 0])[:, None]
            for n in orders
        )
        return total * np.exp(1j * self.omega * np.real(self.center * np.exp(-1j * angle)))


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
