"""Refuses solid cells that are folded, or that touch or overlap without sharing a side.

`samples` are `[cell, *grid, coordinate]` at `edge_nodes`. Side `k` of a cell is `6 * cell + k`.
"""

import numpy as np
from numpy.polynomial import chebyshev

from .. import _core
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..output.grids import on_sides
from ..plane.curves import place
from ..plane.elements import edge_nodes, edges_of
from .conformity import NARROWEST_GAP, SAME_PLACE, mismatch
from .cutting import turned
from .rows import first_alike

_AT_ONCE = 2**17  # points, which keeps the arrays of Jacobians small
# A Jacobian below this share of the product of a cell's lengths counts as zero, as in the core.
_FLATTEST = 1e-10
# Places along a free side beyond which there must be nothing. The outer ones find a corner that
# pokes into another part.
_PROBES = np.array([0.02, 0.5, 0.98])
# The gaps, as shares of a cell, that a flat face may leave to a finer mesh of a curved surface.
_SLIVERS = (0.01, 0.03, 0.1, 0.3)
# Whether a side's outward normal and its two axes are right-handed, in a cell that is.
_SENSE_OF_SIDE = np.array([-1, 1, 1, -1, -1, 1])
_SENSE_OF_TURN = np.array([(-1) ** turn.bit_count() for turn in range(8)])


def _at(grids: Array, places: Array, slope_axis: int | None = None) -> Array:
    """Grids of points on the grid of these places in [0, 1]; or their derivative along an axis."""
    order = grids.shape[1]
    series = np.linalg.inv(chebyshev.chebvander(2 * edge_nodes(order) - 1, order - 1))
    for axis in range(grids.ndim - 2):
        own = chebyshev.chebder(series, scl=2) if axis == slope_axis else series
        matrix = chebyshev.chebval(2 * places - 1, own).T
        lines = grids.reshape(*grids.shape[: 1 + axis], order, -1)
        grids = (matrix @ lines).reshape(*lines.shape[:-2], len(places), *grids.shape[2 + axis :])
    return grids


def _signs(samples: Array, places: Array) -> Array:
    signs = []
    for some in np.array_split(samples, 1 + len(samples) * len(places) ** 3 // _AT_ONCE):
        r, s, t = (_at(some - some[:, :1, :1, :1], places, axis) for axis in range(3))
        volumes = (np.cross(r, s) * t).sum(axis=-1).reshape(len(some), -1)
        least = _FLATTEST * np.prod([np.abs(x).max(axis=(1, 2, 3, 4)) for x in (r, s, t)], axis=0)
        signs.append((volumes.min(axis=1) > least) * 1 - (volumes.max(axis=1) < -least))
    return np.concatenate(signs)


def handedness(samples: Array) -> Array:
    """The sign of each cell's Jacobian, or 0 if that vanishes or changes."""
    # Just inside, since it is zero at the very tip of a cusp.
    return _signs(samples, 0.5 + 0.996 * (edge_nodes(samples.shape[1] + 1) - 0.5))


def _senses(samples: Array) -> Array:
    """For each side, 1 if the cross product of its axes points out of its cell, or else -1."""
    return np.outer(_signs(samples, np.array([0.5])), _SENSE_OF_SIDE).ravel()


def check_neighbours(samples: Array, across: Array, turns: Array) -> None:
    """Two cells with a side in common must be on its two sides, and agree on its shape."""
    senses, sides = _senses(samples), on_sides(samples)
    is_inverted = (across >= 0) & (senses == senses[across] * _SENSE_OF_TURN[turns])
    for side in sides[is_inverted][:1]:
        raise InvalidProblemError(
            f"two elements lie on the same side of their face at {place(side.mean(axis=(0, 1)))}: "
            "one is inverted, or they overlap"
        )
    for turn in range(8):
        chosen = np.flatnonzero((across > np.arange(len(across))) & (turns == turn))
        own = sides[chosen]
        gaps = np.abs(own - turned(sides[across[chosen]], turn)).max(axis=(1, 2, 3))
        for side in own[gaps > SAME_PLACE * np.ptp(own, axis=(1, 2)).max(axis=1)][:1]:
            middle = side.mean(axis=(0, 1))
            raise mismatch("two elements curve their common face differently", middle)


def at_forks(corners: Array, free: Array) -> Array:
    """Those of the `free` sides that have an edge where more than two meet."""
    rings = on_sides(corners[..., None])[free].reshape(-1, 4)[:, [0, 1, 3, 2]]
    first = first_alike(np.sort(edges_of(rings).reshape(-1, 2), axis=1))
    forks: Array = free[(np.bincount(first)[first] > 2).reshape(-1, 4).any(axis=1)]
    return forks


def _contains(core: _core.Domain, points: Array) -> Array:
    at = [np.ascontiguousarray(x).ravel() for x in np.moveaxis(points, -1, 0)]
    return core.contains(at).reshape(points.shape[:-1])


def check_free_sides(core: _core.Domain, samples: Array, free: Array, in_contact: Array) -> None:
    """A side is `in_contact` if other parts reach all the corners of its element's face."""
    sides = on_sides(samples)[free]
    points, (s, t) = _at(sides, _PROBES), (_at(sides, _PROBES, axis) for axis in (0, 1))
    # As long as the shorter axis, if the two are at right angles.
    longer = np.maximum(*(np.linalg.norm(x, axis=-1, keepdims=True) for x in (s, t)))
    outward = np.cross(s, t) / longer * _senses(samples)[free, None, None, None]
    # Less far near an edge, where a neighbour round a sharp notch comes close.
    room = 2 * np.minimum(_PROBES, 1 - _PROBES)
    beyond = points + NARROWEST_GAP * np.minimum.outer(room, room)[..., None] * outward
    for point in points[_contains(core, beyond)][:1]:
        raise mismatch("elements touch, overlap or nearly meet without sharing a face", point)
    middles, outward = points[in_contact, 1, 1], outward[in_contact, 1, 1]
    for point in middles[_contains(core, middles + np.multiply.outer(_SLIVERS, outward)).any(0)][
        :1
    ]:
        raise mismatch("a sliver is left between faces that do not match", point)


def check_strays(core: _core.Domain, strays: Array) -> None:
    """A triangle on the boundary that is no face would leave a part of its group out."""
    normals = np.cross(strays[:, 1] - strays[:, 0], strays[:, 2] - strays[:, 0])
    lengths = np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True))
    steps = normals / np.maximum(lengths, np.finfo(float).tiny)
    middles = strays.mean(axis=1)
    for share in (NARROWEST_GAP, *_SLIVERS):
        above, below = (_contains(core, middles + sense * share * steps) for sense in (1, -1))
        for point in middles[above != below][:1]:
            raise InvalidProblemError(
                f"a surface of a group lies on the boundary at {place(point)}, but is no element's "
                "face: put the volume's own surface in the group"
            )
