"""Where a plane of constant x, y or z cuts the leaves or the cells of a solid.

Each is sampled on a grid, and the plane cuts the little hexahedra of that grid in polygons.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import AXES, Array
from ..errors import InvalidProblemError
from .grids import grids
from .previewing import is_preview

# A plane is moved by this share of the coordinates, so that rounding does not decide on which side
# of it a leaf's face lies.
_NUDGE = 1e-11
# A curved box is found from so many points along each axis, and may bulge between them by a share.
_COARSE_SIDE, _BULGE = 5, 0.1
_POINTS, _POINTS_OF_PREVIEW = 2_000_000, 400_000  # in the boxes that a plane cuts, roughly
_AT_ONCE = 2**19
_FINEST_SIDE = 161

_CORNERS = np.array(list(product((0, 1), repeat=3)))
_EDGES = np.array([(k, k | bit) for bit in (4, 2, 1) for k in range(8) if not k & bit])
# Whether each edge of a hexahedron lies in each of its sides.
_IN_SIDE = np.array(
    [(_CORNERS[_EDGES, axis] == end).all(axis=1) for axis in range(3) for end in (0, 1)]
)


class Plane(NamedTuple):
    axis: int
    level: float

    @property
    def others(self) -> list[int]:
        """The axes along it."""
        return [axis for axis in range(3) if axis != self.axis]

    def __str__(self) -> str:
        return f"{AXES[self.axis]} = {self.level:.6g}"


class Slice(NamedTuple):
    plane: Plane
    ends: Array
    """`[vertex, 2, coordinate]`: the points of a grid that each vertex is between."""
    shares: Array
    """How far it is from the first to the second."""
    triangles: Array
    owners: Array
    """The box of each triangle."""
    segments: Array
    """The vertices of the straight pieces of the boxes' outlines."""
    sides: Array
    """For each of those its box, and the side of that."""

    def _between(self, ends: Array) -> Array:
        return np.asarray(ends[:, 0].T + self.shares * (ends[:, 1] - ends[:, 0]).T)

    @property
    def points(self) -> Array:
        """`[vertex, axis of the plane]`"""
        return self._between(self.ends)[self.plane.others].T

    def values(self, function: Callable[..., Array]) -> Array:
        """At the vertices, of a function that is NaN outside the domain."""
        values = function(*self._between(self.ends))
        # A chord of a hollow side passes just outside.
        is_outside = np.isnan(values)
        at_ends = function(*np.moveaxis(self.ends[is_outside], -1, 0))
        values[is_outside] = self._replace(shares=self.shares[is_outside])._between(at_ends)
        return values


def asked_for(dimension: int, levels: Sequence[object]) -> list[Plane]:
    """From the arguments `x`, `y` and `z`, each None, a number or several."""
    planes = []
    for axis, given in enumerate(levels):
        if given is None:
            continue
        if dimension < 3:
            raise InvalidProblemError(
                f"{AXES[axis]} chooses a slice of a solid, but this domain is {dimension}D"
            )
        listed = checks.reals(AXES[axis], given).ravel().tolist()
        if not listed:
            raise InvalidProblemError(f"{AXES[axis]} is empty")
        planes += [Plane(axis, checks.real(AXES[axis], level)) for level in listed]
    return planes


def _polygons(plane: Plane, level: float, points: Array, boxes: Array) -> Slice:
    """Within the grids of `points`, which are those of the boxes with these numbers."""
    side, flat = points.shape[1], points.reshape(-1, 3)
    is_above = points[..., plane.axis] > level
    above = np.zeros((len(points), *[side - 1] * 3), np.uint8)
    for i, j, k in _CORNERS:
        above += is_above[:, i : side - 1 + i, j : side - 1 + j, k : side - 1 + k]
    box, *place = np.nonzero(above & 7)  # some corners are above, but not all eight
    first = np.ravel_multi_index((box, *place), is_above.shape)
    edges = first[:, None, None] + (_CORNERS @ [side * side, side, 1])[_EDGES]
    is_cut = np.not_equal(*np.moveaxis(is_above.ravel()[edges], -1, 0))
    keys = 3 * edges[..., 0] + np.arange(len(_EDGES)) // 4
    _, distinct, numbers = np.unique(keys[is_cut], return_index=True, return_inverse=True)
    ends, vertices = flat[edges[is_cut][distinct]], np.zeros(is_cut.shape, int)
    vertices[is_cut] = numbers
    low, high = ends[..., plane.axis].T
    shares = (level - low) / (high - low)

    # A polygon is convex, so its vertices are in the order of their angles about its middle.
    at = (ends[:, 0] + shares[:, None] * (ends[:, 1] - ends[:, 0]))[:, plane.others] @ [1, 1j]
    counts, around = is_cut.sum(axis=1), at[vertices]
    around -= ((around * is_cut).sum(axis=1) / counts)[:, None]
    rings = np.take_along_axis(vertices, np.where(is_cut, np.angle(around), np.inf).argsort(), 1)
    polygon, k = np.nonzero(np.arange(2, len(_EDGES)) < counts[:, None])
    triangles = np.column_stack([rings[polygon, 0], rings[polygon, k + 1], rings[polygon, k + 2]])

    is_outer = np.column_stack([index == end for index in place for end in (0, side - 2)])
    outer, sides = np.nonzero(is_outer & (is_cut.astype(np.uint8) @ _IN_SIDE.T == 2))
    segments = vertices[outer][is_cut[outer] & _IN_SIDE[sides]].reshape(-1, 2)
    of_segments = np.column_stack([boxes[box[outer]], sides])
    return Slice(plane, ends, shares, triangles, boxes[box[polygon]], segments, of_segments)


