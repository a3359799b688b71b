"""Where the operator's eigenvalues can lie, and so how much of an error is sure to die away.

After a jump in the data the solution has a layer that no step is short enough for. But the modes in
that layer decay long before the next output, if the operator damps them rather than turns them.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..equations import data
from ..equations.boundary import Condition
from ..equations.data import Datum, Points
from ..equations.operators import Operator, first_order_name, second_order_name
from ..equations.problem import Problem
from ..equations.systems import System
from ..errors import InvalidProblemError, SteklovError
from ..geometry.domain import Domain
from ..geometry.tree import Tree
from ..modes.search import nearest_modes
from ..solving.options import Options
from .scheme import ERROR_WEIGHT, GAMMA, scalar_step
from .symbol import Symbol

# Rates of decay, times the step. They reach far down, for operators that hardly damp at all.
_DECAYS = np.logspace(-16, 8, 300)
# Variable coefficients and corners move eigenvalues off the curve of the frozen symbol.
_LEAST_SLOPE = 0.3


class Remains(NamedTuple):
    """The most that is left at the next output of what one step gets wrong, for each cause."""

    of_state: float
    """For a solution of size 1."""
    of_series: Array
    """For each Chebyshev coefficient in time of a datum, over the first stage's response to it."""
    of_misfit: float
    """Likewise for the part of a datum that its series misses."""


@dataclass(frozen=True)
class Spectrum:
    """The region `Re λ = μ - growth`, `|Im λ| <= slope μ + drift √μ + frequency`, for `μ >= 0`."""

    growth: float
    slope: float
    drift: float
    frequency: float
    is_real: bool
    """Whether the operator is. Its leftmost eigenvalue is then real too."""
    peak_growth: float
    """The fastest that `max|u|` can grow, by the maximum principle; infinite if there is none."""

    def _edge(self, h: float) -> Array:
        """The upper half of the region's edge, times `h`. Analytic functions peak there."""
        turning = (
            max(self.slope, _LEAST_SLOPE) * _DECAYS
            + self.drift * np.sqrt(h * _DECAYS)
            + self.frequency * h
        )
        left = np.linspace(0, 1j * self.frequency * h, 20)
        return np.append(left, _DECAYS + 1j * turning) - self.growth * h

    def survival(self, h: float, time: float) -> float:
        """How much more of a mode the equation can leave, after `time`, than a stage shows."""
        z = self._edge(h)
        kept = np.exp(-np.maximum(z.real, 0) * time / h)
        return max(0.0, float((kept - np.abs(ERROR_WEIGHT / (1 + GAMMA * z))).max()))

    def remains(self, h: float, steps: int, stiffening: float) -> Remains:
        """After a step and `steps` more, beside the mode that grows fastest.

        A datum drives the mode `λ` in proportion to `λ**stiffening`.
        """
        z = self._edge(h)
        results, errors = scalar_step(z)
        kept = np.maximum(np.exp(-z.real), np.abs(results[0])) / math.exp(self.growth * h)
        left = np.minimum(kept, 1) ** steps
        driven = left * np.abs(GAMMA * z) ** stiffening / GAMMA
        return Remains(
            (np.abs(errors[0]) * left).max(),
            (np.abs(errors[1:]) * driven).max(axis=1),
            (driven / np.maximum(1, np.abs(z))).max(),
        )


def _coefficients(op: Operator, points: Points, mass: Array) -> tuple[Array, Array, Array]:
    """At each point, over the mass: the second-order matrix, the velocity and the reaction."""

    def sample(name: str) -> Array:
        return data.sample(name, getattr(op, name), points) / mass

    axes = range(len(points.at))
    matrix = np.array([[sample(second_order_name(i, j)) for j in axes] for i in axes])
    return matrix.T, np.array([sample(first_order_name(i)) for i in axes]).T, sample("c")


def _of_system(
    system: System, domain: Domain, inside: Points, mass: Array
) -> tuple[Spectrum, Array, float]:
    """As `_of_operator`. There is no maximum principle, and the growth is that of waves."""
    if not mass.all():
        raise InvalidProblemError(
            "evolve takes no system with a constraint, so its capacity must not vanish"
        )
    matrix = system._matrix(domain, inside) / mass[:, None, None, None]
    symbol = Symbol(matrix)
    diffusion = symbol.of_diffusion()
    if (diffusion.real < -1e-12 * np.abs(diffusion).max()).any():
        raise InvalidProblemError(
            "the flux over the capacity is that of diffusion backward in time, which is ill posed"
        )
    damping = np.maximum(diffusion.real, 1e-14 * np.abs(diffusion).max())
    slope = float((np.abs(diffusion.imag) / damping).max())
    drift = float(np.abs(symbol.of_drift()).max() / np.sqrt(damping.min()))
    values = symbol.of_all(np.ptp(domain.bounds, axis=1).max())
    growth = max(0.0, -values.real.min())
    decay = values.real + growth
    frequency = max(
        0.0, (np.abs(values.imag) - max(slope, _LEAST_SLOPE) * decay - drift * np.sqrt(decay)).max()
    )
    return (
        Spectrum(growth, slope, drift, frequency, False, math.inf),
        diffusion.ravel(),
        damping.min(),
    )


