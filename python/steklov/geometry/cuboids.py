"""Domains whose sides lie along the axes."""

from collections.abc import Iterable, Sequence

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import AXES, Pair
from .domain import Domain


def breaks_of(axis: str, given: Iterable[float]) -> tuple[float, ...]:
    name = f"{axis}_breaks"
    listed = given if np.isscalar(given) else checks.items(name, given)
    return tuple(checks.reals(name, listed).ravel().tolist())


class _Cuboid(Domain):
    """A product of intervals, cut into cells at its breaks."""

    _has_chosen_cells = True
    x: tuple[float, float]
    x_breaks: tuple[float, ...]
    periodic: str | None

    def _span(
        self, intervals: list[Pair], breaks: list[Iterable[float]], periodic: str | None
    ) -> None:
        ends = {axis: checks.pair(axis, pair) for axis, pair in zip(AXES, intervals, strict=False)}
        cuts = {
            f"{axis}_breaks": breaks_of(axis, given)
            for axis, given in zip(AXES, breaks, strict=False)
        }
        joined = 0 if periodic is None else checks.axes("periodic", periodic, len(ends))
        options = {**cuts, "periodic": periodic}
        shown = [*map(str, ends.values()), *(f"{k}={v!r}" for k, v in options.items() if v)]
        kind = ("Interval", "Rectangle", "Box")[len(ends) - 1]
        core = _core.cuboid(list(ends.values()), list(cuts.values()), joined)
        self._set(**ends, **options, _core=core, _text=f"{kind}({', '.join(shown)})")


class Interval(_Cuboid):
    """A segment of the line, whose ends are `"left"` and `"right"`.

    Args:
        x: its two ends.
        x_breaks: points that are always ends of leaves, so that data may jump there.
        periodic: `"x"` joins the two ends.
    """

    def __init__(
        self, x: Pair, *, x_breaks: Iterable[float] = (), periodic: str | None = None
    ) -> None:
        self._span([x], [x_breaks], periodic)


class Rectangle(_Cuboid):
    """A rectangle, whose sides are `"left"`, `"right"`, `"bottom"` and `"top"`.

    Args:
        x, y: its two ends along each axis.
        x_breaks, y_breaks: lines that are always edges of leaves, so that data may jump there.
        periodic: `"x"`, `"y"` or `"xy"` joins opposite sides, which then take no condition.
    """

    y: tuple[float, float]
    y_breaks: tuple[float, ...]

    def __init__(
        self,
        x: Pair,
        y: Pair,
        *,
        x_breaks: Iterable[float] = (),
        y_breaks: Iterable[float] = (),
        periodic: str | None = None,
    ) -> None:
        self._span([x, y], [x_breaks, y_breaks], periodic)


class Box(_Cuboid):
    """A box, whose sides are `"xmin"`, `"xmax"` and so on.

    Args:
        x, y, z: its two ends along each axis.
        x_breaks, y_breaks, z_breaks: planes across which data may jump.
        periodic: any of the letters `"xyz"`, for the axes whose opposite sides are joined.
    """

    y: tuple[float, float]
    z: tuple[float, float]
    y_breaks: tuple[float, ...]
    z_breaks: tuple[float, ...]

    def __init__(
        self,
        x: Pair,
        y: Pair,
        z: Pair,
        *,
        x_breaks: Iterable[float] = (),
        y_breaks: Iterable[float] = (),
        z_breaks: Iterable[float] = (),
        periodic: str | None = None,
    ) -> None:
        self._span([x, y, z], [x_breaks, y_breaks, z_breaks], periodic)


def _cuboids(name: str, given: object, dimension: int) -> list[tuple[Pair, ...]]:
    return [
        tuple(
            checks.pair(f"{name}[{k}]", interval)
            for interval in checks.items(f"{name}[{k}]", cuboid, dimension)
        )
        for k, cuboid in enumerate(checks.items(name, given))
    ]


class Rectangles(Domain):
    """Any union of `rectangles`, each given as `((x0, x1), (y0, y1))`.

    Sides are named by their outward normal: `"left"`, `"right"`, `"bottom"` and `"top"`.
    """

    _has_chosen_cells = True

    def __init__(self, rectangles: Iterable[Sequence[Pair]]) -> None:
        checked = _cuboids("rectangles", rectangles, 2)
        self._set(_core=_core.rectangles(checked), _text=f"Rectangles({checked})")


class Boxes(Domain):
    """Any union of boxes, each given as `(x, y, z)`.

    Sides are named by their outward normal: `"xmin"`, `"xmax"` and so on. Data may jump across the
    faces of the boxes.
    """

    _has_chosen_cells = True

    def __init__(self, boxes: Iterable[Sequence[Pair]]) -> None:
        checked = _cuboids("boxes", boxes, 3)
        self._set(_core=_core.boxes(checked), _text=f"Boxes({checked})")
