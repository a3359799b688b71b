"""An outgoing wave beyond a circle, from its Fourier series on that circle."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import hankel1

from ..base.checks import Array
from ..errors import InvalidProblemError

Terms: TypeAlias = Iterator[tuple[Array, Array]]
"""For n = 0, 1, ..., the waves that are `exp(inθ)` and `exp(-inθ)` on the circle."""

# The series has about `omega * radius` terms before it decays. What scatters is a little inside
# the circle, so it then takes some hundreds more to fall to rounding.
_POINTS_A_RADIAN, _FURTHER_POINTS = 1.2, 1024


def _hankel_steps(argument: Any) -> Iterator[Any]:
    """`H_0`, then each ratio `H_n / H_(n-1)`. The functions themselves would overflow."""
    first = hankel1(0, argument)
    yield first
    ratio, n = hankel1(1, argument) / first, 1
    while True:
        yield ratio
        ratio, n = 2 * n / argument - 1 / ratio, n + 1


class Circle(NamedTuple):
    """One around all that scatters."""

    omega: float
    center: complex
    radius: float

    def points(self) -> tuple[Array, Array]:
        """Evenly spaced, and enough for the series."""
        count = 2 * math.ceil(_POINTS_A_RADIAN * self.omega * self.radius) + _FURTHER_POINTS
        ring = self.center + self.radius * np.exp(2j * np.pi * np.arange(count) / count)
        return ring.real, ring.imag

    def holds(self, x: Array, y: Array) -> Array:
        if not (np.isfinite(x) & np.isfinite(y)).all():
            raise InvalidProblemError("x and y must be finite")
        return np.asarray(np.abs(x + 1j * y - self.center) <= self.radius)

    def terms_at(self, x: Array, y: Array) -> Terms:
        """At points that it does not hold."""
        offset = x + 1j * y - self.center
        return self._terms(offset / np.abs(offset), _hankel_steps(self.omega * np.abs(offset)))

    def terms_far_away(self, angles: Array) -> Terms:
        """The factors of `exp(i omega r) / sqrt(r)` in them, as `r` from the origin grows."""
        direction = np.exp(1j * angles)
        from_origin = np.exp(-1j * self.omega * (self.center * direction.conj()).real)
        first = math.sqrt(2 / (np.pi * self.omega)) * np.exp(-0.25j * np.pi) * from_origin
        return self._terms(direction, itertools.chain([first], itertools.repeat(-1j)))

    def _terms(self, direction: Array, steps: Iterator[Any]) -> Terms:
        """With `H_n(omega r) / H_n(omega radius)` built up from `steps`."""
        radial, turn = 1, np.ones_like(direction)
        for here, there in zip(steps, _hankel_steps(self.omega * self.radius), strict=True):
            radial = radial * here / there
            yield radial * turn, radial * turn.conj()
            turn = turn * direction
