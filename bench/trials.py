"""One random problem, solved and set against its exact answer, for each call with a tolerance."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import steklov as sk
from scipy.optimize import linear_sum_assignment
from steklov import gallery

from .random_corners import random_corner
from .random_evolutions import random_evolution
from .random_lines import random_line, random_rod, random_string
from .random_media import random_medium, random_rod_medium
from .random_points import PointCase, error_beyond, random_points
from .random_problems import Case, random_case
from .random_solid_families import (
    random_solid_evolution,
    random_solid_points,
    random_solid_spectrum,
)
from .random_solids import random_solid
from .random_spectra import random_sector_shape, random_spectrum
from .random_system_families import random_system_evolution, random_system_spectrum
from .random_systems import SystemCase, random_plane_system, random_solid_system, system_error
from .shape_problems import random_mesh_case, random_shape_case

# A problem is well conditioned if its tolerance is above this rounding error, amplified.
ROUNDING = 1e-13


class Trial(NamedTuple):
    name: str
    tol: float
    converged: bool
    leaves: int
    estimate: float
    error: float
    well_conditioned: bool = True

    @property
    def wrong(self) -> bool:
        return self.converged and not self.error <= self.tol


def trial(name: str, example: gallery.Example, tol: float, **options: object) -> Trial:
    u = sk.solve(example.problem, tol, progress=False, **options)
    return Trial(
        name, tol, u.converged, len(u.tree), u.error_estimate, gallery.max_error(u, example.exact)
    )


def random_trial(
    seed: int, threads: int | None = 1, draw: Callable[[int], Case] = random_case
) -> Trial:
    case = draw(seed)
    name = f"seed {seed}: {case.label}, order {case.order}"
    limits = {"threads": threads, "max_memory": 6e9, "max_leaves": case.max_leaves}
    result = trial(name, case.example, case.tol, order=case.order, **limits)
    return result._replace(well_conditioned=case.tol > case.floor)


def point_trial(seed: int, draw: Callable[[int], PointCase] = random_points) -> Trial:
    case = draw(seed)
    options = {"order": case.order, "threads": 1, "max_memory": 6e9, "progress": False}
    u = sk.solve(
        case.first_problem or case.problem, case.tol, max_leaves=case.max_leaves, **options
    )
    if case.first_problem:
        u = u.solver.solve(case.problem.source, case.problem.boundary, warn=False)
    name = f"seed {seed}: {case.label}, order {case.order}"
    # A mesh that was made for other points need not do, but must say so.
    well = case.tol > case.floor and not case.first_problem
    error = error_beyond(u, case)
    return Trial(name, case.tol, u.converged, len(u.tree), u.error_estimate, error, well)


def system_trial(seed: int, draw: Callable[[int], SystemCase] = random_plane_system) -> Trial:
    case = draw(seed)
    name = f"seed {seed}: {case.label}, order {case.order}"
    try:
        u = sk.solve(
            case.problem, case.tol, order=case.order, threads=1, max_memory=6e9, progress=False
        )
    except (sk.ConvergenceError, sk.SingularProblemError) as error:
        return Trial(f"{name}, {str(error)[:40]}", case.tol, False, 0, np.nan, np.nan)
    error = system_error(u, case.exact, case.is_vector)
    return Trial(name, case.tol, u.converged, len(u.tree), u.error_estimate, error)


def _worst(trials: list[Trial]) -> Trial:
    """One that is wrong, or else one that did not converge, or else the largest error."""
    return max(trials, key=lambda t: (t.wrong, not t.converged, t.error))


def evolve_trial(seed: int, draw: Callable[[int], Any] = random_evolution) -> Trial:
    case, times, tol = draw(seed)
    steps = []
    solutions = sk.evolve(
        case.problem, case.initial, times, tol, threads=1, progress=steps.append, **case.options
    )
    domain = case.problem.domain
    coarse = sk.Tree.uniform(domain, 1).grid(np.linspace(-1, 1, 21 if domain.dimension < 3 else 7))
    initial = case.initial(*coarse) if callable(case.initial) else case.initial
    seen = sorted({step.t for step in steps})
    seen = np.array([0, *seen[:: 1 + len(seen) // 100]])
    peaks = [np.abs(case.exact(*coarse, t) if t else initial).max() for t in seen]
    name = f"seed {seed}: {case.label}, order {case.options['order']}"
    trials = []
    for t, u in zip(times, solutions, strict=True):
        nodes = np.linspace(-1, 1, u.order + 3) * (1 - 1e-13)
        truth = case.exact(*u.tree.grid(nodes), t)
        peak = max(np.abs(truth).max(), *np.compress(seen <= t, peaks))
        error = np.abs(u.on_grid(u.tree, nodes) - truth).max() / (peak or 1)
        well = tol > ROUNDING * case.amplification
        trials.append(Trial(name, tol, u.converged, len(u.tree), u.error_estimate, error, well))
    return _worst(trials)


def system_evolve_trial(seed: int) -> Trial:
    case, times, tol = random_system_evolution(seed)
    solutions = sk.evolve(
        case.problem, case.initial, times, tol, threads=1, progress=False, **case.options
    )
    points = sk.Tree.uniform(case.problem.domain, 1).grid(np.linspace(-1, 1, 21))
    trials = []
    for t, u in zip(times, solutions, strict=True):
        so_far = np.abs([case.exact(*points, earlier) for earlier in np.linspace(0, t, 40)])
        error = system_error(u, partial(case.exact, t=t), False, so_far.max(axis=(0, 2, 3, 4)))
        trials.append(
            Trial(
                f"seed {seed}: {case.label}", tol, u.converged, len(u.tree), u.error_estimate, error
            )
        )
    return _worst(trials)


def eigs_trial(seed: int, draw: Callable[[int], Any] = random_spectrum) -> Trial:
    case, options = draw(seed)
    values, (mode, *_) = sk.eigs(case.problem, threads=1, progress=False, **options)
    tol, distances = options["tol"], np.abs(case.values - options["sigma"])
    sizes = np.where(np.abs(case.values) > 1e-4 * case.unit, np.abs(case.values), case.unit)
    # Any that tie with the last of the nearest, to within the tolerance, may stand in for it.
    near = distances <= np.sort(distances)[len(values) - 1] + 2 * tol * sizes
    errors = np.abs(values[:, None] - case.values[near]) / sizes[near]
    error = errors[linear_sum_assignment(errors)].max()
    name = f"seed {seed}: {case.label}, order {options['order']}"
    well = tol > ROUNDING * case.condition
    return Trial(name, tol, mode.converged, len(mode.tree), mode.error_estimate, error, well)


def scatterer_trial(seed: int, draw: Callable[[int], Any] = random_medium) -> Trial:
    label, medium, scatterer, angles = draw(seed)
    r = medium.radius * np.append(np.linspace(0.01, 1.3, 60), [1.7, 2.5])
    theta = np.arange(97) * 2 * np.pi / 97
    points = medium.center + r[:, None] * np.exp(1j * theta)
    truths = medium.total_fields(angles, r, theta)
    trials = []
    for angle, truth in zip(angles, truths, strict=True):
        wave = scatterer.plane_wave(angle)
        exists = np.isfinite(truth)  # not within an obstacle
        found = wave(points[exists].real, points[exists].imag)
        error = np.abs(found - truth[exists]).max() / np.abs(truth[exists]).max()
        name, leaves = f"seed {seed}: {label}", len(wave.solution.tree)
        trials.append(
            Trial(name, scatterer.tol, wave.converged, leaves, wave.error_estimate, error)
        )
    return _worst(trials)


TRIALS: dict[str, Callable[[int], Trial]] = {
    "solve": random_trial,
    "solve-1d": partial(random_trial, draw=random_line),
    "solve-corners": partial(random_trial, draw=random_corner),
    "solve-points": point_trial,
    "solve-shapes": partial(random_trial, draw=random_shape_case),
    "solve-meshes": partial(random_trial, draw=random_mesh_case),
    "eigs-shapes": partial(eigs_trial, draw=random_sector_shape),
    "evolve-1d": partial(evolve_trial, draw=random_rod),
    "eigs-1d": partial(eigs_trial, draw=random_string),
    "solve-3d": partial(random_trial, draw=random_solid),
    "solve-points-3d": partial(point_trial, draw=random_solid_points),
    "evolve-3d": partial(evolve_trial, draw=random_solid_evolution),
    "eigs-3d": partial(eigs_trial, draw=random_solid_spectrum),
    "solve-systems": system_trial,
    "solve-systems-3d": partial(system_trial, draw=random_solid_system),
    "eigs-systems": partial(eigs_trial, draw=random_system_spectrum),
    "evolve-systems": system_evolve_trial,
    "evolve": evolve_trial,
    "eigs": eigs_trial,
    "Scatterer": scatterer_trial,
    "Scatterer-shapes": partial(scatterer_trial, draw=random_rod_medium),
}
