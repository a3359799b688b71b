"""Cuts solid elements into hexahedra that meet face to face, which are the cells of the core.

A simplex is cut into a cube at each of its vertices, and an element into the products of those. A
line stays whole unless a neighbour halves it. So each corner of a cell is the middle of some of its
element's corners, and neighbours find their common points with no arithmetic.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from ..output.grids import on_sides
from ..plane.elements import find_edges
from ..plane.nearby import groups
from .contents import Block, rows_by_value
from .rows import as_sets, first_alike, partners
from .solid_shapes import SHAPES, Shape


def turned(sides: Array, turn: int) -> Array:
    """Grids on the sides across seams, as the near sides see them."""
    swapped = sides.swapaxes(1, 2) if turn & 4 else sides
    return np.flip(swapped, tuple(1 + k for k in (0, 1) if turn >> k & 1))


def _cubes(dimension: int, is_cut: bool) -> Array:
    """`[cube, corner, vertex]`: whether a vertex of a simplex is one that the corner is between."""
    vertices = np.eye(dimension + 1, dtype=int)
    if not is_cut:
        return vertices[None]
    bits = np.array(list(product((0, 1), repeat=dimension)))
    return np.array([own + bits @ np.delete(vertices, k, 0) for k, own in enumerate(vertices)])


class Pattern(NamedTuple):
    """One way to cut a shape."""

    between: Array
    """`[cell, corner, corner of the element]`: whether the first is the middle of the second."""
    corners: Array
    """Of each cell, in the element's coordinates. Every cell is right-handed in those."""
    faces: Array
    """For each side of each cell, the element's face that it lies in, or -1."""

    def points(self, nodes: Array) -> Array:
        """In the element's coordinates, the grid of these nodes in [0, 1] on each cell in turn."""
        weights = np.column_stack([1 - nodes, nodes])
        points: Array = np.kron(np.kron(weights, weights), weights) @ self.corners
        return points.reshape(-1, 3)


@cache
def _pattern(shape: Shape, cuts: int) -> Pattern:
    """Bit `k` of `cuts` says whether simplex `k` is cut."""
    between = np.ones((1, 1, len(shape.corners)), int)
    for k, axes in enumerate(shape.factors):
        own = _cubes(len(axes), bool(cuts >> k & 1))[..., shape.in_factors[:, k]]
        both = np.einsum("aiv,bjv->abijv", between, own)
        between = both.reshape(len(between) * len(own), -1, len(shape.corners))

    def middles() -> Array:
        return np.asarray(between @ shape.corners / between.sum(axis=2, keepdims=True))

    is_mirrored = np.linalg.det(middles()[:, [4, 2, 1]] - middles()[:, :1]) < 0
    between[is_mirrored] = between[is_mirrored][:, np.arange(8) ^ 1]
    spans = on_sides(between.reshape(len(between), 2, 2, 2, -1)).any(axis=(1, 2))
    known = {frozenset(face): k for k, face in enumerate(shape.faces)}
    faces = [known.get(frozenset(np.flatnonzero(span).tolist()), -1) for span in np.asarray(spans)]
    return Pattern(between > 0, middles(), np.reshape(faces, (-1, 6)))


class Alike(NamedTuple):
    """Elements of one block that are cut in the same way."""

    block: int
    rows: Array
    pattern: Pattern


def sorted_by_cuts(blocks: list[Block]) -> list[Alike]:
    """The edges of triangles are halved, and a cut runs on across parallel edges."""
    shapes = [SHAPES[block.corners] for block in blocks]
    bundles = [
        (block.nodes[:, edges], len(axes) > 1)
        for block, shape in zip(blocks, shapes, strict=True)
        for axes, edges in zip(shape.factors, shape.edges, strict=True)
    ]
    edges = np.concatenate([bundle.reshape(-1, 2) for bundle, _ in bundles])
    sizes = np.concatenate([np.full(len(bundle), bundle.shape[1]) for bundle, _ in bundles])
    starts, numbers = sizes.cumsum() - sizes, find_edges(edges, edges)
    chains = groups(len(edges), numbers, numbers[starts].repeat(sizes))[numbers[starts]]
    counts = [len(bundle) for bundle, _ in bundles]
    is_cut = np.isin(chains, chains[np.repeat([must for _, must in bundles], counts)])
    by_factor = iter(np.split(is_cut.astype(int), np.cumsum(counts)))
    return [
        Alike(number, rows, _pattern(shape, cuts))
        for number, shape in enumerate(shapes)
        for cuts, rows in rows_by_value(
            np.sum([next(by_factor) << k for k in range(len(shape.factors))], axis=0)
        ).items()
    ]


def cell_corners(blocks: list[Block], kinds: list[Alike]) -> Array:
    """`[cell, 2, 2, 2]`: numbers that the corners of cells have in common where they meet."""
    width, start = max(block.corners for block in blocks), 0
    middles, places = [], []
    for block, rows, pattern in kinds:
        corners = blocks[block].nodes[rows, : blocks[block].corners].astype(np.int32)
        distinct, which = np.unique(
            pattern.between.reshape(-1, corners.shape[1]), axis=0, return_inverse=True
        )
        middles += [as_sets(corners[:, chosen], width) for chosen in distinct]
        places.append((start + np.arange(len(rows))[:, None] + len(rows) * which.ravel()).ravel())
        start += len(rows) * len(distinct)
    numbers: Array = first_alike(np.concatenate(middles))[np.concatenate(places)]
    return numbers.reshape(-1, 2, 2, 2)


def seams(corners: Array) -> tuple[Array, Array]:
    """For each side of each cell in turn, the side across and the turn to it; or else -1 and 0."""
    sides = on_sides(corners[..., None])[..., 0]
    across = partners(np.sort(sides.reshape(-1, 4), axis=1))
    fits = np.array([(turned(sides[across], turn) == sides).all(axis=(1, 2)) for turn in range(8)])
    across[~fits.any(axis=0)] = -1
    return across, np.where(across < 0, 0, fits.argmax(axis=0))
