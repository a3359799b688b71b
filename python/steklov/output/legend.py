"""A picture of a domain that shows the names of its sides and regions."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from ..base.checks import Array
from .pictures import framed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLAIN = "0.9"  # the grey of a domain with no regions
_TAG = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}


def _write(ax: "Axes", name: str, point: Array, **style: Any) -> None:
    style |= {"ha": "center", "va": "center", "bbox": _TAG, "fontsize": "small"}
    ax.text(point[0], point[1], name, parse_math=False, **style)


def _sides_of_cells(core: _core.Domain) -> Array:
    """By cell and side, a row of points `(x, y)`. On a line, the cells get a small height."""
    count, dimension = core.cell_count(), core.dimension()
    side = 3 if not core.is_curved() or count > 20_000 else 9 if count > 500 else 33
    boxes = np.pad(np.arange(count)[:, None], ((0, 0), (0, 2 * dimension)))
    at = core.grid(boxes, np.linspace(-1, 1, side).tolist())[0]
    if dimension == 1:
        at = list(np.broadcast_arrays(at[0][:, None], np.linspace(-1, 1, side)))
    grid = np.stack(at, axis=-1).reshape(count, side, side, 2)
    return np.stack([grid[:, 0], grid[:, -1], grid[:, :, 0], grid[:, :, -1]], axis=1)


def _roomiest(centres: Array, borders: Array) -> Array:
    """The point that is farthest from the borders."""
    from scipy.spatial import KDTree

    return centres[KDTree(borders.reshape(-1, 2)).query(centres)[0].argmax()]  # type: ignore[no-any-return]


def draw(ax: "Axes | None", core: _core.Domain) -> "Axes":
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection, PolyCollection

    record, sides = core.record(), _sides_of_cells(core)
    ax = framed(ax, core.bounds().reshape(-1, 2))
    if core.dimension() == 1:
        ax.set(ylim=(-8, 8), yticks=[])
    regions = record["region_tags"] if record["region_names"] else np.zeros(len(sides), int)
    rings = np.hstack([sides[:, 2], sides[:, 1], sides[:, 3, ::-1], sides[:, 0, ::-1]])
    fills = colormaps["Pastel2"](regions % 8) if record["region_names"] else _PLAIN
    ax.add_collection(PolyCollection(list(rings), facecolors=fills, edgecolors="face"), False)

    across = record["seams"][..., 0]
    sides = sides[:, : across.shape[1]]
    is_interface = (across >= 0) & (regions[across] != regions[:, None])
    ax.add_collection(LineCollection(list(sides[is_interface]), colors="0.3", lw=0.7), False)
    for tag, name in enumerate(record["region_names"]):
        own = regions == tag
        borders = sides[own][(is_interface | (across < 0))[own]]
        centres = np.vstack([sides[own, :, sides.shape[2] // 2].mean(axis=1), rings[own, 0]])
        _write(
            ax, name, _roomiest(centres, borders) if len(borders) else centres[0], style="italic"
        )
    for number, name in enumerate(core.sides()):
        own = sides[(across < 0) & (record["side_tags"] == record["side_names"].index(name))]
        ax.add_collection(LineCollection(list(own), colors=f"C{number}", lw=2), False)
        points = own.reshape(-1, 2)
        central = np.hypot(*(points - (points.min(axis=0) + points.max(axis=0)) / 2).T).argmin()
        _write(ax, name, points[central], color=f"C{number}")
    return ax
