"""The box around a medium, and the absorbing layer around that."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.data import Datum, Points
from ..equations.operators import Operator, diffusion
from ..geometry.cuboids import Rectangle
from ..geometry.domain import Domain
from ..geometry.tree import Tree
from ..plane import mesher
from ..plane.cells import to_core
from ..plane.elements import Elements
from ..plane.overlay import Action, Layer, overlay
from .wave import LAYER_SHARE

END_OF_LAYER = "end of the layer"
FREE_SPACE, MEDIUM = "free space", "medium"
_STRETCH = 1 + 1j


def _framed(elements: Elements, depth: float) -> Elements:
    """With rectangles around the box: one on each of its edges, and a square at each corner.

    The wave decays straight across them, and they are the cheapest cells to factor.
    """
    edges = elements.named[elements.side_tags == elements.side_names.index(END_OF_LAYER)]
    vertices, quadrilaterals, ends = list(elements.vertices), [], []
    centre = elements.vertices[edges].mean()
    moved: dict[tuple[int, complex], int] = {}

    def beyond(vertex: int, step: complex) -> int:
        if (vertex, step) not in moved:
            moved[vertex, step] = len(vertices)
            vertices.append(vertices[vertex] + depth * step)
        return moved[vertex, step]

    arriving, leaving = {}, {}
    for a, b in edges.tolist():
        along = vertices[b] - vertices[a]
        if (along / (vertices[a] - centre)).imag < 0:
            a, b, along = b, a, -along
        outward = leaving[a] = arriving[b] = complex(np.round(-1j * along / abs(along)))
        quadrilaterals.append([b, a, beyond(a, outward), beyond(b, outward)])
        ends.append(quadrilaterals[-1][2:])
    for vertex, before in arriving.items():
        if (after := leaving[vertex]) != before:
            outer = [beyond(vertex, step) for step in (before, before + after, after)]
            quadrilaterals.append([vertex, *outer])
            ends += [outer[:2], outer[1:]]
    return replace(
        elements,
        vertices=np.array(vertices),
        corners=np.vstack([elements.corners, quadrilaterals]),
        named=np.vstack([elements.named, ends]),
        side_tags=np.append(
            elements.side_tags, [elements.side_names.index(END_OF_LAYER)] * len(ends)
        ),
        region_tags=np.append(elements.region_tags, [0] * len(quadrilaterals)),
    )


@dataclass(frozen=True)
class AbsorbingLayer:
    box: Array
    """Its inner edge, as `Domain.bounds`."""
    depth: float

    @classmethod
    def around(cls, box: Array, omega: float, tol: float) -> "AbsorbingLayer":
        # The wave that comes back weakest damped is the one that runs the length of the layer.
        decay = -math.log(LAYER_SHARE * tol) / omega
        return cls(box, math.sqrt(decay * math.hypot(np.ptp(box, axis=1).max(), decay)) / 2)

    def enclosing_cuboids(self, medium: Domain, may_jump_at_bounds: bool) -> Domain:
        """Needless breaks at the medium's bounds would leave a frame of thin cells."""
        cells = Tree.uniform(medium, 0).bounds
        lines = [np.unique(cells[:, axis]) for axis in (0, 1)]
        x_breaks, y_breaks = (
            np.union1d(own if may_jump_at_bounds else own[1:-1], ends)
            for own, ends in zip(lines, self.box, strict=True)
        )
        x, y = self.box + np.array([-self.depth, self.depth])
        return Rectangle(x, y, x_breaks=x_breaks, y_breaks=y_breaks).named(END_OF_LAYER)

    def enclosing_shapes(self, medium: Domain, obstacle: Domain | None) -> Domain:
        """Its first region is the free space, and the others are the medium's."""
        inner = medium._figure
        free = FREE_SPACE + "*" * sum(name.startswith(FREE_SPACE) for name in inner.regions)
        box = replace(Rectangle(*self.box)._figure.named(END_OF_LAYER), regions=(free,))
        figure = overlay([Layer(box), Layer(replace(inner, regions=inner.regions or (MEDIUM,)))])
        if obstacle is not None:
            figure = overlay([Layer(figure), Layer(obstacle._figure, Action.ERASE)])
        core = to_core(_framed(mesher.mesh(figure), self.depth))
        return Domain._of(core, f"<{medium} in an absorbing layer>")

    def operator(self, omega: float, contrast: Datum) -> Operator:
        def stretch(axis: int, coordinate: Array) -> Array:
            low, high = self.box[axis]
            return np.where((coordinate < low) | (coordinate > high), _STRETCH, 1)

        def reaction(points: Points) -> Any:
            c = 1 + data.sampler_of("c", contrast)(*points)
            return -(omega**2) * c * stretch(0, points.at[0]) * stretch(1, points.at[1])

        a = (
            (lambda x, y: stretch(1, y) / stretch(0, x), 0),
            (0, lambda x, y: stretch(0, x) / stretch(1, y)),
        )
        return diffusion(a, reaction=data.Batch(reaction))
