"""Parts of leaves and of their sides, and where they lie."""

from typing import NamedTuple

import numpy as np

from ..base.checks import Array
from ..geometry.tree import Tree
from .polynomials import over_grids

INSIDE = -1
"""In place of a side, for the box itself."""


class Pieces(NamedTuple):
    """Rows like those of `Tree.leaves`, each with the side that is meant; or all `INSIDE`."""

    boxes: Array
    sides: Array
    leaves: Array
    """The leaf that each is a part of."""

    @classmethod
    def of_leaves(cls, tree: Tree, leaves: Array) -> "Pieces":
        return cls(tree.leaves[leaves], np.full(len(leaves), INSIDE), leaves)

    def taken(self, which: Array | slice) -> "Pieces":
        return Pieces(self.boxes[which], self.sides[which], self.leaves[which])

    @property
    def dimension(self) -> int:
        return int(self.boxes.shape[1] // 2)

    @property
    def axes(self) -> Array:
        """For each, the axes of its box along which it extends."""
        if (self.sides == INSIDE).all():
            return np.tile(np.arange(self.dimension), (len(self.sides), 1))
        first = np.arange(self.dimension - 1)
        return first + (first >= self.sides[:, None] // 2)

    @property
    def levels(self) -> Array:
        """Along each of `axes`."""
        return np.take_along_axis(self.boxes, 1 + self.axes, axis=1)

    def within_leaves(self, tree: Tree, nodes: Array) -> tuple[Array, list[Array]]:
        """How often each was halved along each axis; and its grid in its leaf's coordinates.

        They must have the same side. An axis has a row of nodes for each, or one for all.
        """
        d, owners = self.dimension, tree.leaves[self.leaves]
        depths = self.boxes[:, 1 : 1 + d] - owners[:, 1 : 1 + d]
        offsets = self.boxes[:, 1 + d :] - (owners[:, 1 + d :] << depths)
        lines = nodes_by_axis(d, int(self.sides[0]), nodes)
        for axis in np.flatnonzero(depths.any(axis=0)):
            lines[axis] = (2 * offsets[:, [axis]] + 1 + lines[axis]) * 0.5 ** depths[:, [axis]] - 1
        return depths, lines

    def halved(self, marks: Array) -> tuple["Pieces", Array]:
        """Each cut along those of its `axes` that are marked; and the parent of each part."""
        boxes, axes, parents = self.boxes, self.axes, np.arange(len(marks))
        for k in range(marks.shape[1]):
            copies = 1 + marks[parents, k]
            lower = (copies.cumsum() - 2)[copies == 2]
            boxes, parents = boxes.repeat(copies, axis=0), parents.repeat(copies)
            level = 1 + axes[parents[lower], k]
            for half in (0, 1):
                boxes[lower + half, level] += 1
                boxes[lower + half, level + self.dimension] *= 2
                boxes[lower + half, level + self.dimension] += half
        return Pieces(boxes, self.sides[parents], self.leaves[parents]), parents


def end_of(side: int) -> Array:
    """Its coordinate along the axis that crosses it."""
    return np.array([2.0 * (side % 2) - 1])


def nodes_by_axis(dimension: int, side: int, nodes: Array) -> list[Array]:
    """Those of a grid on a side, or `INSIDE`."""
    return [end_of(side) if axis == side // 2 else nodes for axis in range(dimension)]


def tangents(tree: Tree, boxes: Array) -> Array:
    """`[box, k, axis]`: the derivative of each coordinate at the centre."""
    d = tree.domain.dimension
    return tree._on_boxes(boxes, np.zeros(1))[1].reshape(-1, d, d)


def lengths(tree: Tree, pieces: Pieces) -> Array:
    """Roughly, along each of their `axes`."""
    of_boxes = 2 * np.linalg.norm(tangents(tree, pieces.boxes), axis=1)
    return np.take_along_axis(of_boxes, pieces.axes, 1)


class Geometry:
    """A tensor grid in each of some boxes, or on one side of each, where it is one point thick.

    Its arrays broadcast to `[box, *grid]`, after any axes for directions.
    """

    def __init__(self, tree: Tree, boxes: Array, side: int, nodes: Array) -> None:
        self._side, d = side, tree.domain.dimension
        if tree.domain.is_curved:
            self.at, jacobians = _curved(tree, boxes, side, nodes)
        else:
            self.at, jacobians = _straight(tree, boxes, nodes_by_axis(d, side, nodes))
        cofactors = _cofactors(jacobians)
        determinant = (jacobians[:, 0] * cofactors[:, 0]).sum(axis=0)
        self.volume: Array = np.abs(determinant)
        self.areas: Array = cofactors * np.sign(determinant)
        """`[k, axis]`: `volume` times the gradient of the box's own coordinate along an axis."""

    @property
    def measure(self) -> Array:
        """What has the box's volume, or the side's area, as its mean."""
        if self._side == INSIDE:
            return self.volume * 2.0 ** len(self.at)
        area: Array = np.linalg.norm(self.areas[:, self._side // 2], axis=0)
        return area * 2.0 ** (len(self.at) - 1)

    @property
    def normal(self) -> Array:
        outward = end_of(self._side) * self.areas[:, self._side // 2]
        normal: Array = outward / np.linalg.norm(outward, axis=0) + 0.0  # with no negative zero
        return normal

    def gradient(self, slopes: list[Array]) -> list[Array]:
        """From the derivatives along a box's own axes."""
        terms = [zip(row / self.volume, slopes, strict=True) for row in self.areas]
        return [np.asarray(sum(a * slope for a, slope in row if a.any())) for row in terms]


def _curved(tree: Tree, boxes: Array, side: int, nodes: Array) -> tuple[list[Array], Array]:
    d = tree.domain.dimension
    if side == INSIDE:
        at, jacobians = tree._on_boxes(boxes, nodes)
        return at, np.moveaxis(jacobians, 0, 2)
    # The core has only grids with the same nodes along every axis.
    is_upper = side % 2 == 1
    at, jacobians = tree._on_boxes(boxes, np.insert(nodes, is_upper * len(nodes), end_of(side)))
    across, along = (slice(-1, None), slice(-1)) if is_upper else (slice(1), slice(1, None))
    part = (..., *(across if axis == side // 2 else along for axis in range(d)))
    return [x[part] for x in at], np.moveaxis(jacobians[part], 0, 2)


def _straight(tree: Tree, boxes: Array, nodes: list[Array]) -> tuple[list[Array], Array]:
    d = tree.domain.dimension
    corners = tree.domain._core.grid(boxes, [-1.0, 1.0])[0]
    at = []
    for axis, (x, line) in enumerate(zip(corners, nodes, strict=True)):
        lower, upper = np.split(x.reshape(len(boxes), -1)[:, [0, -1]], 2, axis=1)
        half = (upper - lower) / 2
        # From the nearer end, so that the ends are exact.
        places = np.where(line < 0, lower + half * (1 + line), upper - half * (1 - line))
        at.append(places.reshape(len(boxes), *(len(line) if k == axis else 1 for k in range(d))))
    return at, over_grids(np.moveaxis(tangents(tree, boxes), 0, 2), d)


def _cofactors(j: Array) -> Array:
    if len(j) == 1:
        return np.ones_like(j)
    if len(j) == 2:
        return np.array([[j[1, 1], -j[1, 0]], [-j[0, 1], j[0, 0]]])
    others = ((1, 2), (2, 0), (0, 1))
    return np.array([[j[k, r] * j[m, s] - j[k, s] * j[m, r] for r, s in others] for k, m in others])
