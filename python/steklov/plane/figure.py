"""A shape as the edges between its regions, and around them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..base.checks import Array
from .curves import EPSILON, Curves, between, counting, parts

OUTSIDE = 0
# Points closer than this share of a figure's size are one. It is well above what a chain of
# arithmetic loses, and below any gap that leaves could resolve.
_RESOLUTION = 1e-11
_FLAT = np.radians(20)  # two arcs that turn no more are graphs over one axis
_TRACED = np.linspace(0, 1, 17)
_PAIRS_AT_ONCE = 1_000_000


def resolution(extent: Array, others: Array | None = None) -> float:
    """The least distance that counts among these points, given the rounding of `others` too."""
    magnitude = np.abs(extent if others is None else others).max()
    return float(_RESOLUTION * np.ptp(parts(extent), axis=0).max() + 32 * EPSILON * magnitude)


@dataclass(frozen=True)
class Figure:
    """Edges that meet only at their ends. One with a region on both sides is a break line."""

    curves: Curves
    vertices: Array
    curve: Array
    """Of each edge, as are the next four."""
    spans: Array
    """The rising parameters of its two ends."""
    ends: Array
    labels: Array
    """What is to its left and to its right: `OUTSIDE`, or a region, counted from 1."""
    sides: Array
    """Its name."""
    regions: tuple[str, ...] = ()
    periods: dict[int, tuple[float, float]] = field(default_factory=dict)
    """By axis, the coordinates of the two sides that are joined."""

    @classmethod
    def loop(cls, curves: Curves, sides: Sequence[str], vertices: Array | None = None) -> "Figure":
        """What lies to the left of a closed chain."""
        each = np.arange(len(curves))
        return cls(
            curves,
            curves.at(each, np.zeros(len(each))) if vertices is None else vertices,
            each,
            np.tile([0.0, 1.0], (len(each), 1)),
            np.column_stack([each, np.roll(each, -1)]),
            np.tile([1, OUTSIDE], (len(each), 1)),
            np.array(sides, object),
        )

    @classmethod
    def ellipse(cls, center: complex, first: complex, second: complex, side: str) -> "Figure":
        """What lies to the left of `center + first cos + second sin`."""
        return cls.loop(Curves.ellipse(center, first, second), [side], np.array([center + first]))

    @classmethod
    def heap(cls, figures: Sequence["Figure"]) -> "Figure":
        """All their edges, which may now cross."""
        curves = np.cumsum([0, *(len(figure.curves) for figure in figures)])
        vertices = np.cumsum([0, *(len(figure.vertices) for figure in figures)])
        return cls(
            Curves.joined([figure.curves for figure in figures]),
            np.concatenate([figure.vertices for figure in figures]),
            np.concatenate([f.curve + first for f, first in zip(figures, curves, strict=False)]),
            np.concatenate([figure.spans for figure in figures]),
            np.concatenate([f.ends + first for f, first in zip(figures, vertices, strict=False)]),
            np.concatenate([figure.labels for figure in figures]),
            np.concatenate([figure.sides for figure in figures]),
        )

    def __len__(self) -> int:
        return len(self.curve)

    @property
    def straight(self) -> Array:
        return self.curves.straight[self.curve]

    def named(self, side: str) -> "Figure":
        return replace(self, sides=np.full(len(self), side, object))

    def taken(self, which: Array) -> "Figure":
        own = ("curve", "spans", "ends", "labels", "sides")
        return replace(self, **{name: getattr(self, name)[which] for name in own})

    def traced(self, shares: Array, which: Array | slice = slice(None)) -> Array:
        """A row of points for each edge, at these shares of its parameters."""
        return self.curves.at(self.curve[which, None], between(self.spans[which], shares))

    def cut(self, edges: Array, t: Array, vertices: Array | None = None) -> tuple["Figure", Array]:
        """With these edges cut at `t`, by default at new vertices; and the edge that each was."""
        points = self.vertices
        if vertices is None:
            vertices = len(points) + np.arange(len(edges))
            points = np.append(points, self.curves.at(self.curve[edges], t))
        old, starts = np.append(np.arange(len(self)), edges), np.append(self.spans[:, 0], t)
        order = np.lexsort((starts, old))
        old, starts, first = old[order], starts[order], np.append(self.ends[:, 0], vertices)[order]
        is_last = np.append(old[1:] != old[:-1], True)
        spans = np.column_stack(
            [starts, np.where(is_last, self.spans[old, 1], np.roll(starts, -1))]
        )
        ends = np.column_stack([first, np.where(is_last, self.ends[old, 1], np.roll(first, -1))])
        return replace(self.taken(old), vertices=points, spans=spans, ends=ends), old

    def divided(self, counts: Array) -> tuple["Figure", Array]:
        """As `cut`, into so many equal parts each."""
        edges, k = counting(counts - 1)
        return self.cut(edges, between(self.spans[edges], ((k + 1) / counts[edges])[:, None])[:, 0])

    def bent_at_most(self, angle: float) -> tuple["Figure", Array]:
        """As `cut`, until no edge turns by more than `angle` or has many pieces of its curve."""
        figure, old = self, np.arange(len(self))
        while len(curved := np.flatnonzero(~figure.straight)):
            steps = np.diff(figure.traced(_TRACED, curved))
            turning = np.abs(np.angle(steps[:, 1:] * steps[:, :-1].conj())).sum(axis=1)
            turning *= steps.shape[1] / (steps.shape[1] - 1)
            knots = self.curves.knots_within(figure.curve[curved], figure.spans[curved])
            counts = np.ones(len(figure), int)
            counts[curved] = np.maximum(np.ceil(turning / angle), 1 + (knots > 2))
            # The directions of shorter steps are only rounding.
            noise = self.curves.noise[figure.curve[curved]]
            counts[curved[np.abs(steps).sum(axis=1) < 1e4 * noise]] = 1
            if counts.max() == 1:
                break
            figure, parent = figure.divided(counts)
            old = old[parent]
        return figure, old

    @cached_property
    def flattened(self) -> tuple["Figure", Array]:
        """As `cut`, into edges that are nearly straight."""
        return self.bent_at_most(_FLAT)

    @cached_property
    def box(self) -> Array:
        """The lower left and upper right corners, to a thousandth of a curve's size."""
        points = parts(np.append(self.traced(np.linspace(0, 1, 65)), self.vertices[self.ends]))
        return np.array([complex(*points.min(axis=0)), complex(*points.max(axis=0))])

    @cached_property
    def resolution(self) -> float:
        return resolution(self.box)

    def labels_at(self, points: Array) -> Array:
        """The region of each point, which is on no edge: by the angle that the edges sweep."""
        arcs = self.flattened[0]
        arcs = arcs.taken(arcs.labels[:, 0] != arcs.labels[:, 1])
        first, last = arcs.vertices[arcs.ends].T
        labels = []
        for some in np.array_split(points, 1 + len(points) * len(arcs) // _PAIRS_AT_ONCE):
            z = some[:, None]
            angles = np.angle((last - z) * (first - z).conj())
            # Beside an arc, go by way of its point abreast, so as to pass on the right side.
            point, arc = np.nonzero((np.abs(angles) > np.pi / 2) & ~arcs.straight)
            if len(arc):
                a, b, z = first[arc], last[arc], some[point]
                t = arcs.curves.abreast(arcs.curve[arc], arcs.spans[arc], z, b - a)
                via = arcs.curves.at(arcs.curve[arc], t) - z
                angles[point, arc] = np.angle(via * (a - z).conj()) + np.angle((b - z) * via.conj())
            labels.append((angles * -np.diff(arcs.labels).T).sum(axis=1) / (2 * np.pi))
        windings: Array = np.rint(np.concatenate(labels))
        return windings.astype(int)

    def tidied(self) -> "Figure":
        """Without the vertices that no edge has, or at which nothing changes."""
        leaving, arriving = np.full((2, len(self.vertices)), -1)
        leaving[self.ends[:, 0]] = arriving[self.ends[:, 1]] = np.arange(len(self))
        degrees = np.bincount(self.ends.ravel(), minlength=len(leaving))
        passed = np.flatnonzero((degrees == 2) & (leaving >= 0) & (arriving >= 0))
        a, b = arriving[passed], leaving[passed]
        is_idle = (self.curve[a] == self.curve[b]) & (self.sides[a] == self.sides[b])
        is_idle &= (self.labels[a] == self.labels[b]).all(axis=1)
        is_idle &= self.curves.closed[self.curve[a]] | (self.spans[a, 1] == self.spans[b, 0])
        spans, ends, kept = self.spans.copy(), self.ends.copy(), np.ones(len(self), bool)
        for vertex in passed[is_idle]:
            if (before := arriving[vertex]) != (after := leaving[vertex]):
                laps = np.rint(spans[before, 1] - spans[after, 0])
                spans[before, 1], ends[before, 1] = spans[after, 1] + laps, ends[after, 1]
                arriving[ends[after, 1]], kept[after] = before, False
        used, renumbered = np.unique(ends[kept], return_inverse=True)
        figure = replace(self, spans=spans).taken(kept)
        return replace(figure, vertices=self.vertices[used], ends=renumbered.reshape(-1, 2))
