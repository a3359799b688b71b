"""Takes one time step on a mesh that it keeps fit for the solution."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._core import chebyshev_nodes
from ..base.checks import Array
from ..equations import data
from ..equations.boundary import Neumann
from ..equations.data import Datum
from ..equations.operators import Operator, second_order_name
from ..equations.problem import Problem
from ..geometry.tree import Tree
from ..questions.polynomials import over_grids
from ..solving.accuracy import STALLED, Shortfall
from ..solving.adaptive import adapt
from ..solving.options import OF_SOLVER, Options
from ..solving.refiner import Refiner
from ..solving.shifts import correction_of, own_diffusion, shifted, to_samples
from ..solving.solution import Solution
from ..solving.solver import Solver
from .forcing import StepData
from .scheme import DATA_WEIGHTS, GAMMA, combine, stage_weights

_KEPT_SOLVERS = 2
_MOST_RETRIES = 12
# A step this near the tolerance has the mesh refined for the next, which saves taking that twice.
# Refinement aims further below, so that a mesh lasts a few steps.
_WARNING, _HEADROOM = 3, 6
_LOOSEST = 0.01
# What only measures an error needs no more of a solver that iterates.
_FOR_ESTIMATES = 0.9


class State(NamedTuple):
    u: Datum
    error: Solution | None = None
    """An estimate of `u` less the exact solution."""
    drive: Solution | None = None
    """The first stage's response to the last step's residual, which drives the error in this."""


class Miss(NamedTuple):
    """An absolute error that could not be helped, and why."""

    size: float
    cause: Shortfall

    def or_larger(self, other: "Miss") -> "Miss":
        return other if other.size > self.size else self


NO_MISS = Miss(0, STALLED)


@dataclass
class Step:
    solver: Solver
    given: StepData
    stages: Array
    """Values, with a first axis for the stage."""
    error_stages: Array
    """The same for the error that the step started with."""
    sources: Array
    """Of the stages."""
    rest: Array
    """What the last stage left over, at the solver's points."""
    start_size: float
    transfer_error: float
    """The size of what a new mesh added to the error that the step started with."""
    checked: list[Solution] = field(default_factory=list)
    """The end of the step, and perhaps its first stage, with their errors in space."""

    def respond(self, values: list[Any]) -> Array:
        """What the first stage would make of a datum for the source and for each condition."""
        return self.solver._values_for((*self.given.load(values), _FOR_ESTIMATES))[0]


def unmet_errors(u: Solution, allowed: float) -> Array:
    """The error of each leaf of a checked solution that is above `allowed`, to add to `values`."""
    errors = u._core.leaf_errors()
    return over_grids(np.where(errors > allowed, errors, 0), u.tree.domain.dimension)


