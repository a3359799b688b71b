"""The adaptive loop."""

from collections.abc import Callable
from typing import Any

from ..base import checks
from ..base.checks import Array
from ..base.progress import Progress, Reporter, logger
from ..equations.entries import Data
from ..equations.problem import Problem
from ..errors import warn_inaccurate
from ..geometry.tree import Tree
from .accuracy import Round
from .options import OF_SOLVE, collective
from .refiner import Refiner
from .solution import Solution


def adapt(
    refiner: Refiner,
    tree: Tree | None = None,
    report: Callable[[Round], object] | None = None,
    weights: Callable[[Solution], Array] | None = None,
) -> Solution:
    """Refine until the tolerance is met or nothing more can be done. It does not warn.

    `weights` says how much the error of each leaf of a solution counts.
    """
    solver = refiner.start(tree)
    while True:
        logger.debug("%s, %d bytes", solver.last_build, solver.nbytes)
        u = refiner.solve(solver, report)
        if weights is not None:
            u = Solution._wrap(u._core.weighted(weights(u), refiner._tol), solver)
        if report is not None:
            report(u.history[-1])
        if not refiner.advance(solver, u):
            return refiner.conclude(u, warn=False)


@OF_SOLVE.documented
@collective
def solve(
    problem: Problem,
    tol: float = 1e-8,
    *,
    initial: Data = 0,
    tree: Tree | None = None,
    progress: Progress = None,
    **options: Any,
) -> Solution:
    """Find a mesh and solve, so that `max|u - exact| <= tol * max|exact|`.

    If that cannot be reached, the best solution comes with `converged == False` and an
    `AccuracyWarning` that says why and where. A nonlinear problem for which no solution is found
    raises `ConvergenceError`.

    Args:
        problem: the domain, the equation and the boundary conditions.
        tol: the largest error, anywhere, relative to the largest value.
        initial: the first guess of a nonlinear problem: a datum or a `Solution`.
        tree: the mesh to start from.
        progress: `True`, `False`, or a function that gets each `Round`. By default a bar appears on
            a terminal once the work is long.

    Returns:
        A `Solution`, whose `solver` answers further sources and boundary values.
    """
    checks.instance("problem", problem, Problem)
    chosen = OF_SOLVE.read("solve", options, problem, checks.tolerance(tol))
    with Reporter(progress, "solve") as report:
        u = adapt(Refiner(problem, tol, initial=initial, **vars(chosen)), tree, report.round)
    if not u.converged:
        warn_inaccurate(u.warning)
    return u
