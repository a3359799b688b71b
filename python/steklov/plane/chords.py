"""Cuts a figure's edges until their chords can stand for them in a triangulation."""

import numpy as np
import shapely

from ..base.checks import Array
from .curves import ORDER, coefficients_of, counting, parts
from .elements import edge_nodes, find_edges
from .figure import Figure
from .nearby import within

_MOST_TURNING = np.radians(95)  # a circle has four edges
_MOST_SPEED_RATIO = 3  # along one edge: an uneven parameter slants the cells beside it
_EVENING_HALVINGS = 4  # a parameter that comes to rest never gets even
_FAITHFUL = 20  # times a curve's own noise, for the terms that an edge's polynomial may drop


def gentle(figure: Figure) -> tuple[Figure, int]:
    """With edges that turn little and are polynomials to rounding; and the points that takes."""
    figure, order, halvings = figure.bent_at_most(_MOST_TURNING)[0], 2, 0
    while len(curved := np.flatnonzero(~figure.straight)):
        series = coefficients_of(figure.traced(edge_nodes(ORDER + 2), curved))
        matters = np.abs(series) > _FAITHFUL * figure.curves.noise[figure.curve[curved], None]
        steps = np.abs(np.diff(figure.traced(np.linspace(0, 1, 9), curved)))
        is_uneven = steps.max(axis=1) > _MOST_SPEED_RATIO * steps.min(axis=1)
        halved = matters[:, ORDER:].any(axis=1) | (is_uneven & (halvings < _EVENING_HALVINGS))
        halved &= steps.sum(axis=1) > 100 * figure.resolution
        if not halved.any():
            # One term more than matters, where there is one, takes a circle down to rounding.
            order = min(ORDER, 2 + np.flatnonzero(matters.any(axis=0)).max(initial=1))
            break
        figure, halvings = _halved(figure, curved[halved]), halvings + 1
    return figure, order


def _halved(figure: Figure, edges: Array) -> Figure:
    return figure.cut(edges, figure.spans[edges].mean(axis=1))[0]


def on_grid(figure: Figure) -> tuple[Figure, Array]:
    """If all edges lie along the axes, with the points of the grid through their ends.

    Cells that are rectangles are the fastest. Also gives the grid's points that are on no edge.
    """
    slack, ends = 2 * figure.resolution, parts(figure.vertices[figure.ends])
    lines = [np.unique(ends[..., axis]) for axis in (0, 1)]
    x, y = (line[np.append(True, np.diff(line) > slack)] for line in lines)
    is_aligned = figure.straight & (np.abs(np.diff(ends, axis=1)).min(axis=(1, 2)) <= slack)
    # Beyond this, the lines of each detail would cut up too much that is far from it.
    if not is_aligned.all() or len(x) * len(y) > 50 + 3 * len(figure):
        return figure, np.zeros(0, complex)
    index = np.stack(
        [np.searchsorted(v, ends[..., k] + slack) - 1 for k, v in enumerate((x, y))], -1
    )
    steps = index[:, 1] - index[:, 0]
    edges, k = counting(np.maximum(np.abs(steps).sum(axis=1) - 1, 0))
    i, j = (index[edges, 0] + np.sign(steps[edges]) * (k[:, None] + 1)).T
    grid, is_free = x[:, None] + 1j * y, np.ones((len(x), len(y)), bool)
    is_free[i, j] = is_free[index[..., 0], index[..., 1]] = False
    t = figure.curves.nearest(figure.curve[edges], figure.spans[edges], grid[i, j])
    cut = figure.cut(edges, t)[0]
    cut.vertices[len(figure.vertices) :] = grid[i, j]
    return cut, grid[is_free]


def _between_chord_and_curve(figure: Figure, points: Array) -> tuple[Array, Array, Array]:
    """Each edge with each such point, and the share of the chord at which that lies."""
    curved = np.flatnonzero(~figure.straight)
    first, last = figure.vertices[figure.ends[curved]].T
    near, point = within((first + last) / 2, np.abs(last - first) / 2, points)
    local = (points[point] - first[near]) / (last - first)[near]
    heights = ((figure.traced(np.linspace(0, 1, 9), curved).T - first) / (last - first)).imag
    margin = 0.1 * np.ptp(heights, axis=0)
    maybe = (figure.ends[curved[near]] != point[:, None]).all(axis=1)
    maybe &= local.imag >= (heights.min(axis=0) - margin)[near]
    maybe &= local.imag <= (heights.max(axis=0) + margin)[near]
    near, point, local = near[maybe], point[maybe], local[maybe]
    edge, chord = curved[near], (last - first)[near]
    if len(edge) == 0:
        return edge, point, local.real
    t = figure.curves.abreast(figure.curve[edge], figure.spans[edge], points[point], chord)
    height = ((figure.curves.at(figure.curve[edge], t) - first[near]) / chord).imag
    depth = local.imag * np.sign(height)
    is_within = (depth >= -1e-6 * np.abs(height) - 1e-14) & (depth <= np.abs(height))
    return edge[is_within], point[is_within], local.real[is_within]


def _crossing_chords(figure: Figure) -> Array:
    """The curved edges whose chords are crossed by another's, or are the same."""
    chords, curved = shapely.linestrings(parts(figure.vertices[figure.ends])), ~figure.straight
    family = find_edges(figure.ends, figure.ends)
    clashes = np.bincount(family)[family] > 1
    own, other = shapely.STRtree(chords).query(chords[curved], "crosses")
    clashes[np.flatnonzero(curved)[own]] = clashes[other] = True
    return np.flatnonzero(clashes & curved)


def untangled(figure: Figure, inner: Array) -> tuple[Figure, Array, bool]:
    """One step toward chords that enclose what the curves do, and whether they already did.

    `inner` points are dropped if they are in the way.
    """
    if figure.straight.all():
        return figure, inner, True
    edge, point, share = _between_chord_and_curve(figure, np.append(figure.vertices, inner))
    is_inner = point >= len(figure.vertices)
    inner = np.delete(inner, point[is_inner] - len(figure.vertices))
    crowded = edge[is_inner]  # left as they are, they would draw the same points again
    edge, point, share = edge[~is_inner], point[~is_inner], share[~is_inner]
    if len(edge):
        central = np.abs(share - 0.5).argsort(kind="stable")
        edges, first = np.unique(edge[central], return_index=True)
        targets = figure.vertices[point[central[first]]]
        t = figure.curves.nearest(figure.curve[edges], figure.spans[edges], targets)
        return figure.cut(edges, t)[0], inner, False
    clashing = np.union1d(crowded, _crossing_chords(figure))
    return _halved(figure, clashing) if len(clashing) else figure, inner, len(clashing) == 0
