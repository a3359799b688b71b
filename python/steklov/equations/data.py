"""Coefficients, sources and boundary values: numbers, and functions of the coordinates."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..base.functions import NORMALS, Vectorized, named_parameters
from ..errors import InvalidProblemError

Datum: TypeAlias = complex | Callable[..., Any]


class Points(NamedTuple):
    """A flat array for each coordinate, and on the boundary for each component of the normal."""

    at: Sequence[Array]
    normal: Sequence[Array] = ()

    def taken(self, which: Any) -> "Points":
        return Points([x[which] for x in self.at], [n[which] for n in self.normal])

    def joined(self, *others: "Points") -> "Points":
        at, normal = (
            [np.concatenate(arrays) for arrays in zip(*part, strict=True)]
            for part in zip(self, *others, strict=True)
        )
        return Points(at, normal)


class Batch:
    """A datum of our own making, which needs none of the checks of a user's function."""

    def __init__(self, values_at: Callable[[Points], Any]) -> None:
        self._values_at = values_at

    def __call__(self, at: Sequence[Array], normal: Sequence[Array] = ()) -> Array:
        return np.asarray(self._values_at(Points(at, normal)))


def _named_parameters(name: str, datum: object, *dimensions: int) -> dict[str, bool]:
    if isinstance(datum, Affine):
        _named_parameters(name, datum.function, *dimensions)
    if not callable(datum) or isinstance(datum, Batch):
        return {}
    return named_parameters(name, datum, dimensions)


def validated(name: str, datum: object, dimension: int | None = None) -> Datum:
    """Without a `dimension`, a function need only suit some domain."""
    if callable(datum):
        _named_parameters(name, datum, *([dimension] if dimension else [2, 1, 3]))
        return datum
    if checks.numeric(name, datum).ndim != 0:
        raise InvalidProblemError(
            f"{name} must be a number or a function, not an array; "
            "for samples on a regular grid, use steklov.gridded"
        )
    return checks.scalar(name, datum)  # type: ignore[no-any-return]


def depends_on_time(datum: object, dimension: int) -> bool:
    return "t" in _named_parameters("the datum", datum, dimension)


class Sampler:
    """A user's function on flat arrays, given the normal and the time if it takes them."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self._name, self._function = name, Vectorized(name, function)

    @cached_property
    def _named_by_dimension(self) -> dict[int, dict[str, bool]]:
        return {}

    def named(self, dimension: int) -> dict[str, bool]:
        """The parameters that are filled by name, and whether each is required."""
        known = self._named_by_dimension
        if dimension not in known:
            known[dimension] = _named_parameters(self._name, self._function.function, dimension)
        return known[dimension]

    def __call__(self, at: Sequence[Array], normal: Sequence[Array] = (), t: Any = None) -> Array:
        if not (named := self.named(len(at))):
            return self._function(*at)
        if t is None and named.get("t"):
            raise InvalidProblemError(
                f"{self._name} asks for t, but only the source and boundary values of evolve get it"
            )
        known = dict(zip(NORMALS, normal, strict=False)) | ({} if t is None else {"t": t})
        for key in [key for key in named if named[key] and key not in known][:1]:
            raise InvalidProblemError(f"{self._name} asks for {key}, which it is not given here")
        return self._function(*at, **{key: known[key] for key in named if key in known})


def sampler_of(name: str, datum: Datum) -> Callable[..., Array]:
    """Any datum as a function of `at` and `normal`, the fields of `Points`."""
    if not callable(datum):
        return lambda *points: np.asarray(datum)
    return datum if isinstance(datum, Batch) else Sampler(name, datum)


def to_core(name: str, datum: Datum, dimension: int) -> _core.Datum:
    if not callable(datum):
        return _core.Datum(np.array([datum]))
    sampler = sampler_of(name, datum)
    named = sampler.named(dimension) if isinstance(sampler, Sampler) else {}
    return _core.Datum(sampler, any(named.get(key) for key in NORMALS))


def sample(name: str, datum: Datum, at: Sequence[Array]) -> Array:
    """A finite value at each point."""
    values = np.broadcast_to(sampler_of(name, datum)([x.flatten() for x in at]), at[0].size)
    for k in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InvalidProblemError(f"{name} is {values[k]} at {checks.place(at, k)}")
    return values.reshape(at[0].shape)


class Affine:
    """`shift + scale * function`."""

    def __init__(self, name: str, function: Callable[..., Any], scale: complex, shift: complex):
        self.name, self.function, self.scale, self.shift = name, function, scale, shift
        self._sampler = sampler_of(name, function)

    def __call__(self, *at: Array) -> Array:
        return self.shift + self.scale * self._sampler([np.asarray(x) for x in at])

    def __repr__(self) -> str:
        return f"{f'{self.shift} + ' if self.shift else ''}{self.scale} * {show(self.function)}"


def affine(name: str, datum: Datum, scale: complex = 1, shift: complex = 0) -> Datum:
    return Affine(name, datum, scale, shift) if callable(datum) else shift + scale * datum


def show(datum: object) -> str:
    if isinstance(datum, np.ndarray):
        return f"<samples of shape {datum.shape}>"
    return f"{datum:g}" if isinstance(datum, float) else getattr(datum, "__name__", repr(datum))
