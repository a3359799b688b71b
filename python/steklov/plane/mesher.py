"""Cuts a figure into few elements that follow its curves.

This is Chew's Delaunay refinement, with two changes that keep the mesh coarse. Two poor triangles
may stay if they make a good quadrilateral. And an edge is cut opposite a vertex that is close to
it, so that a thin gap gets long, thin quadrilaterals.
"""

from dataclasses import replace

import numpy as np

from ..base.checks import Array
from ..errors import InvalidProblemError, ResourceLimitError
from . import chords, periods
from .curves import parts, place
from .elements import Elements, edges_of
from .figure import Figure
from .nearby import search_tree, within
from .triangles import LEAST_SINE, Triangles

MOST_TRIANGLES = 400_000
_MOST_ROUNDS = 400  # each can halve a length, and features differ by at most 2^37
_SMALLEST = 30  # times the resolution, for a triangle that is still worth mending
# A point that sees an edge under a wider angle would make a flat triangle with it.
_CROWDING_ANGLE = np.radians(110)
_SPACING = 0.7  # of the room around a new point, in which no other may be
_CLOSE = 0.35  # a vertex is close to an edge within this share of the edge's length


def _circumcentres(corners: Array) -> Array:
    a, b = (corners[:, 1:] - corners[:, :1]).T
    twice_area = np.maximum((a.conj() * b).imag, 1e-16 * np.abs(a * b))
    centres: Array = corners[:, 0] + 1j * (np.abs(b) ** 2 * a - np.abs(a) ** 2 * b) / (
        2 * twice_area
    )
    return centres


def _intruding_side(triangles: Triangles, poor: Array) -> Array:
    """The side of each triangle that is to blame because it curves inward, or -1."""
    figure, depths = triangles.figure, np.zeros((len(poor), 3))
    which, side = np.nonzero(triangles.is_curved[poor])
    if len(which):
        first, last = triangles.points[edges_of(triangles.corners[poor])[which, side]].T
        points = figure.traced(np.linspace(0, 1, 9), triangles.edge[poor[which], side])
        depths[which, side] = ((points.T - first) / (last - first)).imag.max(axis=0)
    # Less than a hundredth of the chord turns a corner by about two degrees.
    is_to_blame = (depths.max(axis=1) > 0.01) & (triangles.straight_quality(poor) >= LEAST_SINE)
    return np.where(is_to_blame, depths.argmax(axis=1), -1)


def _crowded_side(triangles: Triangles, hosts: Array, points: Array) -> Array:
    """The side of each triangle on an edge of the figure that a point is too near to, or -1."""
    ends = triangles.points[edges_of(triangles.corners[hosts])] - points[:, None, None]
    angles = np.abs(np.angle(ends[..., 1] * ends[..., 0].conj())) * (triangles.edge[hosts] >= 0)
    return np.where(angles.max(axis=1) > _CROWDING_ANGLE, angles.argmax(axis=1), -1)


def _cuts(triangles: Triangles, hosts: Array, side: Array) -> tuple[Array, Array, Array]:
    """The edges on these sides, where to cut each, and whether that is opposite a vertex."""
    figure, edge = triangles.figure, triangles.edge[hosts, side]
    apex = triangles.corners[hosts, (side + 2) % 3]
    ends, curve, spans = figure.vertices[figure.ends[edge]], figure.curve[edge], figure.spans[edge]
    t = figure.curves.nearest(curve, spans, triangles.points[apex], steps=5)
    foot = figure.curves.at(curve, t)
    height, room = np.abs(foot - triangles.points[apex]), np.abs(ends - foot[:, None]).min(axis=1)
    is_opposite = (apex < len(figure.vertices)) & (height < _CLOSE * np.abs(np.diff(ends)[:, 0]))
    is_opposite &= room > np.maximum(height / 2, 4 * figure.resolution)
    return edge, np.where(is_opposite, t, spans.mean(axis=1)), is_opposite


