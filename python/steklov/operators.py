"""Second-order differential operators."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from . import _checks, _core, data
from .data import Datum
from .errors import InvalidProblemError

COEFFICIENTS = ("c11", "c12", "c22", "c1", "c2", "c")


@dataclass(frozen=True, kw_only=True, repr=False)
class Operator:
    """`-c11 u_xx - 2 c12 u_xy - c22 u_yy + c1 u_x + c2 u_y + c u`.

    With `divergence_form`, which `diffusion` sets, the second-order part is `-∇·(a∇u)` for
    `a = ((c11, c12), (c12, c22))`.
    """

    c11: Datum = 1
    c12: Datum = 0
    c22: Datum = 1
    c1: Datum = 0
    c2: Datum = 0
    c: Datum = 0
    divergence_form: bool = False

    def __post_init__(self) -> None:
        for name in COEFFICIENTS:
            object.__setattr__(self, name, data.validated(name, getattr(self, name)))

    def _to_core(self) -> list[_core.Datum]:
        converted = [data.to_core(name, getattr(self, name)) for name in COEFFICIENTS]
        if self.c22 is self.c11:  # sampled once
            converted[2] = converted[0]
        return converted

    def __repr__(self) -> str:
        given = [f.name for f in fields(self) if getattr(self, f.name) != f.default]
        return f"Operator({', '.join(f'{n}={data.show(getattr(self, n))}' for n in given)})"


def helmholtz(omega: complex, c: Datum = 1) -> Operator:
    """`-Δu - omega² c u`."""
    omega = _checks.scalar("omega", omega)
    return Operator(c=data.affine("c", data.validated("c", c), scale=-omega * omega))


class _Symmetric:
    """The off-diagonal entry of a tensor that was given as two data, which must then agree."""

    def __init__(self, upper: Datum, lower: Datum) -> None:
        self._entries = [data.sampler_of("a", entry) for entry in (upper, lower)]

    def __call__(self, x: Any, y: Any) -> Any:
        upper, lower = (entry(x, y) for entry in self._entries)
        differs = np.abs(upper - lower) > 1e-12 * np.max(np.abs(upper))
        if np.any(differs):
            k = np.argmax(differs)
            raise InvalidProblemError(f"a must be symmetric, but is not at ({x[k]:g}, {y[k]:g})")
        return upper


def diffusion(
    a: Datum | Sequence[Sequence[Datum]], velocity: Sequence[Datum] = (0, 0), reaction: Datum = 0
) -> Operator:
    """`-∇·(a∇u) + velocity·∇u + reaction u`, for a datum `a` or `((a11, a12), (a12, a22))`.

    The flux `(a∇u)·n` is continuous where `a` jumps. No derivative of `a` is needed.
    """
    mixed: Datum = 0
    if isinstance(a, Sequence) or np.ndim(a) > 0:  # type: ignore[arg-type]
        if len(_checks.items("a", a)) > 2 or getattr(a, "shape", (2, 2))[1:] > (2,):
            raise InvalidProblemError(
                "a must be a number, a function or a tensor of 2 by 2 entries; "
                "for an image or other samples on a regular grid, use steklov.gridded"
            )
        rows = [_checks.items("each row of a", row, 2) for row in _checks.items("a", a, 2)]
        (first, mixed), (lower, last) = ([data.validated("a", e) for e in row] for row in rows)
        if callable(mixed) or callable(lower):
            mixed = mixed if mixed is lower else _Symmetric(mixed, lower)
        elif abs(mixed - lower) > 1e-12 * abs(mixed):
            raise InvalidProblemError(f"a must be symmetric, but has {mixed} and {lower}")
    else:
        first = last = data.validated("a", a)
    c1, c2 = (data.validated("velocity", v) for v in _checks.items("velocity", velocity, 2))
    c = data.validated("reaction", reaction)
    return Operator(c11=first, c12=mixed, c22=last, c1=c1, c2=c2, c=c, divergence_form=True)
