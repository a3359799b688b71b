"""Finds where edges cross, touch or run together, to rounding, and cuts them there."""

from dataclasses import replace

import numpy as np
import shapely

from ..base.checks import Array
from .curves import between, parts, rising_root
from .figure import Figure
from .nearby import groups, search_tree, within

_COMPARED = np.linspace(0, 1, 9)  # where two nearly straight arcs have their gap measured


def boxes_around(points: Array, margin: Array | float) -> Array:
    """Shapely's box around each row."""
    low, high = parts(points).min(axis=1).T - margin, parts(points).max(axis=1).T + margin
    return shapely.box(*low, *high)  # type: ignore[no-any-return]


def welded(figure: Figure, resolution: float) -> Figure:
    """With the first of any vertices that coincide standing for them all."""
    pairs = search_tree(figure.vertices).query_pairs(resolution, output_type="ndarray")
    group = groups(len(figure.vertices), *pairs.T)
    first = np.unique(group, return_index=True)[1]
    return replace(figure, vertices=figure.vertices[first], ends=group[figure.ends])


class _Gaps:
    """Pairs of arcs, as graphs over the axis that is midway between their directions."""

    def __init__(self, arcs: Figure, pairs: Array) -> None:
        self._arcs, self.pairs = arcs, pairs
        ends = arcs.traced(np.array([0.0, 1.0]))[pairs]
        chords = np.sign(np.abs(steps := ends[..., 1] - ends[..., 0])) * np.exp(
            1j * np.angle(steps)
        )
        self._senses = np.ones(pairs.shape)
        self._senses[(chords[:, 1] * chords[:, 0].conj()).real < 0, 1] = -1
        self._axis = np.exp(1j * np.angle((chords * self._senses).sum(axis=1)))
        self._origin = ends[:, 0, 0]
        x = ((ends - self._origin[:, None, None]) / self._axis[:, None, None]).real
        self.shared = np.column_stack([x.min(axis=2).max(axis=1), x.max(axis=2).min(axis=1)])
        """The range of that axis which both arcs cover."""

    def at(self, pair: Array, x: Array) -> tuple[Array, Array, Array]:
        """The gap, its slope, and the point of the first arc, or of the second if it is a line."""
        arcs, axis, arc = self._arcs, self._axis[pair], self.pairs[pair].T.ravel()
        target, along = (
            np.tile(self._origin[pair] + x * axis, 2),
            (self._senses[pair].T * axis).ravel(),
        )
        t = arcs.curves.abreast(arcs.curve[arc], arcs.spans[arc], target, along)
        points, tangents = arcs.curves.jet(arcs.curve[arc], t).reshape(2, 2, -1)
        slopes = np.tan(np.angle(tangents / axis))
        on_line = np.where(arcs.straight[self.pairs[pair, 1]], points[1], points[0])
        return ((points[0] - points[1]) / axis).imag, slopes[0] - slopes[1], on_line

    def root(self, pair: Array, ends: Array, values: Array, of_slope: bool) -> Array:
        """Where the gap or its slope is zero, given its opposite `values` at two `ends`."""
        secant = np.diff(values)[:, 0] / np.diff(ends)[:, 0]
        sign = np.sign(secant)

        def rising(x: Array) -> tuple[Array, Array]:
            gap, slope, _ = self.at(pair, x)
            return (sign * slope, sign * secant) if of_slope else (sign * gap, sign * slope)

        return rising_root(rising, ends, ends[:, 0] - values[:, 0] / secant) if len(pair) else sign


def _neighbours(pair: Array, holds: Array) -> Array:
    """Rows of two successive samples of one pair, after each of which `holds`."""
    return np.flatnonzero((pair[:-1] == pair[1:]) & holds)[:, None] + np.arange(2)


def _meetings(gaps: _Gaps, resolution: float) -> tuple[Array, Array, Array]:
    """The pair, the point and the slope of the gap wherever that is zero; the surest first."""
    open_pairs = np.flatnonzero(np.diff(gaps.shared)[:, 0] > resolution)
    pair, x = (
        np.repeat(open_pairs, len(_COMPARED)),
        between(gaps.shared[open_pairs], _COMPARED).ravel(),
    )
    gap, slope, _ = gaps.at(pair, x)
    # Arcs that run together part only at vertices.
    apart = np.repeat(
        np.abs(gap).reshape(-1, len(_COMPARED)).max(axis=1) > resolution, len(_COMPARED)
    )
    pair, x, gap, slope = pair[apart], x[apart], gap[apart], slope[apart]
    on_samples = np.abs(gap) <= resolution
    sampled = pair[on_samples], x[on_samples]

    # Between two samples the arcs may touch, or cross twice, around where they are parallel.
    could_close = np.abs(gap[1:]) <= 2 * np.abs(slope[1:] * np.diff(x)) + resolution
    rows = _neighbours(pair, (slope[:-1] * slope[1:] < 0) & could_close)
    turning = pair[rows[:, 0]]
    turns = gaps.root(turning, x[rows], slope[rows], of_slope=True)
    least = gaps.at(turning, turns)[0]
    touching = np.abs(least) <= resolution
    pair, x, gap = (
        np.insert(*old_and_new)
        for old_and_new in (
            (pair, rows[:, 1], turning),
            (x, rows[:, 1], turns),
            (gap, rows[:, 1], least),
        )
    )

    signs = np.sign(gap) * (np.abs(gap) > resolution)
    rows = _neighbours(pair, signs[:-1] * signs[1:] < 0)
    crossings = gaps.root(pair[rows[:, 0]], x[rows], gap[rows], of_slope=False)
    found = np.concatenate([turning[touching], pair[rows[:, 0]], sampled[0]])
    _, slope, points = gaps.at(found, np.concatenate([turns[touching], crossings, sampled[1]]))
    return found, points, slope


