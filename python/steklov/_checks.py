"""Turns arguments into what the core takes, or into an error that names them."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import InvalidProblemError

Array = NDArray[Any]
T = TypeVar("T")


def describe(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"a {type(value).__name__}"


def integer(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise InvalidProblemError(f"{name} must be an integer, not {describe(value)}")
    if abs(float(value)) >= 2**31:
        raise InvalidProblemError(f"{name} = {value} is out of range")
    return int(float(value))


def numeric(name: str, value: object, kinds: str = "biufc") -> Array:
    """`value` as an array of float64, or of complex128 if it is complex."""
    wanted = "numbers" if "c" in kinds else "real numbers"
    try:
        array = np.asarray(value.filled(np.nan) if np.ma.is_masked(value) else value)  # type: ignore[attr-defined]
        if array.dtype == object and not any(entry is None for entry in array.flat):
            array = array.astype(complex)
            array = array if array.imag.any() else array.real
    except (TypeError, ValueError, OverflowError):
        raise InvalidProblemError(f"{name} must be {wanted}, not {describe(value)}") from None
    if array.dtype.kind not in kinds:
        raise InvalidProblemError(f"{name} must be {wanted}, not {describe(value)}")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def reals(name: str, value: object) -> Array:
    return numeric(name, value, "biuf")


def scalar(name: str, value: object, kinds: str = "biufc") -> Any:
    """A finite float, or a finite complex number if `kinds` allows one."""
    array = numeric(name, value, kinds)
    if array.ndim != 0 or not np.isfinite(array):
        raise InvalidProblemError(f"{name} must be a finite number, not {describe(value)}")
    return array.item()


def real(name: str, value: object) -> float:
    return float(scalar(name, value, "iuf"))


def tolerance(value: object) -> float:
    tol = real("tol", value)
    if not 0 < tol < 1:
        raise InvalidProblemError(f"tol must be between 0 and 1, not {tol}")
    return tol


def pair(name: str, value: object) -> tuple[float, float]:
    array = reals(name, value)
    if array.shape != (2,):
        raise InvalidProblemError(f"{name} must be a pair of numbers, not {describe(value)}")
    return float(array[0]), float(array[1])


def items(name: str, value: object, count: int | None = None) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        raise InvalidProblemError(f"{name} must be a sequence, not {describe(value)}")
    result = list(value)
    if count is not None and len(result) != count:
        raise InvalidProblemError(f"{name} must have {count} entries, not {len(result)}")
    return result


def choice(name: str, value: object, choices: Sequence[str | None]) -> int:
    """The place of `value` among `choices`."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InvalidProblemError(f"{name} must be one of {listed}, not {describe(value)}")
    return choices.index(value)


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise InvalidProblemError(f"{name} must be a {kind.__name__}, not {describe(value)}")
    return value


def points(x: object, y: object) -> tuple[Array, Array]:
    xs, ys = reals("x", x), reals("y", y)
    try:
        xs, ys = np.broadcast_arrays(xs, ys)
    except ValueError:
        message = f"x of shape {xs.shape} and y of shape {ys.shape} do not broadcast"
        raise InvalidProblemError(message) from None
    return xs, ys


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


class Immutable:
    """Attributes are set once, with `_set`."""

    def _set(self, **attributes: object) -> None:
        vars(self).update(attributes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable: cannot set {name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable: cannot delete {name}")
