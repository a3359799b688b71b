"""The figure of a domain that already has its cells."""

from typing import Any

import numpy as np

from .. import _core
from ..base.checks import Array
from .contacts import welded
from .curves import Curves, coefficients_of, parts
from .elements import edge_nodes
from .figure import OUTSIDE, Figure, resolution

# For each side of a cell, its points among those of a grid, with the cell to their left.
_ALONG_SIDE: list[Any] = [np.s_[:, 0, ::-1], np.s_[:, -1, :], np.s_[:, :, 0], np.s_[:, ::-1, -1]]


def _pieces(record: dict[str, Array]) -> tuple[Array, int]:
    """The boxes in which the cells' maps are polynomials, and the order of those."""
    if len(record["map_pieces"]):
        return record["map_pieces"], record["map_samples"].shape[-1]
    return np.pad(np.arange(len(record["cells"]))[:, None], ((0, 0), (0, 4))), 2


def _grids(core: _core.Domain, boxes: Array, order: int) -> Array:
    x, y = core.grid(boxes, (2 * edge_nodes(order) - 1).tolist())[0] if len(boxes) else [boxes] * 2
    return (x + 1j * y).reshape(-1, order, order)


def figure_of(core: _core.Domain, keep_seams: bool) -> Figure:
    """Its boundary and its interfaces; and with `keep_seams`, all other seams as break lines."""
    record, bounds = core.record(), core.bounds().reshape(2, 2)
    boxes, order = _pieces(record)
    labels = (
        record["region_tags"] + 1 if record["region_names"] else np.ones(core.cell_count(), int)
    )
    periods = {k: (bounds[k, 0], bounds[k, 1]) for k in (0, 1) if record["periodic"] >> k & 1}
    least = resolution(bounds[0] + 1j * bounds[1])
    found = []
    for side, along in enumerate(_ALONG_SIDE):
        axis, is_upper = divmod(side, 2)
        own = boxes[boxes[:, 3 + axis] == is_upper * (2 ** boxes[:, 1 + axis] - 1)]
        cell, other = own[:, 0], record["seams"][own[:, 0], side, 0]
        ends, is_free = _grids(core, own, 2)[along], other < 0
        for k, sides in periods.items():
            is_free |= (np.abs(parts(ends)[..., k, None] - sides) <= least).all(axis=1).any(axis=1)
        beyond = np.where(is_free, OUTSIDE, labels[other])
        kept = is_free | ((other > cell) & (keep_seams | (beyond != labels[cell])))
        names = np.array(record["side_names"], object)[record["side_tags"][cell[kept], side]]
        points = _grids(core, own[kept], order)[along]
        found.append((points, np.column_stack([labels[cell], beyond])[kept], names))
    points, labels, names = map(np.concatenate, zip(*found, strict=True))
    each = np.arange(len(points))
    figure = Figure(
        Curves.polynomials(coefficients_of(points), noise=1e-15 * np.abs(bounds).max()),
        points[:, [0, -1]].ravel(),
        each,
        np.tile([0.0, 1.0], (len(each), 1)),
        np.arange(2 * len(each)).reshape(-1, 2),
        labels,
        names,
        tuple(record["region_names"]),
        periods,
    )
    return welded(figure, least)
