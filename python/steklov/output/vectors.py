"""What pictures of vectors add to their magnitude: arrows, streamlines, a deformed shape."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ARROWS, _STREAM_POINTS = 500, 90_000  # in a picture, roughly
_DEFORMATION = 0.08  # the largest that is drawn by default, as a share of the domain


def _lattice(bounds: Array, count: int) -> list[Array]:
    """Lines that are about as far apart along both axes, and clear of the ends."""
    widths = np.ptp(bounds, axis=1)
    sides = np.maximum(np.sqrt(count * widths / widths[::-1]), np.sqrt(count) / 4).astype(int)
    return [
        low + width * (np.arange(n) + 0.5) / n
        for low, width, n in zip(bounds[:, 0], widths, sides, strict=True)
    ]


def draw_flow(
    ax: "Axes", bounds: Array, field: Callable[[Array, Array], Array], as_lines: bool, ink: str
) -> None:
    """`field` gives the two entries of a vector in the picture's plane, and NaN off the domain."""
    x, y = _lattice(bounds, _STREAM_POINTS if as_lines else _ARROWS)
    along_x, along_y = np.ma.masked_invalid(field(*np.meshgrid(x, y)))
    if not (along_x.any() or along_y.any()):
        return
    limits: dict[str, Any] = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    if as_lines:
        widths = np.ptp(bounds, axis=1)
        density = tuple(
            1.2 * np.maximum(widths / widths.max(), 0.1) ** 0.6
        )  # fewer across a channel
        ax.streamplot(x, y, along_x, along_y, density, color=ink, linewidth=0.6, arrowsize=0.7)
    else:
        longest = np.hypot(along_x, along_y).max()
        ax.quiver(
            x,
            y,
            along_x,
            along_y,
            color=ink,
            pivot="middle",
            angles="xy",
            scale_units="xy",
            scale=longest / (x[1] - x[0]),
        )
    ax.set(**limits)


def magnification(bounds: Array, displacement: Array) -> float:
    """A round factor that makes a displacement plain to see."""
    if (largest := np.linalg.norm(displacement, axis=0).max()) == 0:
        return 1.0
    return float(f"{_DEFORMATION * np.ptp(bounds, axis=1).max() / largest:.1g}")


def deformed(
    bounds: Array, grid: Sequence[Array], displacement: Array
) -> tuple[Array, list[Array]]:
    """Bounds that hold a shape before and after, and its grid after."""
    moved = [x + shift for x, shift in zip(grid, displacement, strict=True)]
    ends = np.array([(x.min(), x.max()) for x in moved])
    return np.stack([np.minimum(bounds, ends)[:, 0], np.maximum(bounds, ends)[:, 1]], axis=1), moved
