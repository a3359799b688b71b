"""Checks a table of values and the grid that it belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.checks import AXES, Array
from ..errors import InvalidProblemError


def _axis(name: str, given: ArrayLike, count: int, between_lines: bool) -> Array:
    axis = checks.reals(name, given)
    if axis.shape == (2,):
        axis = np.linspace(axis[0], axis[1], count + between_lines)
    if axis.shape != (count + between_lines,):
        entries = (
            f"pixels along it, which have {count + 1} edges"
            if between_lines
            else "samples along it"
        )
        raise InvalidProblemError(
            f"{name} has shape {axis.shape}, but values has {count} {entries}; "
            "values[i, j] belongs to (x[i], y[j])"
        )
    steps = np.diff(axis)
    if not (np.isfinite(axis).all() and ((steps > 0).all() or (steps < 0).all())):
        raise InvalidProblemError(f"{name} must be finite, and strictly ascend or descend")
    return axis


class Grid(NamedTuple):
    lines: list[Array]
    """Ascending, along each axis."""
    table: Array

    @classmethod
    def read(cls, axes: list[ArrayLike], values: ArrayLike, between_lines: bool) -> "Grid":
        table, least = checks.numeric("values", values), 1 if between_lines else 2
        if table.ndim != len(axes) or min(table.shape) < least:
            raise InvalidProblemError(
                f"values must be at least {' by '.join(str(least) * len(axes))}, with an axis for "
                f"each of ({', '.join(AXES[: len(axes)])}), not of shape {table.shape}"
            )
        lines = [
            _axis(*along, between_lines) for along in zip(AXES, axes, table.shape, strict=False)
        ]
        for index in np.argwhere(~np.isfinite(table))[:1].tolist():
            place = checks.place([line[k] for line, k in zip(lines, index, strict=True)], 0)
            raise InvalidProblemError(f"values{index}, at {place}, is {table[tuple(index)]}")
        descending = [axis for axis, line in enumerate(lines) if line[0] > line[-1]]
        return cls([np.sort(line) for line in lines], np.flip(table, tuple(descending)).copy())


def check_within(at: Sequence[Array], ends: Sequence[tuple[float, float]], datum: object) -> None:
    for coordinate, (low, high) in zip(at, ends, strict=True):
        slack = 1e-12 * max(high - low, abs(low), abs(high))
        for k in np.flatnonzero((coordinate < low - slack) | (coordinate > high + slack))[:1]:
            raise InvalidProblemError(f"{checks.place(at, k)} is outside {datum}")
