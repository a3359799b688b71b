"""Triangles and quadrilaterals with curved edges, and the cells that the core makes of them.

Points of the plane are complex numbers here.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from .. import _core
from ..base.checks import Array
from ..errors import InvalidProblemError

UNNAMED_SIDE = "outer"

# Of a quadrilateral and of a triangle in its own coordinates, counter-clockwise.
_CORNERS = {4: np.array([0, 1, 1 + 1j, 1j]), 3: np.array([0, 1, 1j])}
# The side of a cell that leaves each of its corners counter-clockwise, as the core numbers them.
_SIDE_AFTER_CORNER = np.array([2, 1, 3, 0])
_RUNS_BACKWARD = np.array([0, 0, 1, 1])


def _no_pairs() -> Array:
    return np.zeros((0, 2), int)


def edge_nodes(count: int) -> Array:
    """The Chebyshev extreme points on [0, 1]."""
    nodes: Array = (1 + np.sin(np.pi * (np.arange(count) / (count - 1) - 0.5))) / 2
    return nodes


def find_pairs(wanted: Array, among: Array) -> Array:
    """The row of `among` that equals each pair of numbers in `wanted`, or -1."""
    if len(among) == 0:
        return np.full(wanted.shape[:-1], -1)
    keys, sought = ((p[..., 0].astype(np.int64) << 32) + p[..., 1] for p in (among, wanted))
    order = keys.argsort()
    rows = order[np.minimum(np.searchsorted(keys[order], sought), len(keys) - 1)]
    return np.where(keys[rows] == sought, rows, -1)


def find_edges(wanted: Array, among: Array) -> Array:
    """As `find_pairs`, in either direction."""
    return find_pairs(np.sort(wanted, axis=-1), np.sort(among, axis=-1))


def edges_of(corners: Array) -> Array:
    """The two ends of the edge that leaves each corner, for elements with equally many."""
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)


@dataclass(frozen=True)
class Elements:
    """A mesh whose neighbours share their vertices."""

    vertices: Array
    corners: Array
    """Four for each element, counter-clockwise. The last of a triangle is -1."""
    curved: Array = field(default_factory=_no_pairs)
    """The two vertices of each edge that is not straight."""
    curves: Array = field(default_factory=lambda: np.zeros((0, 2), complex))
    """Each of those at `edge_nodes`, from its first vertex to its second."""
    named: Array = field(default_factory=_no_pairs)
    """The two vertices of each edge that has one of the `side_tags`."""
    side_tags: Array = field(default_factory=lambda: np.zeros(0, int))
    side_names: list[str] = field(default_factory=list)
    region_tags: Array = field(default_factory=lambda: np.zeros(0, int))
    region_names: list[str] = field(default_factory=list)
    twins: Array = field(default_factory=lambda: np.zeros((0, 2, 2), int))
    """Pairs of edges that a period joins, vertex to vertex."""
    periodic: int = 0
    """The axes of those periods, as bits."""

    @property
    def order(self) -> int:
        return self.curves.shape[1] if len(self.curves) else 2

    def with_corners(self, count: int) -> tuple[Array, Array]:
        """The numbers of the triangles or of the quadrilaterals, and their corners."""
        chosen = np.flatnonzero((self.corners[:, 3] < 0) == (count == 3))
        return chosen, self.corners[chosen, :count]

    @cached_property
    def _bulges(self) -> Array:
        """What each curve adds to its chord, at the inner nodes; and a last row of zeros."""
        first, last = self.vertices[self.curved].T[:, :, None]
        rest = (self.curves - first) - (last - first) * edge_nodes(self.curves.shape[1])
        return np.vstack([rest, np.zeros(self.curves.shape[1])])[:, 1:-1]

    def terms(self, corners: Array) -> Array:
        """For each element, the factors of the functions of `_blend`."""
        points = self.vertices[corners]
        offsets: Array = points - points[:, :1]  # so that rounding goes with the element's size
        if len(self.curved) == 0:
            return offsets
        edges = edges_of(corners)
        rows = find_edges(edges, self.curved)
        is_reversed = self.curved[rows, 0] != edges[..., 0]
        bulges = np.where(is_reversed[..., None], self._bulges[rows, ::-1], self._bulges[rows])
        return np.hstack(
            [offsets, bulges.reshape(len(corners), corners.shape[1] * (self.order - 2))]
        )


def _over_bubble(order: int, along: Array) -> Array:
    """From a bulge at the inner nodes to its values over `t (1 - t)`, at the places `along`."""
    inner = edge_nodes(order)[1:-1]
    if len(inner) == 0:
        return np.zeros((0, len(along)))
    given, wanted = (chebyshev.chebvander(2 * t - 1, len(inner) - 1) for t in (inner, along))
    matrix: Array = np.linalg.solve(given.T, wanted.T) / (inner * (1 - inner))[:, None]
    return matrix


def _blend(count: int, order: int, s: Array, t: Array) -> Array:
    """The functions of the corners and of the edges' bulges in an element, as rows.

    Each bulge fades toward the other edges: linearly in a quadrilateral, as in Coons's patch, and
    in a triangle as in Szabó and Babuška's blending. Both keep polynomials polynomial.
    """
    if count == 3:
        weights = np.array([1 - s - t, s, t])
        ahead = np.roll(weights, -1, axis=0)
        edges = list(zip((1 + ahead - weights) / 2, weights * ahead, strict=True))
    else:
        weights = np.array([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t])
        sides = ((s, 1 - t), (t, s), (1 - s, t), (1 - t, 1 - s))
        edges = [(along, along * (1 - along) * nearness) for along, nearness in sides]
    return np.vstack([weights, *(_over_bubble(order, along) * size for along, size in edges)])


def _parts(count: int, is_cut: bool) -> Array:
    """The corners of an element's cells in its own coordinates: one cell at each of its corners."""
    corners = _CORNERS[count]
    if not is_cut:
        return corners[None]
    middles = (corners + np.roll(corners, -1)) / 2
    return np.column_stack([corners, middles, np.full(count, corners.mean()), np.roll(middles, 1)])


