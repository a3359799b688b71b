"""Coefficients, sources and boundary values: numbers, and functions of `(x, y)`."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _checks, _core
from ._checks import Array
from .errors import InvalidProblemError

Datum: TypeAlias = complex | Callable[..., Any]

# What Python and NumPy say when a function written for numbers is handed an array.
_NEEDS_SCALARS = re.compile(r"truth value of an array|arrays can be converted|numpy\.ndarray")


class Batch:
    """A datum of our own making, which needs none of the checks of a user's function.

    `values_at` takes the flat arrays `(x, y)`, followed on the boundary by `(nx, ny)`.
    """

    def __init__(self, values_at: Callable[[tuple[Array, ...]], Array]) -> None:
        self._values_at = values_at

    def __call__(self, x: Array, y: Array, nx: Any = None, ny: Any = None) -> Array:
        return np.asarray(self._values_at((x, y) if nx is None else (x, y, nx, ny)))


def _extra_parameters(name: str, function: Callable[..., Any]) -> dict[str, bool]:
    """Which of `nx`, `ny` and `t` the function takes, and whether each is required."""
    if isinstance(function, Batch):
        return {"nx": False, "ny": False}
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return {}
    after_point = list(signature.parameters.values())
    while after_point[:1] and len(signature.parameters) - len(after_point) < 2:
        if after_point[0].kind > inspect.Parameter.POSITIONAL_OR_KEYWORD:
            break
        after_point.pop(0)
    extra = {p.name: p.default is p.empty for p in after_point if p.name in ("nx", "ny", "t")}
    try:
        signature.bind(0, 0, **dict.fromkeys(extra))
    except TypeError:
        raise InvalidProblemError(
            f"{name} must be a function of (x, y), and perhaps of nx, ny or t; it takes {signature}"
        ) from None
    return extra


def validated(name: str, datum: object) -> Datum:
    if callable(datum):
        _extra_parameters(name, datum)
        return datum
    if _checks.numeric(name, datum).ndim != 0:
        raise InvalidProblemError(
            f"{name} must be a number or a function, not an array; "
            "for samples on a regular grid, use steklov.gridded"
        )
    return _checks.scalar(name, datum)  # type: ignore[no-any-return]


def depends_on_time(datum: object) -> bool:
    return callable(datum) and "t" in _extra_parameters("the datum", datum)


class Vectorized:
    """Calls a user's function on arrays, or point by point if it was written for numbers."""

    def __init__(self, name: str, function: Callable[..., Any], parts: int = 1) -> None:
        self._name, self._function, self._parts = name, function, parts
        self._pointwise = False
        self._trusted = False

    def __call__(self, x: Array, y: Array, **extra: Any) -> Array:
        """An array that broadcasts to `x`; with several parts, a first axis for those."""
        if not self._pointwise:
            try:
                result = self._whole(x, y, extra)
                if self._trusted or self._is_elementwise(x, y, extra, result):
                    return result
            except (TypeError, ValueError) as error:
                if isinstance(error, InvalidProblemError) or not _NEEDS_SCALARS.search(str(error)):
                    raise
            self._pointwise = True
        columns = [a.ravel().tolist() for a in np.broadcast_arrays(x, y, *extra.values())]
        values = [
            self._function(*point[:2], **dict(zip(extra, point[2:], strict=True)))
            for point in zip(*columns, strict=True)
        ]
        array = _checks.numeric(f"the values of {self._name}", values)
        if array.size != x.size * self._parts:
            raise InvalidProblemError(f"{self._name} must return {self._parts} number(s) a point")
        return array.reshape(x.shape) if self._parts == 1 else array.T.reshape(-1, *x.shape)

    def _whole(self, x: Array, y: Array, extra: dict[str, Any]) -> Array:
        if not self._trusted:  # the points are used again, and the function may write to them
            x, y = x.copy(), y.copy()
        result = self._function(x, y, **extra)
        if self._parts == 1:
            return self._shaped(result, x.shape)
        parts = _checks.items(f"the result of {self._name}", result, self._parts)
        return np.array([np.broadcast_to(self._shaped(part, x.shape), x.shape) for part in parts])

    def _shaped(self, result: object, shape: tuple[int, ...]) -> Array:
        array = _checks.numeric(f"the values of {self._name}", result)
        if array.shape == shape or array.ndim == 0:
            return array
        try:
            return np.broadcast_to(array, shape)
        except ValueError:
            message = f"{self._name} returned shape {array.shape} for points of shape {shape}"
            raise InvalidProblemError(message) from None

    def _is_elementwise(self, x: Array, y: Array, extra: dict[str, Any], result: Array) -> bool:
        """Catches the likes of `np.linalg.norm([x, y])`, which silently mix the points."""
        if x.ndim != 1 or x.size < 8:
            return True
        few = slice(x.size // 3, x.size // 3 + 3)
        chosen = {key: value[few] if np.ndim(value) else value for key, value in extra.items()}
        alone = self._whole(x[few], y[few], chosen)
        together = result[..., few] if result.ndim else result
        with np.errstate(all="ignore"):
            differs = np.abs(alone - together) > 1e-4 * np.abs(result).max()
        # A function that is merely random differs from itself too.
        if differs.any() and np.array_equal(alone, self._whole(x[few], y[few], chosen)):
            return False
        self._trusted = True
        return True


class Sampler:
    """A datum as a function of flat arrays, given the normal and the time if it takes them."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self._name = name
        self._extra = _extra_parameters(name, function)
        self._function = function if isinstance(function, Batch) else Vectorized(name, function)
        self.needs_normal = any(self._extra.get(key) for key in ("nx", "ny"))

    def __call__(self, x: Array, y: Array, nx: Any = None, ny: Any = None, t: Any = None) -> Array:
        if not self._extra:
            return self._function(x, y)
        if t is None and self._extra.get("t"):
            raise InvalidProblemError(
                f"{self._name} asks for t, but only the source and boundary values of evolve get it"
            )
        known = {"nx": nx, "ny": ny} if nx is not None and len(nx) else {}
        known |= {} if t is None else {"t": t}
        return self._function(x, y, **{key: known[key] for key in self._extra if key in known})


def to_core(name: str, datum: Datum) -> _core.Datum:
    if not callable(datum):
        return _core.Datum(np.array([datum]))
    sampler = Sampler(name, datum)
    return _core.Datum(sampler, sampler.needs_normal)


def sampler_of(name: str, datum: Datum) -> Callable[..., Array]:
    return Sampler(name, datum) if callable(datum) else lambda *points: np.asarray(datum)


def sample(name: str, datum: Datum, x: Array, y: Array) -> Array:
    """A finite value at each point."""
    values = np.broadcast_to(sampler_of(name, datum)(x.flatten(), y.flatten()), x.size)
    for k in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InvalidProblemError(f"{name} is {values[k]} at ({x.flat[k]:g}, {y.flat[k]:g})")
    return values.reshape(x.shape)


class Affine:
    """`shift + scale * function`."""

    def __init__(self, name: str, function: Callable[..., Any], scale: complex, shift: complex):
        self.name, self.function, self.scale, self.shift = name, function, scale, shift
        self._sampler = Sampler(name, function)

    def __call__(self, x: Array, y: Array) -> Array:
        return self.shift + self.scale * self._sampler(np.asarray(x), np.asarray(y))

    def __repr__(self) -> str:
        return f"{f'{self.shift} + ' if self.shift else ''}{self.scale} * {show(self.function)}"


def affine(name: str, datum: Datum, scale: complex = 1, shift: complex = 0) -> Datum:
    return Affine(name, datum, scale, shift) if callable(datum) else shift + scale * datum


def show(datum: object) -> str:
    if isinstance(datum, np.ndarray):
        return f"<samples of shape {datum.shape}>"
    return f"{datum:g}" if isinstance(datum, float) else getattr(datum, "__name__", repr(datum))
