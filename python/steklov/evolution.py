"""Implicit time stepping."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core, data
from ._checks import Array
from ._rational import ERROR_WEIGHTS, GAMMA, STAGES, combine, stage_weights
from ._shifts import diffusion_rate, to_samples
from ._stepper import Step, Stepper
from .boundary import Neumann
from .data import Datum
from .errors import InvalidProblemError, warn_inaccurate
from .operators import Operator
from .problem import Problem
from .progress import Progress, Reporter
from .refiner import Refiner
from .solution import Accuracy, Solution

# Steps are the whole time over a power of two, and start at a multiple of their own length.
_FINEST, _COARSEST, _FIRST = 44, 4, 6
# The shares of the tolerance for one step's error in time, and for one solve's in space.
_TIME_SHARE, _SPACE_SHARE = 0.2, 0.05


class TimeStep(NamedTuple):
    """What `evolve` reports after each step."""

    step: int
    t: float
    dt: float
    leaves: int
    error_estimate: float
    factorizations: int
    seconds: float


def _initial_solution(
    problem: Problem, initial: Datum, tol: float, options: dict[str, Any]
) -> Solution:
    # Under an overwhelming reaction term the solution is the source, so resolving one is the other.
    rate = 1e12 / np.ptp(problem.domain.bounds) ** 2
    holder = Problem(
        problem.domain, Operator(c=rate), data.affine("initial", initial, rate), Neumann(0)
    )
    tree = Refiner(holder, _SPACE_SHARE * tol, **options).resolve_data()
    inside = np.array(_core.chebyshev_nodes(options["order"])) * (1 - 1e-14)
    u = Solution(tree, data.sample("initial", initial, *tree.grid(inside)))
    missed = f"the initial data are resolved only to {u.error_estimate:.2g}"
    converged = u.error_estimate <= tol
    return Solution(
        tree, u.values, Accuracy(converged, u.error_estimate, "" if converged else missed)
    )


def _damping(step: Step, error: Array, h: float, remaining: float, power: int) -> float:
    """How much of a step's error will be left at the next output.

    Where the data disagree, the error sits in a layer that no step is short enough for. But it is
    gone within a few steps, which its Rayleigh quotient shows.
    """
    if remaining <= 8 * h:
        return 1
    before = to_samples(step.solver, error)
    after = to_samples(step.solver, step.solver.solve(before / (GAMMA * h), check=False).values)
    decay = (after.conj() * before).real.sum() / np.square(
        np.abs(after)
    ).sum() - 1  # γh times the rate
    if not decay > 0.05:
        return 1
    return max(math.exp(-decay * remaining / (4 * GAMMA * h)), (4 * h / remaining) ** power)


def _checked_times(times: ArrayLike) -> Array:
    array = np.atleast_1d(_checks.reals("times", times))
    if (
        array.ndim != 1
        or not (np.isfinite(array) & (array >= 0)).all()
        or (np.diff(array) < 0).any()
    ):
        raise InvalidProblemError(
            f"times must be finite, at least 0 and ascending, not {_checks.describe(times)}"
        )
    return array


class _March:
    """The state of a run: where it is, its step size, and the worst it has met."""

    def __init__(
        self,
        problem: Problem,
        stepper: Stepper,
        initial: Datum,
        end: float,
        tol: float,
        coarsest: int,
    ) -> None:
        self.stepper, self._state, self._end, self._tol = stepper, initial, end, tol
        self._coarsest, self._level = coarsest, max(coarsest, _FIRST)
        self._ticks = 0  # time, in the shortest steps
        self._peak = 0.0
        self._varies = any(
            map(data.depends_on_time, [problem.source, *(c.f for c in problem.conditions)])
        )
        self.steps = 0
        self.accuracy = Accuracy(True, 0)

    @property
    def t(self) -> float:
        return math.ldexp(self._ticks, -_FINEST) * self._end

    def advance(self, next_output: float) -> tuple[Step, float]:
        """Takes one step that meets the tolerance, and returns it with its length."""
        while True:
            h = self._end / 2**self._level
            step = self.stepper.step(self._state, self.t, h)
            size = np.abs(step.stages).max()
            error = combine(ERROR_WEIGHTS, step.stages)
            excess = np.abs(error).max() / max(size, 1e-6 * self._peak, 1e-300)
            # Below a few hundred roundings the estimate is noise.
            excess /= max(_TIME_SHARE * self._tol, 1e-12)
            if excess > 1:
                # A later jump in the data also shifts the smooth part, in proportion to h.
                power = 1 if self._varies and self.steps > 32 else 3
                excess *= _damping(step, error, h, next_output - self.t - h, power)
            if excess <= 1 or self._level == _FINEST:
                break
            self._level = min(_FINEST, self._level + (2 if excess > 1e3 else 1))

        self._record(step, excess)
        self._state = Solution(step.solver.tree, combine(stage_weights(1), step.stages))
        self._peak = max(self._peak, size)
        self._ticks += 2 ** (_FINEST - self._level)
        self.steps += 1
        aligned = self._ticks % 2 ** (_FINEST - self._level + 1) == 0
        if aligned and excess < 0.7 * 2.0 ** (1 - STAGES) and self._level > self._coarsest:
            self._level -= 1
        return step, h

    def _record(self, step: Step, excess: float) -> None:
        worst = max(step.checked, key=lambda u: u.error_estimate)
        estimate = excess * max(_TIME_SHARE * self._tol, 1e-12) + 4 * worst.error_estimate
        if estimate <= self.accuracy.error_estimate:
            return
        cause = (
            f"The mesh cannot resolve it.{worst._core.diagnosis()}"
            if excess <= 1
            else "The steps cannot be made shorter."
        )
        message = f"evolve missed tol = {self._tol:g} at t = {self.t:g}. {cause}"
        converged = bool(estimate <= self._tol)
        self.accuracy = Accuracy(converged, float(estimate), "" if converged else message)


def evolve(
    problem: Problem,
    initial: Datum,
    times: ArrayLike,
    tol: float = 1e-6,
    *,
    max_step: float | None = None,
    order: int = 16,
    refine_near: Iterable[Sequence[float]] = (),
    max_leaves: float | None = None,
    max_memory: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> list[Solution]:
    """Solve `u_t + A u = source` from `u = initial` at `t = 0`; one solution for each of `times`.

    The source and boundary values may take `t`. Steps and mesh are chosen for an error of `tol`,
    relative to the largest `|u|` so far. Give `max_step` if the data have a pulse shorter than a
    fiftieth of the whole time. A `progress` function gets a `TimeStep` after each step; the other
    options are those of `solve`.
    """
    _checks.instance("problem", problem, Problem)
    initial, tol = data.validated("initial", initial), _checks.tolerance(tol)
    outputs = _checked_times(times)
    if isinstance(problem.source, np.ndarray):
        raise InvalidProblemError("source must be a number or a function, since the mesh changes")
    if (rate := diffusion_rate(problem)).real < -1e-12 * abs(rate):
        raise InvalidProblemError(
            "c11 is negative, so this is diffusion backward in time, which is ill posed"
        )
    options = {"order": order, "max_memory": max_memory, "threads": threads}
    limits = {"max_leaves": max_leaves, "refine_near": _checks.items("refine_near", refine_near)}
    end = float(outputs.max(initial=0))
    coarsest = _COARSEST
    if max_step is not None:
        if not _checks.real("max_step", max_step) > end / 2**_FINEST:
            raise InvalidProblemError(f"max_step must be positive, not {max_step}")
        coarsest = max(coarsest, math.ceil(math.log2(max(end / max_step, 1))))

    started = time.perf_counter()
    solutions = []
    if at_start := np.count_nonzero(outputs == 0):
        solutions += [_initial_solution(problem, initial, tol, options | limits)] * at_start
    stepper = Stepper(problem, max(_SPACE_SHARE * tol, 1e-13), options, limits)
    march = _March(problem, stepper, initial, end, tol, coarsest)
    with Reporter(progress, "evolve", total=end) as report:
        while len(solutions) < len(outputs):
            step, h = march.advance(outputs[len(solutions)])
            tree = step.solver.tree
            for t in outputs[len(solutions) : np.searchsorted(outputs, march.t, "right")]:
                values = combine(stage_weights(1 - (march.t - t) / h), step.stages)
                solutions.append(Solution(tree, values, march.accuracy))
            estimate, seconds = march.accuracy.error_estimate, time.perf_counter() - started
            done = TimeStep(
                march.steps, march.t, h, len(tree), estimate, stepper.factorizations, seconds
            )
            report(done, f"t = {march.t:.4g}, step {march.steps}, {len(tree)} leaves", h)
    for u in [u for u in solutions if not u.converged][-1:]:
        warn_inaccurate(u.warning)
    return solutions