def _blend_in_cells(count: int, order: int, is_cut: bool, s: Array, t: Array) -> Array:
    """As `_blend`, at these coordinates in each of the element's cells in turn."""
    weights = _blend(4, 2, s, t)
    places = _parts(count, is_cut)
    return _blend(count, order, (places.real @ weights).ravel(), (places.imag @ weights).ravel())


def _tensor(nodes: Array) -> list[Array]:
    return [x.ravel() for x in np.meshgrid(nodes, nodes, indexing="ij")]


@cache
def _on_cell_grids(count: int, order: int, is_cut: bool) -> Array:
    return _blend_in_cells(count, order, is_cut, *_tensor(edge_nodes(order)))


@cache
def _slopes_in_cells(count: int, order: int) -> tuple[Array, Array]:
    """The derivatives of the blending functions along both axes of each cell, on a grid in it."""
    # Just inside, since the Jacobian is zero at the very tip of a cusp.
    s, t = _tensor(0.5 + 0.996 * (edge_nodes(2 if order == 2 else 5) - 0.5))
    step = 1e-30  # along the imaginary axis, which gives a derivative with no cancellation
    return (
        _blend_in_cells(count, order, True, s + 1j * step, t + 0j).imag / step,
        _blend_in_cells(count, order, True, s + 0j, t + 1j * step).imag / step,
    )


def combined(terms: Array, functions: Array) -> Array:
    """The product of a complex matrix and a real one."""
    with _core.SerialBlas():  # its threads would spin on while the core works
        result: Array = terms.real @ functions + 1j * (terms.imag @ functions)
    return result


def tangents(elements: Elements, corners: Array) -> tuple[Array, Array]:
    """The derivatives of these elements' maps along their cells' two axes, at some points each."""
    terms = elements.terms(corners)
    along_s, along_t = _slopes_in_cells(corners.shape[1], elements.order)
    return combined(terms, along_s), combined(terms, along_t)


def folded(elements: Elements) -> Array:
    """Whether the Jacobian of each element's map fails to be positive."""
    result = np.zeros(len(elements.corners), bool)
    for chosen, corners in map(elements.with_corners, (3, 4)):
        along_s, along_t = tangents(elements, corners)
        result[chosen] = ~((along_s.conj() * along_t).imag > 0).all(axis=1)
    return result


def _samples(elements: Elements, corners: Array, is_cut: bool) -> Array:
    order = elements.order
    offsets = combined(elements.terms(corners), _on_cell_grids(corners.shape[1], order, is_cut))
    points = (elements.vertices[corners[:, :1]] + offsets).reshape(-1, order, order)
    if is_cut:  # a user's test for a corner should find the very number
        points[:, 0, 0] = elements.vertices[corners].ravel()
    else:
        points[:, [0, -1, -1, 0], [0, 0, -1, -1]] = elements.vertices[corners]
    return np.stack([points.real, points.imag], axis=1)


