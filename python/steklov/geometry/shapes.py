"""Plane shapes that mesh themselves."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..base.checks import Pair
from ..errors import InvalidProblemError
from ..plane.curves import Curves, place
from ..plane.elements import UNNAMED_SIDE
from ..plane.figure import OUTSIDE, Figure, resolution
from ..plane.overlay import Layer, overlay, simple_loop
from .domain import Domain, check_name
from .paths import Curve, curves_of, point_of, points_of


def _side_names(names: object, counts: Sequence[int], of: str) -> list[str]:
    """One for each side, of which there are `counts[0]`; any other count is allowed too."""
    if names is None or isinstance(names, str):
        names = [names] * counts[0]
    listed = checks.items("names", names)
    if len(listed) not in counts:
        raise InvalidProblemError(
            f"names must have an entry for each of the {counts[0]} {of}, not {len(listed)}"
        )
    return [
        UNNAMED_SIDE if name is None else check_name(f"names[{k}]", name)
        for k, name in enumerate(listed[: counts[0]])
    ]


class Polygon(Domain):
    """The inside of a chain of `vertices`, in either orientation, closed or not.

    `names[i]` is the name of the side from vertex `i`; by default `"outer"`.
    """

    def __init__(self, vertices: ArrayLike, names: Sequence[str | None] | None = None) -> None:
        given = points_of("vertices", vertices, 3)
        points = given[:-1] if abs(given[-1] - given[0]) <= resolution(given) else given
        sides = _side_names(names, (len(points), len(given)), "sides")
        loop = Figure.loop(Curves.lines(points, np.roll(points, -1)), sides, points)
        shown = ", ".join(map(place, points)) if len(points) <= 6 else f"<{len(points)} vertices>"
        self._set(_figure=simple_loop("the polygon", loop), _text=f"Polygon([{shown}])")


class Ellipse(Domain):
    """An ellipse, whose side is `"outer"`.

    Args:
        semi_axes: half its length and half its width.
        center: its middle.
        angle: from x to the first semi-axis, in radians.
    """

    semi_axes: tuple[float, float]
    center: tuple[float, float]
    angle: float

    def __init__(self, semi_axes: Pair, center: Pair = (0, 0), angle: float = 0) -> None:
        a, b = checks.pair("semi_axes", semi_axes)
        if not (0 < a < np.inf and 0 < b < np.inf):
            raise InvalidProblemError(f"semi_axes must be positive and finite, not {(a, b)}")
        middle, turn = point_of("center", center), np.exp(1j * checks.real("angle", angle))
        self._set(semi_axes=(a, b), center=(middle.real, middle.imag), angle=float(angle))
        self._set(
            _figure=Figure.ellipse(middle, a * turn, 1j * b * turn, UNNAMED_SIDE),
            _text=f"Ellipse({self.semi_axes}, center={self.center}, angle={self.angle})",
        )


class Outline(Domain):
    """The inside of a closed chain of smooth `curves`, each `f(t) -> (x, y)` on [0, 1].

    `names[i]` is the name of curve `i`; by default `"outer"`. The curves are sampled here and not
    kept.
    """

    def __init__(
        self,
        curves: Iterable[Callable[..., Any]] | Curve,
        names: Sequence[str | None] | None = None,
    ) -> None:
        given = [curves] if callable(curves) else checks.items("curves", curves)
        if not given:
            raise InvalidProblemError("curves is empty")
        sides = _side_names(names, [len(given)], "curves")
        tables = [curves_of(f"curves[{k}]", curve) for k, curve in enumerate(given)]
        source = np.repeat(np.arange(len(given)), [len(table) for table in tables])
        loop = Figure.loop(Curves.joined(tables), [sides[k] for k in source])
        ends, starts = loop.traced(np.ones(1))[:, 0], np.roll(loop.vertices, -1)
        for k in np.flatnonzero(np.abs(ends - starts) > loop.resolution)[:1]:
            following = np.flatnonzero(source == np.roll(source, -1)[k])[-1]
            is_backward = abs(ends[following] - ends[k]) <= loop.resolution
            raise InvalidProblemError(
                f"the outline has a gap of {abs(ends[k] - starts[k]):.2g}: curves[{source[k]}] "
                f"ends at {place(ends[k])}, but curves[{np.roll(source, -1)[k]}] starts at "
                f"{place(starts[k])}{': it runs backward' if is_backward else ''}"
            )
        self._set(_figure=simple_loop("the outline", loop), _text=f"Outline(<{len(given)} curves>)")


class Regions(Domain):
    """The union of named shapes, of which a later one covers an earlier one.

    Every interface is an edge of leaves, and a datum may be a dictionary with these names as keys.

    Args:
        shapes: a dictionary from the name of each region to a plane domain.
    """

    def __init__(self, shapes: Mapping[str, Domain]) -> None:
        if not isinstance(shapes, Mapping) or not shapes:
            raise InvalidProblemError(
                f"Regions takes a dictionary from names to shapes, not {checks.describe(shapes)}"
            )
        layers = []
        for name, shape in shapes.items():
            check_name("a region's name", name)
            figure = checks.instance(f"the region {name!r}", shape, Domain)._figure
            labels = (figure.labels != OUTSIDE).astype(int)
            layers.append(Layer(replace(figure, labels=labels, regions=(name,))))
        figure = overlay(layers)
        for k in np.setdiff1d(np.arange(len(shapes)), figure.labels - 1)[:1]:
            raise InvalidProblemError(
                f"the region {figure.regions[k]!r} is empty, since later ones cover it: "
                "list the surrounding region first"
            )
        shown = ", ".join(map(repr, shapes)) if len(shapes) <= 8 else f"{len(shapes)} names"
        self._set(_figure=figure, _text=f"Regions(<{shown}>)")
