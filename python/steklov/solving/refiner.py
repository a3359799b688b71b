"""The steps of the adaptive loop, for those who write their own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..equations.entries import Data
from ..equations.problem import Problem
from ..errors import InvalidProblemError, SteklovError, warn_inaccurate
from ..geometry.tree import Tree
from .accuracy import Round
from .options import OF_SOLVE, STRATEGIES, collective
from .solution import Solution
from .solver import Solver


class Refiner:
    """The steps of the adaptive loop, for a loop of your own.

    `problem`, `tol`, `initial` and the options are those of `steklov.solve`, whose loop is::

        solver = refiner.start()
        u = refiner.solve(solver)
        while refiner.advance(solver, u):
            u = refiner.solve(solver)
        u = refiner.conclude(u)

    `advance` is `mark`, `split`, `resolve_data` and `Solver.update`, with grading, the choice of
    each leaf's order and the limits added. A refiner remembers its rounds: use one for each solve.
    """

    @OF_SOLVE.documented
    @collective
    def __init__(
        self, problem: Problem, tol: float = 1e-8, *, initial: Data = 0, **options: Any
    ) -> None:
        self._problem = checks.instance("problem", problem, Problem)
        self._tol, dimension = checks.tolerance(tol), problem.domain.dimension
        chosen = OF_SOLVE.read("Refiner", options, problem, self._tol)
        self._order, self._strategy, self._ranks = chosen.order, chosen.strategy, chosen.ranks
        self._axis_bits = 1 << np.arange(dimension)
        self._rounds = 0
        self._lock = threading.Lock()
        self._core_problem = problem._to_core(initial)
        self._core = _core.Refiner(
            self._core_problem,
            self._tol,
            chosen.to_core(),
            STRATEGIES.index(chosen.strategy),
            [(*point, 0.0, 0.0)[:3] for point in chosen.refine_near],
            chosen.max_leaves,
            chosen.min_order,
        )

    @contextmanager
    def _steps(self) -> Iterator[_core.Refiner]:
        if not self._lock.acquire(blocking=False):
            raise SteklovError("this Refiner is in use: it takes one step at a time")
        try:
            yield self._core
        finally:
            self._lock.release()

    @staticmethod
    def _tree(tree: Tree | None) -> _core.Tree | None:
        return None if tree is None else checks.instance("tree", tree, Tree)._core

    def resolve_data(self, tree: Tree | None = None) -> Tree:
        """Refine `tree`, or the coarsest tree, until it resolves the problem's data."""
        with self._steps() as steps:
            return Tree._wrap(self._problem.domain, steps.resolve_data(self._tree(tree)))

    def start(self, tree: Tree | None = None) -> Solver:
        """A solver on `resolve_data(tree)`, or on a coarser tree if memory is short."""
        solver = object.__new__(Solver)
        tol = self._tol if self._strategy == "auto" else None
        with self._steps() as steps:
            core = steps.start(self._tree(tree))
        solver._adopt(core, self._core_problem, self._problem, self._order, tol, self._ranks)
        return solver

    def solve(self, solver: Solver, on_step: Callable[[Round], object] | None = None) -> Solution:
        """Solve the problem on the solver's tree, and estimate the error.

        A nonlinear problem may move the solver to a finer tree. `on_step` gets each Newton step.
        """
        if checks.instance("solver", solver, Solver).problem is not self._problem:
            raise InvalidProblemError("solver was made for another problem than this refiner")

        def report(leaves: int, size: float, seconds: float, step: int) -> None:
            if on_step is not None:
                on_step(Round.of(self._rounds + 1, leaves, size, seconds, step))

        with self._steps() as steps:
            u = Solution._wrap(steps.solve(solver._core, report), solver)
            self._rounds += 1
        return u

    def mark(self, u: Solution) -> Array:
        """For each leaf of `u`, whether to halve it along each axis: `(leaves, dimension)`."""
        if checks.instance("u", u, Solution).solver is not None and self._needs_estimate(u):
            u = self.solve(u.solver)  # type: ignore[arg-type]
        with self._steps() as steps:
            marks: Array = np.array(steps.mark(u._core))[:, None] & self._axis_bits > 0
        return marks

    def _needs_estimate(self, u: Solution) -> bool:
        """Whether `u` came unchecked from a plain solver that is still on its tree."""
        return (
            self._strategy == "auto"
            and u.solver is not None
            and not u.history
            and u.solver.tol is None
            and u.solver.tree == u.tree
        )

    def split(self, tree: Tree, marks: ArrayLike) -> Tree:
        """`tree` with its leaves halved as `marks`, from `mark`, say.

        The paper's strategy then restores the 2:1 balance.
        """
        leaves = len(checks.instance("tree", tree, Tree))
        flags = checks.reals("marks", marks) != 0
        if flags.shape != (shape := (leaves, len(self._axis_bits))):
            raise InvalidProblemError(f"marks must have shape {shape}, not {flags.shape}")
        axes = (flags @ self._axis_bits).tolist()
        with self._steps() as steps:
            return Tree._wrap(tree.domain, steps.split(tree._core, axes))

    def compare(self, coarse: Solution, fine: Solution) -> float:
        """The relative change from the solution `coarse` to `fine`.

        It is the largest, or under the paper's strategy the mean over leaves.
        """
        with self._steps() as steps:
            return steps.compare(
                checks.instance("coarse", coarse, Solution)._core,
                checks.instance("fine", fine, Solution)._core,
            )

    def advance(self, solver: Solver, u: Solution) -> bool:
        """Move `solver` to the next tree and orders. False if `u` has converged, or is the best."""
        with self._steps() as steps:
            return steps.advance(
                checks.instance("solver", solver, Solver)._core,
                checks.instance("u", u, Solution)._core,
            )

    def conclude(self, u: Solution, *, warn: bool = True) -> Solution:
        """`u` with the whole history. With `warn`, this is where a miss gives its warning."""
        if (solver := checks.instance("u", u, Solution).solver) is None:
            raise InvalidProblemError("u must come from this refiner's solve")
        with self._steps() as steps:
            result = Solution._wrap(steps.conclude(u._core), solver)
        if warn and not result.converged:
            with self._ranks.together("warn"):
                warn_inaccurate(result.warning)
        return result

    def __repr__(self) -> str:
        return f"<Refiner: tol={self._tol:g}, order={self._order}, strategy={self._strategy!r}>"
