"""A boundary value problem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from . import data
from .boundary import Boundary, Condition, Dirichlet, conditions
from .data import Datum
from .operators import Operator
from .pixels import following_jumps
from .point_source import WithPoints

Source: TypeAlias = Datum | Array | WithPoints


def validated_source(source: object, domain: Domain) -> Source:
    if isinstance(source, WithPoints):
        source._check_for(domain)
        return source
    if isinstance(source, list | tuple) and any(isinstance(term, WithPoints) for term in source):
        raise InvalidProblemError("source is a sequence of point sources: join them with sum()")
    is_datum = callable(source) or isinstance(source, Mapping)
    if not is_datum and checks.numeric("source", source).ndim > 0:
        return checks.numeric("source", source)
    checked = data.validated("source", source, domain.dimension)
    data.check_for("source", checked, domain)
    return checked


def source_to_core(source: Source, domain: Domain) -> _core.Datum:
    if isinstance(source, WithPoints):
        return source._to_core(domain)
    if isinstance(source, np.ndarray):
        return _core.Datum(source)
    return data.to_core("source", source, domain)


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """`operator u = source` in `domain`. The first matching boundary condition holds."""

    domain: Domain
    operator: Operator = Operator()  # noqa: RUF009 (immutable)
    source: Source = 0
    boundary: Boundary = Dirichlet(0)  # noqa: RUF009 (immutable)

    def __post_init__(self) -> None:
        domain = checks.instance("domain", self.domain, Domain)
        checks.instance("operator", self.operator, Operator)._check_for(domain)
        source = validated_source(self.source, domain)
        if isinstance(source, np.ndarray):
            source = checks.frozen(source.copy())
        object.__setattr__(self, "source", source)
        if not isinstance(self.boundary, Condition):
            object.__setattr__(self, "boundary", conditions(self.boundary))
        for condition in self.conditions:
            condition._check_for(domain)
        given = [*vars(self.operator).values(), getattr(source, "spread", source)]
        given += [datum for condition in self.conditions for datum in condition._data().values()]
        object.__setattr__(self, "domain", following_jumps(domain, given))

    def _following(self, *others: Datum) -> "Problem":
        """With a domain that follows the jumps of images among these data too."""
        return replace(self, domain=following_jumps(self.domain, others))

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """`boundary`, always as a tuple."""
        return conditions(self.boundary)

    def _to_core(self) -> _core.Problem:
        return _core.Problem(
            self.domain._core,
            self.operator._to_core(self.domain),
            bool(self.operator.divergence_form),
            source_to_core(self.source, self.domain),
            [condition._to_core(self.domain) for condition in self.conditions],
        )

    def __repr__(self) -> str:
        return (
            f"Problem({self.domain}, {self.operator}, source={data.show(self.source)}, "
            f"boundary={self.boundary})"
        )