def _cut(
    elements: Elements, groups: list[tuple[Array, Array]]
) -> tuple[Array, Array, Array, Array]:
    """With each edge halved: the corners of the cells, the named edges, their tags, the twins."""
    ends = np.sort(np.concatenate([edges_of(corners).reshape(-1, 2) for _, corners in groups]))
    first_centre = len(elements.vertices) + len(ends)

    def middles(edges: Array) -> Array:
        return len(elements.vertices) + find_edges(edges, ends)

    def halves(edges: Array) -> Array:
        middle = middles(edges)
        return np.concatenate([np.stack([edges[..., k], middle], axis=-1) for k in (0, 1)])

    cells = []
    for chosen, corners in groups:
        after = middles(edges_of(corners))
        centres = np.broadcast_to(first_centre + chosen[:, None], corners.shape)
        cells.append(
            np.stack([corners, after, centres, np.roll(after, 1, axis=1)], -1).reshape(-1, 4)
        )
    exists = find_edges(elements.named, ends) >= 0
    tags = np.tile(elements.side_tags[exists], 2)
    return np.concatenate(cells), halves(elements.named[exists]), tags, halves(elements.twins)


def _seams(edges: Array, twins: Array) -> Array:
    """For the edge after each corner of each cell, the cell across, its side, and the turn."""
    flat = edges.reshape(-1, 2)
    across = find_pairs(flat[:, ::-1], flat)
    first, second = (find_edges(twins[:, k], flat) for k in (0, 1))
    across[first], across[second] = second, first
    cell, corner = np.divmod(across, 4)
    # Neighbours run along their edge in opposite senses, unless one of their axes runs backward.
    turn = _RUNS_BACKWARD[corner] == np.tile(_RUNS_BACKWARD, len(edges))
    seams = np.column_stack([cell, _SIDE_AFTER_CORNER[corner], turn])
    return np.where(across[:, None] < 0, [-1, 0, 0], seams).reshape(-1, 4, 3)


def _used(tags: Array, names: list[str]) -> tuple[Array, list[str]]:
    """Tags and names without the names that nothing has."""
    present, renumbered = np.unique(tags, return_inverse=True)
    return renumbered.reshape(tags.shape), [names[tag] for tag in present]


def to_core(elements: Elements) -> _core.Domain:
    """Unless all are quadrilaterals, each is cut into a cell for each of its corners."""
    if len(elements.corners) == 0:
        raise InvalidProblemError("the mesh has no elements")
    groups = [elements.with_corners(count) for count in (3, 4)]
    is_cut = len(groups[0][0]) > 0
    whole = elements.corners, elements.named, elements.side_tags, elements.twins
    cells, named, tags, twins = _cut(elements, groups) if is_cut else whole
    groups = [group for group in groups if len(group[0])]
    owners = np.concatenate([np.repeat(k, c.shape[1] if is_cut else 1) for k, c in groups])

    edges = edges_of(cells)
    seams = _seams(edges, twins)
    names = list(dict.fromkeys([*elements.side_names, UNNAMED_SIDE]))
    tags = np.append(tags, names.index(UNNAMED_SIDE))[find_edges(edges, named)]
    is_free = seams[..., 0] < 0
    side_tags, side_names = _used(np.where(is_free, tags, tags.flat[is_free.argmax()]), names)
    regions = elements.region_tags[owners] if elements.region_names else np.zeros(0, int)
    region_tags, region_names = _used(regions, elements.region_names)
    by_side = _SIDE_AFTER_CORNER.argsort()
    return _core.Domain(
        {
            "dimension": 2,
            "cells": np.tile([0.0, 1.0], (len(cells), 2, 1)),
            "seams": seams[:, by_side],
            "side_tags": side_tags[:, by_side],
            "side_names": side_names,
            "region_tags": region_tags,
            "region_names": region_names,
            "periodic": elements.periodic,
            "map_pieces": np.pad(np.arange(len(cells))[:, None], ((0, 0), (0, 4))),
            "map_samples": np.concatenate([_samples(elements, c, is_cut) for _, c in groups]),
        }
    )
