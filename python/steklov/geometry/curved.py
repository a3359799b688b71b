"""Domains of mapped patches."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import Array, Pair
from ..base.functions import Vectorized
from ..errors import InvalidProblemError
from ..plane.figure import Figure
from .domain import Domain
from .paths import point_of


def _complex_map(number: int, patch: object) -> Callable[[Array, Array], Array]:
    name = f"the map of patch {number}"
    if not callable(patch):
        raise InvalidProblemError(f"{name} must be a function, not {checks.describe(patch)}")
    vectorized = Vectorized(name, patch, parts=2)

    def image(s: Array, t: Array) -> Array:
        points = np.empty(s.shape, complex)
        points.real, points.imag = checks.reals(f"the values of {name}", vectorized(s, t))
        return points

    return image


class Patches(Domain):
    """Quadrilaterals that meet edge to edge, each a smooth `map(s, t) -> (x, y)` of [0, 1]².

    Two maps must trace a shared edge point for point, in either direction. `"left"`, `"right"`,
    `"bottom"` and `"top"` name the free sides `s = 0`, `s = 1`, `t = 0` and `t = 1`. The maps are
    sampled here and not kept.
    """

    _has_breaks = _has_chosen_cells = True

    def __init__(self, maps: Iterable[Callable[..., Any]]) -> None:
        images = [_complex_map(*numbered) for numbered in enumerate(checks.items("maps", maps))]
        self._set(_core=_core.patches(images), _text=f"Patches(<{len(images)} maps>)")


def _circle(radius: float, center: Pair, side: str, sense: int = 1) -> Figure:
    return Figure.ellipse(complex(*center), radius, sense * 1j * radius, side)


class Disk(Domain):
    """A disk of five patches. Its boundary is named `"outer"`."""

    radius: float
    center: tuple[float, float]

    def __init__(self, radius: float = 1, center: Pair = (0, 0)) -> None:
        self._set(radius=checks.real("radius", radius), center=checks.pair("center", center))
        self._set(_text=f"Disk({self.radius}, center={self.center})")
        point_of("center", center)
        if self.radius <= 0:
            raise InvalidProblemError(f"radius must be positive and finite, not {self.radius:g}")

    def _cells(self) -> _core.Domain:
        return _core.disk(self.radius, self.center)

    def _edges(self) -> Figure:
        return _circle(self.radius, self.center, "outer")


class Annulus(Domain):
    """A ring of four patches, with sides `"inner"` and `"outer"`."""

    inner: float
    outer: float
    center: tuple[float, float]

    def __init__(self, inner: float, outer: float, center: Pair = (0, 0)) -> None:
        self._set(inner=checks.real("inner", inner), outer=checks.real("outer", outer))
        self._set(center=checks.pair("center", center))
        self._set(
            _core=_core.annulus(self.inner, self.outer, self.center),
            _text=f"Annulus({self.inner}, {self.outer}, center={self.center})",
        )

    def _edges(self) -> Figure:
        hole = _circle(self.inner, self.center, "inner", sense=-1)
        return Figure.heap([hole, _circle(self.outer, self.center, "outer")])