def _joined(parts: list[Slice]) -> Slice:
    starts = np.cumsum([0, *(len(part.shares) for part in parts)])
    moved = [
        part._replace(triangles=part.triangles + start, segments=part.segments + start)[1:]
        for part, start in zip(parts, starts, strict=False)
    ]
    return Slice(parts[0].plane, *map(np.concatenate, zip(*moved, strict=True)))


class Slicer:
    """Of some boxes of a domain, which are rows like those of `Tree.leaves`."""

    def __init__(self, core: _core.Domain, boxes: Array, has_values: bool = False) -> None:
        self._core, self._boxes, self._bounds = core, boxes, core.bounds().reshape(3, 2)
        self._finest = _FINEST_SIDE if has_values else _FINEST_SIDE // 4 if core.is_curved() else 2
        side, ranges = _COARSE_SIDE if core.is_curved() else 2, []
        for some in np.array_split(boxes, 1 + len(boxes) * side**3 // _AT_ONCE):
            points = grids(core, some, side).reshape(len(some), -1, 3)
            ranges.append([points.min(axis=1), points.max(axis=1)])
        self._low, self._high = np.concatenate(ranges, axis=1)

    def _at(self, plane: Plane, level: float) -> Slice | None:
        low, high = self._low[:, plane.axis], self._high[:, plane.axis]
        room = _BULGE * (high - low) * self._core.is_curved()
        near = np.flatnonzero((low - room <= level) & (level <= high + room))
        if len(near) == 0:
            return None
        points, fewest = (_POINTS_OF_PREVIEW, 3) if is_preview() else (_POINTS, _COARSE_SIDE)
        side = min(max(int((points / len(near)) ** (1 / 3)), fewest), self._finest)
        batches = np.array_split(near, min(len(near), 1 + len(near) * side**3 // _AT_ONCE))
        found = _joined(
            [_polygons(plane, level, grids(self._core, self._boxes[k], side), k) for k in batches]
        )
        return found if len(found.triangles) else None

    def _beside(self, plane: Plane) -> Slice | None:
        """Just above the plane; or just below, if it is the top of the domain."""
        nudge = _NUDGE * np.abs(self._bounds[plane.axis]).max()
        return self._at(plane, plane.level + nudge) or self._at(plane, plane.level - nudge)

    def at(self, plane: Plane) -> Slice:
        if found := self._beside(plane):
            return found
        ends = self._bounds[plane.axis]
        low, high = np.where(np.abs(ends) < _NUDGE * np.abs(ends).max(), 0, ends)
        raise InvalidProblemError(
            f"the plane {plane} misses the domain, which lies between {AXES[plane.axis]} = "
            f"{low:g} and {high:g}"
        )

    def central(self, axis: int) -> Slice:
        """Through the middle of the domain; or of the nearest box, if nothing is there."""
        low, high = self._bounds[axis]
        middle = (low + high) / 2
        if self._core.is_curved():  # its bounds come from samples, and have few digits
            middle = round(middle, 2 - int(np.floor(np.log10(high - low)))) + 0.0
        middles = (self._low + self._high)[:, axis] / 2
        nearest = middles[np.abs(middles - middle).argmin()]
        return self._beside(Plane(axis, middle)) or self.at(Plane(axis, nearest))

    def chosen(self, planes: list[Plane], has_room: bool) -> list[Slice]:
        """By default across each axis; or across z, unless it `has_room` for several pictures."""
        if len(planes) > 1 and not has_room:
            raise InvalidProblemError(f"ax has room for one slice, not for {len(planes)}")
        if planes:
            return [self.at(plane) for plane in planes]
        return [self.central(axis) for axis in ((2, 1, 0) if has_room else (2,))]
