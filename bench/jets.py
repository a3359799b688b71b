"""Forward differentiation to second order, to manufacture problems from exact solutions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import steklov as sk
from steklov.gallery import Example


@dataclass
class Jet:
    """A value with its first and second derivatives in x and y."""

    v: Any
    x: Any = 0.0
    y: Any = 0.0
    xx: Any = 0.0
    xy: Any = 0.0
    yy: Any = 0.0

    __array_ufunc__ = None  # so that `array * jet` comes to us

    def chain(self, value: Any, first: Any, second: Any) -> "Jet":
        """A function of this jet, given that function's value and derivatives at `self.v`."""
        return Jet(
            value,
            first * self.x,
            first * self.y,
            first * self.xx + second * self.x * self.x,
            first * self.xy + second * self.x * self.y,
            first * self.yy + second * self.y * self.y,
        )

    def __add__(self, other: Any) -> "Jet":
        pairs = zip(vars(self).values(), vars(lift(other)).values(), strict=True)
        return Jet(*(a + b for a, b in pairs))

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(*(other * part for part in vars(self).values()))
        a, b = self, other
        return Jet(
            a.v * b.v,
            a.x * b.v + a.v * b.x,
            a.y * b.v + a.v * b.y,
            a.xx * b.v + 2 * a.x * b.x + a.v * b.xx,
            a.xy * b.v + a.x * b.y + a.y * b.x + a.v * b.xy,
            a.yy * b.v + 2 * a.y * b.y + a.v * b.yy,
        )

    def __pow__(self, n: float) -> "Jet":
        return self.chain(self.v**n, n * self.v ** (n - 1), n * (n - 1) * self.v ** (n - 2))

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
    return a.chain(value, value, value)


def sin(a: Jet) -> Jet:
    return a.chain(np.sin(a.v), np.cos(a.v), -np.sin(a.v))


def cos(a: Jet) -> Jet:
    return a.chain(np.cos(a.v), -np.sin(a.v), -np.cos(a.v))


def atan(a: Jet) -> Jet:
    slope = 1 / (1 + a.v * a.v)
    return a.chain(np.arctan(a.v), slope, -2 * a.v * slope * slope)


def ramp(a: Jet, power: float) -> Jet:
    """`max(a, 0) ** power`."""
    positive = a.v > 0
    return a.chain(np.where(positive, a.v, 1), 1, 0) ** power * positive


def distance(x: Jet, y: Jet, power: float = 1) -> Jet:
    return (x * x + y * y) ** (power / 2)


Formula = Callable[[Jet, Jet], Any]


def at(formula: Formula | complex, x: Any, y: Any) -> Jet:
    if not callable(formula):
        return Jet(formula)
    with np.errstate(all="ignore"):  # a derivative may be infinite where only the value is wanted
        return lift(formula(Jet(np.asarray(x, float), x=1.0), Jet(np.asarray(y, float), y=1.0)))


def datum(formula: Formula | complex) -> Any:
    return (lambda x, y: at(formula, x, y).v) if callable(formula) else formula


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

    def exact(self, x: Any, y: Any) -> Any:
        return at(self.u, x, y).v

    def source(self, x: Any, y: Any) -> Any:
        u, a11, a12, a22, b1, b2, c = (at(f, x, y) for f in list(vars(self).values())[:7])
        drift_x, drift_y = b1.v, b2.v
        if self.divergence_form:
            drift_x, drift_y = drift_x - a11.x - a12.y, drift_y - a12.x - a22.y
        with np.errstate(all="ignore"):
            second = a11.v * u.xx + 2 * a12.v * u.xy + a22.v * u.yy
            return drift_x * u.x + drift_y * u.y + c.v * u.v - second

    def normal_derivative(self, x: Any, y: Any, nx: Any, ny: Any) -> Any:
        u = at(self.u, x, y)
        return u.x * nx + u.y * ny

    def flux(self, x: Any, y: Any, nx: Any, ny: Any) -> Any:
        a11, a12, a22 = (at(f, x, y).v for f in (self.c11, self.c12, self.c22))
        return self.normal_derivative(x, y, a11 * nx + a12 * ny, a12 * nx + a22 * ny)

    def condition(
        self, kind: str, weight: Formula | complex = 1, where: Any = None
    ) -> sk.Condition:
        """A condition that the solution meets. `weight` is that of `u`, where there is a choice."""

        def combined(derivative: Callable[..., Any], unit: complex = 1) -> Callable[..., Any]:
            return lambda x, y, nx, ny: (
                derivative(x, y, nx, ny) + unit * at(weight, x, y).v * self.exact(x, y)
            )

        return {
            "dirichlet": lambda: sk.Dirichlet(self.exact, where),
            "neumann": lambda: sk.Neumann(self.normal_derivative, where),
            "robin": lambda: sk.Robin(datum(weight), 1, combined(self.normal_derivative), where),
            "impedance": lambda: sk.Impedance(
                datum(weight), combined(self.normal_derivative, 1j), where
            ),
            "flux": lambda: sk.Flux(combined(self.flux), datum(weight), where),
        }[kind]()

    def example(self, domain: sk.Domain, boundary: Any = None) -> Example:
        """With Dirichlet conditions, unless others are given."""
        names = ("c11", "c12", "c22", "c1", "c2", "c")
        operator = sk.Operator(
            **{name: datum(getattr(self, name)) for name in names},
            divergence_form=self.divergence_form,
        )
        conditions = self.condition("dirichlet") if boundary is None else boundary
        return Example(sk.Problem(domain, operator, self.source, conditions), self.exact)
