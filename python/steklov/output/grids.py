"""Tensor grids of points, one for each of some boxes: their sides, outlines and cells."""

import numpy as np

from .. import _core
from ..base.checks import Array

# The corners of a hexahedron in VTK's order. The first four are a quadrilateral's, and so on.
CORNERS = np.array([(*corner, z) for z in (0, 1) for corner in ((0, 0), (1, 0), (1, 1), (0, 1))])


def grid_cells(shape: tuple[int, ...]) -> Array:
    """The corners of each cell between the points of flattened grids, one for each leaf."""
    count, dimension = int(np.prod(shape)), len(shape) - 1
    # A file also numbers the corners of all the cells, which are up to eight for each point.
    index = np.arange(count, dtype=np.int32 if 8 * count < 2**31 else np.int64).reshape(shape)
    corners = [
        index[(slice(None), *(slice(1, None) if far else slice(-1) for far in corner))]
        for corner in CORNERS[: 2**dimension, :dimension]
    ]
    return np.stack(corners, axis=-1).reshape(-1, len(corners))


def grids(core: _core.Domain, boxes: Array, side: int) -> Array:
    """`[box, *grid, coordinate]`, at so many even steps along each axis."""
    at = core.grid(boxes, np.linspace(-1, 1, side).tolist())[0]
    return np.stack(at, axis=-1).reshape(len(boxes), *[side] * len(at), len(at))


def on_sides(points: Array) -> Array:
    """From `[box, *grid, entry]` to `[side of a box, *grid on it, entry]`."""
    sides = [points.take(end, axis) for axis in range(1, points.ndim - 1) for end in (0, -1)]
    return np.stack(sides, axis=1).reshape(-1, *sides[0].shape[1:])


def rings(points: Array) -> Array:
    """The points round each grid that has two axes."""
    return np.hstack([points[:, :, 0], points[:, -1], points[:, ::-1, -1], points[:, 0, ::-1]])
