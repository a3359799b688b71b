"""A function from samples of data to what is read of the solutions, and its derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _core
from ..base.checks import Array
from ..equations.problem import Problem
from ..errors import InvalidProblemError
from ..geometry.tree import Tree
from ..solving import samples
from ..solving.options import Options
from ..solving.solution import Solution
from .readings import Reading

Named: TypeAlias = Mapping[str, Array]
Load: TypeAlias = tuple[_core.Datum | None, list[_core.Condition] | None]


class Solved(NamedTuple):
    """The map at one set of arguments: the factors, and a solution for each load."""

    solver: _core.Solver
    solutions: list[_core.Solution]


class SampledMap(ABC):
    """Its arguments are numbers, or arrays shaped like `points[0]`. Nothing is conjugated.

    One set of them gives `loads` solutions, which share their factors. The methods that take a
    sequence do all of it in one pass over those.
    """

    points: tuple[Array, ...]
    areas: Array
    shape: tuple[int, ...]
    """Of a result."""
    loads: int
    reading: Reading

    def __init__(self, problem: Problem, tree: Tree, options: Options, orders: list[int]) -> None:
        self.tree, self.dimension, self.order = tree, tree.domain.dimension, options.order
        self._core_problem = problem._to_core()  # through it the collector sees what the core holds
        self._core = _core.SampledProblem(self._core_problem, tree._core, options.to_core(), orders)
        self.nodes = np.array(self._core.nodes())
        self.points = tuple(x.copy() for x in tree.grid(self.nodes))  # PyTorch wants them writable
        self.areas = self._core.areas().reshape(self.points[0].shape)

    @abstractmethod
    def check_names(self, names: Collection[str]) -> None: ...

    @abstractmethod
    def is_complex_without(self, names: Collection[str]) -> bool:
        """Whether the data that these do not replace make the result complex."""

    @abstractmethod
    def _coefficients(self, arguments: Named) -> Named: ...

    @abstractmethod
    def _loads(self, arguments: Named) -> list[Load]: ...

    @abstractmethod
    def _changes(self, tangents: Named) -> list[Named]:
        """Of the problem's data, for each load."""

    @abstractmethod
    def _changed_by(self, name: str) -> list[str]:
        """The data of the problem that an argument enters."""

    @abstractmethod
    def _gradient(self, name: str, sensitivities: list[Named]) -> Array:
        """The transpose of `_changes`."""

    def _shifted(self, read: Array) -> Array:
        """With any part of the result that no argument changes."""
        return read

    def check(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.check_names(shapes)
        for name, shape in shapes.items():
            samples.check_shape(name, shape, self.points[0].shape)

    @cached_property
    def _own_factors(self) -> _core.Solver:
        return self._core.factor([])

    def solve(self, cases: Sequence[Named]) -> list[Solved]:
        """The cases may differ only in their `source`."""
        given = samples.numbered(self._coefficients(cases[0]), self.dimension)
        solver = self._core.factor(given) if given else self._own_factors
        found = solver.solve_many([load for case in cases for load in self._loads(case)], False)
        return [Solved(solver, found[k : k + self.loads]) for k in range(0, len(found), self.loads)]

    def result(self, solved: Solved) -> Array:
        return self._shifted(self._read(solved.solutions))

    def solutions(self, solved: Solved) -> list[Solution]:
        shape = self.tree._grid_shape(self.order)
        return [
            Solution(self.tree, u.values().reshape(shape), orders=u.orders())
            for u in solved.solutions
        ]

    def _read(self, solutions: Sequence[_core.Solution]) -> Array:
        return self.reading.read(np.array([u.values() for u in solutions])).reshape(self.shape)

    def _solver_for(self, at: Sequence[Solved], names: Collection[str]) -> _core.Solver:
        if "c" in names and at[0].solver.is_floating():
            raise InvalidProblemError(
                "the solution has no derivative by c here: with c = 0 nothing fixes its level"
            )
        return at[0].solver

    def jvp(self, at: Sequence[Solved], tangents: Sequence[Named]) -> list[Array]:
        """The change of each result. All of `at` have the same solver."""
        changes = [
            samples.numbered(change, self.dimension)
            for own in tangents
            for change in self._changes(own)
        ]
        solutions = [u for solved in at for u in solved.solutions]
        found = self._solver_for(at, tangents[0]).jvp_many(solutions, changes)
        return [self._read(found[k : k + self.loads]) for k in range(0, len(found), self.loads)]

    def vjp(
        self, at: Sequence[Solved], weights: Sequence[Array], names: Sequence[str]
    ) -> list[Named]:
        """The derivatives of each `sum(weights * result)` by the samples of these arguments."""
        wanted = [datum for name in names for datum in self._changed_by(name)]
        on_values = self.reading.transposed(
            np.reshape(weights, (len(weights) * self.loads, self.reading.size))
        )
        found = self._solver_for(at, names).vjp_many(
            [u for solved in at for u in solved.solutions],
            [*on_values],
            [*map(samples.NAMES.index, wanted)],
        )
        shape = self.tree._grid_shape(len(self.nodes))
        by_load: list[Named] = [
            {datum: part.reshape(shape) for datum, part in zip(wanted, parts, strict=True)}
            for parts in found
        ]
        return [
            {name: self._gradient(name, by_load[k : k + self.loads]) for name in names}
            for k in range(0, len(found), self.loads)
        ]
