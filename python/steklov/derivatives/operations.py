"""The three operations that a framework records: a solve, its `jvp` and its `vjp`.

Each works on NumPy arrays that have `depth` leading axes of a batch. An operand that is the same
all along such an axis has the length 1 there.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from .sampled_map import Named, SampledMap, Solved
from .tickets import Tickets

Shape: TypeAlias = tuple[int, ...]
_Index: TypeAlias = tuple[int, ...]
_Operand = TypeVar("_Operand")

TICKET = np.int32


def _groups(indices: Iterable[_Index], key: Callable[[_Index], Hashable]) -> list[list[_Index]]:
    groups: dict[Hashable, list[_Index]] = {}
    for index in indices:
        groups.setdefault(key(index), []).append(index)
    return [*groups.values()]


def _own(index: _Index, array: Array) -> _Index:
    return tuple(min(k, length - 1) for k, length in zip(index, array.shape, strict=False))


def _entries(names: Sequence[str], arrays: Sequence[Array], index: _Index) -> Named:
    pairs = zip(names, arrays, strict=True)
    return {name: checks.numeric(name, array[_own(index, array)]) for name, array in pairs}


@dataclass(frozen=True)
class Call:
    """One use of a map. Its methods take the operands that their names list, in that order."""

    function: SampledMap
    tickets: Tickets
    names: tuple[str, ...]
    """Of the arguments."""
    dtype: np.dtype[Any]
    """Of the result, and of all tangents and gradients."""
    varied: tuple[str, ...] = ()
    """The arguments that it is differentiated by. If there are none, no factors are held."""
    depth: int = 0

    def batched(self) -> "Call":
        return replace(self, depth=self.depth + 1)

    def batch_shape(self, operands: Iterable[Any]) -> Shape:
        return np.broadcast_shapes(*(tuple(operand.shape[: self.depth]) for operand in operands))

    def of_varied(self, for_each_argument: Sequence[_Operand]) -> list[_Operand]:
        return [for_each_argument[self.names.index(name)] for name in self.varied]

    def refuse_second_derivatives(self, by: Iterable[str]) -> None:
        """Unless they are zero, as they are by the source alone."""
        if (names := {*by}) and (nonlinear := sorted({*names, *self.varied} - {"source"})):
            raise InvalidProblemError(
                f"second derivatives by {' and '.join(nonlinear)} are not supported: "
                "for a Gauss-Newton step, apply jvp and then vjp"
            )

    def _solved(
        self, arguments: Sequence[Array], indices: Iterable[_Index]
    ) -> Iterator[tuple[_Index, Solved]]:
        """Those with the same coefficients share their factors."""
        factored = [
            own for name, own in zip(self.names, arguments, strict=True) if name != "source"
        ]
        for group in _groups(indices, lambda index: tuple(_own(index, own) for own in factored)):
            cases = [_entries(self.names, arguments, index) for index in group]
            yield from zip(group, self.function.solve(cases), strict=True)

    def _store(self, values: Array, results: Array, index: _Index) -> None:
        if np.iscomplexobj(values) and not np.iscomplexobj(results):
            raise InvalidProblemError(
                "a function of the problem gave complex values, but real ones when the map was made"
            )
        results[index] = values

    def solve(self, *arguments: Array) -> list[Array]:
        """The results, and a ticket for each."""
        batch = self.batch_shape(arguments)
        results, held = np.empty(batch + self.function.shape, self.dtype), {}
        for index, solved in self._solved(arguments, np.ndindex(batch)):
            self._store(self.function.result(solved), results, index)
            if self.varied:
                held[index] = solved
            del solved  # before the next factors take their memory
        tickets = np.full(batch, -1, TICKET)
        for index, ticket in zip(
            held, self.tickets.issue([*held.values()]) if held else (), strict=True
        ):
            tickets[index] = ticket
        return [results, tickets]

    def keep_with(self, owner: object, tickets: Array) -> None:
        if self.varied:
            self.tickets.keep_with(owner, tickets.ravel().tolist())

    def _by_solver(
        self, batch: Shape, tickets: Array, arguments: Sequence[Array]
    ) -> Iterator[tuple[list[_Index], list[Solved]]]:
        numbers = {index: int(tickets[_own(index, tickets)]) for index in np.ndindex(batch)}
        places = {number: index for index, number in numbers.items()}

        def remake(missing: list[int]) -> list[Solved]:
            solved = dict(self._solved(arguments, map(places.__getitem__, missing)))
            return [solved[places[number]] for number in missing]

        held = self.tickets.redeem([*places], remake)
        for group in _groups(numbers, lambda index: id(held[numbers[index]].solver)):
            yield group, [held[numbers[index]] for index in group]

    def jvp(self, tickets: Array, *arguments_and_tangents: Array) -> list[Array]:
        """The change of the results, for a tangent of each argument that is varied."""
        count = len(self.names)
        arguments, tangents = arguments_and_tangents[:count], arguments_and_tangents[count:]
        batch = self.batch_shape([tickets, *arguments_and_tangents])
        results = np.empty(batch + self.function.shape, self.dtype)
        for group, solved in self._by_solver(batch, tickets, arguments):
            changes = [_entries(self.varied, tangents, index) for index in group]
            for index, found in zip(group, self.function.jvp(solved, changes), strict=True):
                self._store(found, results, index)
        return [results]

    def gradient_shapes(self, operands: Sequence[Any]) -> list[Shape]:
        """From the operands of `vjp`."""
        batch = self.batch_shape(operands)
        return [batch + tuple(own.shape[self.depth :]) for own in self.of_varied(operands[1:])]

    def vjp(self, tickets: Array, *arguments_and_weights: Array) -> list[Array]:
        """For each entry of the batch, the gradient by each argument that is varied."""
        *arguments, weights = arguments_and_weights
        operands = [tickets, *arguments_and_weights]
        results = [np.empty(shape, self.dtype) for shape in self.gradient_shapes(operands)]
        for group, solved in self._by_solver(self.batch_shape(operands), tickets, arguments):
            own = [
                checks.numeric("the cotangent", weights[_own(index, weights)]) for index in group
            ]
            for index, found in zip(
                group, self.function.vjp(solved, own, self.varied), strict=True
            ):
                for name, result in zip(self.varied, results, strict=True):
                    is_number = result.ndim == self.depth
                    self._store(found[name].sum() if is_number else found[name], result, index)
        return results
