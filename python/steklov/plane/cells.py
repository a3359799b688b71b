"""Cuts elements into quadrilaterals that meet edge to edge, which are the cells of the core."""

from typing import NamedTuple

import numpy as np

from .. import _core
from ..base.checks import Array
from ..errors import InvalidProblemError
from .elements import (
    CELLS_OF,
    UNNAMED_SIDE,
    Elements,
    combined,
    edges_of,
    find_edges,
    find_pairs,
    on_cell_grids,
)
from .nearby import groups

# The side of a cell that leaves each of its corners counter-clockwise, as the core numbers them.
_SIDE_AFTER_CORNER = np.array([2, 1, 3, 0])
_RUNS_BACKWARD = np.array([0, 0, 1, 1])


class _Alike(NamedTuple):
    """Elements that are cut in the same way."""

    numbers: Array
    corners: Array
    cells: int


def _halved_edges(elements: Elements) -> Array:
    """Those of the triangles, and those that a cut comes to as it runs on across quadrilaterals."""
    triangles, quadrilaterals = (edges_of(elements.with_corners(count)[1]) for count in (3, 4))
    edges = np.vstack([triangles.reshape(-1, 2), quadrilaterals.reshape(-1, 2)])
    opposite = np.vstack([quadrilaterals[:, ::2], quadrilaterals[:, 1::2], elements.twins])
    chain = groups(len(edges), *find_edges(opposite, edges).T)[find_edges(edges, edges)]
    return edges[np.isin(chain, chain[: 3 * len(triangles)])]


def _sorted(elements: Elements, halved: Array) -> list[_Alike]:
    numbers, corners = elements.with_corners(4)
    first, second = (find_edges(edges_of(corners)[:, :2], halved) >= 0).T
    corners = np.where((second & ~first)[:, None], np.roll(corners, -1, axis=1), corners)
    cells = (1 + first) * (1 + second)
    kinds = [_Alike(numbers[cells == n], corners[cells == n], n) for n in (1, 2, 4)]
    return [kind for kind in (_Alike(*elements.with_corners(3), 3), *kinds) if len(kind.numbers)]


def _samples(elements: Elements, kind: _Alike) -> Array:
    order, corners = elements.order, kind.corners
    offsets = combined(elements.terms(corners), on_cell_grids(corners.shape[1], order, kind.cells))
    points = (elements.vertices[corners[:, :1]] + offsets).reshape(-1, kind.cells, order, order)
    # A user's test for a corner should find the very number.
    for (cell, k), own in np.ndenumerate(CELLS_OF[corners.shape[1], kind.cells]):
        if own < corners.shape[1]:
            points[:, cell, (0, -1, -1, 0)[k], (0, 0, -1, -1)[k]] = elements.vertices[
                corners[:, own]
            ]
    return np.stack([points.real, points.imag], axis=2).reshape(-1, 2, order, order)


def _cut(
    elements: Elements, kinds: list[_Alike], halved: Array
) -> tuple[Array, Array, Array, Array]:
    """The corners of the cells; and the named edges, their tags and the twins, as halved."""
    first_centre = len(elements.vertices) + len(halved)

    def middles(edges: Array) -> Array:
        """An edge that stays whole has its last end instead."""
        rows = find_edges(edges, halved)
        return np.where(rows < 0, edges[..., 1], len(elements.vertices) + rows)

    def halves(edges: Array) -> Array:
        middle = middles(edges)
        return np.concatenate([np.stack([edges[..., k], middle], axis=-1) for k in (0, 1)])

    cells = []
    for numbers, corners, count in kinds:
        points = np.column_stack([corners, middles(edges_of(corners)), first_centre + numbers])
        cells.append(points[:, CELLS_OF[corners.shape[1], count]].reshape(-1, 4))
    twins = halves(elements.twins)
    twins = twins[twins[:, 0, 0] != twins[:, 0, 1]]
    return np.concatenate(cells), halves(elements.named), np.tile(elements.side_tags, 2), twins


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


def mapped_cells(
    samples: Array,
    seams: Array,
    sides: tuple[Array, list[str]],
    regions: tuple[Array, list[str]],
    periodic: int = 0,
) -> _core.Domain:
    """In any dimension, from `[cell, coordinate, *grid]` at `edge_nodes`, and tags with names."""
    count, dimension = samples.shape[:2]
    return _core.Domain(
        {
            "dimension": dimension,
            "cells": np.tile([0.0, 1.0], (count, dimension, 1)),
            "seams": seams,
            "side_tags": sides[0],
            "side_names": sides[1],
            "region_tags": regions[0] if regions[1] else np.zeros(0, int),
            "region_names": regions[1],
            "periodic": periodic,
            "map_pieces": np.pad(np.arange(count)[:, None], ((0, 0), (0, 2 * dimension))),
            "map_samples": samples,
        }
    )


def to_core(elements: Elements) -> _core.Domain:
    """A triangle is three cells. A quadrilateral is one, unless that halves some of its edges."""
    if len(elements.corners) == 0:
        raise InvalidProblemError("the mesh has no elements")
    halved = _halved_edges(elements)
    kinds = _sorted(elements, halved)
    cells, named, tags, twins = _cut(elements, kinds, halved)
    owners = np.concatenate([np.repeat(kind.numbers, kind.cells) for kind in kinds])

    edges = edges_of(cells)
    seams = _seams(edges, twins)
    names = list(dict.fromkeys([*elements.side_names, UNNAMED_SIDE]))
    tags = np.append(tags, names.index(UNNAMED_SIDE))[find_edges(edges, named)]
    is_free = seams[..., 0] < 0
    side_tags, side_names = _used(np.where(is_free, tags, tags.flat[is_free.argmax()]), names)
    region_tags = elements.region_tags[owners] if elements.region_names else np.zeros(0, int)
    regions = _used(region_tags, elements.region_names)
    by_side = _SIDE_AFTER_CORNER.argsort()
    samples = np.concatenate([_samples(elements, kind) for kind in kinds])
    sides = side_tags[:, by_side], side_names
    return mapped_cells(samples, seams[:, by_side], sides, regions, elements.periodic)
