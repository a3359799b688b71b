"""Takes one time step on a mesh that it keeps fit for the solution."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import data
from ._checks import Array
from ._rational import DATA_TIMES, DATA_WEIGHTS, GAMMA, combine, stage_weights, time_series
from ._shifts import shifted, to_samples
from .adaptive import adapt
from .boundary import Condition
from .data import Datum
from .problem import Problem
from .refiner import Refiner
from .solution import Solution
from .solver import Solver
from .tree import Tree

_KEPT_SOLVERS = 3
_MOST_RETRIES = 10


class _StepDatum:
    """A datum over one step. Each set of points is sampled at the data times only once."""

    def __init__(self, name: str, datum: Any, t: float, h: float) -> None:
        self._datum, self._times = datum, t + h * DATA_TIMES
        self._sampler = data.Sampler(name, datum) if data.depends_on_time(datum) else None
        self.varies = self._sampler is not None
        self._known: dict[bytes, Array] = {}

    def combined(self, weights: Array) -> Any:
        """The datum that these weights make of its series in time."""
        if (sampler := self._sampler) is None:
            return self._datum

        def datum(x: Array, y: Array, nx: Any = None, ny: Any = None) -> Array:
            key = x.tobytes() + y.tobytes()
            if key not in self._known:
                samples = [sampler(x.copy(), y.copy(), nx, ny, t) for t in self._times]
                self._known[key] = time_series(
                    np.array([np.broadcast_to(s, x.shape) for s in samples])
                )
            return combine(weights, self._known[key])

        return datum

    def at_end(self) -> Any:
        sampler = self._sampler
        return self._datum if sampler is None else lambda x, y: sampler(x, y, t=self._times[-1])


class _StepData:
    """The source and boundary values over one step."""

    def __init__(self, problem: Problem, t: float, h: float) -> None:
        self.h, self.shift = h, 1 / (GAMMA * h)
        self.source = _StepDatum("source", problem.source, t, h)
        self._values = [(c, _StepDatum("boundary", c.f, t, h)) for c in problem.conditions]

    def boundary(self, weights: Array) -> list[Condition]:
        return [condition.with_value(value.combined(weights)) for condition, value in self._values]


@dataclass
class Step:
    solver: Solver
    stages: Array  # values, with a first axis for the stage
    checked: list[Solution]  # the first stage and the end of the step, with their errors in space


class Stepper:
    """Keeps the mesh, and a solver for each of the last few step sizes."""

    def __init__(
        self, problem: Problem, tol: float, options: dict[str, Any], limits: dict[str, Any]
    ) -> None:
        self._problem, self._tol, self._options, self._limits = problem, tol, options, limits
        self._solvers: dict[float, Solver] = {}
        self._tree: Tree | None = None
        self._meshed_for = (0, 0.0)  # the leaves and the step size of the last fresh mesh
        self.factorizations = 0

    def step(self, state: Datum, t: float, h: float) -> Step:
        given = _StepData(self._problem, t, h)
        leaves, size = self._meshed_for
        fresh = (
            self._tree is None
            or len(self._tree) > 1.5 * leaves + 30
            or not size / 8 < h < 32 * size
        )
        if fresh:
            self._remesh(state, given)
        step = self._take(state, given)
        for _ in range(_MOST_RETRIES):
            if not self._refine(step, given):
                break
            step = self._take(state, given)
        if fresh:
            self._meshed_for = (len(step.solver.tree), h)
        return step

    def _remesh(self, state: Datum, given: _StepData) -> None:
        """A mesh from scratch, for the first stage. This is what coarsens."""
        old = data.sampler_of("initial", state)
        added = data.sampler_of("source", given.source.combined(DATA_WEIGHTS[0]))
        stage = replace(
            shifted(self._problem, given.shift),
            source=lambda x, y: given.shift * old(x, y) + added(x, y),
            boundary=given.boundary(DATA_WEIGHTS[0]),
        )
        self._solvers.clear()
        self._tree = adapt(Refiner(stage, self._tol, **self._options, **self._limits)).tree

    def _solver(self, given: _StepData) -> Solver:
        assert self._tree is not None
        solver = self._solvers.pop(given.h, None)
        if solver is None:
            if len(self._solvers) == _KEPT_SOLVERS:
                del self._solvers[next(iter(self._solvers))]
            problem = shifted(self._problem, given.shift)
            solver = Solver(problem, self._tree, tol=self._tol, **self._options)
            self.factorizations += 1
        elif solver.tree != self._tree:
            solver.update(self._tree)
        self._solvers[given.h] = solver
        return solver

    def _take(self, state: Datum, given: _StepData) -> Step:
        solver = self._solver(given)
        if isinstance(state, Solution) and state.tree.domain == solver.problem.domain:
            last = state.on_grid(solver.tree, solver.nodes)
        else:
            last = data.sample("initial", state, *solver.points)
        sources: list[Array] = []
        stages: list[Solution] = []
        for weights in DATA_WEIGHTS:
            if not stages or given.source.varies:
                added = data.sample("source", given.source.combined(weights), *solver.points)
            sources.append(given.shift * last + added)
            stages.append(
                solver.solve(sources[-1], given.boundary(weights), check=not stages, warn=False)
            )
            last = to_samples(solver, stages[-1].values)
        # The end of the step solves the same problem as the stages, with their data combined.
        at_end = stage_weights(1)
        end = solver.solve(
            combine(at_end, np.array(sources)), given.boundary(at_end @ DATA_WEIGHTS), warn=False
        )
        return Step(solver, np.array([stage.values for stage in stages]), [stages[0], end])

    def _refine(self, step: Step, given: _StepData) -> bool:
        """Refines where the step needs it. False if it does not, or cannot be helped."""
        solver, options = step.solver, {**self._options, **self._limits, "refine_near": ()}
        for u in step.checked:
            if not u.converged and Refiner(solver.problem, self._tol, **options).advance(solver, u):
                self._tree = solver.tree
                return True
        if not given.source.varies:
            return False
        # The stages saw only samples of the source, which may move between them. The constant
        # stands in for the rest of their right-hand side, and so sets the scale.
        moved = data.affine(
            "source", given.source.at_end(), shift=given.shift * np.abs(step.stages).max()
        )
        refiner = Refiner(replace(solver.problem, source=moved), self._tol, **options)
        self._tree = refiner.resolve_data(solver.tree)
        return self._tree != solver.tree
