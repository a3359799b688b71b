"""Sources at single points, and their sums with each other and with other sources."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..base import checks
from ..base.checks import AXES, Array
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from . import data
from .data import Datum


class WithPoints(data.Concentrated, checks.Immutable):
    """A source that is some point sources, and a `spread` part that has values."""

    points: tuple["PointSource", ...]
    spread: Datum

    __array_ufunc__ = None  # so that NumPy's numbers leave the arithmetic to this class

    def __add__(self, other: "Datum | WithPoints") -> "WithPoints":
        points, spread = _split(other)
        return SourceSum(self.points + points, _added(self.spread, spread))

    def __radd__(self, other: Datum) -> "WithPoints":
        return self + other

    def __sub__(self, other: "Datum | WithPoints") -> "WithPoints":
        return self + -1 * SourceSum(*_split(other))

    def __rsub__(self, other: Datum) -> "WithPoints":
        return -self + other

    def __mul__(self, factor: complex) -> "WithPoints":
        factor = checks.scalar("the factor of a PointSource", factor)
        points = [PointSource(one.point, factor * one.strength) for one in self.points]
        if isinstance(self, PointSource):
            return points[0]
        return SourceSum(points, data.affine("source", self.spread, factor))

    def __rmul__(self, factor: complex) -> "WithPoints":
        return self * factor

    def __truediv__(self, divisor: complex) -> "WithPoints":
        factor: complex = 1 / checks.scalar("the divisor of a PointSource", divisor)
        return self * factor

    def __neg__(self) -> "WithPoints":
        return self * -1

    def _check_for(self, domain: Domain) -> None:
        for source in self.points:
            if len(source.point) != domain.dimension:
                wanted = ", ".join(AXES[: domain.dimension])
                raise InvalidProblemError(
                    f"{source} has a point in {len(source.point)}D, but the domain is in "
                    f"{domain.dimension}D: give ({wanted})"
                )
        inside = domain.contains(*np.array([source.point for source in self.points]).T)
        for k in np.flatnonzero(~np.asarray(inside))[:1]:
            raise InvalidProblemError(f"{self.points[k]} is outside the domain, {domain}")
        data.check_for("source", self.spread, domain)

    def _to_core(self, domain: Domain) -> _core.Datum:
        core = data.to_core("source", self.spread, domain)
        for source in self.points:
            core.add_point_source(source.point, np.array([source.strength]))
        return core


class PointSource(WithPoints):
    """`strength` times Dirac's delta at `point`, as the source of a problem.

    `+` and `-` join it to other point sources, numbers, functions and dictionaries by region, and
    `*` scales it. `tol` then holds beyond a hundredth of the domain's width from each point,
    relative to the largest `|u|` there. The width is the longest side of `domain.bounds`.
    """

    point: tuple[float, ...]
    strength: complex

    def __init__(self, point: ArrayLike, strength: complex = 1) -> None:
        at = np.atleast_1d(checks.reals("the point of a PointSource", point))
        if at.ndim != 1 or not 1 <= at.size <= len(AXES) or not np.isfinite(at).all():
            raise InvalidProblemError(
                "the point of a PointSource must be one, two or three finite numbers, "
                f"not {checks.describe(point)}"
            )
        strength = checks.scalar("the strength of a PointSource", strength)
        self._set(point=tuple(at.tolist()), strength=strength, spread=0.0)

    @property
    def points(self) -> tuple["PointSource", ...]:  # type: ignore[override]
        """The point sources in it: itself alone."""
        return (self,)

    def __repr__(self) -> str:
        strength = "" if self.strength == 1 else f", {data.show(self.strength)}"
        return f"PointSource({self.point}{strength})"


class SourceSum(WithPoints):
    """What adding to a `PointSource` gives."""

    def __init__(self, points: Sequence[PointSource], spread: Datum) -> None:
        self._set(points=tuple(points), spread=spread)

    def __repr__(self) -> str:
        most_shown = 3
        many = len(self.points) > most_shown
        terms = [f"<{len(self.points)} point sources>"] if many else list(map(repr, self.points))
        is_zero = not callable(self.spread) and self.spread == 0
        return " + ".join(terms if is_zero else [*terms, data.show(self.spread)])


class _Sum(data.Composite):
    def __init__(self, *terms: Datum) -> None:
        self._terms = terms
        self._samplers = [data.sampler_of("source", term) for term in terms]

    @property
    def parts(self) -> Sequence[Any]:
        return self._terms

    def sample(self, at: Sequence[Array], *rest: Any, **time: Any) -> Array:
        # Each gets its own coordinates, since a function may write to them.
        values = (sampler([x.copy() for x in at], *rest, **time) for sampler in self._samplers)
        return np.asarray(sum(values))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Sum, self._terms

    def __repr__(self) -> str:
        return f"({' + '.join(map(data.show, self._terms))})"


def _split(source: object) -> tuple[tuple[PointSource, ...], Datum]:
    if isinstance(source, WithPoints):
        return source.points, source.spread
    is_number = isinstance(source, numbers.Number) or getattr(source, "ndim", None) == 0
    if not (is_number or callable(source) or isinstance(source, Mapping)):
        raise InvalidProblemError(
            "a PointSource can be added to another, a number, a function or a dictionary by "
            f"region, not to {checks.describe(source)}"
        )
    return (), data.validated("source", source)


def _added(first: Any, second: Any) -> Datum:
    if not callable(first) and not callable(second):
        return first + second  # type: ignore[no-any-return]
    given = [term for term in (first, second) if callable(term) or term != 0]
    terms = [part for term in given for part in (term.parts if isinstance(term, _Sum) else [term])]
    return terms[0] if len(terms) == 1 else _Sum(*terms)
