"""Second-order differential operators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import combinations
from typing import Any

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import AXES, Array
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from . import data
from .data import Datum

COEFFICIENTS = ("c11", "c12", "c22", "c1", "c2", "c", "c13", "c23", "c33", "c3")


def second_order_name(i: int, j: int) -> str:
    """Of the coefficient of the derivative along axes `i` and `j`, counted from 0."""
    return f"c{min(i, j) + 1}{max(i, j) + 1}"


def first_order_name(axis: int) -> str:
    return f"c{axis + 1}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Operator:
    """`-c11 u_xx - 2 c12 u_xy - c22 u_yy + c1 u_x + c2 u_y + c u`, and likewise along z.

    With `divergence_form`, which `diffusion` sets, the second-order part is `-∇·(a∇u)` for the
    symmetric matrix `a` of `c11` to `c33`. Leave out the terms of axes that the domain lacks.

    Every coefficient is a datum, and the default is `-Δu`. Along z the terms are `-2 c13 u_xz - 2
    c23 u_yz - c33 u_zz + c3 u_z`.
    """

    c11: Datum = 1
    c12: Datum = 0
    c22: Datum = 1
    c1: Datum = 0
    c2: Datum = 0
    c: Datum = 0
    divergence_form: bool = False
    c13: Datum = 0
    c23: Datum = 0
    c33: Datum = 1
    c3: Datum = 0
    # The only one that it suits, if it was made from a tensor or a velocity.
    _dimension: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name in COEFFICIENTS:
            object.__setattr__(self, name, data.validated(name, getattr(self, name)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # What `diffusion` made in release 0.1, which had no z, is completed as it would be now.
        vars(self).update({"c33": state["c11"]} if state["divergence_form"] else {}, **state)

    def _components(self, domain: Domain) -> None:
        return None

    def _data(self) -> list[Any]:
        return [getattr(self, name) for name in COEFFICIENTS]

    def _check_for(self, domain: Domain) -> None:
        if self._dimension not in (None, dimension := domain.dimension):
            raise InvalidProblemError(
                f"diffusion was given a tensor or a velocity for {self._dimension}D, "
                f"but the domain is {dimension}D"
            )
        for name in COEFFICIENTS:
            data.check_for(name, getattr(self, name), domain)

    def _to_core(self, domain: Domain) -> _core.Operator:
        converted: dict[int, _core.Datum] = {}  # a function that serves twice is sampled once
        for name in COEFFICIENTS:
            if id(datum := getattr(self, name)) not in converted:
                converted[id(datum)] = data.to_core(name, datum, domain)
        coefficients = [converted[id(getattr(self, name))] for name in COEFFICIENTS]
        return _core.Operator.scalar(coefficients, bool(self.divergence_form))

    def __repr__(self) -> str:
        given = [f.name for f in fields(self) if f.compare and getattr(self, f.name) != f.default]
        return f"Operator({', '.join(f'{n}={data.show(getattr(self, n))}' for n in given)})"


def helmholtz(omega: complex, c: Datum = 1) -> Operator:
    """`-Δu - omega² c u`, for waves of one frequency.

    Args:
        omega: the wavenumber where `c` is 1, real or complex.
        c: a datum: the square of the refractive index.
    """
    omega = checks.scalar("omega", omega)
    return Operator(c=data.affine("c", data.validated("c", c), scale=-omega * omega))


class _Symmetric(data.Composite):
    """The off-diagonal entry of a tensor that was given as two data, which must then agree."""

    def __init__(self, upper: Datum, lower: Datum) -> None:
        self._given = (upper, lower)
        self._entries = [data.sampler_of("a", entry) for entry in self._given]

    @property
    def parts(self) -> Sequence[Any]:
        return getattr(self, "_given", ())  # a pickle of release 0.1 has only the samplers

    def sample(self, *points: Any, **time: Any) -> Array:
        upper, lower = (entry(*points) for entry in self._entries)
        differs = np.abs(upper - lower) > 1e-12 * np.max(np.abs(upper))
        if np.any(differs):
            place = checks.place(points[0], np.argmax(differs))
            raise InvalidProblemError(f"a must be symmetric, but is not at {place}")
        return upper


def _has_entries(value: Any) -> bool:
    return isinstance(value, Sequence) or np.ndim(value) > 0


def _tensor_entries(a: Any) -> tuple[int, dict[str, Datum]]:
    """The dimension of a tensor, and its entries under the names of the coefficients."""
    size = len(given := checks.items("a", a))
    if not 1 <= size <= len(AXES) or getattr(a, "shape", ())[1:] > (len(AXES),):
        raise InvalidProblemError(
            "a must be a number, a function or a tensor with a row for each dimension; "
            "for an image or other samples on a regular grid, use steklov.gridded"
        )
    rows: list[list[Any]] = [
        [data.validated("a", e) for e in checks.items("each row of a", r, size)] for r in given
    ]
    entries = {second_order_name(i, i): rows[i][i] for i in range(size)}
    for i, j in combinations(range(size), 2):
        upper, lower = rows[i][j], rows[j][i]
        if callable(upper) or callable(lower):
            upper = upper if upper is lower else _Symmetric(upper, lower)
        elif abs(upper - lower) > 1e-12 * abs(upper):
            raise InvalidProblemError(f"a must be symmetric, but has {upper} and {lower}")
        entries[second_order_name(i, j)] = upper
    return size, entries


def _by_entry(name: str, given: Any, depth: int) -> Any:
    """A dictionary of vectors or tensors as a vector or tensor of dictionaries."""
    if not isinstance(given, Mapping):
        return given
    sizes = [len(part) for part in given.values() if _has_entries(part)]
    if not sizes:
        return given
    axes = range(size := sizes[0])

    def entry(part: Any, i: int, j: int) -> Any:
        if depth == 1:  # zero stands for no velocity
            return 0 if np.isscalar(part) and part == 0 else checks.items(name, part, size)[i]
        if not _has_entries(part):
            return part if i == j else 0
        return checks.items(f"each row of {name}", checks.items(name, part, size)[i], size)[j]

    rows = [[{k: entry(part, i, j) for k, part in given.items()} for j in axes] for i in axes]
    return rows if depth == 2 else [row[0] for row in rows]


def diffusion(
    a: Datum | Sequence[Sequence[Datum]],
    velocity: Datum | Sequence[Datum] | None = None,
    reaction: Datum = 0,
) -> Operator:
    """`-∇·(a∇u) + velocity·∇u + reaction u`: heat, electrostatics, transport.

    The flux `(a∇u)·n` is continuous where `a` jumps. No derivative of `a` is needed.

    Args:
        a: the conductivity: a datum, or a symmetric tensor of data, of the domain's dimension.
        velocity: a datum for each axis, or the solution of a flow.
        reaction: a datum: a rate of decay, or a potential.
    """
    terms: dict[str, Any]
    a = _by_entry("a", a, depth=2)
    velocity = _by_entry("velocity", velocity, depth=1)
    size, terms = _tensor_entries(a) if _has_entries(a) else (None, {"c11": data.validated("a", a)})
    terms = {"c22": terms["c11"], "c33": terms["c11"], **terms}
    if isinstance(velocity, data.Several):
        velocity = tuple(velocity)
    if velocity is not None:
        is_single = callable(velocity) or np.isscalar(velocity) or isinstance(velocity, Mapping)
        parts = checks.items("velocity", [velocity] if is_single else velocity, size)
        if not 1 <= (size := len(parts)) <= len(AXES):
            raise InvalidProblemError(f"velocity must have 1, 2 or 3 entries, not {size}")
        terms |= {first_order_name(k): data.validated("velocity", v) for k, v in enumerate(parts)}
    reaction = data.validated("reaction", reaction)
    return Operator(**terms, c=reaction, divergence_form=True, _dimension=size)
