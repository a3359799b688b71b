"""The constrained Delaunay triangles of a figure's chords, and how good they are once curved."""

from dataclasses import replace
from typing import Any

import numpy as np
import pythoncdt

from ..base.checks import Array
from .curves import between, parts
from .elements import Elements, edge_nodes, edges_of, find_edges, find_pairs, sines
from .figure import OUTSIDE, Figure
from .nearby import groups
from .pairing import joined, neighbouring

# The least sine of the angle between a cell's two axes, anywhere in it. A cell may be as thin as it
# likes: the adaptive loop halves along one axis at a time, but cannot undo a slant.
LEAST_SINE = 0.3
_GOOD_SINE = 0.6  # a quadrilateral this square is worth more than any two triangles
_SHARP_SINE = 0.6  # a corner of the figure this sharp leaves its triangle no choice


def curved_edges(figure: Figure, order: int, which: Array) -> Array:
    """These edges at `edge_nodes`, shifted by a hair so that they end at their vertices."""
    nodes = edge_nodes(order)
    points = figure.traced(nodes, which)
    return points + between(figure.vertices[figure.ends[which]] - points[:, [0, -1]], nodes)


def _delaunay(points: Array, edges: Array) -> Array:
    triangulation: Any = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    offsets = points - points[0]
    triangulation.insert_vertices(parts(offsets / np.abs(offsets).max()))
    triangulation.insert_edges(np.ascontiguousarray(edges, np.uintc))
    triangulation.erase_super_triangle()
    return np.array(triangulation.triangles_array()["vertices"], int)


class Triangles:
    """Those inside the figure. Side `k` of one leaves its corner `k`, counter-clockwise."""

    def __init__(self, figure: Figure, inner: Array, order: int) -> None:
        """`inner` are more points, off the edges. `order` points describe any edge."""
        self.figure, self.points = figure, np.append(figure.vertices, inner)
        corners = _delaunay(self.points, figure.ends)
        sides = edges_of(corners).reshape(-1, 2)
        edge = find_edges(sides, figure.ends)
        across = np.where(edge < 0, find_pairs(sides[:, ::-1], sides), -1)
        shared, walls = np.flatnonzero(across >= 0), np.flatnonzero(edge >= 0)
        group = groups(len(corners), shared // 3, across[shared] // 3)
        is_right = figure.ends[edge[walls], 0] != sides[walls, 0]
        labels = np.full(len(corners), OUTSIDE)
        labels[group[walls // 3]] = figure.labels[edge[walls], is_right.astype(int)]
        inside = labels[group] != OUTSIDE
        across = np.where(across < 0, -1, 3 * (np.cumsum(inside) - 1)[across // 3] + across % 3)

        self.corners, self.labels = corners[inside], labels[group][inside]
        self.edge = edge.reshape(-1, 3)[inside]
        """The figure's edge along each side, or -1."""
        self.across = across.reshape(-1, 3)[inside]
        """Three times the neighbour, plus its side; or -1 at an edge of the figure."""
        curved = np.flatnonzero(~figure.straight)
        self._chords = Elements(self.points, self.corners)
        self._curved = replace(
            self._chords, curved=figure.ends[curved], curves=curved_edges(figure, order, curved)
        )
        self.is_curved = (self.edge >= 0) & ~figure.straight[self.edge]

    def straight_quality(self, which: Array) -> Array:
        """The least sines of these triangles, were their sides not curved."""
        return sines(self._chords, self.corners[which])[0]

    def quality(self) -> Array:
        """The least sines, with an allowance for the tips of sharp corners and cusps."""
        least, turns = sines(self._curved, self.corners)
        is_walled = (self.edge >= 0) & np.roll(self.edge >= 0, 1, axis=1)
        is_tip = is_walled & (turns.imag < _SHARP_SINE) & (turns.real > 0)
        is_square = (turns.imag >= _GOOD_SINE).sum(axis=1) == 2
        return np.where(
            is_tip.any(axis=1) & is_square & (least > 0), np.maximum(least, LEAST_SINE), least
        )

    def paired(self, quality: Array) -> tuple[Array, Array]:
        """Pairs of triangles that make good quadrilaterals, and the corners of those."""
        pairs, corners = neighbouring(self.corners, self.across)
        least = sines(self._curved, corners)[0]
        own = quality[pairs]
        good = np.flatnonzero(least >= np.clip(own.min(axis=1), LEAST_SINE, _GOOD_SINE))
        # Triangles that cannot stand alone choose first.
        good = good[np.argsort(-(least + (own < LEAST_SINE).sum(axis=1) / 2)[good], kind="stable")]
        taken, chosen = [False] * len(quality), []
        for k, (a, b) in zip(good.tolist(), pairs[good].tolist(), strict=True):
            if not (taken[a] or taken[b]):
                taken[a] = taken[b] = True
                chosen.append(k)
        return pairs[chosen], corners[chosen]

    def elements(self, pairs: Array, quadrilaterals: Array) -> Elements:
        """With these pairs joined."""
        names = list(dict.fromkeys(self.figure.sides))
        tags = {name: tag for tag, name in enumerate(names)}
        single = replace(
            self._curved,
            corners=np.pad(self.corners, ((0, 0), (0, 1)), constant_values=-1),
            named=self.figure.ends,
            side_tags=np.array([tags[name] for name in self.figure.sides]),
            side_names=names,
            region_tags=self.labels - 1,
            region_names=list(self.figure.regions),
        )
        return joined(single, pairs, quadrilaterals)

    def walk(self, start: Array, targets: Array) -> tuple[Array, Array]:
        """From inside these triangles straight toward points: the last triangle of each way, and
        its side where an edge of the figure bars the way, or -1."""
        origins = self.points[self.corners[start]].mean(axis=1)
        here, barred, going = start.copy(), np.full(len(start), -1), np.arange(len(start))
        for _ in range(len(self.corners)):
            a = self.points[self.corners[here[going]]]
            b, target = np.roll(a, -1, axis=1), targets[going, None]
            is_left = ((a - origins[going, None]) * (target - origins[going, None]).conj()).imag > 0
            leaves = (
                ~is_left & np.roll(is_left, -1, axis=1) & (((target - a) * (b - a).conj()).imag < 0)
            )
            going, side = going[leaves.any(axis=1)], leaves.argmax(axis=1)[leaves.any(axis=1)]
            beyond = self.across[here[going], side]
            barred[going[beyond < 0]] = side[beyond < 0]
            going = going[beyond >= 0]
            here[going] = beyond[beyond >= 0] // 3
            if len(going) == 0:
                break
        return here, barred
