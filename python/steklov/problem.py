"""A boundary value problem."""

from dataclasses import dataclass

import numpy as np

from . import _checks, _core, data
from ._checks import Array
from .boundary import Boundary, Condition, Dirichlet, conditions
from .data import Datum
from .domains import Domain
from .operators import Operator


def validated_source(source: object) -> Datum | Array:
    if not callable(source) and _checks.numeric("source", source).ndim > 0:
        return _checks.numeric("source", source)
    return data.validated("source", source)


def source_to_core(source: Datum | Array) -> _core.Datum:
    return _core.Datum(source) if isinstance(source, np.ndarray) else data.to_core("source", source)


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """`operator u = source` in `domain`. The first matching boundary condition holds."""

    domain: Domain
    operator: Operator = Operator()  # noqa: RUF009 (immutable)
    source: Datum | Array = 0
    boundary: Boundary = Dirichlet(0)  # noqa: RUF009 (immutable)

    def __post_init__(self) -> None:
        _checks.instance("domain", self.domain, Domain)
        _checks.instance("operator", self.operator, Operator)
        source = validated_source(self.source)
        if isinstance(source, np.ndarray):
            source = _checks.frozen(source.copy())
        object.__setattr__(self, "source", source)
        if not isinstance(self.boundary, Condition):
            object.__setattr__(self, "boundary", conditions(self.boundary))

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """`boundary`, always as a tuple."""
        return conditions(self.boundary)

    def _to_core(self) -> _core.Problem:
        return _core.Problem(
            self.domain._core,
            self.operator._to_core(),
            bool(self.operator.divergence_form),
            source_to_core(self.source),
            [condition._to_core() for condition in self.conditions],
        )

    def __repr__(self) -> str:
        return (
            f"Problem({self.domain}, {self.operator}, source={data.show(self.source)}, "
            f"boundary={self.boundary})"
        )
