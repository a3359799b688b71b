"""Tests the tolerance as a contract: is every solution that says `converged` right?"""

import multiprocessing
import warnings
from typing import NamedTuple

import numpy as np
import steklov as sk
from steklov import gallery

from . import nist, ours
from .measure import cores
from .random_problems import random_case
from .report import table


class Trial(NamedTuple):
    name: str
    tol: float
    converged: bool
    leaves: int
    estimate: float
    error: float

    @property
    def wrong(self) -> bool:
        return self.converged and not self.error <= self.tol


def trial(name: str, example: gallery.Example, tol: float, **options: object) -> Trial:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sk.AccuracyWarning)
        u = sk.solve(example.problem, tol, progress=False, **options)
    return Trial(
        name, tol, u.converged, len(u.tree), u.error_estimate, gallery.max_error(u, example.exact)
    )


def random_trial(seed: int, threads: int | None = 1) -> Trial:
    case = random_case(seed)
    name = f"seed {seed}: {case.label}, order {case.order}"
    return trial(name, case.example, case.tol, order=case.order, threads=threads, max_memory=6e9)


def _summary(name: str, trials: list[Trial]) -> tuple[object, ...]:
    converged = [t for t in trials if t.converged]
    worst = max((t.error / t.tol for t in converged), default=np.nan)
    return (
        name,
        len(trials),
        len(converged),
        sum(t.wrong for t in trials),
        worst,
        float(np.median([t.error / t.estimate for t in converged])),
    )


def run(seeds: int) -> bool:
    """Prints the study, and returns whether the contract held."""
    sweep = []
    for name, make in gallery.EXAMPLES.items():
        problem, exact = make()
        example = gallery.Example(problem, exact or ours.reference(name))
        sweep += [trial(name, example, 10.0**-digits) for digits in range(3, 11)]
    standard = [trial(name, make(), 1e-6) for name, make in nist.ON_RECTANGLES.items()]
    standard += [
        trial("re-entrant-corner", nist.reentrant_corner(), 1e-8),
        trial("multiple-difficulties", nist.multiple_difficulties(), 1e-6),
        trial("kellogg", nist.kellogg(0.5), 1e-6),
    ]
    with multiprocessing.get_context("spawn").Pool(cores()) as pool:
        random = pool.map(random_trial, range(seeds), chunksize=4)

    groups = {"the paper's five, 1e-3 to 1e-10": sweep, "NIST": standard, "random": random}
    header = (
        "Problems",
        "Solves",
        "Converged",
        "Converged and wrong",
        "Largest error / tol",
        "Median error / estimate",
    )
    print(table("The contract", header, [_summary(*group) for group in groups.items()]), end="")
    print(
        table(
            "Misses",
            Trial._fields,
            [t for t in sweep + standard + random if t.wrong or not t.converged],
        ),
        end="",
    )
    return (
        all(t.converged and not t.wrong for t in sweep + standard)
        and not any(t.wrong for t in random)
        and sum(t.converged for t in random) >= 0.98 * seeds
    )