class Stepper:
    """Keeps the mesh, and a solver for each of the last few step sizes.

    `tol` is for the error of one solve, relative to the `scale` that its methods take.
    """

    def __init__(
        self,
        problem: Problem,
        capacity: Datum,
        duration: float,
        tol: float,
        options: Options,
    ) -> None:
        self._problem, self._capacity, self._duration = problem, capacity, duration
        self.tol, self._options = tol, options
        self._solvers: dict[float, Solver] = {}
        self._tree: Tree | None = None
        self._meshed_for = (0, 0.0)  # the leaves and the step size of the last fresh mesh
        self._is_fresh = False  # whether no step has been finished on it yet
        self._transfer: Solution | None = None  # the error of moving the state to it
        self._refiner: Refiner | None = None
        self._retries = 0
        self._resolved_for: StepData | None = None
        self._weakest: list[Operator] = []  # for each component
        self.factorizations = 0
        self.source_error = 0.0
        """The relative error if the source, as the mesh samples it, stayed for the whole run."""
        self.miss = NO_MISS
        self.floor = 0.0
        """An absolute error already made all over the domain, so that less gains nothing."""
        self._is_overgrown = False  # whether it was made for a far tighter tolerance
        self._fell_short = False  # whether the last fresh mesh did

    def _stage_problem(self, h: float) -> Problem:
        return shifted(self._problem, 1 / (GAMMA * h), self._capacity, "capacity")

    def forget_mesh(self) -> None:
        self._tree = self._refiner = None
        self._solvers.clear()

    def loosen(self, tol: float) -> None:
        """Settles for `tol`, since that much is lost anyway."""
        tol = min(tol, _LOOSEST)
        self._is_overgrown = self._is_overgrown or tol > 30 * self.tol
        self.tol = max(self.tol, tol)

    def finish_step(self, step: Step, scale: float) -> None:
        end = step.checked[0]
        if self.allowed(scale) / _WARNING < end._core.leaf_errors().max() <= self.allowed(scale):
            self._advance(step.solver, end, scale)
        if self._is_fresh and self._tree is not None:
            self._meshed_for = (len(self._tree), self._meshed_for[1])
        self._is_fresh, self._transfer, self._refiner, self._retries = False, None, None, 0
        if self._is_overgrown:
            self._is_overgrown = False
            self.forget_mesh()

    def take(self, state: State, given: StepData, size: float, scale: float) -> Step:
        """`size` is about that of the solution now."""
        leaves, h = self._meshed_for
        if (
            self._tree is None
            or (len(self._tree) > 1.5 * leaves + 30 and not (self._is_fresh or self._retries))
            or not h / 8 < given.h < 32 * h
            or (self._is_fresh and given.h != h)
        ):
            self._remesh(state.u, given, size, scale)
        if given is not self._resolved_for and (
            self._is_fresh or any(own.varies for own in given.sources)
        ):
            self._resolve_source(given, scale)
        return self._solve_stages(state, given)

    def allowed(self, scale: float) -> float:
        """The absolute error of one solve."""
        return max(self.tol * scale, self.floor)

    def _relative(self, size: float, scale: float) -> float:
        """`tol` for a solution of this size."""
        return min(_LOOSEST, self.allowed(max(size, scale)) / size if size > 0 else self.tol)

    def _remesh(self, u: Datum, given: StepData, size: float, scale: float) -> None:
        """A mesh from scratch, for the first stage. This is what coarsens."""
        old, capacity = data.sampler_of("initial", u), data.sampler_of("capacity", self._capacity)
        source, boundary = given.combined(DATA_WEIGHTS[0])
        added, shift = data.sampler_of("source", source), 1 / (GAMMA * given.h)
        stage = replace(
            self._stage_problem(given.h),
            source=data.Batch(lambda p: shift * capacity(*p) * old(*p) + added(*p)),
            boundary=boundary,
        )
        self._solvers.clear()
        tol = self._relative(size, scale) / _HEADROOM
        first = adapt(Refiner(stage, tol, **vars(self._options)))
        allowed = self.allowed(max(scale, np.abs(first.values).max()))
        # Only this solve sees what is lost when the state is sampled on the new mesh.
        lost = unmet_errors(first, allowed)
        self._note_miss(first, lost.max(), given.t)
        self._fell_short = bool(lost.any())
        if self._fell_short and first.solver is not None:
            areas = first.solver.areas
            self.floor = max(self.floor, float((lost * areas).sum() / areas.sum()))
        self._transfer = Solution(first.tree, lost - correction_of(first))
        self._tree, self._meshed_for, self._is_fresh = first.tree, (len(first.tree), given.h), True
        self._refiner = self._resolved_for = None

    def _note_miss(self, u: Solution, size: float, t: float) -> None:
        if size > self.miss.size:
            cause = u.shortfall or STALLED
            explanation = f"At t = {t:g} the mesh fell short, because {cause.explanation}"
            self.miss = Miss(size, cause._replace(explanation=explanation))

    def _resolve_source(self, given: StepData, scale: float) -> None:
        """The stages see only samples of the source, so its detail is looked for apart."""
        assert self._tree is not None
        self._resolved_for, self.source_error = given, 0.0
        for component, source in enumerate(given.sources):
            if not callable(source.datum):
                continue
            ends = source.times[[0, -3]] if self._is_fresh else source.times[[-3]]
            for t in ends if source.varies else ends[:1]:
                problem = Problem(
                    self._problem.domain, self._weakest_for(component), source.at(t), Neumann(0)
                )
                refiner = self._further_refiner(problem, self.tol)
                if scale > 0:
                    refiner._core.expect_size(scale)
                self._tree = refiner.resolve_data(self._tree)
                self.source_error = max(self.source_error, refiner._core.source_error() or 0)

    def _weakest_for(self, component: int) -> Operator:
        """A source does the most harm where it is slowest to spread, and over the whole run."""
        assert self._tree is not None
        if not self._weakest:
            points = data.points_on(self._tree, [-0.9, -0.3, 0.4, 0.9])
            names = [second_order_name(axis, axis) for axis in range(len(points.at))]
            diagonals = np.abs(own_diffusion(self._problem, points)).min(axis=-1)
            capacities = (
                self._capacity
                if isinstance(self._capacity, tuple)
                else [self._capacity] * len(diagonals)
            )
            for diagonal, capacity in zip(diagonals, capacities, strict=True):
                least = np.abs(data.sample("capacity", capacity, points)).min()
                self._weakest.append(
                    Operator(
                        **dict(zip(names, diagonal, strict=True)),
                        c=(least or 1e-6 * diagonal[0]) / self._duration,
                        divergence_form=getattr(self._problem.operator, "divergence_form", True),
                    )
                )
        return self._weakest[component]

    def _further_refiner(self, problem: Problem, tol: float) -> Refiner:
        """For a mesh that is already graded toward `refine_near`."""
        return Refiner(problem, tol, **vars(replace(self._options, refine_near=())))

    def _solver(self, h: float) -> Solver:
        assert self._tree is not None
        # Breaks that are evenly spaced give steps that differ by rounding.
        slack = min(16 * math.ulp(self._duration), 1e-11 * h)
        h = next((known for known in self._solvers if abs(known - h) <= slack), h)
        solver = self._solvers.pop(h, None)
        if solver is None:
            if len(self._solvers) == _KEPT_SOLVERS:
                del self._solvers[next(iter(self._solvers))]
            options = OF_SOLVER.of(self._options)
            solver = Solver(self._stage_problem(h), self._tree, tol=self.tol / _WARNING, **options)
            self.factorizations += 1
        elif solver.tree != self._tree:
            solver.update(self._tree)
        self._solvers[h] = solver
        return solver

    def _solve_stages(self, state: State, given: StepData) -> Step:
        solver = self._solver(given.h)
        tree, nodes = solver.tree, solver.nodes
        if isinstance(state.u, Solution) and state.u.tree.domain == tree.domain:
            rest = state.u.on_grid(tree, solver.nodes)
        else:
            rest = data.sample_on("initial", state.u, tree, nodes)
        carried = [e.on_grid(tree, solver.nodes) for e in (state.error, self._transfer) if e]
        error_rest = sum(carried, np.zeros(rest.shape))
        capacity = data.sample_on("capacity", self._capacity, tree, nodes)
        has_mass = capacity != 0  # elsewhere the state is not used
        size = float(np.abs(rest * has_mass).max())
        weight = capacity / (GAMMA * given.h)

        sources: list[Array] = []
        stages: list[tuple[Array, Array]] = []
        for weights in DATA_WEIGHTS:
            added, boundary = given.combined(weights)
            sources.append(
                weight * rest + (data.sample_on("source", added, tree, nodes) if added else 0)
            )
            # The error is one more column in the same pass over the factors.
            term, error_term = solver._values_for(
                (sources[-1], boundary, solver.tol or self.tol),
                (weight * error_rest, None, _FOR_ESTIMATES),
            )
            if state.drive is not None and not stages:
                error_term = error_term + state.drive.on_grid(tree, chebyshev_nodes(solver.order))
            stages.append((term, error_term))
            rest = rest - to_samples(solver, term)
            error_rest = error_rest - to_samples(solver, error_term)
        moved = float(np.abs(self._transfer.values).max()) if self._transfer else 0.0
        own, of_error = (np.array(column) for column in zip(*stages, strict=True))
        return Step(solver, given, own, of_error, np.array(sources), rest * has_mass, size, moved)

    def check(self, step: Step, is_rough: bool) -> None:
        """Estimates the step's errors in space. A rough state needs the first stage's too."""
        # Any combination of the stages solves the same problem, with their data combined.
        mixes = [stage_weights(1), *np.eye(len(step.stages))[: int(is_rough)]]
        step.checked = step.solver.solve_many(
            [combine(mix, step.sources) for mix in mixes],
            [step.given.combined(mix @ DATA_WEIGHTS)[1] for mix in mixes],
            warn=False,
        )

    def refine(self, step: Step, scale: float) -> bool:
        """Refines where a checked step needs it. False if it does not, or cannot be helped."""
        if self._is_fresh and self._fell_short:
            return False  # samples say less of what is wrong than the functions did
        for u in step.checked:
            error = unmet_errors(u, self.allowed(scale)).max()
            if error == 0:
                continue
            if self._advance(step.solver, u, scale):
                return True
            if error > self.miss.size and self._refiner is not None:
                self._note_miss(self._refiner.conclude(u, warn=False), error, step.given.t)
        return False

    def _advance(self, solver: Solver, u: Solution, scale: float) -> bool:
        # One refiner serves all the tries at a step, so that it can tell when they gain nothing.
        if self._refiner is None or self._refiner._problem is not solver.problem:
            tol = self._relative(np.abs(u.values).max(), scale) / _HEADROOM
            self._refiner = self._further_refiner(solver.problem, tol)
        if self._retries == _MOST_RETRIES or not self._refiner.advance(solver, u):
            return False
        self._tree, self._retries = solver.tree, self._retries + 1
        return True
