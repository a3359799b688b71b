"""Pictures of values and of leaves, in 1D and 2D. Matplotlib is imported when one is drawn."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from .vtk import grid_cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARTS: dict[str, tuple[Callable[[Array], Array], str]] = {
    "real": (np.real, "Re u"),
    "imag": (np.imag, "Im u"),
    "abs": (np.abs, "|u|"),
}
_FLAT = 0.3  # the height over the width at which a bar beside it has no room for its numbers
_POINTS = 400_000  # in a picture, roughly


def require(dimension: int) -> None:
    """Raises unless there can be a picture."""
    if dimension > 2:
        raise InvalidProblemError("plot draws in 1D and 2D only: for 3D, use u.to_vtk")
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("plots need Matplotlib: pip install matplotlib") from error


def nodes_to_draw(leaves: int, dimension: int, order: int) -> Array:
    """Every leaf is drawn from its own grid, so a layer shows however thin it is when zoomed."""
    side = np.clip((_POINTS / leaves) ** (1 / dimension), min(order, 9), 200)
    return np.linspace(-1, 1, int(side))


def framed(ax: "Axes | None", bounds: Array) -> "Axes":
    from matplotlib import pyplot

    widths = np.ptp(bounds, axis=1)
    if ax is None:
        height = np.clip(4.4 * widths[1] / widths[0], 1.6, 6) if len(bounds) == 2 else 3
        _, ax = pyplot.subplots(figsize=(6, height + 0.6), layout="compressed")
    # A margin keeps the frame off thin layers at the boundary.
    limits = bounds + 0.015 * widths.max() * np.array([-1, 1])
    ax.set(xlim=tuple(limits[0]), xlabel="x")
    if len(bounds) == 2:
        ax.set(ylim=tuple(limits[1]), ylabel="y", aspect="equal")
    return ax


def draw_leaves(ax: "Axes | None", bounds: Array, grid: Sequence[Array], **style: Any) -> "Axes":
    """The outline of each leaf's grid; on a line, a stroke across the picture at each end."""
    from matplotlib.collections import LineCollection

    is_ours, ax = ax is None, framed(ax, bounds)
    if len(grid) == 1:
        lines: list[Any] = [[(x, 0), (x, 1)] for x in np.unique(grid[0])]
        style = {"transform": ax.get_xaxis_transform(), **style}
        if is_ours:
            ax.set_yticks([])
    else:
        points = np.stack(grid, axis=-1)
        sides = (points[:, :, 0], points[:, -1, :], points[:, ::-1, -1], points[:, 0, ::-1])
        lines = list(np.concatenate(sides, axis=1))
    outlines = LineCollection(lines, colors="black", linewidths=0.35)
    outlines.set(**style)
    ax.add_collection(outlines, autolim=False)
    return ax


def _colours(values: Array) -> dict[str, Any]:
    """A diverging map about zero if the values swing well to both sides of it."""
    low, high = values.min(), values.max()
    if min(-low, high) > 0.2 * max(-low, high):
        return {"cmap": "coolwarm", "vmin": -max(-low, high), "vmax": max(-low, high)}
    return {"cmap": "viridis"}


def _place_of_bar(ax: "Axes", is_ours: bool) -> dict[str, Any]:
    """Beside the picture and as tall, or under it if it is too flat for that."""
    flatness = np.ptp(ax.get_ylim()) / np.ptp(ax.get_xlim())
    if flatness < _FLAT:
        return {"ax": ax, "location": "bottom", "aspect": 40, "fraction": 0.5}
    if is_ours:
        return {"ax": ax, "fraction": 1}
    # Another's figure may have no layout engine to match the bar's height to the picture's.
    width = 0.04 * np.sqrt(flatness)
    return {"cax": ax.inset_axes((1 + 0.7 * width, 0, width, 1))}


def draw_values(
    ax: "Axes | None",
    bounds: Array,
    grid: Sequence[Array],
    values: Array,
    part: str,
    colorbar: bool = True,
    **style: Any,
) -> tuple["Axes", str]:
    """A curve in 1D, colours in 2D. Also gives a colour for lines that shows against them."""
    from matplotlib.tri import Triangulation

    take, label = list(_PARTS.values())[checks.choice("part", part, list(_PARTS))]
    label = "u" if part == "real" and not np.iscomplexobj(values) else label
    is_ours, ax, values = ax is None, framed(ax, bounds), take(values)
    if len(grid) == 1:
        ascending = grid[0][:, 0].argsort()
        ax.plot(grid[0][ascending].ravel(), values[ascending].ravel(), **style)
        ax.set_ylabel(label)
        return ax, "black"
    triangles = grid_cells(values.shape)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    defaults = {"cmap": "viridis"} if "norm" in style else _colours(values)
    style = {"shading": "gouraud", "rasterized": True, **defaults, **style}
    triangulation = Triangulation(grid[0].ravel(), grid[1].ravel(), triangles)
    image = ax.tripcolor(triangulation, values.ravel(), **style)
    if colorbar:
        ax.figure.colorbar(image, label=label, **_place_of_bar(ax, is_ours))
    return ax, "white" if sum(image.cmap(0.0)[:3]) < 1 else "black"
