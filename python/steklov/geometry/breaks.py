"""Cuts the cells of a domain along parts of the lines of a grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _core
from ..base.checks import Array
from ..errors import InvalidProblemError, ResourceLimitError
from ..plane.contacts import welded
from ..plane.curves import Curves, counting
from ..plane.figure import Figure, resolution
from ..plane.overlay import Action, Layer, check_size, overlay
from .domain import Domain

MOST_CELLS = 300_000  # an image of 512 by 512 whose pixels all differ
# Cutting right across gives rectangles, which are fast. Meshing around the walls alone takes about
# this many cells for each corner of them, and so wins for a blob in a large image.
_CELLS_A_CORNER = 12
_FEW_CELLS = 1000


class Walls(NamedTuple):
    lines: list[Array]
    """The grid, along each axis."""
    present: list[Array]
    """For each axis, whether a wall parts each box of the grid from the next along that axis."""

    def planes(self, axis: int) -> Array:
        """The places along the axis at which there is any wall."""
        present = self.present[axis]
        others = tuple(k for k in range(present.ndim) if k != axis)
        return self.lines[axis][1:-1][present.any(axis=others)]

    def corners(self) -> int:
        """In the plane, at how many points walls along both axes meet."""
        upright, level = self.present
        return int(((upright[:, 1:] | upright[:, :-1]) & (level[1:] | level[:-1])).sum())

    def stretches(self) -> Array:
        """In the plane, the two ends of each longest straight wall."""
        found = []
        for axis in (0, 1):
            present = np.pad(np.moveaxis(self.present[axis], axis, 0), ((0, 0), (1, 1)))
            line, end = np.nonzero(np.diff(present))
            points = [self.lines[axis][1 + line], self.lines[1 - axis][end]]
            found.append((points[axis] + 1j * points[1 - axis]).reshape(-1, 2))
        return np.vstack(found)


def _inner_planes(cells: Array, planes: Array, slack: float) -> tuple[Array, Array]:
    """For each interval, the first of the planes within it, and how many there are."""
    first = np.searchsorted(planes, cells[:, 0] + slack)
    return first, np.maximum(np.searchsorted(planes, cells[:, 1] - slack) - first, 0)


def _slack(domain: Domain) -> float:
    """A plane this near to a cell's side is on it, but for rounding."""
    return float(1e-12 * np.abs(domain.bounds).max())


def cut_right_across(domain: Domain, planes: list[Array]) -> Domain:
    """A straight domain with further breaks, which ascend. A cell's parts keep its names."""
    record, slack = domain._core.record(), _slack(domain)
    cells, parent = record["cells"], np.arange(len(record["cells"]))
    for axis, places in enumerate(planes):
        first, count = _inner_planes(cells[:, axis], places, slack)
        old, k = counting(count + 1)
        cells, parent = cells[old], parent[old]
        cells[k > 0, axis, 0] = places[(first[old] + k - 1)[k > 0]]
        cells[k < count[old], axis, 1] = places[(first[old] + k)[k < count[old]]]
    if len(cells) == len(record["cells"]):
        return domain
    tags = {key: record[key][parent] for key in ("side_tags", "region_tags") if len(record[key])}
    return Domain._of(
        _core.Domain(record | tags | {"cells": cells, "seams": np.zeros(0, int)}), f"{domain}"
    )


def _figure_of(ends: Array) -> Figure:
    each = np.arange(len(ends))
    figure = Figure.loop(Curves.lines(*ends.T), [""] * len(ends), ends.ravel())
    return welded(replace(figure, ends=np.column_stack([2 * each, 2 * each + 1])), resolution(ends))


def cut_along(domain: Domain, walls: Walls) -> Domain:
    """The domain itself, if it has no need of more cells."""
    planes, text = [walls.planes(axis) for axis in range(domain.dimension)], f"{domain}"
    if not any(map(len, planes)):
        return domain
    if not domain.is_curved:
        cells, slack = domain._core.record()["cells"], _slack(domain)
        counts = [_inner_planes(cells[:, k], at, slack)[1] + 1.0 for k, at in enumerate(planes)]
        if (count := np.prod(counts, axis=0).sum()) == len(cells):
            return domain
        if domain.dimension != 2 or count <= _FEW_CELLS + _CELLS_A_CORNER * walls.corners():
            if count > MOST_CELLS:
                raise ResourceLimitError(
                    f"following the jumps of the image takes {count:.0f} cells, and the limit is "
                    f"{MOST_CELLS}: coarsen the image, or smooth it with a higher degree"
                )
            return cut_right_across(domain, planes)
    if domain.dimension == 3:
        raise InvalidProblemError(
            f"cells can follow the jumps of voxels only in a domain made of boxes, and {domain} is "
            "not: smooth the voxels with a higher degree, or give the materials as regions"
        )
    check_size(2 * walls.corners())
    result = Domain._blank(text)
    result._set(
        _figure=overlay([Layer(domain._figure), Layer(_figure_of(walls.stretches()), Action.BREAK)])
    )
    result._set(_has_breaks=True)
    return result
