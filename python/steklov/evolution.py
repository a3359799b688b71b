"""Implicit time stepping."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core, data
from ._checks import Array
from ._shifts import shifted, validated_weight
from .boundary import Neumann
from .data import Datum
from .errors import InvalidProblemError, warn_inaccurate
from .operators import Operator
from .problem import Problem
from .progress import Progress, Reporter
from .refiner import Refiner, points_of
from .solution import Accuracy, Solution
from .stepping.forcing import edge_probes, inner_probes
from .stepping.march import March, Run
from .stepping.scheme import STAGES
from .stepping.spectrum import enclose, with_measured_growth

# Data are looked at over the whole domain once a step, so a run has at least this many.
_FEWEST_STEPS = 16
# In a step, the mode that grows fastest gains at most the exponential of this.
_MOST_GROWTH = 2
_MOST_ATTEMPTS = 3
# No attempt aims below this, where rounding decides the error.
_TIGHTEST_AIM = 1e-12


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
    tree = Refiner(holder, 0.05 * tol, **options).resolve_data()
    inside = np.array(_core.chebyshev_nodes(options["order"])) * (1 - 1e-14)
    u = Solution(tree, data.sample("initial", initial, *tree.grid(inside)))
    missed = f"the initial data are resolved only to {u.error_estimate:.2g}"
    converged = u.error_estimate <= tol
    return Solution(
        tree, u.values, Accuracy(converged, u.error_estimate, "" if converged else missed)
    )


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


def _checked_breaks(t_breaks: ArrayLike) -> Array:
    array = np.atleast_1d(_checks.reals("t_breaks", t_breaks))
    if array.ndim != 1 or not np.isfinite(array).all():
        raise InvalidProblemError(
            f"t_breaks must be finite times, not {_checks.describe(t_breaks)}"
        )
    return array


def _longest_step(max_step: float | None, end: float) -> float:
    if max_step is not None and not _checks.real("max_step", max_step) > end / 2**44:
        raise InvalidProblemError(f"max_step must be positive, not {max_step}")
    return min(end / _FEWEST_STEPS, max_step or math.inf)


def _best_attempt(run: Run, tol: float, report: Reporter) -> March:
    """Marches to the end, and again with more care if the errors add up to more than `tol`."""
    started, steps, factorizations = time.perf_counter(), 0, 0
    aim, best, least = tol, None, math.inf
    for attempt in range(_MOST_ATTEMPTS):
        march = March(run, aim)
        report.restart()
        for t, h, (u, estimate) in march.steps():
            steps += 1
            count = factorizations + march.stepper.factorizations
            done = TimeStep(
                steps, t, h, len(u.tree), estimate, count, time.perf_counter() - started
            )
            again = f"attempt {attempt + 1}, " if attempt else ""
            report(done, f"{again}t = {t:.4g}, step {steps}, {len(u.tree)} leaves", h)
        factorizations += march.stepper.factorizations
        march.stepper.forget_mesh()
        worst = max(output.error_estimate for output in march.outputs)
        gained = worst < least / 3
        if best is None or worst < least:
            best, least = march, worst
        hopeless = march.miss.size > tol * march.peak or aim <= _TIGHTEST_AIM or not gained
        if worst <= tol or hopeless:
            break
        gain = 5 * worst / tol
        aim = max(_TIGHTEST_AIM, aim / gain)
        if run.spectrum.growth > 0:
            # A growing mode can be too small at first for any step's error to show it.
            run = replace(run, longest_step=run.longest_step / min(4, gain ** (1 / (STAGES - 1))))
    assert best is not None
    return best


def _judged(march: March, run: Run, tol: float) -> list[Solution]:
    cause = march.miss.cause
    if march.miss.size < 0.1 * tol * march.peak:
        cause = "Errors as small as rounding add up to that over the run"
        grows = run.spectrum.growth > 0
        cause += ", since the equation amplifies them." if grows else "."
    may_be_unseen = callable(run.initial) or (
        callable(run.problem.source) and not data.depends_on_time(run.problem.source)
    )
    solutions = []
    for t, (u, estimate) in zip(run.outputs, march.outputs, strict=True):
        if march.peak == 0 and may_be_unseen:
            estimate = 1.0
            cause = (
                "The initial data and the source were zero wherever they were sampled. If one has "
                "a feature under a thousandth of the domain's width, give the place as "
                "refine_near. If they are zero, give the number 0."
            )
        warning = (
            f"evolve missed tol = {tol:g} at t = {t:g}, where the estimated error is "
            f"{estimate:.2g}. {cause}"
        )
        accuracy = Accuracy(estimate <= tol, estimate, "" if estimate <= tol else warning)
        solutions.append(Solution(u.tree, u.values, accuracy))
    return solutions


def evolve(
    problem: Problem,
    initial: Datum,
    times: ArrayLike,
    tol: float = 1e-6,
    *,
    capacity: Datum = 1,
    t_breaks: ArrayLike = (),
    max_step: float | None = None,
    order: int = 16,
    refine_near: Iterable[Sequence[float]] = (),
    max_leaves: float | None = None,
    max_memory: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> list[Solution]:
    """Solve `capacity u_t + A u = source` from `u = initial` at `t = 0`, for each of `times`.

    The source and boundary values may take `t`. A solution that has `converged` is within `tol` of
    the exact one at its time, relative to the largest `|u|` so far.

    Args:
        capacity: a number or a function of `(x, y)`.
        t_breaks: times at which the data jump or have a kink. They are found without this, unless
            a pulse is shorter than a thousandth of the run.
        max_step: the longest step; by default a sixteenth of the run.
        progress: as for `solve`, but a function gets a `TimeStep` after each step.

    The other options are those of `solve`.
    """
    _checks.instance("problem", problem, Problem)
    initial, tol = data.validated("initial", initial), _checks.tolerance(tol)
    capacity = validated_weight("capacity", capacity, problem)
    outputs, breaks = _checked_times(times), _checked_breaks(t_breaks)
    if isinstance(problem.source, np.ndarray):
        raise InvalidProblemError("source must be a number or a function, since the mesh changes")
    options: dict[str, Any] = {"order": order, "max_memory": max_memory, "threads": threads}
    limits: dict[str, Any] = {"max_leaves": max_leaves, "refine_near": points_of(refine_near)}
    end = float(outputs.max(initial=0))
    longest = _longest_step(max_step, end)

    with Reporter(progress, "evolve", total=end) as report:
        # A mesh for the coefficients, on which to take the measure of the operator.
        steady = shifted(problem, 1 / (end or 1), capacity, "capacity")
        tree = Refiner(steady, 1e-3, **options | limits).resolve_data()
        probes = [inner_probes(tree, limits["refine_near"]), *edge_probes(problem)]
        spectrum = enclose(problem, capacity, tree, probes[1:])

        solutions = []
        if at_start := np.count_nonzero(outputs == 0):
            solutions += [_initial_solution(problem, initial, tol, options | limits)] * at_start
        if end > 0:
            if spectrum.growth * longest > 2 * _MOST_GROWTH:
                spectrum = with_measured_growth(spectrum, problem, capacity, options | limits)
            longest = min(longest, _MOST_GROWTH / max(spectrum.growth, 1e-300))
            later = outputs[at_start:]
            run = Run(
                problem,
                capacity,
                initial,
                later,
                breaks,
                longest,
                spectrum,
                probes,
                options,
                limits,
            )
            solutions += _judged(_best_attempt(run, tol, report), run, tol)
    for u in [u for u in solutions if not u.converged][-1:]:
        warn_inaccurate(u.warning)
    return solutions