def _incidences(
    arcs: Figure, search: shapely.STRtree, points: Array, resolution: float
) -> tuple[Array, Array, Array]:
    """Each point with each arc that it lies on, and the parameter there."""
    point, arc = search.query(shapely.points(parts(points)))
    t = arcs.curves.nearest(arcs.curve[arc], arcs.spans[arc], points[point])
    is_on = np.abs(arcs.curves.at(arcs.curve[arc], t) - points[point]) <= 2 * resolution
    return point[is_on], arc[is_on], t[is_on]


def _distinct(points: Array, blur: Array, meeting: Array, incidences: Array) -> Array:
    """Whether each point is needed. The last ones are where the two edges of `meeting` meet.

    Such a point is not, if an earlier one within its `blur` is on both edges.
    """
    first = len(points) - len(meeting)
    on, needed = set(map(tuple, incidences.tolist())), np.ones(len(points), bool)
    news, others = within(points[first:], blur, points)
    for new, other in zip(news.tolist(), others.tolist(), strict=True):
        if other < first + new and needed[other] and all((other, e) in on for e in meeting[new]):
            needed[first + new] = False
    return needed


def cut_at_contacts(heap: Figure, resolution: float) -> tuple[Figure, Array]:
    """As `Figure.cut`, so that any two edges are the same or meet only at their ends."""
    figure = welded(heap, resolution)
    arcs, edge_of = figure.flattened
    traced = arcs.traced(np.linspace(0, 1, 3))
    bulges = 0.05 * np.abs(traced[:, 2] - traced[:, 0]) * ~arcs.straight
    boxes = boxes_around(traced, bulges + 2 * resolution)
    boxes[np.abs(traced[:, 2] - traced[:, 0]) <= resolution] = None
    search = shapely.STRtree(boxes)
    pairs = search.query(search.geometries).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    # Lines with a common end do not cross.
    a, b = arcs.ends[pairs[:, 0]], arcs.ends[pairs[:, 1]]
    pairs = pairs[
        ~((a[:, :, None] == b[:, None]).any(axis=(1, 2)) & arcs.straight[pairs].all(axis=1))
    ]
    found, met, slopes = np.zeros(0, int), np.zeros(0, complex), np.zeros(0)
    if len(pairs):
        found, met, slopes = _meetings(_Gaps(arcs, pairs), resolution)

    points = np.append(figure.vertices, met)
    point, arc, t = _incidences(arcs, search, points, resolution)
    edge = edge_of[arc]
    # Where two edges meet at a small angle, the place is uncertain along them.
    size = np.abs(np.diff(figure.box))[0]
    blur = 4 * resolution / np.clip(np.abs(slopes), np.sqrt(resolution / max(size, 1e-300)), 1)
    needed = _distinct(points, blur, edge_of[pairs[found]], np.column_stack([point, edge]))
    order = np.lexsort((t, edge))
    order = order[needed[point[order]]]
    cut, old = replace(figure, vertices=points).cut(edge[order], t[order], point[order])
    cut = welded(cut, resolution)
    # An edge's own ends were among the cuts, and a point between two arcs is on both.
    first, middle = cut.traced(np.array([0, 0.5])).T
    is_void = (cut.ends[:, 0] == cut.ends[:, 1]) & (np.abs(middle - first) <= 8 * resolution)
    spans = cut.spans.copy()
    follows_void = np.flatnonzero(~is_void[1:] & is_void[:-1] & (old[1:] == old[:-1])) + 1
    kept = np.flatnonzero(~is_void)
    previous = kept[np.maximum(np.searchsorted(kept, follows_void) - 1, 0)]
    is_same = (old[previous] == old[follows_void]) & (previous < follows_void)
    spans[follows_void[is_same], 0] = spans[previous[is_same], 1]
    return replace(cut, spans=spans).taken(kept), old[kept]
