"""Curves for an `Outline`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.checks import Array, Pair
from ..base.functions import Vectorized
from ..errors import InvalidProblemError
from ..plane.curves import Curves, between, coefficients_of, place
from ..plane.elements import edge_nodes
from ..plane.figure import resolution
from ..plane.fitting import fitted
from ..plane.overlay import check_size


def point_of(name: str, value: object) -> complex:
    point = complex(*checks.pair(name, value))
    if not np.isfinite(point):
        raise InvalidProblemError(f"{name} must be finite, not {checks.describe(value)}")
    return point


def points_of(name: str, value: object, least: int) -> Array:
    listed = value if isinstance(value, np.ndarray) else checks.items(name, value)
    array = checks.reals(name, listed)
    if array.ndim != 2 or array.shape[1] != 2 or len(array) < least:
        raise InvalidProblemError(
            f"{name} must be {least} or more pairs (x, y), not an array of shape {array.shape}"
        )
    check_size(len(array))
    for k in np.flatnonzero(~np.isfinite(array).all(axis=1))[:1]:
        raise InvalidProblemError(f"{name}[{k}] must be finite, not {tuple(array[k].tolist())}")
    return array[:, 0] + 1j * array[:, 1]


class Curve:
    """A ready-made curve. Call it with `t` from 0 to 1 for `(x, y)`."""

    def __init__(self, text: str, path: Callable[[Array], Array], exact: Curves | None = None):
        self._text, self._path, self._exact = text, path, exact

    def __call__(self, t: ArrayLike) -> tuple[Any, Any]:
        points = np.asarray(self._path(checks.reals("t", t)))
        return points.real[()], points.imag[()]

    def __repr__(self) -> str:
        return self._text


def curves_of(name: str, curve: object) -> Curves:
    """The smooth stretches of a ready-made curve, or of a user's function."""
    if isinstance(curve, Curve):
        return fitted(name, curve._path) if curve._exact is None else curve._exact
    if not callable(curve):
        raise InvalidProblemError(
            f"{name} must be a function of t that returns (x, y), not {checks.describe(curve)}"
        )

    def coordinates(t: Any) -> Any:
        """SciPy's splines give a row for each `t`, and a complex number is a point too."""
        result = curve(t)
        if isinstance(result, np.ndarray | complex) and np.shape(result) == np.shape(t):
            return (np.real(result), np.imag(result)) if np.iscomplexobj(result) else [result]
        is_by_row = isinstance(result, np.ndarray) and result.shape == (np.size(t), 2)
        return result.T if is_by_row else result

    vectorized = Vectorized(name, coordinates, parts=2)

    def path(t: Array) -> Array:
        points = np.empty(t.shape, complex)
        padded = (
            np.append(t, t[:1]) if len(t) == 2 else t.copy()
        )  # two rows would look like x and y
        points.real, points.imag = checks.reals(f"the values of {name}", vectorized(padded))[
            :, : len(t)
        ]
        for k in np.flatnonzero(~np.isfinite(points))[:1]:
            raise InvalidProblemError(f"{name} is not finite at t = {t[k]:g}")
        return points

    return fitted(name, path)


def segment(a: Pair, b: Pair) -> Curve:
    """The straight line from `a` to `b`."""
    first, last = point_of("a", a), point_of("b", b)
    line = Curves.lines(np.array([first]), np.array([last]))
    return Curve(
        f"segment({place(first)}, {place(last)})", lambda t: (1 - t) * first + t * last, line
    )


def arc(start: Pair, through: Pair, end: Pair) -> Curve:
    """The part of a circle from `start` to `end` that passes `through` a third point."""
    a, b, c = point_of("start", start), point_of("through", through), point_of("end", end)
    text = f"arc({place(a)}, {place(b)}, {place(c)})"
    turn = (c - b) * (b - a).conjugate()
    if (abs(turn.imag) <= 1e-14 * abs(turn) and turn.real <= 0) or a == c:
        raise InvalidProblemError(
            f"{text} needs three different points, not on one line; a whole circle is a Disk"
        )
    half = float(np.angle(turn))  # of the angle that the arc spans

    # Measured from the start, since the centre of a flat arc is too far away to be accurate.
    def path(t: Array) -> Array:
        chord = t * np.sinc(half * t / np.pi) / np.sinc(half / np.pi)
        return a + (c - a) * chord * np.exp(1j * half * (t - 1))  # type: ignore[no-any-return]

    return Curve(text, path)


def spline(points: ArrayLike, closed: bool = False) -> Curve:
    """The cubic spline through `points`, with its parameter spread as the distances between them.

    A `closed` one returns smoothly to the first point, whether or not that is repeated.
    """
    from scipy.interpolate import CubicSpline

    z = points_of("points", points, 2)
    text, least = f"spline(<{len(z)} points>{', closed=True' if closed else ''})", resolution(z)
    z = z[np.append(True, np.abs(np.diff(z)) > least)]
    if closed:
        z = np.append(z[: -1 if abs(z[-1] - z[0]) <= least else None], z[0])
    if len(z) < (4 if closed else 2):
        raise InvalidProblemError(f"{text} needs {3 if closed else 2} different points")
    knots = np.append(0, np.cumsum(np.abs(np.diff(z))))
    knots /= knots[-1]
    cubic = CubicSpline(knots, z - z[0], bc_type="periodic" if closed else "not-a-knot")
    samples = cubic(between(np.column_stack([knots[:-1], knots[1:]]), edge_nodes(4)))
    series = coefficients_of(samples)
    series[:, 0] += z[0]
    return Curve(text, lambda t: z[0] + cubic(t), Curves.polynomials(series))
