"""A boundary value problem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from . import data, entries
from .boundary import Boundary, Condition, Dirichlet, conditions
from .data import Datum
from .laws import takes_solution
from .operators import Operator
from .pixels import following_jumps
from .point_source import WithPoints
from .systems import System

Source: TypeAlias = Datum | Array | WithPoints | tuple[Any, ...]


def validated_source(source: Any, domain: Domain, components: int | None = None) -> Source:
    """That of a system is a tuple, or an array of samples."""
    if components is not None:
        if any(
            isinstance(term, WithPoints)
            for term in (source if entries.is_listed(source) else [source])
        ):
            raise InvalidProblemError("a system takes no PointSource: use a narrow function")
        if getattr(source, "ndim", 0) > 1:
            return checks.numeric("source", source)
        if isinstance(source, list | tuple) and any(np.ndim(e) for e in source if not callable(e)):
            samples = [checks.numeric(f"source[{k}]", entry) for k, entry in enumerate(source)]
            if len(shapes := {own.shape for own in samples if own.ndim}) > 1:
                raise InvalidProblemError(f"the entries of source have the shapes {sorted(shapes)}")
            return np.array(np.broadcast_arrays(*samples))
        return entries.suited("source", source, components, domain)  # type: ignore[no-any-return]
    if isinstance(source, WithPoints):
        source._check_for(domain)
        return source
    if isinstance(source, list | tuple) and any(isinstance(term, WithPoints) for term in source):
        raise InvalidProblemError("source is a sequence of point sources: join them with sum()")
    is_datum = callable(source) or isinstance(source, Mapping)
    if isinstance(source, data.Several | tuple) and not np.ndim(next(iter(source), 0)):
        entries.suited("source", source, None, domain)
    if not is_datum and checks.numeric("source", source).ndim > 0:
        return checks.numeric("source", source)
    checked = data.validated("source", source, domain.dimension)
    data.check_for("source", checked, domain)
    return checked


def source_to_core(source: Source, domain: Domain, components: int | None = None) -> _core.Datum:
    if isinstance(source, WithPoints):
        return source._to_core(domain)
    if not isinstance(source, np.ndarray):
        return entries.to_core("source", source, domain)
    return (
        _core.Datum(source)
        if components is None
        else _core.Datum.per_component([*map(_core.Datum, source)])
    )


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """`operator u = source` in `domain`, with conditions on its boundary.

    A datum, such as a source, a coefficient or a boundary value, is a number, a function of the
    coordinates, a dictionary of data by region, a `Solution`, or the result of `gridded`.

    Args:
        domain: any `Domain`.
        operator: an `Operator` or an `Equation`, or what `diffusion`, `helmholtz`, `elasticity`,
            `stokes` or `navier_stokes` returns. By default it is `-Δu`.
        source: a datum or a `PointSource`; in a system, it may have an entry for each component.
        boundary: a `Condition`, or a list in which the first match holds. By default `u = 0`.
    """

    domain: Domain
    operator: Operator | System = Operator()  # noqa: RUF009 (immutable)
    source: Source = 0
    boundary: Boundary = Dirichlet(0)  # noqa: RUF009 (immutable)

    def __post_init__(self) -> None:
        domain = checks.instance("domain", self.domain, Domain)
        if not isinstance(self.operator, System):
            checks.instance("operator", self.operator, Operator)
        self.operator._check_for(domain)
        source = validated_source(self.source, domain, self.components)
        if isinstance(source, np.ndarray):
            source = checks.frozen(source.copy())
        object.__setattr__(self, "source", source)
        if not isinstance(self.boundary, Condition):
            object.__setattr__(self, "boundary", conditions(self.boundary))
        given = [*self.operator._data(), getattr(source, "spread", source)]
        given += [
            datum for own in self._by_component(self.conditions) for datum in own._data().values()
        ]
        object.__setattr__(self, "domain", following_jumps(domain, given))

    def _following(self, *others: Datum) -> "Problem":
        """With a domain that follows the jumps of images among these data too."""
        return replace(self, domain=following_jumps(self.domain, others))

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """`boundary`, always as a tuple."""
        return conditions(self.boundary)

    @property
    def components(self) -> int | None:
        """The length of the leading axis of `u`; None if it is a scalar."""
        return self.operator._components(self.domain)

    def _by_component(self, boundary: tuple[Condition, ...]) -> list[Condition]:
        return [
            own
            for condition in boundary
            for own in condition._by_component(self.components, self.domain)
        ]

    def _with_value(self, value: Any) -> list[Condition]:
        """Its conditions, all with this value, but for those that have none."""
        if self.components is None:
            return [condition.with_value(value) for condition in self.conditions]
        values = entries.suited("boundary", value, self.components, self.domain)
        return [
            own if own._kind else own.with_value(values[own.component])
            for own in self._by_component(self.conditions)
        ]

    def _core_boundary(self, boundary: tuple[Condition, ...]) -> list[_core.Condition]:
        return [own._to_core(self.components, self.domain) for own in self._by_component(boundary)]

    def _require_linear(self, caller: str) -> None:
        why = (
            self.operator._why_nonlinear(self.domain) if isinstance(self.operator, System) else None
        )
        if any(takes_solution(condition.f) for condition in self.conditions):
            why = "a Flux that takes u is nonlinear"
        if why is not None:
            raise InvalidProblemError(
                f"{caller} takes only linear problems, and cannot take this one: {why}"
            )

    def _to_core(self, initial: Any = 0) -> _core.Problem:
        guess = entries.suited("initial", initial, self.components, self.domain)
        return _core.Problem(
            self.domain._core,
            self.operator._to_core(self.domain),
            source_to_core(self.source, self.domain, self.components),
            self._core_boundary(self.conditions),
            entries.to_core("initial", guess, self.domain),
        )

    def __repr__(self) -> str:
        return (
            f"Problem({self.domain}, {self.operator}, source={data.show(self.source)}, "
            f"boundary={self.boundary})"
        )
