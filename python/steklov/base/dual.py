"""Forward differentiation of functions that are written with NumPy.

A `Dual` is an array with its derivative in one direction. The last axis is that of the points.
Whatever has no rule here raises, and the caller takes differences instead.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .checks import Array


@dataclass
class Trace:
    """What has been done to the duals of one call."""

    is_linear: bool = True
    """Whether they were only added, moved about, and scaled by what does not depend on them."""
    has_masks: bool = False
    """Whether some points were picked out."""


def _power_slope(base: Any, exponent: Any, _: Any) -> Any:
    return exponent * base ** np.where(exponent == 0, 1, exponent - 1.0)


# The derivative by each operand, given the operands and then the result.
_PARTIALS: dict[str, tuple[Callable[..., Any], ...]] = {
    "add": (lambda *_: 1.0, lambda *_: 1.0),
    "subtract": (lambda *_: 1.0, lambda *_: -1.0),
    "negative": (lambda *_: -1.0,),
    "positive": (lambda *_: 1.0,),
    "multiply": (lambda a, b, r: b, lambda a, b, r: a),
    "divide": (lambda a, b, r: 1 / b, lambda a, b, r: -r / b),
    "reciprocal": (lambda a, r: -r * r,),
    "power": (_power_slope, lambda a, b, r: r * np.log(a)),
    "square": (lambda a, r: 2 * a,),
    "sqrt": (lambda a, r: 0.5 / r,),
    "cbrt": (lambda a, r: 1 / (3 * r * r),),
    "exp": (lambda a, r: r,),
    "expm1": (lambda a, r: r + 1,),
    "log": (lambda a, r: 1 / a,),
    "log1p": (lambda a, r: 1 / (1 + a),),
    "log10": (lambda a, r: 1 / (a * np.log(10)),),
    "sin": (lambda a, r: np.cos(a),),
    "cos": (lambda a, r: -np.sin(a),),
    "tan": (lambda a, r: 1 + r * r,),
    "sinh": (lambda a, r: np.cosh(a),),
    "cosh": (lambda a, r: np.sinh(a),),
    "tanh": (lambda a, r: 1 - r * r,),
    "arctan": (lambda a, r: 1 / (1 + a * a),),
    "arcsinh": (lambda a, r: 1 / np.hypot(1, a),),
    "hypot": (lambda a, b, r: a / r, lambda a, b, r: b / r),
    # At a kink they take one side, so that a slope is never lost.
    "absolute": (lambda a, r: np.where(a < 0, -1.0, 1.0),),
    "fabs": (lambda a, r: np.where(a < 0, -1.0, 1.0),),
    "maximum": (lambda a, b, r: a >= b, lambda a, b, r: a < b),
    "minimum": (lambda a, b, r: a <= b, lambda a, b, r: a > b),
}
_SUMS = {"add", "subtract", "negative", "positive"}
_STEPS = {
    *("greater", "greater_equal", "less", "less_equal", "equal", "not_equal"),
    *("sign", "heaviside"),
}
# Each is linear in its first argument, which may be a sequence of arrays.
_REARRANGEMENTS = {
    *("sum", "mean", "trace", "transpose", "swapaxes", "moveaxis", "flip", "copy", "zeros_like"),
    *("stack", "concatenate", "vstack", "reshape", "squeeze", "expand_dims", "broadcast_to"),
}
_PRODUCTS = {"einsum", "tensordot", "dot", "cross"}
_OF_THE_SHAPE = {"shape", "ndim", "size", "ones_like", "full_like"}


def _is_numbers(thing: Any) -> bool:
    if isinstance(thing, list | tuple):
        return all(map(_is_numbers, thing))
    return np.ndim(thing) == 0


def _nested(thing: Any, pick: Callable[[Any], Any]) -> Any:
    """`pick` of a dual or an array; or of each in nested sequences, as one array."""
    if isinstance(thing, np.ndarray) and thing.dtype == object:
        thing = thing.tolist()
    if not isinstance(thing, list | tuple):
        return pick(thing)
    parts = [_nested(part, pick) for part in thing]
    if not _is_numbers(thing):  # then a row of plain numbers lacks the axis of the points
        parts = [
            np.expand_dims(own, -1) if _is_numbers(part) else own
            for own, part in zip(parts, thing, strict=True)
        ]
    return np.array(np.broadcast_arrays(*parts))


def value_of(thing: Any) -> Any:
    return _nested(thing, lambda part: part.value if isinstance(part, Dual) else part)


def slope_of(thing: Any) -> Any:
    return _nested(
        thing, lambda part: part.slope if isinstance(part, Dual) else np.zeros(np.shape(part))
    )


def _varies(thing: Any) -> bool:
    if isinstance(thing, np.ndarray):
        return bool(thing.dtype == object)
    return isinstance(thing, Dual) or (isinstance(thing, list | tuple) and any(map(_varies, thing)))


class Dual(NDArrayOperatorsMixin):
    __slots__ = ("slope", "trace_", "value")

    def __init__(self, value: Any, slope: Any, trace: Trace) -> None:
        self.value, self.trace_ = np.asarray(value), trace
        self.slope: Array = np.asarray(slope)
        if self.slope.shape != self.value.shape:
            self.slope = np.broadcast_to(slope, self.value.shape).copy()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        name, out = ufunc.__name__, options.pop("out", None)
        if method != "__call__" or options or (out and not isinstance(out[0], Dual)):
            return NotImplemented
        if name == "matmul" and not out:
            return self._product(ufunc, operands, {})
        values, varying = [*map(value_of, operands)], [*map(_varies, operands)]
        result = ufunc(*values)
        is_scaling = (name == "multiply" and not all(varying)) or (
            name == "divide" and not varying[1]
        )
        self.trace_.is_linear &= name in _SUMS or is_scaling
        if name in _STEPS:
            return result
        if name not in _PARTIALS:
            return NotImplemented
        slope: Any = 0.0
        for partial, operand, counts in zip(_PARTIALS[name], operands, varying, strict=True):
            if counts:
                own, factor = slope_of(operand), partial(*values, result)
                # What does not change has no slope, even with an infinite factor, as in `sqrt(0)`.
                slope = slope + (
                    factor * own
                    if name in _SUMS or is_scaling
                    else np.where(own == 0, 0, factor * own)
                )
        dual = Dual(result, slope, self.trace_)
        if out:
            out[0][...] = dual
        return out[0] if out else dual

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        name, first, rest = function.__name__, given[0], given[1:]
        if name == "empty_like":
            return np.zeros_like(first, *rest, **options)
        if name in _OF_THE_SHAPE:
            return function(value_of(first), *rest, **options)
        if name in _REARRANGEMENTS:
            is_list = isinstance(first, list | tuple)
            value, slope = (
                function([*map(pick, first)] if is_list else pick(first), *rest, **options)
                for pick in (value_of, slope_of)
            )
            return Dual(value, slope, self.trace_)
        if name in _PRODUCTS:
            return self._product(function, given, options)
        if name == "where":
            condition = value_of(first)
            self.trace_.is_linear &= not _varies(first)
            slopes = [*map(slope_of, rest)]
            # NaN marks what depends on an argument, and does so whichever is chosen.
            slope = np.where(condition, *slopes) + (0 * sum(slopes) if self.trace_.is_linear else 0)
            return Dual(np.where(condition, *map(value_of, rest)), slope, self.trace_)
        if name == "clip" and len(rest) == 2:
            return np.minimum(np.maximum(first, rest[0]), rest[1])
        if name == "norm" and not rest and options.keys() == {"axis"}:
            return np.sqrt(np.sum(self * self, **options))
        return NotImplemented

    def _product(self, function: Any, given: Any, options: Any) -> "Dual":
        places = [k for k, factor in enumerate(given) if _varies(factor)]
        values = [value_of(factor) if k in places else factor for k, factor in enumerate(given)]
        self.trace_.is_linear &= len(places) == 1
        slope = sum(
            function(*values[:k], slope_of(given[k]), *values[k + 1 :], **options) for k in places
        )
        return Dual(function(*values, **options), slope, self.trace_)

    def _note(self, index: Any) -> None:
        parts = index if isinstance(index, tuple) else (index,)
        self.trace_.has_masks |= any(isinstance(part, np.ndarray) for part in parts)

    def __getitem__(self, index: Any) -> "Dual":
        self._note(index)
        return Dual(self.value[index], self.slope[index], self.trace_)

    def __setitem__(self, index: Any, given: Any) -> None:
        self._note(index)
        self.value[index], self.slope[index] = value_of(given), slope_of(given)

    def __len__(self) -> int:
        if self.value.ndim < 2:  # so `np.array([a, b])` keeps each whole, and not point by point
            raise TypeError("the points of a dual array are not counted")
        return len(self.value)

    def __iter__(self) -> Iterator["Dual"]:
        return (self[k] for k in range(len(self)))

    def __bool__(self) -> bool:
        raise TypeError("a dual array is neither true nor false")

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "size", "dtype"):
            return getattr(self.value, name)
        if name == "T":
            return np.transpose(self)
        if name not in _REARRANGEMENTS or not hasattr(np.ndarray, name):
            raise AttributeError(name)

        def method(*given: Any, **options: Any) -> Dual:
            parts = (getattr(part, name)(*given, **options) for part in (self.value, self.slope))
            return Dual(next(parts), next(parts), self.trace_)

        return method
