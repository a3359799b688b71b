"""Implicit time stepping."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..base.functions import coordinate_parameters
from ..base.progress import Progress, Reporter
from ..equations import data, entries
from ..equations.boundary import Neumann
from ..equations.continua import Elasticity, Flow
from ..equations.data import Datum
from ..equations.entries import Data
from ..equations.operators import Operator
from ..equations.problem import Problem
from ..errors import InvalidProblemError, warn_inaccurate
from ..geometry.tree import Tree
from ..questions.flux import Law
from ..questions.local_errors import HOPELESS
from ..questions.polynomials import over_grids
from ..solving.accuracy import Accuracy, Shortfall
from ..solving.options import OF_EIGS_AND_EVOLVE, Options, collective
from ..solving.refiner import Refiner
from ..solving.shifts import shifted, validated_weight
from ..solving.solution import Solution
from ..solving.solver import Solver
from . import units
from .forcing import edge_probes, inner_probes
from .march import March, Run
from .scheme import STAGES
from .spectrum import enclose, with_measured_growth

# Data are looked at over the whole domain once a step, so a run has at least this many.
_FEWEST_STEPS = 16
# In a step, the mode that grows fastest gains at most the exponential of this.
_MOST_GROWTH = 2
_MOST_ATTEMPTS = 3
# No attempt aims below this, where rounding decides the error.
_TIGHTEST_AIM = 1e-12
_PILOT_TOLERANCE = 0.03


class TimeStep(NamedTuple):
    """What `evolve` reports after each step.

    It is a named tuple of the number of the `step`, the time `t` at its end, its length `dt`, the
    `leaves` of its mesh, and the `error_estimate`, `factorizations` and `seconds` so far.
    """

    step: int
    t: float
    dt: float
    leaves: int
    error_estimate: float
    factorizations: int
    seconds: float


def _tree_for(
    problem: Problem, initial: Datum, tol: float, options: Options, tree: Tree | None
) -> Tree:
    # Under an overwhelming reaction term the solution is the source, so resolving one is the other.
    rate = 1e12 / np.ptp(problem.domain.bounds) ** 2
    holder = Problem(
        problem.domain, Operator(c=rate), data.affine("initial", initial, rate), Neumann(0)
    )
    return Refiner(holder, 0.05 * tol, **vars(options)).resolve_data(tree)


def _initial_solution(problem: Problem, initial: Any, tol: float, options: Options) -> Solution:
    tree = None
    for entry in initial if isinstance(initial, tuple) else [initial]:
        tree = _tree_for(problem, entry, tol, options, tree)
    assert tree is not None
    inside = np.array(_core.chebyshev_nodes(options.order)) * (1 - 1e-14)
    u = Solution(tree, data.sample_on("initial", initial, tree, inside))
    accuracy = Accuracy(True, u.error_estimate)
    if u.error_estimate > tol:
        missed = f"the initial data are resolved only to {u.error_estimate:.2g}"
        shortfall = Shortfall("unresolved_data", f"{missed}.")
        accuracy = Accuracy(False, u.error_estimate, missed, (), shortfall)
    # No leaves were solved for it. The flux of a weak form suits any operator and any cell.
    errors = (
        u._errors if problem.components is None else u._relative_errors * np.abs(u.values).max()
    )
    return u._restated(errors, Law(problem.operator, True), accuracy)


def _check_coordinates(problem: Problem) -> None:
    """On a line, `lambda t: ...` would silently be taken for a function of the place."""
    sources = problem.source if isinstance(problem.source, tuple) else (problem.source,)
    for datum in (*sources, *(condition.f for condition in problem.conditions)):
        if callable(datum) and coordinate_parameters(datum, problem.domain.dimension) == ["t"]:
            raise InvalidProblemError("a datum that depends on time must take (x, t), not (t)")


def _refuse_constraints(problem: Problem) -> None:
    if isinstance(problem.operator, Flow):
        raise InvalidProblemError(
            f"evolve cannot take {problem.operator._name}: it takes only linear problems "
            "with no constraint, and a flow has ∇·u = 0"
        )
    problem._require_linear("evolve")
    if isinstance(problem.operator, Elasticity):
        coarsest = Solver(shifted(problem, 1), Tree.uniform(problem.domain, 0), order=4)
        if coarsest.solve()._core.has_pressure():
            raise InvalidProblemError(
                "evolve cannot take elasticity with poisson above 0.45: "
                "that is solved with a pressure, as a constraint"
            )


def _checked_times(times: ArrayLike) -> Array:
    array = np.atleast_1d(checks.reals("times", times))
    if (
        array.ndim != 1
        or not (np.isfinite(array) & (array >= 0)).all()
        or (np.diff(array) < 0).any()
    ):
        raise InvalidProblemError(
            f"times must be finite, at least 0 and ascending, not {checks.describe(times)}"
        )
    return array


def _checked_breaks(t_breaks: ArrayLike) -> Array:
    array = np.atleast_1d(checks.reals("t_breaks", t_breaks))
    if array.ndim != 1 or not np.isfinite(array).all():
        raise InvalidProblemError(f"t_breaks must be finite times, not {checks.describe(t_breaks)}")
    return array


def _longest_step(max_step: float | None, end: float) -> float:
    if max_step is not None and not checks.real("max_step", max_step) > end / 2**44:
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


def _with_own_units(run: Run) -> tuple[Run, Array | None]:
    """A rough run shows how large each component gets."""
    pilot = March(run, _PILOT_TOLERANCE)
    for _ in pilot.steps():
        pass
    if (sizes := units.units_for(run.problem, pilot.sizes)) is None:
        return run, None
    return replace(
        run,
        problem=units.in_units(run.problem, sizes),
        initial=units.over_units("initial", run.initial, sizes),
    ), sizes


def _out_of_units(u: Solution, problem: Problem, sizes: Array) -> Solution:
    scaled = Solution(u.tree, over_grids(sizes, u.values.ndim - 1) * u.values)
    errors = np.outer(sizes, np.max([part._errors for part in u], axis=0))  # type: ignore[attr-defined]
    return scaled._restated(errors, Law(problem.operator, True), u._accuracy)


def _judged(march: March, run: Run, tol: float) -> list[Solution]:
    cause = march.miss.cause
    if march.miss.size < 0.1 * tol * march.peak:
        why = ", since the equation amplifies them" if run.spectrum.growth > 0 else ""
        text = f"Errors as small as rounding add up to that over the run{why}."
        cause = Shortfall("rounding", text)
    source, dimension = run.problem.source, run.problem.domain.dimension
    may_be_unseen = any(map(callable, data.ingredients(run.initial))) or (
        any(map(callable, data.ingredients(source))) and not data.depends_on_time(source, dimension)
    )
    solutions = []
    for t, (u, estimate, errors, law) in zip(run.outputs, march.outputs, strict=True):
        if march.peak == 0 and may_be_unseen:
            estimate, errors = 1.0, np.full(len(u.tree), HOPELESS)
            cause = Shortfall(
                "unseen_source",
                "The initial data and the source were zero wherever they were sampled. If one has "
                "a feature under a thousandth of the domain's width, give the place as "
                "refine_near. If they are zero, give the number 0.",
            )
        warning = (
            f"evolve missed tol = {tol:g} at t = {t:g}, where the estimated error is "
            f"{estimate:.2g}. {cause.explanation}"
        )
        missed = Accuracy(False, estimate, warning, (), cause)
        accuracy = Accuracy(True, estimate) if estimate <= tol else missed
        solutions.append(u._restated(errors, law, accuracy))
    return solutions


@OF_EIGS_AND_EVOLVE.documented
@collective
def evolve(
    problem: Problem,
    initial: Data,
    times: ArrayLike,
    tol: float = 1e-6,
    *,
    capacity: Data = 1,
    t_breaks: ArrayLike = (),
    max_step: float | None = None,
    progress: Progress = None,
    **options: Any,
) -> list[Solution]:
    """Solve `capacity u_t + A u = source` from `u = initial` at `t = 0`, for each of `times`.

    The source and boundary values may take `t`. A solution that has `converged` is within `tol` of
    the exact one at its time, relative to the largest `|u|` so far. It takes linear systems
    that have no constraint.

    Args:
        problem: its operator is `A`.
        initial: a datum, such as a number, a function or a `Solution`.
        times: those at which a `Solution` is returned, in a list.
        capacity: a number or a function of the coordinates, or one for each component.
        t_breaks: times at which the data jump or have a kink. They are found without this, unless
            a pulse is shorter than a thousandth of the run.
        max_step: the longest step; by default a sixteenth of the run.
        progress: as for `solve`, but a function gets a `TimeStep` after each step.
    """
    _refuse_constraints(checks.instance("problem", problem, Problem))
    problem = replace(problem, boundary=problem._by_component(problem.conditions))
    _check_coordinates(problem)
    start, tol = (
        entries.suited("initial", initial, problem.components, problem.domain),
        checks.tolerance(tol),
    )
    mass = validated_weight("capacity", capacity, problem)
    problem = problem._following(start, mass)
    if isinstance(problem.source, data.Concentrated):
        raise InvalidProblemError("evolve takes no PointSource: give a narrow Gaussian instead")
    outputs, breaks = _checked_times(times), _checked_breaks(t_breaks)
    if isinstance(problem.source, np.ndarray):
        raise InvalidProblemError("source must be a number or a function, since the mesh changes")
    chosen = OF_EIGS_AND_EVOLVE.read("evolve", options, problem, tol).at_one_order()
    end = float(outputs.max(initial=0))
    longest = _longest_step(max_step, end)

    with Reporter(progress, "evolve", total=end) as report:
        # A mesh for the coefficients, on which to take the measure of the operator.
        steady = shifted(problem, 1 / (end or 1), mass, "capacity")
        tree = Refiner(steady, 1e-3, **vars(chosen)).resolve_data()
        edges = edge_probes(problem)
        probes = [*[inner_probes(tree, chosen.refine_near)] * (problem.components or 1), *edges]
        spectrum = enclose(problem, mass, tree, edges)

        solutions = []
        if at_start := np.count_nonzero(outputs == 0):
            solutions += [_initial_solution(problem, start, tol, chosen)] * at_start
        if end > 0:
            if spectrum.growth * longest > 2 * _MOST_GROWTH:
                spectrum = with_measured_growth(spectrum, problem, mass, chosen)
            longest = min(longest, _MOST_GROWTH / max(spectrum.growth, 1e-300))
            run = Run(
                problem, mass, start, outputs[at_start:], breaks, longest, spectrum, probes, chosen
            )
            run, sizes = _with_own_units(run) if units.has_own_sizes(problem) else (run, None)
            found = _judged(_best_attempt(run, tol, report), run, tol)
            solutions += [u if sizes is None else _out_of_units(u, problem, sizes) for u in found]
    for u in [u for u in solutions if not u.converged][-1:]:
        warn_inaccurate(u.warning)
    return solutions