def _spread(points: Array, reach: Array, order: Array) -> Array:
    """Those of the points, taken in `order`, that are not within an earlier one's `reach`."""
    near = search_tree(points).query_ball_point(parts(points), reach)
    is_free, chosen = np.ones(len(points), bool), []
    for k in order.tolist():
        if is_free[k]:
            chosen.append(k)
            is_free[near[k]] = False
    return np.array(chosen, int)


def _mended(triangles: Triangles, poor: Array) -> tuple[Figure, Array]:
    """The figure and the inner points, with a point more for most of the poor triangles."""
    figure, corners = triangles.figure, triangles.points[triangles.corners[poor]]
    centres = _circumcentres(corners)
    hosts, side = triangles.walk(poor, centres)
    side = np.where(side < 0, _crowded_side(triangles, hosts, centres), side)
    for own in (_crowded_side(triangles, poor, centres), _intruding_side(triangles, poor)):
        hosts, side = np.where(own < 0, hosts, poor), np.where(own < 0, side, own)
    is_cut = side >= 0
    edge, t, is_opposite = _cuts(triangles, hosts[is_cut], side[is_cut])
    ends, feet = figure.vertices[figure.ends[edge]], figure.curves.at(figure.curve[edge], t)

    # Points of one round must keep apart, or they would make features smaller than the figure's.
    points = np.append(periods.wrapped(figure, feet), centres[~is_cut])
    room = np.abs(ends - feet[:, None]).min(axis=1)
    reach = _SPACING * np.append(room, np.abs(centres - corners[:, 0])[~is_cut])
    rank = np.append(np.where(is_opposite, 0, 1), np.full((~is_cut).sum(), 2))
    chosen = _spread(points, reach, np.lexsort((-reach, rank)))
    cuts = chosen[chosen < len(edge)]
    cuts = cuts[np.unique(edge[cuts], return_index=True)[1]]
    inner = np.append(triangles.points[len(figure.vertices) :], points[chosen[chosen >= len(edge)]])
    halved = cuts[~is_opposite[cuts]]
    if len(inner) and len(halved):
        inner = np.delete(inner, within(feet[halved], _SPACING * room[halved], inner)[1])
    return figure.cut(edge[cuts], t[cuts])[0], inner


def mesh(figure: Figure) -> Elements:
    smallest = _SMALLEST * figure.resolution
    figure, order = chords.gentle(figure)
    figure, inner = chords.on_grid(figure)
    for _ in range(_MOST_ROUNDS):
        if 2 * len(inner) + len(figure) > MOST_TRIANGLES:
            raise ResourceLimitError(
                f"the shape needs over {MOST_TRIANGLES} triangles, which is the limit: simplify it"
            )
        if np.abs(np.diff(figure.vertices[figure.ends])).min() < smallest / _SMALLEST / 16:
            break
        figure, inner, is_ready = chords.untangled(periods.mirrored(figure), inner)
        if not is_ready:
            continue
        triangles = Triangles(figure, inner, order)
        quality = triangles.quality()
        pairs, quadrilaterals = triangles.paired(quality)
        quality[pairs] = 1
        corners = triangles.points[triangles.corners]
        is_large = np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1) > smallest
        poor = np.flatnonzero((quality < LEAST_SINE) & is_large)
        if len(poor):
            figure, inner = _mended(triangles, poor)
        elif quality.min() > 0:
            twins = periods.twins(figure)
            return replace(
                triangles.elements(pairs, quadrilaterals),
                twins=np.concatenate([np.zeros((0, 2, 2), int), *twins.values()]),
                periodic=sum(1 << axis for axis in twins),
            )
        else:
            break
    ends = figure.vertices[figure.ends]
    raise InvalidProblemError(
        f"the shape cannot be meshed near {place(ends[np.abs(np.diff(ends)).argmin(), 0])}, where "
        "details are as small as rounding, or edges touch with equal curvature: make them "
        "coincide, or move them apart"
    )
