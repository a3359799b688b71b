"""Runs a formula that was written for one point on many at once.

The formula gets arrays of objects, shaped as at one point. Each object acts like a number and holds
one for every point, so NumPy itself does the likes of `du.T`, `du @ du` and `np.trace(du)`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


def _boxed(thing: Any) -> Any:
    """As an array that NumPy does not look into."""
    if isinstance(thing, list | tuple):
        return [*map(_boxed, thing)]
    if not isinstance(thing, _Number):
        return thing
    box = np.empty((), object)
    box[()] = thing
    return box


def _opened(thing: Any) -> Any:
    if isinstance(thing, np.ndarray):
        thing = thing.tolist()
    if isinstance(thing, list | tuple):
        return [*map(_opened, thing)]
    return thing.held if isinstance(thing, _Number) else thing


def _elementwise(function: Callable[..., Any], operands: Any) -> Any:
    def of_numbers(*numbers: Any) -> _Number:
        return _Number(function(*map(_opened, numbers)))

    return np.frompyfunc(of_numbers, len(operands), 1)(*map(_boxed, operands))


class _Number(NDArrayOperatorsMixin):
    __slots__ = ("held",)

    def __init__(self, held: Any) -> None:
        self.held = held

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        out = options.pop("out", None)
        if method != "__call__" or options or ufunc.signature:
            return NotImplemented
        result = _elementwise(ufunc, operands)
        if out and isinstance(out[0], np.ndarray):  # `+=` changes an array, but not a number
            out[0][...] = result
            return out[0]
        return result

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        if function.__name__ in ("where", "clip") and not options:
            return _elementwise(function, given)
        return function(*map(_boxed, given), **options)

    def __bool__(self) -> bool:
        raise TypeError("the points may not all take the same branch")

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, `np.sqrt` calls the method `sqrt` of each."""
        if not isinstance(ufunc := getattr(np, name, None), np.ufunc):
            raise AttributeError(name)
        return lambda *others: ufunc(self, *others)


def _as_at_one_point(argument: Any) -> Any:
    if np.ndim(argument) <= 1:
        return _Number(argument)
    numbers = np.empty(argument.shape[:-1], object)
    for index in np.ndindex(numbers.shape):
        numbers[index] = _Number(argument[index])
    return numbers


def at_each_point(formula: Callable[..., Any]) -> Callable[..., Any]:
    """For arguments whose last axis is that of the points. The result is in nested lists."""

    def on_arrays(*given: Any, **named: Any) -> Any:
        named = {key: _as_at_one_point(argument) for key, argument in named.items()}
        return _opened(formula(*map(_as_at_one_point, given), **named))

    return on_arrays
