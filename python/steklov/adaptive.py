"""The adaptive loop."""

from collections.abc import Callable, Iterable, Sequence

from ._checks import Array
from .errors import warn_inaccurate
from .problem import Problem
from .progress import Progress, Reporter, logger
from .refiner import Refiner
from .solution import Round, Solution
from .tree import Tree


def adapt(
    refiner: Refiner,
    tree: Tree | None = None,
    report: Callable[[Round], object] | None = None,
    weights: Callable[[Tree], Array] | None = None,
) -> Solution:
    """Refine until the tolerance is met or nothing more can be done. It does not warn.

    `weights` says how much the error of each leaf of a tree counts.
    """
    solver = refiner.start(tree)
    while True:
        logger.debug("%s, %d bytes", solver.last_build, solver.nbytes)
        u = refiner.solve(solver)
        if weights is not None:
            u = Solution._wrap(u._core.weighted(weights(u.tree), refiner._tol), solver)
        if report is not None:
            report(u.history[-1])
        if not refiner.advance(solver, u):
            return refiner.conclude(u, warn=False)


def solve(
    problem: Problem,
    tol: float = 1e-8,
    *,
    order: int = 16,
    strategy: str = "auto",
    merge: str = "auto",
    tree: Tree | None = None,
    refine_near: Iterable[Sequence[float]] = (),
    max_leaves: float | None = None,
    max_memory: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Solution:
    """Find a mesh and solve, so that `max|u - exact| <= tol * max|exact|`.

    If that cannot be reached, the best solution comes with `converged == False` and an
    `AccuracyWarning` that says why and where.

    Args:
        order: Chebyshev points a side, 6 to 40.
        strategy: `"auto"`, or `"geldermans-gillman"` for the paper's steps and meaning of `tol`.
        merge: `"dtn"`, `"iti"`, or `"auto"`, which is safe at any frequency.
        tree: the mesh to start from.
        refine_near: points `(x, y)` with features under a thousandth of the domain's width.
        max_leaves: by default `2**23 // order**2`.
        max_memory: bytes; by default what the process may use.
        threads: by default all the cores the process may use.
        progress: `True`, `False`, or a function that gets each `Round`. By default a bar appears
            on a terminal once the work is long.
    """
    with Reporter(progress, "solve") as report:
        refiner = Refiner(
            problem,
            tol,
            order=order,
            strategy=strategy,
            merge=merge,
            refine_near=refine_near,
            max_leaves=max_leaves,
            max_memory=max_memory,
            threads=threads,
        )
        u = adapt(refiner, tree, report.round)
    if not u.converged:
        warn_inaccurate(u.warning)
    return u
