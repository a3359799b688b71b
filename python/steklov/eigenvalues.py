"""Eigenvalues, by shift and invert on a mesh that is adapted to the modes."""

from collections.abc import Iterable, Sequence
from typing import Any

from . import _checks
from ._checks import Array
from ._shifts import shifted, validated_weight
from .data import Datum
from .errors import InvalidProblemError, warn_inaccurate
from .modes.search import nearest_modes
from .problem import Problem
from .progress import Progress, Reporter
from .refiner import Refiner, points_of
from .solution import Solution


def eigs(
    problem: Problem,
    k: int = 6,
    sigma: complex = 0,
    tol: float = 1e-8,
    *,
    weight: Datum = 1,
    order: int = 16,
    refine_near: Iterable[Sequence[float]] = (),
    max_leaves: float | None = None,
    max_memory: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> tuple[Array, list[Solution]]:
    """The `k` eigenvalues of `A u = λ weight u` nearest `sigma`, ascending, and their modes.

    The source and boundary values are ignored, and `weight` may vanish in places. `tol` is
    relative, on the eigenvalues, and so are the `converged` and `error_estimate` of the modes,
    which have norm 1. The other options are those of `solve`.
    """
    _checks.instance("problem", problem, Problem)
    if not 1 <= (k := _checks.integer("k", k)) <= 1000:
        raise InvalidProblemError(f"k must be from 1 to 1000, not {k}")
    tol, sigma = _checks.tolerance(tol), _checks.scalar("sigma", sigma)
    weight = validated_weight("weight", weight, problem)
    options: dict[str, Any] = {
        "order": _checks.integer("order", order),
        "refine_near": points_of(refine_near),
        "max_leaves": max_leaves,
        "max_memory": max_memory,
        "threads": threads,
    }
    Refiner(shifted(problem, 0), tol, **options)  # checks the options before they are relied on
    with Reporter(progress, "eigs") as report:
        values, modes = nearest_modes(problem, weight, k, sigma, tol, options, report.round)
    if not modes[0].converged:
        warn_inaccurate(modes[0].warning)
    return values, modes
