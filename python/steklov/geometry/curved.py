"""Domains of mapped patches and blocks."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from .. import _core
from ..base import checks
from ..base.checks import Array, Pair
from ..base.functions import Vectorized
from ..errors import InvalidProblemError
from ..plane.figure import Figure
from .domain import Domain
from .paths import point_of


def _image(name: str, function: object, dimension: int) -> Callable[..., Array]:
    if not callable(function):
        raise InvalidProblemError(f"{name} must be a function, not {checks.describe(function)}")
    try:
        with suppress(ValueError):  # it has no signature
            inspect.signature(function, follow_wrapped=False).bind(*range(dimension))
    except TypeError:
        parameters = ", ".join("rst"[-dimension:])
        raise InvalidProblemError(f"{name} must be a function of ({parameters})") from None
    vectorized = Vectorized(name, function, parts=dimension)
    return lambda *at: checks.reals(f"the values of {name}", vectorized(*at))


def _sampled(kind: str, maps: object, dimension: int) -> _core.Domain:
    numbered = enumerate(checks.items("maps", maps))
    images = [_image(f"the map of {kind} {k}", function, dimension) for k, function in numbered]
    return _core.patches(dimension, images)


class Patches(Domain):
    """Quadrilaterals that meet edge to edge, each a smooth `map(s, t) -> (x, y)` of [0, 1]².

    Two maps must trace a shared edge point for point, in either direction. `"left"`, `"right"`,
    `"bottom"` and `"top"` name the free sides `s = 0`, `s = 1`, `t = 0` and `t = 1`. The maps are
    sampled here and not kept.
    """

    _has_breaks = _has_chosen_cells = True

    def __init__(self, maps: Iterable[Callable[..., Any]]) -> None:
        core = _sampled("patch", maps, 2)
        self._set(_core=core, _text=f"Patches(<{core.cell_count()} maps>)")


class Blocks(Domain):
    """Hexahedra that meet face to face, each a smooth `map(r, s, t) -> (x, y, z)` of [0, 1]³.

    Two maps must trace a shared face point for point, in any orientation. `"xmin"` and `"xmax"`
    name the free faces `r = 0` and `r = 1`, `"ymin"` and `"ymax"` those across `s`, and `"zmin"`
    and `"zmax"` those across `t`. The maps are sampled here and not kept.
    """

    _has_breaks = _has_chosen_cells = True

    def __init__(self, maps: Iterable[Callable[..., Any]]) -> None:
        core = _sampled("block", maps, 3)
        self._set(_core=core, _text=f"Blocks(<{core.cell_count()} maps>)")


def _circle(radius: float, center: Pair, side: str, sense: int = 1) -> Figure:
    return Figure.ellipse(complex(*center), radius, sense * 1j * radius, side)


class Disk(Domain):
    """The disk of this `radius` about `center`, in five patches. Its side is `"outer"`."""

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
    """The ring between the radii `inner` and `outer` about `center`, in four patches.

    Its sides are `"inner"` and `"outer"`.
    """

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


class Ball(Domain):
    """The ball of this `radius` about `center`, in seven blocks. Its side is `"outer"`."""

    radius: float
    center: tuple[float, float, float]

    def __init__(self, radius: float = 1, center: Sequence[float] = (0, 0, 0)) -> None:
        self._set(radius=checks.real("radius", radius), center=checks.vector("center", center, 3))
        self._set(
            _core=_core.ball(self.radius, self.center),
            _text=f"Ball({self.radius}, center={self.center})",
        )
