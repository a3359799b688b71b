"""The field of one incident wave, near the medium and far from it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hankel1

from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..solving.accuracy import Shortfall
from ..solving.solution import Solution

# The shares of the tolerance for the terms that the series drops, and for what the layer reflects.
_SERIES_SHARE, LAYER_SHARE = 0.02, math.exp(-5)


def _hankel_steps(argument: Any) -> Iterator[Any]:
    """`H_0`, then each ratio `H_n / H_(n-1)`. The functions themselves would overflow."""
    first = hankel1(0, argument)
    yield first
    ratio, n = hankel1(1, argument) / first, 1
    while True:
        yield ratio
        ratio, n = 2 * n / argument - 1 / ratio, n + 1


def plane_wave(omega: float, angle: float, x: Any, y: Any) -> Any:
    return np.exp(1j * omega * (math.cos(angle) * x + math.sin(angle) * y))


class Wave:
    """The field of one incident plane wave. Call it, anywhere in the plane, for the total field."""

    shortfall: Shortfall | None = None
    """Why and where the tolerance was missed, if it was."""

    def __init__(
        self, field: Solution, omega: float, angle: float, tol: float, circle: tuple[complex, float]
    ) -> None:
        """`circle` is the centre and the radius of one around the medium."""
        self.angle, self.omega = angle, omega
        # The total field reaches at least 1, and at least half of the scattered one.
        of_mesh = field.error_estimate * min(2.0, float(np.abs(field.values).max()))
        self.error_estimate = of_mesh + (_SERIES_SHARE + LAYER_SHARE) * tol
        """Relative to the largest total field."""
        self.converged = self.error_estimate <= tol
        self.solution = field
        """The scattered field on the mesh. Its outer cells are the absorbing layer."""
        self._center, self._radius = circle

        count = 2 * math.ceil(1.2 * self.omega * self._radius) + 1024
        ring = self._center + self._radius * np.exp(2j * np.pi * np.arange(count) / count)
        series = np.fft.fft(field(ring.real, ring.imag)) / count
        # Orders n and -n side by side.
        pairs = np.column_stack([series[: count // 2], np.append(0, series[: count // 2 : -1])])
        rest = np.sqrt(np.cumsum(np.abs(pairs[::-1]).max(axis=1) ** 2))[::-1]
        self._series = pairs[: max(1, np.count_nonzero(rest > _SERIES_SHARE * tol))]

    def incident(self, x: ArrayLike, y: ArrayLike) -> Any:
        return plane_wave(self.omega, self.angle, *checks.points(2, x, y, of="a wave"))

    def scattered(self, x: ArrayLike, y: ArrayLike, outside: str = "raise") -> Any:
        """The total field less the incident wave. `outside="nan"` allows points in the obstacle."""
        xs, ys = checks.points(2, x, y, of="a wave")
        offset = np.asarray(xs + 1j * ys - self._center)
        if not np.isfinite(offset).all():
            raise InvalidProblemError("x and y must be finite")
        near = np.abs(offset) <= self._radius
        result = np.empty(xs.shape, complex)
        result[near] = self.solution(xs[near], ys[near], outside="nan")
        if not checks.choice("outside", outside, ("raise", "nan")):
            for k in np.flatnonzero(near & np.isnan(result))[:1]:
                raise InvalidProblemError(
                    f"the point {checks.place((xs, ys), k)} is in the obstacle: "
                    'outside="nan" allows that'
                )
        if not near.all():
            far = offset[~near]
            result[~near] = self._sum(far / np.abs(far), _hankel_steps(self.omega * np.abs(far)))
        return result[()]

    def __call__(self, x: ArrayLike, y: ArrayLike, outside: str = "raise") -> Any:
        return self.incident(x, y) + self.scattered(x, y, outside)

    def far_field(self, angles: ArrayLike) -> Any:
        """`F`, such that the scattered field tends to `F(angle) exp(i omega r) / sqrt(r)`."""
        direction = np.exp(1j * checks.reals("angles", angles))
        first = math.sqrt(2 / (np.pi * self.omega)) * np.exp(-0.25j * np.pi)
        steps = (first if n == 0 else -1j for n in range(len(self._series)))
        from_origin = np.exp(-1j * self.omega * (self._center * direction.conj()).real)
        return from_origin * self._sum(direction, steps)

    def _sum(self, direction: Array, steps: Iterator[Any]) -> Any:
        """The series, with `H_n(omega r) / H_n(omega radius)` built up from `steps`."""
        total, radial, turn = 0, 1, np.ones_like(direction)
        on_circle = _hankel_steps(self.omega * self._radius)
        for (ahead, behind), here, there in zip(self._series, steps, on_circle, strict=False):
            radial = radial * here / there
            total = total + radial * (ahead * turn + behind * turn.conj())
            turn = turn * direction
        return total

    def __repr__(self) -> str:
        estimate = f"error estimate {self.error_estimate:.1e}"
        return f"<Wave: omega={self.omega:g}, angle={self.angle:g}, {estimate}>"
