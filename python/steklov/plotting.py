"""Pictures of solutions and meshes. This module needs Matplotlib."""

from typing import Any

import numpy as np

from . import _checks
from ._checks import Array
from .export import quadrilaterals
from .solution import Solution
from .tree import Tree

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.tri import Triangulation
except ImportError as error:
    raise ImportError("plots need Matplotlib: pip install matplotlib") from error

_PARTS: dict[str, tuple[Any, str]] = {
    "real": (np.real, "Re u"),
    "imag": (np.imag, "Im u"),
    "abs": (np.abs, "|u|"),
}
_FLAT = 0.3  # the height over the width at which a bar beside it has no room for its numbers
_POINTS = 400_000  # in a picture, roughly


def _framed(ax: Axes | None, tree: Tree) -> Axes:
    (x0, x1), (y0, y1) = tree.domain.bounds
    if ax is None:
        height = np.clip(4.4 * (y1 - y0) / (x1 - x0), 1.6, 6)
        _, ax = pyplot.subplots(figsize=(6, height + 0.6), layout="compressed")
    # A margin keeps the frame off thin layers at the boundary.
    margin = 0.015 * max(x1 - x0, y1 - y0)
    ax.set(xlim=(x0 - margin, x1 + margin), ylim=(y0 - margin, y1 + margin))
    ax.set(xlabel="x", ylabel="y", aspect="equal")
    return ax


def plot_tree(tree: Tree, ax: Axes | None, **style: Any) -> Axes:
    ax = _framed(ax, tree)
    points = np.stack(tree.grid(np.linspace(-1, 1, 25 if tree.domain.is_curved else 2)), axis=-1)
    sides = (points[:, :, 0], points[:, -1, :], points[:, ::-1, -1], points[:, 0, ::-1])
    outlines = LineCollection(list(np.concatenate(sides, axis=1)), colors="black", linewidths=0.35)
    outlines.set(**style)
    ax.add_collection(outlines, autolim=False)
    return ax


def _colours(values: Array) -> dict[str, Any]:
    """A diverging map about zero if the values swing well to both sides of it."""
    low, high = values.min(), values.max()
    if min(-low, high) > 0.2 * max(-low, high):
        return {"cmap": "coolwarm", "vmin": -max(-low, high), "vmax": max(-low, high)}
    return {"cmap": "viridis"}


def _place_of_bar(ax: Axes, is_ours: bool) -> dict[str, Any]:
    """Beside the picture and as tall, or under it if it is too flat for that."""
    flatness = np.ptp(ax.get_ylim()) / np.ptp(ax.get_xlim())
    if flatness < _FLAT:
        return {"ax": ax, "location": "bottom", "aspect": 40, "fraction": 0.5}
    if is_ours:
        return {"ax": ax, "fraction": 1}
    # Another's figure may have no layout engine to match the bar's height to the picture's.
    width = 0.04 * np.sqrt(flatness)
    return {"cax": ax.inset_axes((1 + 0.7 * width, 0, width, 1))}


def plot_solution(
    u: Solution, ax: Axes | None, mesh: bool, part: str, colorbar: bool = True, **style: Any
) -> Axes:
    take, label = list(_PARTS.values())[_checks.choice("part", part, list(_PARTS))]
    is_ours, ax = ax is None, _framed(ax, u.tree)
    # Every leaf is drawn from its own grid, so a layer shows however thin it is when zoomed.
    side = int(np.clip(np.sqrt(_POINTS / len(u.tree)), min(u.order, 9), 200))
    nodes = np.linspace(-1, 1, side)
    x, y = (coordinate.ravel() for coordinate in u.tree.grid(nodes))
    values = take(u.on_grid(u.tree, nodes).ravel())
    triangles = quadrilaterals(len(u.tree), side)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    defaults = {"cmap": "viridis"} if "norm" in style else _colours(values)
    style = {"shading": "gouraud", "rasterized": True, **defaults, **style}
    image = ax.tripcolor(Triangulation(x, y, triangles), values, **style)
    if colorbar:
        plain = part == "real" and not np.iscomplexobj(u.values)
        ax.figure.colorbar(image, label="u" if plain else label, **_place_of_bar(ax, is_ours))
    if mesh:
        dark = sum(image.cmap(0.0)[:3]) < 1
        plot_tree(u.tree, ax, alpha=0.6, color="white" if dark else "black")
    return ax
