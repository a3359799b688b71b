"""Boundary conditions."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from .. import _core
from ..base import checks
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from . import data
from .data import Datum

Where: TypeAlias = str | Sequence[str] | Callable[..., Any] | None


class Condition(checks.Immutable):
    """`a u + b ∂u/∂n = f` on the part of the boundary that `where` selects.

    `where` is a side's name, a tuple of names, or a predicate of the point; by default everywhere.
    """

    a: Datum
    b: Datum
    f: Datum
    where: Where
    _shown: tuple[str, ...] = ("f",)
    _conormal = False

    def __init__(self, a: Datum, b: Datum, f: Datum, where: Where = None) -> None:
        kind = type(self).__name__
        for name, datum in (("a", a), ("b", b), ("f", f)):
            self._set(**{name: data.validated(f"{name} of {kind}", datum)})
        if self.a == 0 and self.b == 0:
            raise InvalidProblemError(f"{kind} has a = 0 and b = 0, which is no condition")
        if callable(where):
            data.validated("where", where)
        elif where is not None:
            names = [where] if isinstance(where, str) else checks.items("where", where)
            for name in names or [()]:
                if not isinstance(name, str):
                    raise InvalidProblemError(
                        "where must be a side's name, a tuple of names or a function, "
                        f"not {checks.describe(where)}"
                    )
            where = where if isinstance(where, str) else tuple(names)
        self._set(where=where)

    def with_value(self, f: Datum) -> "Condition":
        """The same condition with another right-hand side."""
        condition = copy.copy(self)
        condition._set(f=data.validated("boundary", f))
        return condition

    def _data(self) -> dict[str, Datum]:
        """`a`, `b` and `f`, under their names in messages."""
        return {f"{key} of the {type(self).__name__} boundary": vars(self)[key] for key in "abf"}

    def _check_for(self, domain: Domain) -> None:
        for name, datum in (*self._data().items(), ("where", self.where)):
            data.check_for(name, datum, domain)

    def _to_core(self, domain: Domain) -> _core.Condition:
        where = self.where
        names = () if where is None or callable(where) else where
        a, b, f = (data.to_core(name, datum, domain) for name, datum in self._data().items())
        sides = domain._sides_meant([names] if isinstance(names, str) else names)
        predicate = data.to_core("where", where, domain) if callable(where) else None
        return _core.Condition(a, b, f, self._conormal, sides, predicate)

    def __repr__(self) -> str:
        shown = [data.show(getattr(self, name)) for name in self._shown]
        shown += [] if self.where is None else [f"where={data.show(self.where)}"]
        return f"{type(self).__name__}({', '.join(shown)})"


class Dirichlet(Condition):
    """`u = f`."""

    def __init__(self, f: Datum = 0, where: Where = None) -> None:
        super().__init__(1, 0, f, where)


class Neumann(Condition):
    """`∂u/∂n = f`, with the outward normal."""

    def __init__(self, f: Datum = 0, where: Where = None) -> None:
        super().__init__(0, 1, f, where)


class Robin(Condition):
    """`a u + b ∂u/∂n = f`."""

    _shown = ("a", "b", "f")


class Impedance(Condition):
    """`∂u/∂n + i eta u = f`."""

    eta: Datum
    _shown = ("eta", "f")

    def __init__(self, eta: Datum, f: Datum = 0, where: Where = None) -> None:
        self._set(eta=data.validated("eta", eta))
        super().__init__(data.affine("eta", self.eta, scale=1j), 1, f, where)


class Flux(Condition):
    """`(a∇u)·n + transfer u = f`, where `a` is the operator's second-order matrix."""

    transfer: Datum
    _shown = ("f", "transfer")
    _conormal = True

    def __init__(self, f: Datum = 0, transfer: Datum = 0, where: Where = None) -> None:
        self._set(transfer=data.validated("transfer", transfer))
        super().__init__(self.transfer, 1, f, where)


Boundary: TypeAlias = Condition | Sequence[Condition]


def conditions(boundary: object) -> tuple[Condition, ...]:
    listed: Sequence[Any] = boundary if isinstance(boundary, list | tuple) else [boundary]
    for condition in listed:
        if not isinstance(condition, Condition):
            raise InvalidProblemError(
                "boundary must be a condition such as Dirichlet(0), or a list of them, "
                f"not {checks.describe(condition)}"
            )
    return tuple(listed)
