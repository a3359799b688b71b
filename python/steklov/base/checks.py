"""Turns arguments into what the core takes, or into an error that names them."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InvalidProblemError

Array = NDArray[Any]
Pair = Sequence[float]
T = TypeVar("T")

AXES = ("x", "y", "z")


def describe(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"a {type(value).__name__}"


def integer(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise InvalidProblemError(f"{name} must be an integer, not {describe(value)}")
    if abs(float(value)) >= 2**31:
        raise InvalidProblemError(f"{name} = {value} is out of range")
    return int(float(value))


def integers(name: str, value: object, count: int) -> list[int]:
    array = reals(name, value)
    if array.shape != (count,) or not (np.abs(array) < 2**31).all() or (array % 1).any():
        raise InvalidProblemError(
            f"{name} must have an integer for each of the {count} leaves, not {describe(value)}"
        )
    return array.astype(int).tolist()  # type: ignore[no-any-return]


def numeric(name: str, value: object, kinds: str = "biufc") -> Array:
    """`value` as an array of float64, or of complex128 if it is complex."""
    if type(value) is np.ndarray and value.dtype == np.float64:  # as most functions return
        return value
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


def vector(name: str, value: object, length: int) -> tuple[float, ...]:
    array = reals(name, value)
    if array.shape != (length,):
        wanted = ("one number", "a pair of numbers", "three numbers")[length - 1]
        raise InvalidProblemError(f"{name} must be {wanted}, not {describe(value)}")
    return tuple(array.tolist())


def pair(name: str, value: object) -> tuple[float, float]:
    first, second = vector(name, value, 2)
    return first, second


def axes(name: str, letters: object, dimension: int) -> int:
    """Letters such as `"xz"` as a set of bits, with the lowest for x."""
    known = AXES[:dimension]
    chosen = set(letters) if isinstance(letters, str) else set()
    if not chosen or not chosen <= set(known) or len(chosen) < len(str(letters)):
        raise InvalidProblemError(
            f"{name} must be one or more of the letters {''.join(known)!r}, not {describe(letters)}"
        )
    return sum(1 << known.index(letter) for letter in chosen)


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


def points(dimension: int, *coordinates: object, of: str) -> tuple[Array, ...]:
    """The coordinates that are not None, broadcast together."""
    given = {axis: x for axis, x in zip(AXES, coordinates, strict=False) if x is not None}
    if tuple(given) != AXES[:dimension]:
        raise InvalidProblemError(
            f"{of} in {dimension}D takes ({', '.join(AXES[:dimension])}), not ({', '.join(given)})"
        )
    arrays = {axis: reals(axis, x) for axis, x in given.items()}
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{axis} of shape {x.shape}" for axis, x in arrays.items())
        raise InvalidProblemError(f"{shapes} do not broadcast") from None


def place(at: Sequence[Array], index: Any) -> str:
    """One of some points, for a message."""
    numbers = ", ".join(f"{np.ravel(x)[index]:g}" for x in at)
    return f"x = {numbers}" if len(at) == 1 else f"({numbers})"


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
