"""Pictures of a solution that has components."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import checks
from ..base.checks import AXES, Array
from ..equations.systems import FLUID, SCALARS, SOLID
from ..errors import InvalidProblemError
from ..output import pictures, slices, vectors
from ..questions.parts import on_boundary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .system_solution import SystemSolution

_MAGNITUDE: dict[str, Any] = {"label": "|u|", "part": "real", "cmap": "viridis"}


def _side_by_side(
    u: "SystemSolution", ax: "Axes | None", mesh: bool | None, **options: Any
) -> "Axes":
    domain = u.tree.domain
    if domain.dimension == 1:
        for k, part in enumerate(u):
            ax = part.plot(ax, mesh and k == 0, **{"label": f"u[{k}]"} | options)
        assert ax is not None
        ax.legend()
        return ax
    if ax is None:
        widths = np.ptp(domain.bounds, axis=1)
        frames = pictures.new_frames(np.full(len(u), widths[0] / widths[1]))
    elif len(frames := list(np.ravel(np.array(ax, object)))) != len(u):
        raise InvalidProblemError(f"{len(u)} components need as many axes: or plot u[i] in one ax")
    for k, (part, frame) in enumerate(zip(u, frames, strict=True)):
        part.plot(frame, mesh, **options)
        frame.set_title(f"u[{k}]{', ' if frame.get_title() else ''}{frame.get_title()}")
    return frames[0]


def _in_plane(u: "SystemSolution", plane: slices.Plane, part: str, *along: Array) -> Array:
    at = list(along)
    at.insert(plane.axis, np.full(along[0].shape, plane.level))
    return pictures.taken(part, u._at(at, nan_outside=True)[plane.others])[0]


def draw(
    u: "SystemSolution",
    kind: str,
    ax: "Axes | None",
    mesh: bool | None,
    *,
    arrows: bool | None = None,
    streamlines: bool | None = None,
    deform: bool | float | None = None,
    **options: Any,
) -> "Axes":
    pictures.require()
    tree, domain = u.tree, u.tree.domain
    if kind == SCALARS and not (arrows or streamlines or deform):
        return _side_by_side(u, ax, mesh, **options)
    if len(u) != domain.dimension or len(u) == 1:
        raise InvalidProblemError(
            "arrows, streamlines and deform are for a vector, with a component for each axis"
        )
    if deform and (domain.dimension == 3 or arrows or streamlines):
        raise InvalidProblemError(
            "deform is for 2D, and without arrows or streamlines; in 3D, warp the file of to_vtk"
        )
    part, planes = (
        options.pop("part", "real"),
        slices.asked_for(domain.dimension, tuple(options.pop(axis, None) for axis in AXES)),
    )
    style = _MAGNITUDE | options
    if domain.dimension == 3:
        cuts = slices.Slicer(domain._core, tree.leaves, has_values=True).chosen(planes, ax is None)

        def magnitude(*at: Any) -> Any:
            return np.linalg.norm(pictures.taken(part, u._at(at, nan_outside=True))[0], axis=0)

        frames, ink = pictures.draw_sliced_values(ax, domain.bounds, cuts, magnitude, **style)
        for frame, (plane, *_) in zip(frames, cuts, strict=True):
            if streamlines or arrows or arrows is None:
                vectors.draw_flow(
                    frame,
                    domain.bounds[plane.others],
                    partial(_in_plane, u, plane, part),
                    bool(streamlines),
                    ink,
                )
        if mesh:
            pictures.draw_sliced_leaves(frames, cuts, alpha=0.6, color=ink)
        return frames[0]

    nodes = pictures.nodes_to_draw(len(tree), 2, u.order)
    values = pictures.taken(part, u.on_grid(tree, nodes))[0]
    bounds, grid = domain.bounds, list(tree.grid(nodes))
    if deform is None:
        deform = kind == SOLID and not (arrows or streamlines)
    if deform:
        factor = (
            vectors.magnification(bounds, values)
            if deform is True
            else checks.real("deform", deform)
        )
        bounds, grid = vectors.deformed(bounds, grid, factor * values)
    ax, ink = pictures.draw_values(ax, bounds, grid, np.linalg.norm(values, axis=0), **style)
    if deform:
        outer = on_boundary(tree, None)[0]
        pictures.draw_boundary(
            ax, tree.grid(nodes), (outer.leaves, outer.sides), color="0.45", linewidth=0.8, zorder=3
        )
        ax.set_title(f"deformed, {factor:g} times")
    if streamlines is None:
        streamlines = kind == FLUID and not (arrows or deform)
    for as_lines in [True] * bool(streamlines) + [False] * bool(arrows):
        vectors.draw_flow(
            ax, bounds, lambda x, y: pictures.taken(part, u(x, y, outside="nan"))[0], as_lines, ink
        )
    if mesh:
        pictures.draw_leaves(ax, bounds, grid, alpha=0.6, color=ink)
    return ax
