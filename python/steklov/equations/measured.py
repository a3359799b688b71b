"""Measured data as a datum."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.checks import AXES, Array
from ..errors import InvalidProblemError
from .grids import Grid, check_within
from .pixels import Pixels

_SMOOTHEST = 5


def _knots(lines: Array, degree: int) -> Array:
    """The "not-a-knot" choice: at the inner lines for an odd degree, or else between them."""
    inner = lines if degree % 2 else (lines[1:] + lines[:-1]) / 2
    skipped = (degree + 1) // 2
    ends = np.ones(degree + 1)
    return np.concatenate([lines[0] * ends, inner[skipped:-skipped], lines[-1] * ends])


class GriddedData:
    """The spline through samples on a grid. `gridded` makes one."""

    def __init__(self, axes: list[ArrayLike], values: ArrayLike, degree: int) -> None:
        from scipy.interpolate import make_interp_spline

        lines, table = Grid.read(axes, values, between_lines=False)
        self._shape, self._ends = table.shape, [(line[0], line[-1]) for line in lines]
        degrees = [min(degree, count - 1) for count in table.shape]
        knots = [_knots(line, k) for line, k in zip(lines, degrees, strict=True)]
        for line, k, t in zip(lines, degrees, knots, strict=True):
            table = np.moveaxis(make_interp_spline(line, table, k, t).c, 0, -1)
        self._set_spline(knots, table, degrees)

    def _set_spline(self, knots: list[Array], coefficients: Array, degrees: list[int]) -> None:
        from scipy.interpolate import NdBSpline

        self._terms = (knots, coefficients, degrees)
        self._spline = NdBSpline(tuple(knots), np.ascontiguousarray(coefficients), tuple(degrees))

    def __getstate__(self) -> dict[str, Any]:
        return {"_shape": self._shape, "_ends": self._ends, "_terms": self._terms}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._shape, self._ends = state["_shape"], state["_ends"]
        if "_terms" in state:
            self._set_spline(*state["_terms"])
            return
        # Release 0.1 kept a spline of SciPy's for the real part, and one for any imaginary part.
        real, *imaginary = state["_splines"]
        coefficients = real.get_coeffs() + sum(1j * part.get_coeffs() for part in imaginary)
        self._set_spline(real.get_knots(), coefficients.reshape(self._shape), real.degrees)

    def __call__(
        self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None
    ) -> Array:
        at = checks.points(len(self._shape), x, y, z, of="gridded data")
        check_within(at, self._ends, self)
        values: Array = self._spline(np.stack(at, axis=-1).reshape(-1, len(at)))
        return values.reshape(at[0].shape)

    def __repr__(self) -> str:
        extent = " by ".join(f"[{low:g}, {high:g}]" for low, high in self._ends)
        return f"<gridded data: {' by '.join(map(str, self._shape))} samples on {extent}>"


def gridded(
    *axes_then_values: Any,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    values: ArrayLike | None = None,
    degree: int = _SMOOTHEST,
) -> GriddedData | Pixels:
    """A datum that interpolates `values[i, j]` at `(x[i], y[j])` by splines.

    Call it as `gridded(x, values)`, `gridded(x, y, values)` or `gridded(x, y, z, values)`.

    Args:
        axes_then_values: those, by position or by name. Each axis is the grid's lines, or just
            their two ends.
        degree: by default the smoothest, which needs the fewest leaves. 1 never overshoots the
            samples. With 0 the values are pixels, the axes are their edges, and a problem's mesh
            follows their jumps.
    """
    given = list(axes_then_values)
    if values is None and len(given) > 2 and np.isscalar(given[-1]) and np.ndim(given[-2]) > 0:
        degree = given.pop()
    given += [argument for argument in (x, y, z, values) if argument is not None]
    if not 2 <= len(given) <= len(AXES) + 1:
        raise InvalidProblemError("gridded takes one, two or three axes, and then the values")
    if not 0 <= (degree := checks.integer("degree", degree)) <= _SMOOTHEST:
        raise InvalidProblemError(f"degree must be from 0 to {_SMOOTHEST}, not {degree}")
    return (
        Pixels(given[:-1], given[-1]) if degree == 0 else GriddedData(given[:-1], given[-1], degree)
    )
