"""Regions of the plane."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Array
from .data import Vectorized
from .errors import InvalidProblemError

Pair = Sequence[float]


class Domain(_checks.Immutable):
    """The base of all domains. Two are equal if they have the same cells."""

    _core: _core.Domain
    _text: str

    @classmethod
    def _from_record(cls, *record: Any) -> "Domain":
        domain = object.__new__(cls)
        core = _core.Domain(*record)
        domain._set(_core=core, _text=f"<Domain of {len(record[0])} cells in {core.bounds()}>")
        return domain

    @property
    def bounds(self) -> Array:
        """The bounding box, `[[x0, x1], [y0, y1]]`."""
        return np.array(self._core.bounds())

    @property
    def is_curved(self) -> bool:
        """Whether it is made of mapped patches."""
        return len(self._core.record()[3]) > 0

    def contains(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Whether each point is in the domain or on its boundary."""
        xs, ys = _checks.points(x, y)
        return self._core.contains(xs, ys).reshape(xs.shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Domain) and self._core.equals(other._core)

    def __hash__(self) -> int:
        return hash(tuple(self._core.bounds()))

    def __repr__(self) -> str:
        return self._text

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_core": self._core.record()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**{**state, "_core": _core.Domain(*state["_core"])})


class Rectangle(Domain):
    """The rectangle with intervals `x` and `y`.

    Break lines are always leaf edges, so data may jump along them. `periodic` is `"x"`, `"y"` or
    `"xy"`; a periodic side takes no boundary condition.
    """

    x: tuple[float, float]
    y: tuple[float, float]
    x_breaks: tuple[float, ...]
    y_breaks: tuple[float, ...]
    periodic: str | None

    def __init__(
        self,
        x: Pair,
        y: Pair,
        *,
        x_breaks: Iterable[float] = (),
        y_breaks: Iterable[float] = (),
        periodic: str | None = None,
    ) -> None:
        self._set(x=_checks.pair("x", x), y=_checks.pair("y", y), periodic=periodic)
        for name, lines in (("x_breaks", x_breaks), ("y_breaks", y_breaks)):
            listed = lines if np.isscalar(lines) else _checks.items(name, lines)
            self._set(**{name: tuple(_checks.reals(name, listed).ravel().tolist())})
        axes = _checks.choice("periodic", periodic, (None, "x", "y", "xy"))
        options = {name: vars(self)[name] for name in ("x_breaks", "y_breaks", "periodic")}
        shown = "".join(f", {name}={value!r}" for name, value in options.items() if value)
        self._set(
            _core=_core.rectangle(self.x, self.y, self.x_breaks, self.y_breaks, axes),
            _text=f"Rectangle({self.x}, {self.y}{shown})",
        )


class Rectangles(Domain):
    """Any union of rectangles, each given as `(x, y)`. Sides are named by their outward normal."""

    def __init__(self, rectangles: Iterable[Sequence[Pair]]) -> None:
        checked = [
            tuple(
                _checks.pair(f"rectangles[{k}]", interval)
                for interval in _checks.items(f"rectangles[{k}]", rectangle, 2)
            )
            for k, rectangle in enumerate(_checks.items("rectangles", rectangles))
        ]
        self._set(_core=_core.rectangles(checked), _text=f"Rectangles({checked})")


def _complex_map(number: int, patch: object) -> Callable[[Array, Array], Array]:
    name = f"the map of patch {number}"
    if not callable(patch):
        raise InvalidProblemError(f"{name} must be a function, not {_checks.describe(patch)}")
    vectorized = Vectorized(name, patch, parts=2)

    def image(s: Array, t: Array) -> Array:
        points = np.empty(s.shape, complex)
        points.real, points.imag = _checks.reals(f"the values of {name}", vectorized(s, t))
        return points

    return image


class Patches(Domain):
    """Quadrilaterals that meet edge to edge, each a smooth `map(s, t) -> (x, y)` of [0, 1]².

    Two maps must trace a shared edge point for point, in either direction. `"left"`, `"right"`,
    `"bottom"` and `"top"` name the free sides `s = 0`, `s = 1`, `t = 0` and `t = 1`. The maps are
    sampled here and not kept.
    """

    def __init__(self, maps: Iterable[Callable[..., Any]]) -> None:
        images = [_complex_map(*numbered) for numbered in enumerate(_checks.items("maps", maps))]
        self._set(_core=_core.patches(images), _text=f"Patches(<{len(images)} maps>)")


class Disk(Domain):
    """A disk of five patches. Its boundary is named `"outer"`."""

    radius: float
    center: tuple[float, float]

    def __init__(self, radius: float = 1, center: Pair = (0, 0)) -> None:
        self._set(radius=_checks.real("radius", radius), center=_checks.pair("center", center))
        self._set(
            _core=_core.disk(self.radius, self.center),
            _text=f"Disk({self.radius}, center={self.center})",
        )


class Annulus(Domain):
    """A ring of four patches, with sides `"inner"` and `"outer"`."""

    inner: float
    outer: float
    center: tuple[float, float]

    def __init__(self, inner: float, outer: float, center: Pair = (0, 0)) -> None:
        self._set(inner=_checks.real("inner", inner), outer=_checks.real("outer", outer))
        self._set(center=_checks.pair("center", center))
        self._set(
            _core=_core.annulus(self.inner, self.outer, self.center),
            _text=f"Annulus({self.inner}, {self.outer}, center={self.center})",
        )
