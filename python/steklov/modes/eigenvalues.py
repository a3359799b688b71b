"""Eigenvalues, by shift and invert on a mesh that is adapted to the modes."""

from dataclasses import replace
from typing import Any

from ..base import checks
from ..base.checks import Array
from ..base.progress import Progress, Reporter
from ..equations.entries import Data
from ..equations.problem import Problem
from ..errors import InvalidProblemError, warn_inaccurate
from ..solving.options import OF_EIGS_AND_EVOLVE, collective
from ..solving.refiner import Refiner
from ..solving.shifts import shifted, validated_weight
from ..solving.solution import Solution
from . import energy
from .search import nearest_modes


@OF_EIGS_AND_EVOLVE.documented
@collective
def eigs(
    problem: Problem,
    k: int = 6,
    sigma: complex = 0,
    tol: float = 1e-8,
    *,
    weight: Data = 1,
    progress: Progress = None,
    **options: Any,
) -> tuple[Array, list[Solution]]:
    """The `k` eigenvalues of `A u = λ weight u` nearest `sigma`, ascending, and their modes.

    The source and boundary values are ignored, and `weight` may vanish in places. `tol` is
    relative, on the eigenvalues, and so are the `converged` and `error_estimate` of the modes,
    which have norm 1. For a solid, `weight` is the density and `λ` the square of a frequency.

    Args:
        problem: its operator is `A`, and its conditions hold with zero values.
        progress: as for `solve`.

    Returns:
        An array of the eigenvalues, and a list with a `Solution` for each.
    """
    checks.instance("problem", problem, Problem)._require_linear("eigs")
    if not 1 <= (k := checks.integer("k", k)) <= 1000:
        raise InvalidProblemError(f"k must be from 1 to 1000, not {k}")
    tol, sigma = checks.tolerance(tol), checks.scalar("sigma", sigma)
    weight = validated_weight("weight", weight, problem)
    problem = problem._following(weight)
    chosen = OF_EIGS_AND_EVOLVE.read("eigs", options, problem, tol)
    if options.get("order") is None and energy.suits(problem, weight):
        chosen = replace(chosen, order=min(chosen.order, energy.DEFAULT_ORDER))
    Refiner(shifted(problem, 0), tol, **vars(chosen))  # the core checks what it is to rely on
    with Reporter(progress, "eigs") as report:
        values, modes = nearest_modes(problem, weight, k, sigma, tol, chosen, report.round)
    if not modes[0].converged:
        warn_inaccurate(modes[0].warning)
    return values, modes
