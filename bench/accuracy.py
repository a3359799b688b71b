"""Tests the tolerance as a contract: is every result that says `converged` right?"""

import multiprocessing
import signal
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
import steklov as sk
from steklov import gallery

from . import nist, ours
from .measure import cores
from .report import table
from .trials import TRIALS, Trial, trial

# For each call, its random problems, and the share of the well-conditioned that must converge.
STUDIES = {
    "solve": (500, 0.98),
    "solve-corners": (300, 0.98),
    "solve-shapes": (500, 0.98),
    "solve-meshes": (100, 0.98),
    "eigs-shapes": (200, 0.95),
    "solve-1d": (2000, 0.98),
    "solve-points": (200, 0.95),
    "evolve": (200, 0.95),
    "eigs": (200, 0.95),
    "evolve-1d": (200, 0.95),
    "eigs-1d": (500, 0.95),
    "solve-3d": (300, 0.95),
    "solve-points-3d": (20, 0.9),
    "evolve-3d": (20, 0.9),
    "eigs-3d": (20, 0.9),
    "solve-systems": (270, 0.95),
    "solve-systems-3d": (30, 0.9),
    "eigs-systems": (60, 0.95),
    "evolve-systems": (40, 0.95),
    "Scatterer": (50, 0.95),
    "Scatterer-shapes": (100, 0.95),
}
# The seeds below this are for tests and tuning, so that the study's say something of new problems.
FIRST_SEED = 60_000
# A problem that takes more seconds of one core is stopped, and counts as not converged.
TIME_LIMIT = 100


def _silence() -> None:
    warnings.simplefilter("ignore", sk.AccuracyWarning)


def _within_the_limit(call: str, seed: int) -> Trial:
    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, TIME_LIMIT)
    try:
        return TRIALS[call](seed)
    except TimeoutError:
        return Trial(f"seed {seed}: stopped after {TIME_LIMIT} s", np.nan, False, 0, np.nan, np.nan)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def _standard_problems() -> dict[str, list[Trial]]:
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
    return {"the paper's five, 1e-3 to 1e-10": sweep, "NIST": standard}


def _summary(name: str, trials: list[Trial]) -> tuple[object, ...]:
    converged = [t for t in trials if t.converged]
    return (
        name,
        len(trials),
        sum(t.well_conditioned for t in trials),
        len(converged),
        sum(t.wrong for t in trials),
        max((t.error / t.tol for t in converged), default=np.nan),
        float(np.median([t.error / t.estimate for t in converged if t.estimate > 0])),
    )


def _holds(trials: list[Trial], share: float) -> bool:
    converged = [t.converged for t in trials if t.well_conditioned]
    return not any(t.wrong for t in trials) and sum(converged) >= share * len(converged)


def run(calls: Sequence[str], seeds: int | None, first: int) -> bool:
    """Prints the study, and returns whether the contract held."""
    _silence()
    groups = _standard_problems() if "solve" in calls else {}
    held = all(_holds(trials, 1) for trials in groups.values())
    with multiprocessing.get_context("spawn").Pool(cores(), _silence) as pool:
        for call in calls:
            count, share = STUDIES[call]
            drawn = range(first, first + (seeds or count))
            trials = pool.map(partial(_within_the_limit, call), drawn, chunksize=1)
            groups[f"random, `{call}`"] = trials
            held = _holds(trials, share) and held

    header = (
        "Problems",
        "Count",
        "Well conditioned",
        "Converged",
        "Converged and wrong",
        "Largest error / tol",
        "Median error / estimate",
    )
    print(table("The contract", header, [_summary(*group) for group in groups.items()]), end="")
    misses = [t for trials in groups.values() for t in trials if t.wrong or not t.converged]
    print(table("Misses", Trial._fields, misses), end="")
    return held
