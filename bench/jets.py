"""Forward differentiation to second order, to manufacture problems from exact solutions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import steklov as sk
from steklov.equations.operators import COEFFICIENTS, first_order_name, second_order_name
from steklov.gallery import Example

Partials = dict[tuple[int, ...], Any]


def _total(*terms: Partials) -> Partials:
    total: Partials = {}
    for term in terms:
        for axes, part in term.items():
            total[axes] = total[axes] + part if axes in total else part
    return total


@dataclass
class Jet:
    """A value, and its first and second derivatives by their axes in ascending order."""

    v: Any
    partials: Partials = field(default_factory=dict)

    __array_ufunc__ = None  # so that `array * jet` comes to us

    def along(self, *axes: int) -> Any:
        return self.partials.get(tuple(sorted(axes)), 0.0)

    def _scaled(self, factor: Any) -> Partials:
        return {axes: factor * part for axes, part in self.partials.items()}

    def _slopes(self) -> dict[int, Any]:
        return {axes[0]: part for axes, part in self.partials.items() if len(axes) == 1}

    def _crossed(self, other: "Jet") -> Partials:
        """The terms of a product's second derivatives that have a first derivative of each."""
        return _total(
            *(
                {(min(i, j), max(i, j)): 2 * a * b if i == j else a * b}
                for i, a in self._slopes().items()
                for j, b in other._slopes().items()
            )
        )

    def chain(self, value: Any, derivatives: Callable[[], tuple[Any, Any]]) -> "Jet":
        """A function of this jet, from its value at `self.v` and, if needed, two derivatives."""
        if not self.partials:
            return Jet(value)
        (first, second), slopes = derivatives(), self._slopes()
        bent = {i: second * slope for i, slope in slopes.items()}
        pairs = combinations_with_replacement(sorted(slopes), 2)
        return Jet(
            value, _total(self._scaled(first), {(i, j): bent[i] * slopes[j] for i, j in pairs})
        )

    def __add__(self, other: Any) -> "Jet":
        return Jet(self.v + lift(other).v, _total(self.partials, lift(other).partials))

    def __mul__(self, other: Any) -> "Jet":
        a, b = self, lift(other)
        return Jet(a.v * b.v, _total(a._scaled(b.v), b._scaled(a.v), a._crossed(b)))

    def __pow__(self, n: float) -> "Jet":
        v = self.v
        return self.chain(v**n, lambda: (n * v ** (n - 1), n * (n - 1) * v ** (n - 2)))

    def __neg__(self) -> "Jet":
        return self * -1

    def __sub__(self, other: Any) -> "Jet":
        return self + -other

    def __rsub__(self, other: Any) -> "Jet":
        return -self + other

    def __truediv__(self, other: float) -> "Jet":
        return self * (1 / other)

    __radd__ = __add__
    __rmul__ = __mul__


def lift(value: Any) -> Jet:
    return value if isinstance(value, Jet) else Jet(value)


def exp(a: Jet) -> Jet:
    value = np.exp(a.v)
    return a.chain(value, lambda: (value, value))


def sin(a: Jet) -> Jet:
    value = np.sin(a.v)
    return a.chain(value, lambda: (np.cos(a.v), -value))


def cos(a: Jet) -> Jet:
    value = np.cos(a.v)
    return a.chain(value, lambda: (-np.sin(a.v), -value))


def atan(a: Jet) -> Jet:
    def derivatives() -> tuple[Any, Any]:
        slope = 1 / (1 + a.v * a.v)
        return slope, -2 * a.v * slope * slope

    return a.chain(np.arctan(a.v), derivatives)


def real_part(a: Jet) -> Jet:
    return Jet(np.real(a.v), {axes: np.real(part) for axes, part in a.partials.items()})


def ramp(a: Jet, power: float) -> Jet:
    """`max(a, 0) ** power`."""
    positive = a.v > 0
    return a.chain(np.where(positive, a.v, 1), lambda: (1, 0)) ** power * positive


def distance(x: Jet, y: Jet, power: float = 1) -> Jet:
    return (x * x + y * y) ** (power / 2)


def dot(first: Iterable[Any], second: Iterable[Any]) -> Any:
    """Of vectors of jets or numbers, as far as the shorter goes."""
    head, *rest = (a * b for a, b in zip(first, second, strict=False))
    return sum(rest, head)


Formula = Callable[..., Any]
"""A function of a jet for each coordinate."""