def _of_operator(operator: Operator, inside: Points, mass: Array) -> tuple[Spectrum, Array, float]:
    """But for what the walls add. Also the diffusion over the mass, and the least damping."""
    matrix, velocity, c = _coefficients(operator, inside, mass)
    c11, size = matrix[:, 0, 0], np.abs(matrix).trace(axis1=1, axis2=2)
    for k in np.flatnonzero(c11.real < -1e-12 * size)[:1]:
        raise InvalidProblemError(
            f"c11 over the capacity is negative at {checks.place(inside.at, k)}, so this is "
            "diffusion backward in time, which is ill posed"
        )
    # Equal neighbours are looked at once: most operators have few different matrices.
    is_new = np.append(True, (matrix[1:] != matrix[:-1]).any(axis=(1, 2)))
    least = np.linalg.eigvalsh(matrix[is_new].real)[is_new.cumsum() - 1, 0]
    damping = np.maximum(least, 1e-14 * size)
    turning = np.abs(matrix.imag).sum(axis=2).max(axis=1)
    # An imaginary velocity makes long waves grow. Half of the damping is spent on bounding that.
    pumping = (velocity.imag**2).sum(axis=1)
    damping = np.where(pumping > 0, damping / 2, damping)
    growth = max(0.0, float((pumping / (4 * damping) - c.real).max()))
    is_real = not any(part.imag.any() for part in (matrix, velocity, c))
    spectrum = Spectrum(
        growth=growth,
        slope=(turning / damping).max(),
        drift=(np.linalg.norm(velocity.real, axis=1) / np.sqrt(damping)).max(),
        frequency=np.abs(c.imag).max(),
        is_real=is_real,
        peak_growth=growth if is_real else math.inf,
    )
    return spectrum, c11, damping.min()


def enclose(problem: Problem, capacity: Any, tree: Tree, edges: list[Points]) -> Spectrum:
    """A region for `A / capacity`, from samples on `tree` and at `edges` of each condition."""
    count = (
        14 if isinstance(problem.operator, Operator) else 5
    )  # a system has far more coefficients
    inside = data.points_on(tree, np.cos(np.pi * (np.arange(count, 0, -1) - 0.5) / count))
    mass = np.array(
        [
            data.sample("capacity", own, inside)
            for own in (capacity if isinstance(capacity, tuple) else [capacity])
        ]
    )
    if not mass.any():
        raise InvalidProblemError("capacity is zero everywhere: use solve for a steady problem")
    if isinstance(problem.operator, System):
        spectrum, c11, damping = _of_system(problem.operator, problem.domain, inside, mass)
    else:
        spectrum, c11, damping = _of_operator(
            problem.operator, inside.taken(mass[0] != 0), mass[mass != 0]
        )
    mass, width = mass[mass != 0], np.ptp(problem.domain.bounds, axis=1).min()
    for condition, points in zip(problem.conditions, edges, strict=True):
        if points.at[0].size:
            spectrum = _with_transfer(
                spectrum, _transfer(condition, points, mass, c11), damping, width
            )
    return spectrum


def with_measured_growth(
    spectrum: Spectrum, problem: Problem, capacity: Datum, options: Options
) -> Spectrum:
    """Replaces the bound on growth, which ignores diffusion, by that of the leftmost eigenvalue."""
    if not spectrum.is_real:
        return spectrum
    try:
        values, modes = nearest_modes(problem, capacity, 1, -spectrum.growth, 1e-4, options)
    except SteklovError:
        return spectrum
    growth = -values[0].real + 0.01 * abs(values[0])
    return replace(spectrum, growth=max(growth, 0.0)) if modes[0].converged else spectrum


def _transfer(condition: Condition, points: Points, mass: Array, diffusion: Array) -> Array:
    """The flux that a condition takes out for `u = 1`, over the capacity; too large if in doubt."""
    a, b = (
        np.broadcast_to(data.sampler_of("boundary", datum)(*points), points.at[0].shape)
        for datum in (condition.a, condition.b)
    )
    scale = (
        1 / mass[np.abs(mass).argmin()]
        if condition._conormal
        else diffusion[np.abs(diffusion).argmax()]
    )
    result: Array = a[b != 0] / b[b != 0] * scale
    return result


def _with_transfer(spectrum: Spectrum, transfer: Array, damping: float, width: float) -> Spectrum:
    """A wall that feeds the solution makes it grow, and one with a complex transfer turns it."""
    feeding, turning = (-transfer.real).max(initial=0), np.abs(transfer.imag).max(initial=0)
    wall_over_area = 8 / width
    return replace(
        spectrum,
        growth=spectrum.growth + feeding * (2 * feeding / damping + wall_over_area),
        drift=spectrum.drift + 2 * turning / math.sqrt(damping),
        frequency=spectrum.frequency + turning * wall_over_area,
        is_real=spectrum.is_real and turning == 0,
        peak_growth=math.inf if feeding or turning else spectrum.peak_growth,
    )
