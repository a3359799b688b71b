"""Many curves in one table, so that all are evaluated at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from ..base import checks
from ..base.checks import Array
from .elements import combined, edge_nodes

EPSILON = float(np.finfo(float).eps)
ORDER = 20  # of a piece of a curve: enough for a third of a circle, to rounding
_MOST_STEPS = 60  # by then bisection alone has reached rounding


def place(point: complex | Array) -> str:
    """A point, or a row of coordinates, for a message, with the digits that a map grid needs."""
    at = np.asarray(point) if np.ndim(point) else parts(point)
    noise = 1e-14 * np.abs(at).max()
    return "(" + ", ".join(f"{x:.9g}" if abs(x) > noise else "0" for x in at) + ")"


def parts(points: complex | Array) -> Array:
    """With a last axis for x and y."""
    array = np.asarray(points)
    return np.stack([array.real, array.imag], axis=-1)


def between(ends: Array, share: Array | float) -> Array:
    """For each pair of `ends`, a row of the places at these shares of the way."""
    places: Array = ends[:, :1] + (ends[:, 1:] - ends[:, :1]) * share
    return places


def counting(counts: Array) -> tuple[Array, Array]:
    """Each `i` with each `j` below `counts[i]`."""
    outer = np.repeat(np.arange(len(counts)), counts)
    return outer, np.arange(len(outer)) - (np.cumsum(counts) - counts)[outer]


@cache
def _to_coefficients(order: int) -> Array:
    return checks.frozen(
        np.linalg.inv(chebyshev.chebvander(2 * edge_nodes(order) - 1, order - 1)).T
    )


def coefficients_of(samples: Array) -> Array:
    """The Chebyshev series through each row of points at `edge_nodes`."""
    series = combined(samples - samples[:, :1], _to_coefficients(samples.shape[1]))
    series[:, 0] += samples[:, 0]
    return series


def rising_root(
    f: Callable[[Array], tuple[Array, Array]], ends: Array, start: Array, steps: int = _MOST_STEPS
) -> Array:
    """Where a function crosses zero upward between each pair of `ends`. It gives its slope too."""
    (low, high), x = ends.T, start
    width = high - low
    for _ in range(steps):
        value, slope = f(x)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        with np.errstate(all="ignore"):
            newton = np.where(value == 0, x, x - value / slope)
        is_safe = (newton >= low - 1e-6 * width) & (newton <= high + 1e-6 * width)
        last, x = x, np.where(is_safe, np.clip(newton, low, high), (low + high) / 2)
        # Newton's next step would be about the square of this one.
        if (np.abs(x - last) <= 1e-9 * width).all():
            break
    return x


@dataclass(frozen=True)
class Curves:
    """Smooth curves on [0, 1], each made of polynomial pieces. A closed one repeats beyond that."""

    series: Array
    """A row of Chebyshev coefficients for each piece, in order."""
    owner: Array
    """The curve of each piece."""
    ranges: Array
    """The two parameters between which each piece holds."""
    closed: Array
    noise: Array
    """For each curve, the distance by which its pieces may miss it."""

    @classmethod
    def polynomials(cls, series: Array, noise: float = 0) -> "Curves":
        """An open curve of one piece for each row. Terms that are only rounding are dropped."""
        floor = np.maximum(noise, 4 * EPSILON * np.abs(series).sum(axis=1))
        matters = np.logical_or.accumulate(np.abs(series[:, ::-1]) > floor[:, None], axis=1)[
            :, ::-1
        ]
        matters[:, :2] = True
        kept, count = np.where(matters, series, 0)[:, matters.any(axis=0)], len(series)
        ranges = np.tile([0.0, 1.0], (count, 1))
        return cls(kept, np.arange(count), ranges, np.zeros(count, bool), floor)

    @classmethod
    def lines(cls, starts: Array, ends: Array) -> "Curves":
        return cls.polynomials(np.column_stack([starts + ends, ends - starts]) / 2)

    @classmethod
    def piecewise(cls, series: Array, knots: Array, closed: bool, noise: float) -> "Curves":
        """One curve."""
        ranges = np.column_stack([knots[:-1], knots[1:]])
        return cls(
            series, np.zeros(len(series), int), ranges, np.array([closed]), np.array([noise])
        )

    @classmethod
    def ellipse(cls, center: complex, first: complex, second: complex) -> "Curves":
        """`center + first cos + second sin`."""
        cosine, sine = _unit_circle()
        series = first * cosine + second * sine
        series[:, 0] += center
        noise = 4 * EPSILON * (abs(center) + abs(first) + abs(second))
        return cls.piecewise(series, np.linspace(0, 1, len(series) + 1), True, noise)

    @classmethod
    def joined(cls, tables: Sequence["Curves"]) -> "Curves":
        pieces = np.cumsum([0, *(len(table.series) for table in tables)])
        curves = np.cumsum([0, *map(len, tables)])
        series = np.zeros((pieces[-1], max(table.series.shape[1] for table in tables)), complex)
        for first, table in zip(pieces, tables, strict=False):
            series[first : first + len(table.series), : table.series.shape[1]] = table.series
        return cls(
            series,
            np.concatenate([table.owner + k for k, table in zip(curves, tables, strict=False)]),
            np.concatenate([table.ranges for table in tables]),
            np.concatenate([table.closed for table in tables]),
            np.concatenate([table.noise for table in tables]),
        )

    def __len__(self) -> int:
        return len(self.closed)

    @cached_property
    def straight(self) -> Array:
        return np.bincount(self.owner, self.series[:, 2:].any(axis=1)) == 0  # type: ignore[no-any-return]

    @cached_property
    def _keys(self) -> Array:
        return 2 * self.owner + self.ranges[:, 0]  # type: ignore[no-any-return]

    @cached_property
    def _jet_series(self) -> Array:
        """By degree, the series of the points and of their derivatives."""
        table = np.zeros((self.series.shape[1], 2, len(self.series)), complex)
        table[:, 0] = self.series.T
        table[:-1, 1] = chebyshev.chebder(self.series.T) * (2 / np.ptp(self.ranges, axis=1))
        return table

    def _pieces(self, curve: Array, t: Array) -> tuple[Array, Array]:
        """The piece of each place, and the parameter within [0, 1]."""
        t = np.where(self.closed[curve], t % 1, np.clip(t, 0, 1))
        return np.searchsorted(self._keys, 2 * curve + t, side="right") - 1, t

    def knots_within(self, curve: Array, spans: Array) -> Array:
        """How many times each span of parameters passes from one piece to the next."""
        first, last = self._pieces(curve[:, None], spans)[0].T
        laps = np.diff(np.floor(spans)).ravel().astype(int) * self.closed[curve]
        return last - first + laps * np.bincount(self.owner)[curve]  # type: ignore[no-any-return]

    def _sum(self, table: Array, curve: Array, t: Array) -> Array:
        """Clenshaw's recurrence."""
        piece, t = self._pieces(curve, t)
        low, high = self.ranges[piece, 0], self.ranges[piece, 1]
        twice = 4 * (t - low) / (high - low) - 2
        ahead, further = table[-1].take(piece, axis=-1), 0
        for row in table[-2:0:-1]:
            ahead, further = row.take(piece, axis=-1) + twice * ahead - further, ahead
        return table[0].take(piece, axis=-1) + (twice / 2 * ahead - further)  # type: ignore[no-any-return]

    def at(self, curve: Array, t: Array) -> Array:
        return self._sum(self._jet_series[:, 0], curve, t)

    def jet(self, curve: Array, t: Array) -> Array:
        """The points, and then the derivatives."""
        return self._sum(self._jet_series, curve, t)

    def abreast(self, curve: Array, spans: Array, points: Array, direction: Array) -> Array:
        """Where in each span the curve, running along `direction`, has come as far as a point."""
        first, last = (
            (self.at(curve[:, None], spans) - points[:, None]) / direction[:, None]
        ).real.T
        share = np.clip(first / np.minimum(first - last, -1e-300), 0, 1)

        def lead(t: Array) -> tuple[Array, Array]:
            point, slope = self.jet(curve, t)
            return ((point - points) / direction).real, (slope / direction).real

        return rising_root(lead, spans, between(spans, share[:, None]).ravel())

    def nearest(self, curve: Array, spans: Array, points: Array, steps: int = _MOST_STEPS) -> Array:
        """Where in each span, which turns little, the curve is nearest to a point.

        A few `steps` are enough for a point that is close to it.
        """
        first, last = self.at(curve[:, None], spans).T
        share = np.clip(((points - first) / np.where(last == first, 1, last - first)).real, 0, 1)

        def lead(t: Array) -> tuple[Array, Array]:
            point, slope = self.jet(curve, t)
            return ((point - points) * slope.conj()).real, np.abs(slope) ** 2

        return rising_root(lead, spans, between(spans, share[:, None]).ravel(), steps)


@cache
def _unit_circle() -> tuple[Array, Array]:
    """The series of the cosine and the sine in each quarter, exact by symmetry."""
    first = Curves.polynomials(coefficients_of(np.exp(0.5j * np.pi * edge_nodes(ORDER))[None]))
    quarters = np.array([[1], [1j], [-1], [-1j]]) * first.series
    return quarters.real, quarters.imag
