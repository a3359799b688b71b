"""Keeps the two sides of a period cut alike."""

import numpy as np

from ..base.checks import AXES, Array
from ..errors import InvalidProblemError
from .curves import between, parts, place
from .figure import Figure


def _on_side(figure: Figure, axis: int, at: float) -> tuple[Array, Array]:
    """The edges on a side in rising order, and the coordinate along it of both ends of each."""
    ends = parts(figure.vertices[figure.ends])
    is_on = (np.abs(ends[..., axis] - at) <= 2 * figure.resolution).all(axis=1)
    edges = np.flatnonzero(is_on & figure.straight)
    edges = edges[ends[edges, :, 1 - axis].sum(axis=1).argsort()]
    return edges, ends[edges, :, 1 - axis]


def _mismatch(axis: int, at: float, along: float) -> InvalidProblemError:
    point = complex(*(at, along)[:: 1 - 2 * axis])
    return InvalidProblemError(
        f"the shape is periodic in {AXES[axis]}, but its two sides differ at {place(point)}: "
        "a hole that crosses one side must cross the other at the same place"
    )


def mirrored(figure: Figure) -> Figure:
    """With a vertex opposite to each one on a periodic side."""
    for axis, (low, high) in figure.periods.items():
        slack, (first, last) = 2 * figure.resolution, parts(figure.box)[:, axis]
        if first < low - slack or last > high + slack:
            raise InvalidProblemError(
                f"the shape is periodic for {AXES[axis]} from {low:g} to {high:g}, but reaches "
                f"from {first:g} to {last:g}: cut its parts to the rectangle with &"
            )
        for here, there in ((low, high), (high, low)):
            edges, along = _on_side(figure, axis, here)
            opposite = _on_side(figure, axis, there)[1]
            for middle in opposite.mean(axis=1)[: int(len(edges) == 0)]:
                raise _mismatch(axis, here, middle)
            wanted = np.append(np.unique(opposite), opposite.mean(axis=1))
            host = np.maximum(np.searchsorted(along.min(axis=1), wanted + slack) - 1, 0)
            room = np.minimum(wanted - along[host].min(axis=1), along[host].max(axis=1) - wanted)
            for stray in wanted[room < -slack][:1]:
                raise _mismatch(axis, here, stray)
            new = np.flatnonzero(room[: len(wanted) - len(opposite)] > slack)
            if len(new):
                ends, cut = along[host[new]], edges[host[new]]
                shares = (wanted[new, None] - ends[:, :1]) / np.diff(ends)
                figure = figure.cut(cut, between(figure.spans[cut], shares)[:, 0])[0]
    return figure


def twins(figure: Figure) -> dict[int, Array]:
    """By axis, the pairs of edges that a period joins, vertex to vertex."""
    result = {}
    for axis, sides in figure.periods.items():
        found = [_on_side(figure, axis, at) for at in sides]
        rising = [np.take_along_axis(figure.ends[e], along.argsort(), 1) for e, along in found]
        if len(rising[0]):
            result[axis] = np.stack(rising, axis=1)
    return result


def wrapped(figure: Figure, points: Array) -> Array:
    """With those on the upper side of a period moved to the lower."""
    for axis, (low, high) in figure.periods.items():
        is_upper = np.abs(parts(points)[:, axis] - high) <= 2 * figure.resolution
        points = points - is_upper * (high - low) * 1j**axis
    return points
