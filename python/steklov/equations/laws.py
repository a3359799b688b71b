"""Functions of the solution: fluxes, reactions and nonlinear boundary values, with derivatives.

A solution at some points is a `state`, of shape `[component, 1 + dimension, point]`: the value, and
then the derivative along each axis. On the boundary it has only the value.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..base.dual import Dual, Trace, slope_of, value_of
from ..base.each_point import at_each_point
from ..base.functions import NORMALS, Vectorized, _signature, filled_by_name
from ..errors import InvalidProblemError
from . import data, entries
from .data import Points

# Central differences take this step, relative to the argument or to a share of its largest value.
_STEP, _LEAST_SHARE = 6e-6, 1e-3
_TRIAL_POINTS = 24


def takes_solution(given: object) -> bool:
    """Whether a datum, or any of its parts, names `u` or `du`."""
    if isinstance(given, Mapping | list | tuple):
        return any(map(takes_solution, given.values() if isinstance(given, Mapping) else given))
    signature = (
        _signature(given) if callable(given) and not isinstance(given, data.Several) else None
    )
    return signature is not None and not {"u", "du"}.isdisjoint(list(signature.parameters)[1:])


class Form(NamedTuple):
    """What a law takes."""

    dimension: int
    components: int | None
    on_boundary: bool = False

    @property
    def state_shape(self) -> tuple[int, int]:
        return self.components or 1, 1 if self.on_boundary else 1 + self.dimension

    def arguments(self, state: Any) -> dict[str, Any]:
        """`u` and `du`, as users get them."""
        own = state[0] if self.components is None else state
        first = (slice(None),) * (self.components is not None)
        return {"u": own[(*first, 0)], "du": own[(*first, slice(1, None))]}


class Structure(NamedTuple):
    """Of a law that is linear."""

    pattern: Array
    """`[result, argument]`: whether the one can depend on the other."""
    varies: bool
    """Whether it can depend on the place."""


class Law:
    """Its results have a `shape` at each point, and are flattened to rows."""

    def values(self, points: Points, state: Array) -> Array:
        """`[result, point]`."""
        raise NotImplementedError

    def derivatives(self, points: Points, state: Array) -> Array:
        """`[result, argument, point]`, where the arguments are the rows of the state."""
        raise NotImplementedError

    def structure(self) -> Structure | None:
        """None unless it is sure to be linear, but for a part that is the same for any state."""
        raise NotImplementedError


class _Constant(Law):
    def __init__(self, value: complex, results: int, arguments: int) -> None:
        self._value, self._shape = value, (results, arguments)

    def values(self, points: Points, state: Array) -> Array:
        return np.full((self._shape[0], state.shape[-1]), self._value)

    def derivatives(self, points: Points, state: Array) -> Array:
        return np.zeros((*self._shape, state.shape[-1]))

    def structure(self) -> Structure:
        return Structure(np.zeros(self._shape, bool), False)


def _structure_of(
    parts: list[Law], join: Callable[[list[Array]], Array], varies: bool
) -> Structure | None:
    found = [own for part in parts if (own := part.structure()) is not None]
    if len(found) < len(parts):
        return None
    return Structure(
        join([own.pattern for own in found]), varies or any(own.varies for own in found)
    )


class _Stacked(Law):
    def __init__(self, parts: list[Law]) -> None:
        self._parts = parts

    def values(self, points: Points, state: Array) -> Array:
        return np.concatenate([part.values(points, state) for part in self._parts])

    def derivatives(self, points: Points, state: Array) -> Array:
        return np.concatenate([part.derivatives(points, state) for part in self._parts])

    def structure(self) -> Structure | None:
        return _structure_of(self._parts, np.concatenate, False)


class _ByRegion(Law):
    def __init__(self, name: str, parts: dict[str, Law]) -> None:
        self._name, self._parts = name, parts

    def _joined(
        self, ask: Callable[[Law], Callable[[Points, Array], Array]], points: Points, state: Array
    ) -> Array:
        assert points.regions is not None
        names, tags = points.regions
        places, found = [], []
        for tag in np.unique(tags).tolist():
            if names[tag] not in self._parts:
                raise InvalidProblemError(
                    f"{self._name} has no entry for the region {names[tag]!r}"
                )
            places.append(own := np.flatnonzero(tags == tag))
            found.append(ask(self._parts[names[tag]])(points.taken(own), state[..., own]))
        return np.concatenate(found, axis=-1)[..., np.concatenate(places).argsort()]

    def values(self, points: Points, state: Array) -> Array:
        return self._joined(lambda part: part.values, points, state)

    def derivatives(self, points: Points, state: Array) -> Array:
        return self._joined(lambda part: part.derivatives, points, state)

    def structure(self) -> Structure | None:
        return _structure_of([*self._parts.values()], lambda each: np.any(each, axis=0), True)


def _agree(first: Array, second: Array) -> bool:
    """But for the rounding of another order of operations."""
    sizes = np.abs(second).max(axis=-1, keepdims=True, initial=0, where=np.isfinite(second))
    return bool(np.isclose(first, second, 0, 1e-9 * sizes, equal_nan=True).all())


class _Function(Law):
    """A user's own. It is differentiated with duals, or by differences if it cannot take those."""

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        form: Form,
        shape: tuple[int, ...],
        sample: Points,
    ) -> None:
        """`sample` has points at which it is defined."""
        self._name, self._function, self._form, self._shape = name, function, form, shape
        offered = ("u", *NORMALS[: form.dimension]) if form.on_boundary else ("u", "du")
        self._asked = filled_by_name(name, function, form.dimension, offered)
        self._results = int(np.prod(shape))
        slopes = np.arange(form.state_shape[1]) > 0
        self._used = np.flatnonzero(
            np.tile(np.where(slopes, "du" in self._asked, "u" in self._asked), form.state_shape[0])
        )
        self._sample = sample.taken(
            np.linspace(0, len(sample.at[0]) - 1, _TRIAL_POINTS).astype(int)
        )
        # A state of zeros would not show that the function mixes its points.
        self._trial = np.random.default_rng(0).uniform(0.5, 1, (*form.state_shape, _TRIAL_POINTS))
        expected = self._choose_how_to_call(function)
        traced = (
            None
            if self._vectorized.is_pointwise
            else self._traced(self._sample, self._trial, 0, 1.0)
        )
        self._takes_duals = traced is not None and _agree(traced[0], expected)

    def _trial_values(self, function: Callable[..., Any], pointwise: bool) -> Array:
        """From now on it is called in this way."""
        self._function = function
        self._vectorized = Vectorized(self._name, self._call_with_rows, self._results, pointwise)
        return self.values(self._sample, self._trial)

    def _attempt(self, function: Callable[..., Any], pointwise: bool) -> Array | None:
        try:
            return self._trial_values(function, pointwise)
        except Exception:  # whatever it makes of arguments that it was not written for
            return None

    def _choose_how_to_call(self, function: Callable[..., Any]) -> Array:
        """It may be written for arrays of points or for one point. Returns the trial's values."""
        of_each = self._attempt(function, pointwise=True)
        if of_each is None:
            return self._trial_values(function, pointwise=False)
        for candidate in (function, at_each_point(function)):
            values = self._attempt(candidate, pointwise=False)
            if values is None or self._vectorized.is_pointwise:
                continue
            if _agree(values, of_each):
                return values
            if candidate is function:
                raise InvalidProblemError(
                    f"{self._name} gives one thing at a single point and another on arrays, whose "
                    "last axis is that of the points, as K @ du does in a system. Say which axes "
                    'are meant, as in np.einsum("ij,j...->i...", K, du)'
                )
        return self._trial_values(function, pointwise=True)

    def _call(self, points: Points, state: Any) -> Any:
        named = self._form.arguments(state) | dict(zip(NORMALS, points.normal, strict=False))
        with np.errstate(all="ignore"):  # Newton's method may try a state that is out of range
            return self._function(*points.at, **{key: named[key] for key in self._asked})

    def _rows(self, result: Any, points: tuple[int, ...]) -> Array:
        array = checks.numeric(f"the values of {self._name}", result)
        if array.ndim == 0 and (self._results == 1 or array == 0):
            return np.broadcast_to(array, (self._results, *points))
        is_constant = bool(points) and array.shape == self._shape
        leading = array.shape if is_constant or not points else array.shape[:-1]
        if [n for n in leading if n != 1] != [n for n in self._shape if n != 1] or (
            points and not is_constant and array.shape[-1] not in (1, *points)
        ):
            raise InvalidProblemError(
                f"{self._name} must have the shape {self._shape} at each point, "
                f"but returned {array.shape} for points of shape {points}"
            )
        return np.broadcast_to(
            array.reshape(self._results, *[-1] * len(points)), (self._results, *points)
        )

    def _call_with_rows(self, *at: Any, **rows: Any) -> Any:
        """The normal and the state come row by row, as `Vectorized` needs them."""
        normal = [rows.pop(key) for key in NORMALS if key in rows]
        state = np.array([*rows.values()]).reshape(*self._form.state_shape, *np.shape(at[0]))
        if np.ndim(at[0]) == 0:  # Python's numbers differ from NumPy's, as in `~(x < 0)`
            at, normal = tuple(map(np.float64, at)), [*map(np.float64, normal)]
        try:
            result = value_of(self._call(Points(at, normal), state))
        except (ArithmeticError, ValueError) as error:
            if np.ndim(at[0]) > 0 or not (
                isinstance(error, ArithmeticError) or "math domain" in str(error)
            ):
                raise
            result = np.full(self._shape, np.nan)  # what NumPy gives where `math` raises
        found = self._rows(result, np.shape(at[0]))
        return found[0] if self._results == 1 else found

    def values(self, points: Points, state: Array) -> Array:
        rows = dict(zip(NORMALS, points.normal, strict=False))
        rows |= {f"row{k}": row for k, row in enumerate(state.reshape(-1, state.shape[-1]))}
        found = self._vectorized(*(x.copy() for x in points.at), **rows)
        return np.broadcast_to(found, (self._results, state.shape[-1]))

    def _traced(
        self, points: Points, state: Array, argument: int, seed: float
    ) -> tuple[Array, Array, Trace] | None:
        """The values, and `seed` times the derivatives by one argument; None if duals fail."""
        slope, trace = np.zeros(state.shape), Trace()
        slope.reshape(-1, state.shape[-1])[argument] = seed
        try:
            result = self._call(
                points._replace(at=[x.copy() for x in points.at]), Dual(state.copy(), slope, trace)
            )
            return (
                self._rows(value_of(result), state.shape[-1:]),
                self._rows(slope_of(result), state.shape[-1:]),
                trace,
            )
        except (TypeError, ValueError, AttributeError, IndexError):
            return None

    def _difference(self, points: Points, state: Array, argument: int) -> Array:
        component, entry = divmod(argument, state.shape[1])
        sizes = np.abs(state[component, 1:] if entry else state[component, :1]).max(axis=0)
        moved = np.zeros(state.shape)
        moved[component, entry] = step = _STEP * np.maximum(
            sizes, _LEAST_SHARE * sizes.max() or _LEAST_SHARE
        )
        with np.errstate(all="ignore"):
            slope: Array = (
                self.values(points, state + moved) - self.values(points, state - moved)
            ) / (2 * step)
        return slope

    def derivatives(self, points: Points, state: Array) -> Array:
        found = np.zeros((self._results, state[..., 0].size, state.shape[-1]))
        for argument in self._used.tolist():
            traced = self._traced(points, state, argument, 1.0) if self._takes_duals else None
            # The core refuses complex values by name.
            found[:, argument] = (
                traced[1] if traced else self._difference(points, state, argument)
            ).real
        return found

    def _varies(self) -> bool:
        """Whether it does anything at all with the coordinates."""
        useless: Any = [object()] * self._form.dimension
        try:
            self._rows(value_of(self._call(Points(useless), self._trial)), (_TRIAL_POINTS,))
        except Exception:  # whatever it makes of coordinates that are no numbers
            return True
        return False

    def structure(self) -> Structure | None:
        if self._vectorized.is_pointwise:  # its branches on the place cannot all be followed
            return None
        pattern = np.zeros((self._results, self._trial[..., 0].size), bool)
        # At a single point, an array of duals broadcasts against the coordinates.
        points, state = (
            (self._sample, self._trial)
            if self._takes_duals
            else (self._sample.taken([0]), self._trial[..., :1])
        )
        for argument in self._used.tolist():
            traced = self._traced(points, state, argument, np.nan)
            if traced is None or not traced[2].is_linear:
                return None
            is_sure = self._takes_duals and not traced[2].has_masks
            pattern[:, argument] = np.isnan(traced[1]).any(axis=1) if is_sure else True
        return Structure(pattern, self._varies())


def law_of(name: str, given: Any, form: Form, shape: tuple[int, ...], sample: Points) -> Law:
    """From a function, a number, a dictionary by regions, or a tuple along the first axis."""
    if isinstance(given, Mapping):
        regions = sample.regions
        data.ByRegion(name, dict.fromkeys(given, 0)).check_regions(regions.names if regions else ())
        assert regions is not None
        inside = {key: regions.tags == regions.names.index(key) for key in given}
        return _ByRegion(
            name,
            {
                key: law_of(
                    f"{name}[{key!r}]",
                    part,
                    form,
                    shape,
                    sample.taken(inside[key]) if inside[key].any() else sample,
                )
                for key, part in given.items()
            },
        )
    if entries.is_listed(given) and shape:
        parts = checks.items(name, given, shape[0])
        return _Stacked(
            [law_of(f"{name}[{k}]", part, form, shape[1:], sample) for k, part in enumerate(parts)]
        )
    if callable(given):
        return _Function(name, given, form, shape, sample)
    return _Constant(
        checks.scalar(name, given), int(np.prod(shape)), int(np.prod(form.state_shape))
    )
