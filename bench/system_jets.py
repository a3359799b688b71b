"""Systems and nonlinear problems, manufactured from exact solutions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import steklov as sk

from . import jets
from .jets import Formula, Jet, lift

Terms = Callable[[Sequence[Any], Any, Any], Any]
"""Of the point, `u` and `du`. It must take both jets and arrays, through `apply` below."""

_RULES: dict[str, Callable[[Any], tuple[Any, Any]]] = {
    "exp": lambda v: (np.exp(v), np.exp(v)),
    "sinh": lambda v: (np.cosh(v), np.sinh(v)),
    "tanh": lambda v: (1 - np.tanh(v) ** 2, 0),
    "abs": lambda v: (np.sign(v), 0),
    "sin": lambda v: (np.cos(v), 0),
}


def apply(name: str, a: Any) -> Any:
    """One of NumPy's functions. A jet of it is right to first order, which is all a flux needs."""
    function = getattr(np, name)
    return a.chain(function(a.v), lambda: _RULES[name](a.v)) if isinstance(a, Jet) else function(a)


def coefficient(formula: Formula | complex, point: Sequence[Any]) -> Any:
    if not callable(formula):
        return formula
    return formula(*point) if isinstance(point[0], Jet) else jets.value(formula, *point)


@dataclass
class ManufacturedSystem:
    """An exact solution, with the flux and the reaction from which any data follow."""

    u: Sequence[Formula]
    flux: Terms
    reaction: Terms | None = None

    def exact(self, *point: Any) -> Any:
        return np.array([jets.value(own, *point) + 0 * point[0] for own in self.u])

    def _state(self, point: Sequence[Any]) -> tuple[list[Jet], list[Jet], list[list[Jet]]]:
        axes = range(len(point))
        place = [Jet(np.asarray(x, float), {(axis,): 1.0}) for axis, x in enumerate(point)]
        u = [jets.at(own, *point) for own in self.u]
        du = [[Jet(own.along(k), {(m,): own.along(k, m) for m in axes}) for k in axes] for own in u]
        return place, [Jet(own.v, {(k,): own.along(k) for k in axes}) for own in u], du

    def source(self, *point: Any) -> Any:
        with np.errstate(all="ignore"):
            state = self._state(point)
            reactions = self.reaction(*state) if self.reaction else [0] * len(self.u)
            return [
                lift(reaction).v - sum(lift(entry).along(k) for k, entry in enumerate(row))
                for row, reaction in zip(self.flux(*state), reactions, strict=True)
            ]

    def traction(self, point: Sequence[Any], normal: Sequence[Any]) -> list[Any]:
        with np.errstate(all="ignore"):
            return [
                jets.dot([lift(entry).v for entry in row], normal)
                for row in self.flux(*self._state(point))
            ]

    def equation(self, dimension: int, is_scalar: bool) -> sk.Equation:
        def wrapped(terms: Terms) -> Callable[..., Any]:
            def function(*point: Any, u: Any, du: Any) -> Any:
                return terms(point, [u], [du])[0] if is_scalar else terms(point, u, du)

            return function

        return sk.Equation(
            wrapped(self.flux),
            wrapped(self.reaction) if self.reaction else 0,
            None if is_scalar else len(self.u),
        )

    def condition(
        self,
        kind: str,
        where: Any,
        is_scalar: bool,
        component: int | None = None,
        transfer: float = 0,
    ) -> sk.Condition:
        """`kind` is "dirichlet", "flux", or "radiation": a flux that falls with the cube of `u`."""
        only = 0 if is_scalar else slice(None) if component is None else component
        if kind == "dirichlet":
            return sk.Dirichlet(lambda *point: self.exact(*point)[only], where, component)

        def given(*point: Any, nx: Any, ny: Any = None, nz: Any = None) -> Any:
            traction = np.broadcast_arrays(*self.traction(point, (nx, ny, nz)), point[0])[:-1]
            return (traction + transfer * self.exact(*point) ** (3 if kind == "radiation" else 1))[
                only
            ]

        def radiating(*point: Any, u: Any, nx: Any, ny: Any = None, nz: Any = None) -> Any:
            return given(*point, nx=nx, ny=ny, nz=nz) - transfer * u**3

        if kind == "radiation":
            return sk.Flux(radiating, 0, where)
        return sk.Flux(given, transfer, where, component)
