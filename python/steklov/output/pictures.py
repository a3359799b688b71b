"""Pictures of values and of leaves, or of slices. Matplotlib is imported when one is drawn."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import checks
from ..base.checks import AXES, Array
from .grids import grid_cells, rings
from .previewing import is_preview
from .slices import Slice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PARTS: dict[str, tuple[Callable[[Array], Array], str]] = {
    "real": (np.real, "Re u"),
    "imag": (np.imag, "Im u"),
    "abs": (np.abs, "|u|"),
}
_FLAT = 0.3  # the height over the width at which a bar beside it has no room for its numbers
# Slices go so many to a row, unless they are this many times as wide as high.
_MOST_COLUMNS, _WIDEST_IN_ROWS = 3, 2
_LABELS = 0.8  # inches round a frame
# The points in a picture, roughly, and the fewest along a side of a leaf. Nobody zooms a preview.
_DETAIL, _DETAIL_OF_PREVIEW = (400_000, 9), (60_000, 3)
_ROUND_STEPS = [1, 2, 5, 10]  # between ticks: the labels of quarters would run into each other


def require() -> None:
    """Raises unless there can be a picture."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("plots need Matplotlib: pip install matplotlib") from error


def new_figure(**options: Any) -> "Figure":
    if is_preview():  # a notebook would show a figure of pyplot's a second time
        from matplotlib.figure import Figure

        return Figure(**options)
    from matplotlib import pyplot

    return pyplot.figure(**options)


def nodes_to_draw(leaves: int, dimension: int, order: int) -> Array:
    """Every leaf is drawn from its own grid, so a layer shows however thin it is when zoomed."""
    points, fewest = _DETAIL_OF_PREVIEW if is_preview() else _DETAIL
    side = (points / leaves) ** (1 / dimension)
    if dimension == 2 and side > order:  # the time goes as the points, and more show little more
        side = max(side / 2, order)
    side = np.clip(side, min(order, fewest), 200)
    return np.linspace(-1, 1, int(side))


def framed(ax: "Axes | None", bounds: Array, labels: Sequence[str] = AXES) -> "Axes":
    widths = np.ptp(bounds, axis=1)
    if ax is None:
        height = np.clip(4.4 * widths[1] / widths[0], 1.6, 6) if len(bounds) == 2 else 3
        ax = new_figure(figsize=(6, height + 0.6), layout="compressed").add_subplot()
        ax.locator_params(steps=_ROUND_STEPS)
    # A margin keeps the frame off thin layers at the boundary.
    limits = bounds + 0.015 * widths.max() * np.array([-1, 1])
    ax.set(xlim=tuple(limits[0]), xlabel=labels[0])
    if len(bounds) == 2:
        ax.set(ylim=tuple(limits[1]), ylabel=labels[1], aspect="equal")
    return ax


