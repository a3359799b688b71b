"""Turns a function of a parameter into curves, good to rounding and cut where it is not smooth."""

from collections.abc import Callable

import numpy as np

from ..base.checks import Array
from ..errors import InvalidProblemError
from .curves import EPSILON, ORDER, Curves, between, coefficients_of, place
from .elements import edge_nodes

Path = Callable[[Array], Array]

MOST_PIECES = 5000
_COARSEST_NOISE = 1e-10  # as a share of the coordinates; single precision is far above it
_TINY = 1e-6  # a range of the parameter in which any smooth curve is a polynomial
# A root magnifies the rounding of its argument, and most of all in the shortest range at its end.
_ROOT_LENIENCY, _END_WIDTHS = 200, (_TINY, 1e-3, 0.03, 0.2)
_WATCHED = 4096  # evenly spread points, which see a bump that falls between a piece's own


class _Fit:
    """Takes the longest piece that is a polynomial, again and again.

    So a piece ends right at any kink, or at a knot of a spline.
    """

    def __init__(self, name: str, path: Path, leniency: float = 1) -> None:
        self._name, self._path = name, path
        self._watched_at = (np.arange(_WATCHED) + 0.5) / _WATCHED
        self._watched = path(self._watched_at)
        magnitude = np.abs(self._watched).max()
        starts = (np.arange(32) + 0.382) / 32
        own = np.quantile(self._tails(np.column_stack([starts, starts + 10 * _TINY])), 0.8)
        if own > _COARSEST_NOISE * magnitude:
            raise InvalidProblemError(f"{name} is not smooth: compute it in double precision")
        # The parameter's own rounding shows where the curve runs fast.
        speed = np.abs(np.diff(self._watched)).max() * _WATCHED
        self.noise = max(8 * leniency * max(EPSILON * magnitude, own), 2 * EPSILON * speed)

    def _series(self, ranges: Array) -> Array:
        nodes = np.clip(between(ranges, edge_nodes(ORDER)), 0, 1)
        return coefficients_of(self._path(nodes.ravel()).reshape(nodes.shape))

    def _tails(self, ranges: Array) -> Array:
        return np.abs(self._series(ranges)[:, -3:]).max(axis=1)  # type: ignore[no-any-return]

    def is_polynomial(self, low: float, high: float) -> bool:
        return bool(self._tails(np.array([[max(low, 0), min(high, 1)]]))[0] <= self.noise)

    def _first_miss(self, low: float, high: float) -> float | None:
        within = slice(*np.searchsorted(self._watched_at, [low, high]))
        t = self._watched_at[within]
        series = self._series(np.array([[low, high]]))[0]
        fitted = np.polynomial.chebyshev.chebval(2 * (t - low) / (high - low) - 1, series)
        missed = t[np.abs(fitted - self._watched[within]) > 100 * self.noise]
        return missed[0] if len(missed) else None

    def _reach(self, start: float, limit: float) -> tuple[float, bool]:
        """Where the piece from `start` ends, and whether the curve goes on smoothly there."""
        good, ends = start, start + (limit - start) * 2.0 ** np.arange(-48, 1)
        while True:
            fails = self._tails(np.column_stack([np.full(len(ends), start), ends])) > self.noise
            if good == start:  # the shortest ranges may be all noise, as beside a root
                fails &= np.logical_and.accumulate(fails[::-1])[::-1]
            if not fails.any():
                return ends[-1], True
            good, bad = np.append(good, ends)[fails.argmax() :][:2]
            room = (good - start) / 8
            if bad - good < room and self.is_polynomial(good - room, bad + room):
                return good, True
            if bad - good <= 4 * EPSILON:
                return good, False
            ends = np.linspace(good, bad, 17)[1:]

    def _cusps(self) -> Array:
        """Where it comes smoothly to rest and turns back."""
        steps, found = np.diff(self._watched), list[float]()
        for k in np.flatnonzero((steps[2:] * steps[:-2].conj()).real < 0):
            low, high = self._watched_at[np.clip([k - 8, k + 11], 0, _WATCHED - 1)]
            slope = np.polynomial.Chebyshev(
                self._series(np.array([[low, high]]))[0, :9], (low, high)
            ).deriv()
            roots = np.polynomial.Chebyshev((slope.coef / steps[k]).real, (low, high)).roots()
            for t in roots.real[(roots.imag == 0) & (roots.real > low) & (roots.real < high)]:
                is_at_rest = abs(slope(t)) < 1e-5 * abs(slope(low))
                if (
                    is_at_rest
                    and self.is_polynomial(low, high)
                    and all(abs(t - s) > _TINY for s in found)
                ):
                    found.append(t)
        return np.sort(found)

    def _refuse(self, t: float) -> InvalidProblemError:
        point = place(self._path(np.array([t]))[0])
        return InvalidProblemError(
            f"{self._name} jumps or is not smooth near {point}: give each part as a curve, "
            "with a parameter in which x and y are smooth"
        )

    def _curve(self, knots: list[float], closed: bool) -> Curves:
        at = np.array(knots)
        series = self._series(np.column_stack([at[:-1], at[1:]]))
        points = self._path(np.linspace(at[0], at[-1], 4 * ORDER * len(series)))
        chord = points[-1] - points[0]
        if abs(chord) > 0:
            along = (points - points[0]) / chord
            slack = 4 * self.noise / abs(chord)
            if np.abs(along.imag).max() <= slack and np.diff(along.real).min() >= -slack:
                return Curves.lines(points[:1], points[-1:])
        return Curves.piecewise(series, (at - at[0]) / np.ptp(at), closed, self.noise)

    def _closes_smoothly(self, knots: list[float]) -> bool:
        room = min(knots[1], 1 - knots[-2]) / 4
        around = self._path(room * (2 * edge_nodes(ORDER) - 1) % 1)
        return bool(np.abs(coefficients_of(around[None])[0, -3:]).max() <= self.noise)

    def curves(self) -> Curves:
        stretches, count, stops = [[0.0]], 0, np.append(self._cusps(), 1)
        while (start := stretches[-1][-1]) < 1:
            stop = stops[stops > start][0]
            end, is_smooth = self._reach(start, stop)
            while end > start and (miss := self._first_miss(start, end)) is not None:
                end, is_smooth = self._reach(start, start + max(miss - start, (end - start) / 2))
            if end - start <= 8 * EPSILON or (count := count + 1) > MOST_PIECES:
                raise self._refuse(start)
            end = stop if end > stop - 64 * EPSILON else end
            stretches[-1].append(end)
            if end < 1 and (end == stop or not is_smooth):
                stretches.append([end])
        closed = len(stretches) == 1 and self._closes_smoothly(stretches[0])
        return Curves.joined([self._curve(knots, closed) for knots in stretches])


def fitted(name: str, path: Path) -> Curves:
    """A curve for each smooth stretch of `path` on [0, 1]."""
    fit, lenient = _Fit(name, path), _Fit(name, path, _ROOT_LENIENCY)
    if fit.is_polynomial(0, _TINY) and fit.is_polynomial(1 - _TINY, 1):
        return fit.curves()
    starts_well = any(lenient.is_polynomial(0, width) for width in _END_WIDTHS)
    ends_well = any(lenient.is_polynomial(1 - width, 1) for width in _END_WIDTHS)
    if starts_well and ends_well:
        return lenient.curves()

    # A square root at an end, as in an aerofoil's nose, is smooth in a parameter that slows there.
    def slowed(s: Array) -> Array:
        if starts_well or ends_well:
            return path(s * s if ends_well else s * (2 - s))
        return path(s * s * (3 - 2 * s))

    return _Fit(name, slowed, _ROOT_LENIENCY).curves()
