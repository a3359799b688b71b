"""Boundary conditions."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from .. import _core
from ..base import checks
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from . import data, entries
from .boundary_laws import BoundaryLaw
from .data import Datum
from .entries import Data
from .laws import takes_solution

Where: TypeAlias = str | Sequence[str] | Callable[..., Any] | None


class Condition(checks.Immutable):
    """`a u + b ∂u/∂n = f` on a part of the boundary: the base of all conditions.

    In a list of conditions the first that matches a point holds there.

    Args:
        a, b, f: data. A function may also take the outward normal, as `nx`, `ny` and `nz`.
        where: a side's name, a tuple of names, or a predicate of the point; by default everywhere.
    """

    a: Any
    b: Any
    f: Any
    where: Where
    component: int | None = None
    """In a system, the only one that it is for."""
    _shown: tuple[str, ...] = ("f",)
    _conormal = False
    _kind = 0  # as the core numbers them

    def __init__(self, a: Data, b: Datum, f: Data, where: Where = None) -> None:
        kind = type(self).__name__
        self._set(a=entries.validated(f"a of {kind}", a), b=data.validated(f"b of {kind}", b))
        self._set(f=self._value(f"f of {kind}", f))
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

    def _value(self, name: str, f: Any) -> Any:
        if not takes_solution(f):
            return entries.validated(name, f)
        if not self._conormal:
            raise InvalidProblemError(f"{name} cannot take u: only that of Flux can")
        return tuple(f) if isinstance(f, list) else f

    def _only_for(self, component: object) -> None:
        if component is not None:
            self._set(component=checks.integer("component", component))

    def with_value(self, f: Data) -> "Condition":
        """The same condition with another right-hand side, `f`."""
        condition = copy.copy(self)
        condition._set(f=self._value("boundary", f))
        return condition

    def _data(self) -> dict[str, Datum]:
        """`a`, `b` and `f`, under their names in messages."""
        return {f"{key} of the {type(self).__name__} boundary": vars(self)[key] for key in "abf"}

    def _by_component(self, components: int | None, domain: Domain) -> list["Condition"]:
        """Each with data of a single entry. It raises unless they suit the problem."""
        of_a, of_b, of_f = self._data()
        if self.component is not None and not 0 <= self.component < (components or 1):
            raise InvalidProblemError(
                f"{self!r} is for component {self.component}, "
                f"but u has {components or 1}, counted from 0"
            )
        data.check_for(of_b, self.b, domain)
        data.check_for("where", self.where, domain)
        count = components if self.component is None else None
        a = entries.suited(of_a, self.a, count, domain, may_be_shared=True)
        f = self.f if takes_solution(self.f) else entries.suited(of_f, self.f, count, domain)
        if count is None:
            return [self]
        if takes_solution(f):
            f = entries.split_law(of_f, f, count)
        parts = [copy.copy(self) for _ in range(count)]
        for k, part in enumerate(parts):
            part._set(a=a[k], f=f[k], component=k)
        return parts

    def _to_core(self, components: int | None, domain: Domain) -> _core.Condition:
        """It must be one of `_by_component`."""
        where, given, law = self.where, self._data(), None
        if takes_solution(self.f):
            law = BoundaryLaw(name := [*given][-1], self.f, components, domain)
            given[name] = data.Batch(law.at_zero)
        names = () if where is None or callable(where) else where
        a, b, f = (data.to_core(name, datum, domain) for name, datum in given.items())
        sides = domain._sides_meant([names] if isinstance(names, str) else names)
        predicate = data.to_core("where", where, domain) if callable(where) else None
        return _core.Condition(
            a, b, f, self._conormal, sides, predicate, self.component, self._kind, law
        )

    def __repr__(self) -> str:
        shown = [data.show(getattr(self, name)) for name in self._shown]
        shown += [] if self.where is None else [f"where={data.show(self.where)}"]
        shown += [] if self.component is None else [f"component={self.component}"]
        return f"{type(self).__name__}({', '.join(shown)})"


class Dirichlet(Condition):
    """`u = f`: a given temperature, voltage, displacement or velocity.

    Args:
        f: a datum; in a system, it may have an entry for each component.
        where: a side's name, a tuple of names, or a predicate of the point; by default everywhere.
        component: in a system, the only one that it is for; by default all.
    """

    def __init__(self, f: Data = 0, where: Where = None, component: int | None = None) -> None:
        super().__init__(1, 0, f, where)
        self._only_for(component)


class Neumann(Condition):
    """`∂u/∂n = f`, with the outward normal. To give the flow through a material, use `Flux`.

    Args:
        f: a datum.
        where: a side's name, a tuple of names, or a predicate of the point; by default everywhere.
    """

    def __init__(self, f: Datum = 0, where: Where = None) -> None:
        super().__init__(0, 1, f, where)


class Robin(Condition):
    """`a u + b ∂u/∂n = f`, with the outward normal.

    Args:
        a, b, f: data.
        where: a side's name, a tuple of names, or a predicate of the point; by default everywhere.
    """

    _shown = ("a", "b", "f")


class Impedance(Condition):
    """`∂u/∂n + i eta u = f`: a wall that absorbs waves, or sends them in.

    Args:
        eta, f: data, real or complex.
        where: a side's name, a tuple of names, or a predicate of the point; by default everywhere.
    """

    eta: Datum
    _shown = ("eta", "f")

    def __init__(self, eta: Datum, f: Datum = 0, where: Where = None) -> None:
        self._set(eta=data.validated("eta", eta))
        super().__init__(data.affine("eta", self.eta, scale=1j), 1, f, where)


class Flux(Condition):
    """`(a∇u)·n + transfer u = f`, where `a` is the operator's second-order matrix.

    For an `Equation` that is its `flux·n`, and for a solid or a fluid the traction `σn`. In a
    system it may be for one `component` only. `f` may take `u`, which makes the problem nonlinear.

    Args:
        f: a datum. With no `transfer` it is the heat that enters, or the load.
        transfer: a coefficient of heat transfer, or the stiffness of springs. Surroundings at the
            temperature `T` are `Flux(h * T, transfer=h)`.
        where: a side's name, a tuple of names, or a predicate of the point; by default everywhere.
        component: in a system, the only one that it is for; by default all.
    """

    transfer: Any
    _shown = ("f", "transfer")
    _conormal = True

    def __init__(
        self, f: Data = 0, transfer: Data = 0, where: Where = None, component: int | None = None
    ) -> None:
        self._set(transfer=entries.validated("transfer", transfer))
        super().__init__(self.transfer, 1, f, where)
        self._only_for(component)


class Slip(Condition):
    """No normal motion and no tangential traction: also a plane of symmetry.

    It is for solids and fluids. `where` is as for any `Condition`.
    """

    _shown, _conormal, _kind = (), True, 1

    def __init__(self, where: Where = None) -> None:
        super().__init__(0, 1, 0, where)


class Outflow(Condition):
    """`viscosity ∂u/∂n - p n = 0`, which lets a developed flow leave undisturbed.

    It is for fluids. `where` is as for any `Condition`.
    """

    _shown, _conormal, _kind = (), True, 2

    def __init__(self, where: Where = None) -> None:
        super().__init__(0, 1, 0, where)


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
