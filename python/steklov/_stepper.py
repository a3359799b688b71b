"""Takes one time step on a mesh that it keeps fit for the solution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import data
from ._checks import Array
from ._rational import DATA_TIMES, DATA_WEIGHTS, GAMMA, STAGES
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

    def __init__(self, name: str, datum: Datum, t: float, h: float) -> None:
        self._datum, self._times = datum, t + h * DATA_TIMES
        self.varies = data.depends_on_time(datum)
        self._sampler = data.Sampler(name, datum) if callable(datum) else None
        self._known: dict[bytes, Array] = {}

    def at(self, stage: int) -> Datum:
        if not self.varies:
            return self._datum

        def combined(x: Array, y: Array, nx: Any = None, ny: Any = None) -> Array:
            assert self._sampler is not None
            key = x.tobytes() + y.tobytes()
            if key not in self._known:
                samples = [self._sampler(x.copy(), y.copy(), nx, ny, t) for t in self._times]
                self._known[key] = np.array([np.broadcast_to(s, x.shape) for s in samples])
            samples = self._known[key]
            result: Array = samples[0] + np.tensordot(DATA_WEIGHTS[stage], samples - samples[0], 1)
            return result

        return combined

    def now(self, fraction: float) -> Datum:
        """The datum itself, part way through the step."""
        if not self.varies or (sampler := self._sampler) is None:
            return self._datum
        t = self._times[0] + fraction * (self._times[-1] - self._times[0])
        return lambda x, y, nx=None, ny=None: sampler(x, y, nx, ny, t)


@dataclass
class Step:
    solver: Solver
    stages: Array  # values, with a first axis for the stage
    error: float  # in space, relative
    warning: str


class Stepper:
    """Keeps the mesh, and a solver for each of the last few step sizes."""

    def __init__(self, problem: Problem, tol: float, options: dict[str, Any], limits: dict[str, Any]) -> None:
        self._problem, self._tol, self._options, self._limits = problem, tol, options, limits
        self._solvers: dict[float, Solver] = {}
        self._tree: Tree | None = None
        self._meshed_for = (0, 0.0)  # the leaves and the step size of the last fresh mesh
        self.factorizations = 0

    def step(self, state: Datum, t: float, h: float) -> Step:
        source = _StepDatum("source", self._problem.source, t, h)  # type: ignore[arg-type]
        values = [_StepDatum("boundary", c.f, t, h) for c in self._problem.conditions]

        def boundary(of: Callable[[_StepDatum], Datum]) -> list[Condition]:
            pairs = zip(self._problem.conditions, values, strict=True)
            return [condition.with_value(of(value)) for condition, value in pairs]

        leaves, size = self._meshed_for
        if self._tree is None or len(self._tree) > 1.5 * leaves + 30 or not size / 8 < h < 32 * size:
            self._remesh(state, source.now(GAMMA), boundary(lambda value: value.now(GAMMA)), h)
        for retry in range(_MOST_RETRIES + 1):
            solver = self._solver(h)
            stages, checked = self._stages(solver, state, source, boundary, h)
            worst = max(checked, key=lambda u: u.error_estimate)
            if retry == _MOST_RETRIES or not self._refine(solver, checked, stages, source):
                break
        return Step(solver, stages, worst.error_estimate, worst.warning)

    def _remesh(self, state: Datum, source: Datum, boundary: list[Condition], h: float) -> None:
        """A mesh from scratch, for the first stage. This is what coarsens."""
        shift = 1 / (GAMMA * h)
        old, added = (data.sampler_of(*named) for named in (("initial", state), ("source", source)))
        stage = replace(
            shifted(self._problem, shift),
            source=lambda x, y: shift * old(x, y) + added(x, y),
            boundary=boundary,
        )
        self._solvers.clear()
        near = {} if self._tree is None else {"refine_near": ()}
        refiner = Refiner(stage, self._tol, **self._options, **{**self._limits, **near})
        self._tree = adapt(refiner).tree
        self._meshed_for = (len(self._tree), h)

    def _solver(self, h: float) -> Solver:
        assert self._tree is not None
        solver = self._solvers.pop(h, None)
        if solver is None:
            if len(self._solvers) == _KEPT_SOLVERS:
                del self._solvers[next(iter(self._solvers))]
            problem = shifted(self._problem, 1 / (GAMMA * h))
            solver = Solver(problem, self._tree, tol=self._tol, **self._options)
            self.factorizations += 1
        elif solver.tree != self._tree:
            solver.update(self._tree)
        self._solvers[h] = solver
        return solver

    @staticmethod
    def _stages(
        solver: Solver,
        state: Datum,
        source: _StepDatum,
        boundary: Callable[[Callable[[_StepDatum], Datum]], list[Condition]],
        h: float,
    ) -> tuple[Array, list[Solution]]:
        """The stages' values, and the two stages whose error in space was estimated."""
        if isinstance(state, Solution) and state.tree.domain == solver.problem.domain:
            last = state.on_grid(solver.tree, solver.nodes)
        else:
            last = data.sample("initial", state, *solver.points)
        stages, checked = [], []
        for k in range(STAGES):
            if k == 0 or source.varies:
                added = data.sample("source", source.at(k), *solver.points)
            check = k in (0, STAGES - 2)  # at the start of the step, and just past its end
            conditions = boundary(lambda value, k=k: value.at(k))  # type: ignore[misc]
            stage = solver.solve(last / (GAMMA * h) + added, conditions, check=check, warn=False)
            stages.append(stage.values)
            checked += [stage] if check else []
            last = to_samples(solver, stage.values)
        return np.array(stages), checked

    def _refine(self, solver: Solver, checked: list[Solution], stages: Array, source: _StepDatum) -> bool:
        """Refines for the first stage that needs it. False if none does, or none can be helped."""
        tasks = [(u, 0, self._tol) for u in checked if not u.converged]
        if source.varies and not tasks:
            # The stages saw only samples of the source, and it may have moved between them.
            for fraction in (0.5, 1):
                alone = solver.solve(source.now(fraction), warn=False)
                share = np.abs(alone.values).max() / max(np.abs(stages).max(), 1e-300)
                if alone.error_estimate * share > self._tol:
                    tasks.append((alone, source.now(fraction), min(0.1, self._tol / share)))  # type: ignore[arg-type]
        for u, datum, tol in tasks:
            limits = {**self._limits, "refine_near": ()}
            refiner = Refiner(replace(solver.problem, source=datum), tol, **self._options, **limits)
            if refiner.advance(solver, u):
                self._tree = solver.tree
                return True
        return False