def at(formula: Formula | complex, *point: Any) -> Jet:
    if not callable(formula):
        return Jet(formula)
    jets = [Jet(np.asarray(x, float), {(axis,): 1.0}) for axis, x in enumerate(point)]
    with np.errstate(all="ignore"):  # a derivative may be infinite where only the value is wanted
        return lift(formula(*jets))


def value(formula: Formula | complex, *point: Any) -> Any:
    if not callable(formula):
        return formula
    with np.errstate(all="ignore"):
        return lift(formula(*(Jet(np.asarray(x, float)) for x in point))).v


def datum(formula: Formula | complex) -> Any:
    return (lambda *point: value(formula, *point)) if callable(formula) else formula


def _on_boundary(function: Callable[..., Any]) -> Callable[..., Any]:
    """A datum of any dimension, from a function of the coordinates and then the normal."""
    return lambda *point, nx, ny=None, nz=None: function(*point, *(nx, ny, nz)[: len(point)])


@dataclass
class Manufactured:
    """An exact solution and an operator, from which any source and boundary data follow."""

    u: Formula
    c11: Formula | complex = 1
    c12: Formula | complex = 0
    c22: Formula | complex = 1
    c1: Formula | complex = 0
    c2: Formula | complex = 0
    c: Formula | complex = 0
    divergence_form: bool = False
    c13: Formula | complex = 0
    c23: Formula | complex = 0
    c33: Formula | complex = 1
    c3: Formula | complex = 0

    def exact(self, *point: Any) -> Any:
        return value(self.u, *point)

    def source(self, *point: Any) -> Any:
        u, axes = at(self.u, *point), range(len(point))
        # Only divergence form needs derivatives of a coefficient, and one may serve several terms.
        leading = cache(lambda a: at(a, *point) if self.divergence_form else Jet(value(a, *point)))
        with np.errstate(all="ignore"):
            terms = [(value(self.c, *point), u.v)]
            for i in axes:
                terms.append((value(getattr(self, first_order_name(i)), *point), u.along(i)))
                for j in axes:
                    a = leading(getattr(self, second_order_name(i, j)))
                    terms += [(-a.v, u.along(i, j)), (-a.along(i), u.along(j))]
            return sum(a * part for a, part in terms if np.ndim(a) or a != 0)

    def normal_derivative(self, *point_and_normal: Any) -> Any:
        dimension = len(point_and_normal) // 2
        u = at(self.u, *point_and_normal[:dimension])
        return sum(u.along(axis) * n for axis, n in enumerate(point_and_normal[dimension:]))

    def flux(self, *point_and_normal: Any) -> Any:
        dimension = len(point_and_normal) // 2
        point, normal = point_and_normal[:dimension], point_and_normal[dimension:]
        conormal = [
            sum(
                value(getattr(self, second_order_name(i, j)), *point) * n
                for j, n in enumerate(normal)
            )
            for i in range(dimension)
        ]
        return self.normal_derivative(*point, *conormal)

    def condition(
        self, kind: str, weight: Formula | complex = 1, where: Any = None
    ) -> sk.Condition:
        """A condition that the solution meets. `weight` is that of `u`, where there is a choice."""

        def combined(derivative: Callable[..., Any], unit: complex = 1) -> Callable[..., Any]:
            def total(*both: Any) -> Any:
                point = both[: len(both) // 2]
                return derivative(*both) + unit * value(weight, *point) * self.exact(*point)

            return _on_boundary(total)

        return {
            "dirichlet": lambda: sk.Dirichlet(self.exact, where),
            "neumann": lambda: sk.Neumann(_on_boundary(self.normal_derivative), where),
            "robin": lambda: sk.Robin(datum(weight), 1, combined(self.normal_derivative), where),
            "impedance": lambda: sk.Impedance(
                datum(weight), combined(self.normal_derivative, 1j), where
            ),
            "flux": lambda: sk.Flux(combined(self.flux), datum(weight), where),
        }[kind]()

    def example(self, domain: sk.Domain, boundary: Any = None) -> Example:
        """With Dirichlet conditions, unless others are given."""
        shared = cache(datum)  # so that a function which serves twice is sampled once
        operator = sk.Operator(
            **{name: shared(getattr(self, name)) for name in COEFFICIENTS},
            divergence_form=self.divergence_form,
        )
        conditions = self.condition("dirichlet") if boundary is None else boundary
        return Example(sk.Problem(domain, operator, self.source, conditions), self.exact)
