"""A system's data: an entry for each component, a function that returns them, or one number."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from ..base.functions import _signature
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from . import data
from .data import Datum

Data: TypeAlias = Datum | Sequence[Datum]
_MOST_IN_AN_ARRAY = 16  # a longer one is far more likely meant as samples


def is_listed(given: object) -> bool:
    if isinstance(given, np.ndarray):
        return given.ndim == 1 and len(given) <= _MOST_IN_AN_ARRAY
    return isinstance(given, list | tuple)


def is_formula(given: object) -> bool:
    """Whether it is a plain function, which may return several entries."""
    return inspect.isroutine(given) or isinstance(given, partial)


def validated(name: str, given: Any) -> Any:
    """A datum, or a tuple of them. So is a dictionary of tuples."""
    if isinstance(given, Mapping) and (
        lengths := [len(part) for part in given.values() if is_listed(part)]
    ):
        by_region = {
            key: split(f"{name}[{key!r}]", validated(name, part), lengths[0])
            for key, part in given.items()
        }
        given = [{key: parts[k] for key, parts in by_region.items()} for k in range(lengths[0])]
    if is_listed(given):
        return tuple(data.validated(f"{name}[{k}]", entry) for k, entry in enumerate(given))
    return data.validated(name, given)


class Entry:
    """One of the entries that a function returns. It takes what that takes."""

    def __init__(
        self, name: str, function: Callable[..., Any], index: int, count: int, may_be_shared: bool
    ) -> None:
        self._name, self._function, self._index, self._count = name, function, index, count
        self._may_be_shared = may_be_shared
        self.__name__ = f"{data.show(function)}[{index}]"

    @property
    def __signature__(self) -> inspect.Signature | None:
        return _signature(self._function)

    def __call__(self, *at: Any, **named: Any) -> Any:
        result = self._function(*at, **named)
        is_listed = isinstance(result, list | tuple)
        if not is_listed and np.ndim(result) == 0:
            return result
        is_of_points = (
            not is_listed
            and np.ndim(result) == 1
            and np.shape(result) == np.shape(at[0]) != (self._count,)
        )
        if is_of_points and self._may_be_shared:
            return result
        if is_of_points or len(result) != self._count:
            raise InvalidProblemError(
                f"{self._name} must return an entry for each of the {self._count} components, "
                f"but returned {1 if is_of_points else len(result)}"
            )
        return result[self._index]


def _row(batch: data.Batch, index: int) -> data.Batch:
    def values(points: data.Points) -> Any:
        rows = batch(*points)
        return rows[index] if rows.ndim == 2 else rows

    return data.Batch(values)


def split(name: str, given: Any, count: int, may_be_shared: bool = False) -> tuple[Any, ...]:
    """What `validated` gave, as a datum for each component.

    If it `may_be_shared`, a function may return one array for all of them.
    """
    if isinstance(given, data.Several | tuple):
        if len(given) != count:
            raise InvalidProblemError(
                f"{name} has {len(given)} entries, but u has {count} components"
            )
        return tuple(given)
    if may_be_shared and not is_formula(given):
        return (given,) * count
    if isinstance(given, data.ByRegion):
        by_region = {key: split(name, part, count) for key, part in given.parts.items()}
        return tuple(
            data.ByRegion(name, {key: parts[k] for key, parts in by_region.items()})
            for k in range(count)
        )
    if isinstance(given, data.Batch):
        return tuple(_row(given, k) for k in range(count))
    if not callable(given):
        return (given,) * count
    return tuple(Entry(name, given, k, count, may_be_shared or count == 1) for k in range(count))


def split_law(name: str, given: Any, count: int) -> tuple[Any, ...]:
    """The same for what may take the solution, and so has not been validated."""
    if not isinstance(given, Mapping):
        return split(name, tuple(given) if is_listed(given) else given, count)
    by_region = {key: split_law(name, part, count) for key, part in given.items()}
    return tuple({key: parts[k] for key, parts in by_region.items()} for k in range(count))


def suited(
    name: str, given: Any, components: int | None, domain: Domain, may_be_shared: bool = False
) -> Any:
    """A datum for a scalar problem, and a tuple for a system. It raises unless that can be."""
    checked = validated(name, given)
    if components is not None:
        checked = split(name, checked, components, may_be_shared)
    elif isinstance(checked, data.Several | tuple):
        raise InvalidProblemError(
            f"{name} must be a number or a function, not several, since it is for one component; "
            "for samples on a regular grid, use steklov.gridded"
        )
    data.check_for(name, checked, domain)
    return checked


def to_core(name: str, given: Any, domain: Domain) -> _core.Datum:
    if isinstance(given, tuple):
        return _core.Datum.per_component([data.to_core(name, entry, domain) for entry in given])
    return data.to_core(name, given, domain)