def new_frames(aspects: Array) -> list["Axes"]:
    """For pictures of these widths over heights: in rows, or in a column if they are flat."""
    count, aspects = len(aspects), aspects.clip(0.1, 10)
    if aspects.mean() > _WIDEST_IN_ROWS:
        widths = np.array([min(6, 8 / (1 / aspects).sum())])
        heights = widths / aspects
    else:
        columns = min(count, _MOST_COLUMNS)
        ratios = aspects if count == columns else np.full(columns, aspects.mean())
        heights = np.full(-(-count // columns), min(4, 8.5 / ratios.sum()))
        widths = heights[0] * ratios
    size = ((widths + _LABELS).sum() + 1, (heights + _LABELS).sum())
    figure = new_figure(figsize=size, layout="constrained")
    places = figure.add_gridspec(
        len(heights), len(widths), height_ratios=heights, width_ratios=widths
    )
    frames = [figure.add_subplot(places[k]) for k in range(count)]
    for frame in frames:
        frame.locator_params(steps=_ROUND_STEPS)
    return frames


def panels(ax: "Axes | None", bounds: Array, slices: list[Slice]) -> list["Axes"]:
    """A frame for each slice, with its plane as the title."""
    width, height = np.array([np.ptp(bounds[cut.plane.others], axis=1) for cut in slices]).T
    frames = new_frames(width / height) if len(slices) > 1 else [ax]
    found = []
    for frame, (plane, *_) in zip(frames, slices, strict=True):
        found.append(framed(frame, bounds[plane.others], [AXES[k] for k in plane.others]))
        found[-1].set_title(str(plane))
    return found


def _outline(ax: "Axes", lines: list[Any], style: dict[str, Any]) -> None:
    from matplotlib.collections import LineCollection

    outlines = LineCollection(lines, colors="black", linewidths=0.35)
    outlines.set(**style)
    ax.add_collection(outlines, autolim=False)


def draw_sliced_leaves(frames: list["Axes"], slices: list[Slice], **style: Any) -> "Axes":
    for ax, cut in zip(frames, slices, strict=True):
        # One path for each leaf, with gaps: a path for each segment would take far longer.
        order = cut.sides[:, 0].argsort()
        ends = np.pad(
            cut.points[cut.segments[order]], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan
        )
        starts = 3 * (1 + np.flatnonzero(np.diff(cut.sides[order, 0])))
        _outline(ax, np.split(ends.reshape(-1, 2), starts), style)
    return frames[0]


def draw_leaves(ax: "Axes | None", bounds: Array, grid: Sequence[Array], **style: Any) -> "Axes":
    """The outline of each leaf's grid; on a line, a stroke across the picture at each end."""
    is_ours, ax = ax is None, framed(ax, bounds)
    if len(grid) == 1:
        lines: list[Any] = [[(x, 0), (x, 1)] for x in np.unique(grid[0])]
        style = {"transform": ax.get_xaxis_transform(), **style}
        if is_ours:
            ax.set_yticks([])
    else:
        lines = list(rings(np.stack(grid, axis=-1)))
    _outline(ax, lines, style)
    return ax


def draw_boundary(
    ax: "Axes", grid: Sequence[Array], sides: tuple[Array, Array], **style: Any
) -> None:
    """`sides` has some leaves, and a side of each."""
    points = np.stack(grid, axis=-1)
    _outline(
        ax,
        [points[leaf].take(-(side % 2), side // 2) for leaf, side in zip(*sides, strict=True)],
        style,
    )


def _colours(values: Array) -> dict[str, Any]:
    """A diverging map about zero if the values swing well to both sides of it."""
    low, high = values.min(), values.max()
    if min(-low, high) > 0.2 * max(-low, high):
        return {"cmap": "coolwarm", "vmin": -max(-low, high), "vmax": max(-low, high)}
    return {"cmap": "viridis"}


def _with_colours(values: Array, style: dict[str, Any]) -> dict[str, Any]:
    return ({"cmap": "viridis"} if "norm" in style else _colours(values)) | style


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


def taken(part: str, values: Array) -> tuple[Array, str]:
    """That part of the values, and its label."""
    take, label = list(_PARTS.values())[checks.choice("part", part, list(_PARTS))]
    return take(values), "u" if part == "real" and not np.iscomplexobj(values) else label


def _paint(ax: "Axes", at: Sequence[Array], triangles: Array, values: Array, **style: Any) -> Any:
    from matplotlib.tri import Triangulation

    style = {"shading": "gouraud", "rasterized": True, **style}
    return ax.tripcolor(Triangulation(at[0], at[1], triangles), values, **style)


def _ink(image: Any) -> str:
    return "white" if sum(image.cmap(0.0)[:3]) < 1 else "black"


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
    values, label = taken(part, values)
    is_ours, ax = ax is None, framed(ax, bounds)
    if len(grid) == 1:
        ascending = grid[0][:, 0].argsort()
        ax.plot(grid[0][ascending].ravel(), values[ascending].ravel(), **style)
        ax.set_ylabel(label)
        return ax, "black"
    label = style.pop("label", label)
    triangles = grid_cells(values.shape)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    style = _with_colours(values, style)
    image = _paint(ax, [x.ravel() for x in grid], triangles, values.ravel(), **style)
    if colorbar:
        ax.figure.colorbar(image, label=label, **_place_of_bar(ax, is_ours))
    return ax, _ink(image)


def draw_image(
    ax: "Axes | None", bounds: Array, values: Array, part: str, colorbar: bool = True, **style: Any
) -> "Axes":
    """As `draw_values`, for pixels that fill `bounds`, with x along axis 0. NaN is left blank."""
    values, label = taken(part, values)
    is_ours, ax = ax is None, framed(ax, bounds)
    label = style.pop("label", label)
    style = {"interpolation": "bilinear"} | _with_colours(np.nan_to_num(values), style)
    (left, right), (bottom, top) = bounds
    image = ax.imshow(values.T, origin="lower", extent=(left, right, bottom, top), **style)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    if colorbar:
        ax.figure.colorbar(image, label=label, **_place_of_bar(ax, is_ours))
    return ax


def draw_sliced_values(
    ax: "Axes | None",
    bounds: Array,
    slices: list[Slice],
    function: Callable[..., Array],
    part: str,
    colorbar: bool = True,
    **style: Any,
) -> tuple[list["Axes"], str]:
    """As `draw_values`, with one scale of colours for all the slices."""
    from matplotlib.cm import ScalarMappable

    values, label = taken(part, np.concatenate([cut.values(function) for cut in slices]))
    label = style.pop("label", label)
    style = _with_colours(values, style)
    # They share one object, so that `set_clim` on one changes all.
    scale = ScalarMappable(style.get("norm"))
    scale.set_clim(style.pop("vmin", None), style.pop("vmax", None))
    scale.norm.autoscale_None(values)
    style["norm"] = scale.norm
    frames, images = panels(ax, bounds, slices), []
    for frame, cut in zip(frames, slices, strict=True):
        own, values = np.split(values, [len(cut.shares)])
        images.append(_paint(frame, list(cut.points.T), cut.triangles, own, **style))
    if colorbar:
        place = {"ax": frames} if len(frames) > 1 else _place_of_bar(frames[0], ax is None)
        frames[0].figure.colorbar(images[0], label=label, **place)
    return frames, _ink(images[0])
