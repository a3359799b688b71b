"""How a user's function is called: with which arguments, and on arrays or point by point."""

import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import InvalidProblemError
from . import checks
from .checks import AXES, Array

NORMALS = tuple(f"n{axis}" for axis in AXES)

# What Python and NumPy say when a function written for numbers is handed an array.
_NEEDS_SCALARS = re.compile(r"truth value of an array|arrays can be converted|numpy\.ndarray")


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    if isinstance(function, np.ufunc):  # it would take one coordinate too many for its output
        kind = inspect.Parameter.POSITIONAL_ONLY
        return inspect.Signature([inspect.Parameter(f"x{k}", kind) for k in range(function.nin)])
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def coordinate_parameters(function: Callable[..., Any], dimension: int) -> list[str]:
    """The names under which the function gets the coordinates, as far as it names them."""
    signature = _signature(function)
    return [] if signature is None else [p.name for p in _leading(signature, dimension)]


def _leading(signature: inspect.Signature, count: int) -> list[inspect.Parameter]:
    parameters = signature.parameters.values()
    return [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD][:count]


def _is_meant_otherwise(coordinates: list[inspect.Parameter]) -> bool:
    """Whether a function made for fewer dimensions would take a coordinate for something else."""
    return any(
        p.name in (*NORMALS, "t") or (p.default is not p.empty and p.name != axis)
        for axis, p in zip(AXES[2:], coordinates[2:], strict=False)
    )


def named_parameters(
    name: str, function: Callable[..., Any], dimensions: Sequence[int]
) -> dict[str, bool]:
    """Which of the normal's components and `t` the function takes, and whether each is required.

    The answer is for the first of `dimensions` whose coordinates it takes.
    """
    if (signature := _signature(function)) is None:
        return {}
    for dimension in dimensions:
        coordinates = _leading(signature, dimension)
        offered = (*NORMALS[:dimension], "t")
        named = {
            p.name: p.default is p.empty
            for p in list(signature.parameters.values())[len(coordinates) :]
            if p.name in offered
        }
        try:
            signature.bind(*[0] * dimension, **dict.fromkeys(named))
        except TypeError:
            continue
        if not _is_meant_otherwise(coordinates):
            return named
    if {"u", "du"} & set(signature.parameters):
        raise InvalidProblemError(
            f"{name} cannot take u or du: only the flux and the reaction of an Equation can, "
            "and the f of Flux can take u"
        )
    axes, normals = (", ".join(names[: dimensions[0]]) for names in (AXES, NORMALS))
    others = ", or likewise in the domain's dimension" if len(dimensions) > 1 else ""
    raise InvalidProblemError(
        f"{name} must be a function of ({axes}), and perhaps of {normals} or t{others}; "
        f"it takes {signature}"
    )


def filled_by_name(
    name: str, function: Callable[..., Any], dimension: int, offered: Sequence[str]
) -> list[str]:
    """Those of `offered` that a function of the solution takes after the coordinates."""
    if (signature := _signature(function)) is None:
        return []
    coordinates = coordinate_parameters(function, dimension)
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    parameters = signature.parameters
    asked = [key for key in offered if key in parameters and parameters[key].kind in by_name]
    try:
        signature.bind(*[0] * dimension, **dict.fromkeys(asked))
        if not {"u", "du", *NORMALS, "t"} & set(coordinates):
            return asked
    except TypeError:
        pass
    raise InvalidProblemError(
        f"{name} must be a function of ({', '.join(AXES[:dimension])}), and then perhaps of "
        f"{', '.join(offered[:-1])} or {offered[-1]}; it takes {signature}"
    )


class Vectorized:
    """Calls a user's function on arrays, or point by point if it was written for numbers."""

    def __init__(
        self, name: str, function: Callable[..., Any], parts: int = 1, pointwise: bool = False
    ) -> None:
        self._name, self._function, self._parts = name, function, parts
        self._pointwise = pointwise
        self._trusted = False

    @property
    def function(self) -> Callable[..., Any]:
        return self._function

    @property
    def is_pointwise(self) -> bool:
        return self._pointwise

    def __call__(self, *at: Array, **named: Any) -> Array:
        """An array that broadcasts to the points; with several parts, a first axis for those."""
        if not self._pointwise:
            try:
                result = self._whole(at, named)
                if self._trusted or self._is_elementwise(at, named, result):
                    return result
            except (TypeError, ValueError) as error:
                if isinstance(error, InvalidProblemError) or not _NEEDS_SCALARS.search(str(error)):
                    raise
            self._pointwise = True
        columns = [a.ravel().tolist() for a in np.broadcast_arrays(*at, *named.values())]
        values = [
            self._function(*point[: len(at)], **dict(zip(named, point[len(at) :], strict=True)))
            for point in zip(*columns, strict=True)
        ]
        array, shape = checks.numeric(f"the values of {self._name}", values), at[0].shape
        if array.size != at[0].size * self._parts:
            raise InvalidProblemError(f"{self._name} must return {self._parts} number(s) a point")
        return array.reshape(shape) if self._parts == 1 else array.T.reshape(-1, *shape)

    def _whole(self, at: Sequence[Array], named: dict[str, Any]) -> Array:
        if not self._trusted:  # the points are used again, and the function may write to them
            at = [coordinate.copy() for coordinate in at]
        result, shape = self._function(*at, **named), at[0].shape
        if self._parts == 1:
            return self._shaped(result, shape)
        parts = checks.items(f"the result of {self._name}", result, self._parts)
        return np.array([np.broadcast_to(self._shaped(part, shape), shape) for part in parts])

    def _shaped(self, result: object, shape: tuple[int, ...]) -> Array:
        array = checks.numeric(f"the values of {self._name}", result)
        if array.shape == shape or array.ndim == 0:
            return array
        try:
            return np.broadcast_to(array, shape)
        except ValueError:
            message = f"{self._name} returned shape {array.shape} for points of shape {shape}"
            raise InvalidProblemError(message) from None

    def _is_elementwise(self, at: Sequence[Array], named: dict[str, Any], result: Array) -> bool:
        """Catches the likes of `np.linalg.norm([x, y])`, which silently mix the points."""
        if at[0].ndim != 1 or at[0].size < 8:
            return True
        few = slice(at[0].size // 3, at[0].size // 3 + 3)
        points = [coordinate[few] for coordinate in at]
        chosen = {key: value[few] if np.ndim(value) else value for key, value in named.items()}
        alone = self._whole(points, chosen)
        together = result[..., few] if result.ndim else result
        with np.errstate(all="ignore"):
            differs = np.abs(alone - together) > 1e-4 * np.abs(result).max()
        # A function that is merely random differs from itself too.
        if differs.any() and np.array_equal(alone, self._whole(points, chosen)):
            return False
        self._trusted = True
        return True
