"""Measured data as a datum."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array
from .errors import InvalidProblemError


def _axis(name: str, given: ArrayLike, count: int) -> Array:
    axis = _checks.reals(name, given)
    if axis.shape == (2,):
        axis = np.linspace(axis[0], axis[1], count)
    if axis.shape != (count,):
        raise InvalidProblemError(
            f"{name} has shape {axis.shape}, but values has {count} samples along it; "
            "values[i, j] belongs to (x[i], y[j])"
        )
    steps = np.diff(axis)
    if not (np.isfinite(axis).all() and ((steps > 0).all() or (steps < 0).all())):
        raise InvalidProblemError(f"{name} must be finite, and strictly ascend or descend")
    return axis


class GriddedData:
    """The spline through samples on a grid. `gridded` makes one."""

    def __init__(self, x: ArrayLike, y: ArrayLike, values: ArrayLike, degree: int) -> None:
        from scipy.interpolate import RectBivariateSpline

        table = _checks.numeric("values", values)
        if table.ndim != 2 or min(table.shape) < 2:
            raise InvalidProblemError(f"values must be at least 2 by 2, not of shape {table.shape}")
        xs, ys = _axis("x", x, table.shape[0]), _axis("y", y, table.shape[1])
        for i, j in np.argwhere(~np.isfinite(table))[:1]:
            raise InvalidProblemError(
                f"values[{i}, {j}], at ({xs[i]:g}, {ys[j]:g}), is {table[i, j]}"
            )
        if not 1 <= (degree := _checks.integer("degree", degree)) <= 5:
            raise InvalidProblemError(f"degree must be from 1 to 5, not {degree}")
        table = table[np.ix_(xs.argsort(), ys.argsort())]
        self._shape, self._ends = table.shape, [(axis.min(), axis.max()) for axis in (xs, ys)]
        kx, ky = (min(degree, count - 1) for count in table.shape)
        self._splines = [
            RectBivariateSpline(np.sort(xs), np.sort(ys), part, kx=kx, ky=ky)
            for part in ((table.real, table.imag) if np.iscomplexobj(table) else (table,))
        ]

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        xs, ys = _checks.points(x, y)
        for coordinate, (low, high) in zip((xs, ys), self._ends, strict=True):
            slack = 1e-12 * max(high - low, abs(low), abs(high))
            for k in np.flatnonzero((coordinate < low - slack) | (coordinate > high + slack))[:1]:
                raise InvalidProblemError(f"({xs.flat[k]:g}, {ys.flat[k]:g}) is outside {self}")
        parts: list[Array] = [spline.ev(xs, ys) for spline in self._splines]
        return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]

    def __repr__(self) -> str:
        x, y = (f"[{low:g}, {high:g}]" for low, high in self._ends)
        return f"<gridded data: {self._shape[0]} by {self._shape[1]} samples on {x} by {y}>"


def gridded(x: ArrayLike, y: ArrayLike, values: ArrayLike, degree: int = 5) -> GriddedData:
    """A datum that interpolates `values[i, j]` at `(x[i], y[j])` by splines.

    `x` and `y` are the grid's lines, or just their two ends. The default degree is the smoothest,
    which needs the fewest leaves; `degree=1` never overshoots the samples.
    """
    return GriddedData(x, y, values, degree)
