"""A picture of a domain that shows the names of its sides and regions."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from ..base.checks import AXES, Array
from .grids import grid_cells, grids, on_sides, rings
from .pictures import framed, new_figure, panels
from .slices import Plane, Slice, Slicer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLAIN = "0.9"  # the grey of a domain with no regions
# The curved faces of a solid are drawn as about so many patches, with at most these along each.
_PATCHES, _MOST_STEPS = 4000, 12
_TAG = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}


def _write(ax: Any, name: str, point: Array, **style: Any) -> None:
    style |= {"ha": "center", "va": "center", "bbox": _TAG, "fontsize": "small"}
    ax.text(*point, name, parse_math=False, **style)


def _roomiest(centres: Array, borders: Array) -> Array:
    """The point that is farthest from the borders."""
    from scipy.spatial import KDTree

    if len(borders) == 0:
        return centres[0]  # type: ignore[no-any-return]
    distances = KDTree(borders.reshape(-1, centres.shape[1])).query(centres)[0]
    return centres[distances.argmax()]  # type: ignore[no-any-return]


def _central(points: Array) -> Array:
    """The one that is nearest to the middle of them all."""
    points = points.reshape(-1, points.shape[-1])
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return points[np.linalg.norm(points - middle, axis=1).argmin()]  # type: ignore[no-any-return]


class _Legend:
    """`sides` are rows of a cell and one of its sides, which say where each of some `facets` is."""

    def __init__(self, core: _core.Domain) -> None:
        self._core, self._record = core, core.record()
        self._region_names, self._across = core.regions(), self._record["seams"][..., 0]
        count, d = core.cell_count(), core.dimension()
        self._regions = core.region_tags() if self._region_names else np.zeros(count, int)
        self._is_interface = (self._across >= 0) & (
            self._regions[self._across] != self._regions[:, None]
        )
        self._is_border = self._is_interface | (self._across < 0)
        self.boxes = np.pad(np.arange(count)[:, None], ((0, 0), (0, 2 * d)))

    def _fills(self, cells: Array) -> Any:
        from matplotlib import colormaps

        return colormaps["Pastel2"](self._regions[cells] % 8) if self._region_names else _PLAIN

    def _name_regions(
        self, ax: "Axes", centres: Array, cells: Array, facets: Array, sides: Array
    ) -> None:
        """Each at the best of the `centres`, which lie in these cells."""
        for tag, name in enumerate(self._region_names):
            borders = facets[self._is_border[tuple(sides.T)] & (self._regions[sides[:, 0]] == tag)]
            if len(own := centres[self._regions[cells] == tag]):
                _write(ax, name, _roomiest(own, borders), style="italic")

    def _named_sides(self, sides: Array) -> Iterator[tuple[str, str, Array]]:
        """The name and colour of each that is among these, and which they are."""
        tags = np.where(self._across < 0, self._record["side_tags"], -1)[tuple(sides.T)]
        for number, name in enumerate(self._core.sides()):
            if (is_own := tags == self._record["side_names"].index(name)).any():
                yield name, f"C{number}", is_own

    def _flat(self, ax: "Axes", shapes: Array, cells: Array, lines: Array, sides: Array) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        fills = self._fills(cells)
        ax.add_collection(PolyCollection(shapes, facecolors=fills, edgecolors="face"), False)  # type: ignore[arg-type]
        interfaces = list(lines[self._is_interface[tuple(sides.T)]])
        ax.add_collection(LineCollection(interfaces, colors="0.3", lw=0.7), False)
        centres = np.vstack([shapes.mean(axis=1), shapes[:, 0]])
        self._name_regions(ax, centres, np.tile(cells, 2), lines, sides)
        for name, colour, is_own in self._named_sides(sides):
            ax.add_collection(LineCollection(list(lines[is_own]), colors=colour, lw=2), False)
            _write(ax, name, _central(lines[is_own]), color=colour)

    def plane(self, ax: "Axes | None") -> "Axes":
        """On a line, the cells get a small height."""
        core, count = self._core, len(self.boxes)
        side = 3 if not core.is_curved() or count > 20_000 else 9 if count > 500 else 33
        grid, ax = grids(core, self.boxes, side), framed(ax, core.bounds().reshape(-1, 2))
        if core.dimension() == 1:
            grid = np.stack(np.broadcast_arrays(grid, np.linspace(-1, 1, side)), axis=-1)
            ax.set(ylim=(-8, 8), yticks=[])
        lines = on_sides(grid).reshape(count, 4, side, 2)[:, : self._across.shape[1]]
        sides = np.argwhere(np.ones(self._across.shape))
        self._flat(ax, rings(grid), np.arange(count), lines.reshape(-1, side, 2), sides)
        return ax

    def sliced(self, ax: "Axes", cut: Slice) -> None:
        first, last = cut.points[cut.segments.T]
        lines = np.stack([first, (first + last) / 2, last], axis=1)  # a name may go in the middle
        self._flat(ax, cut.points[cut.triangles], cut.owners, lines, cut.sides)

    def solid(self, ax: Any) -> "Axes":
        """Its boundary as if of tinted glass, and the interfaces within."""
        from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

        if ax is None:
            ax = new_figure(figsize=(6, 5.4)).add_axes((0, 0.04, 0.94, 0.96), projection="3d")
        core, sides = self._core, np.argwhere(self._is_border)
        steps = int(np.sqrt(_PATCHES / max(len(sides), 1))) if core.is_curved() else 1
        side = 1 + 2 * min(max(steps // 2, 1), _MOST_STEPS // 2)  # with a point in the middle
        cells, places = np.unique(sides[:, 0], return_inverse=True)
        faces = on_sides(grids(core, self.boxes[cells], side))[6 * places + sides[:, 1]]
        patches = faces.reshape(-1, 3)[grid_cells(faces.shape[:-1])].reshape(len(faces), -1, 4, 3)
        ax.computed_zorder = False  # or else the glass would tint the names

        def glaze(is_own: Array, fills: Any, ink: str, alpha: float) -> None:
            own = patches[is_own].reshape(-1, 4, 3)
            ax.add_collection(Poly3DCollection(own, facecolors=fills, lw=0, alpha=alpha), False)
            edges = Line3DCollection(rings(faces[is_own]), colors=ink, lw=0.4, alpha=0.5)
            ax.add_collection(edges, False)

        # Once, in the colour of the later region, which is usually the inner one.
        is_inner = self._is_interface[tuple(sides.T)]
        is_inner &= self._regions[sides[:, 0]] > self._regions[self._across[tuple(sides.T)]]
        if is_inner.any():
            glaze(is_inner, self._fills(sides[is_inner, 0].repeat(patches.shape[1])), "0.3", 0.6)
        for name, colour, is_own in self._named_sides(sides):
            glaze(is_own, colour, colour, 0.15)
            _write(ax, name, _central(faces[is_own]), color=colour)
        centres = core.grid(self.boxes, [0.0])[0]
        self._name_regions(ax, np.column_stack(centres), self.boxes[:, 0], faces, sides)
        bounds = core.bounds().reshape(3, 2)
        for axis, ends in zip(AXES, bounds, strict=True):
            ax.set(**{f"{axis}lim": tuple(ends), f"{axis}label": axis})
        ax.set_box_aspect(np.ptp(bounds, axis=1), zoom=0.9)
        ax.locator_params(nbins=4)
        ax.grid(False)
        return ax  # type: ignore[no-any-return]


def draw(ax: "Axes | None", core: _core.Domain, planes: list[Plane]) -> "Axes":
    """A solid is drawn whole, unless there are `planes` or `ax` is flat."""
    legend = _Legend(core)
    if core.dimension() < 3:
        return legend.plane(ax)
    if not planes and (ax is None or ax.name == "3d"):
        return legend.solid(ax)
    slices = Slicer(core, legend.boxes).chosen(planes, ax is None)
    frames = panels(ax, core.bounds().reshape(3, 2), slices)
    for frame, cut in zip(frames, slices, strict=True):
        legend.sliced(frame, cut)
    return frames[0]
