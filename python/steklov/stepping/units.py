"""The components of an `Equation` in units of their own sizes.

A run measures all its errors against one size. In these units that serves for each component.
"""

from typing import Any

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.general import Equation, probes_of
from ..equations.problem import Problem

# Sizes within this factor of each other need no units.
_ALIKE = 3
# A component below this share of what the others could drive is their rounding, and has no digits.
_ROUNDED_TO_ZERO = 1e-12


def has_own_sizes(problem: Problem) -> bool:
    return isinstance(problem.operator, Equation) and (problem.components or 1) > 1


def couplings(problem: Problem, capacity: Any, duration: float) -> Array:
    """Entry `[i, j]` is roughly how large component `i` can be made by a `j` of size 1."""
    if not has_own_sizes(problem):
        return np.zeros((problem.components or 1,) * 2)
    assert isinstance(problem.operator, Equation)
    domain, points = problem.domain, probes_of(problem.domain)
    rates = [1, *np.pi / np.ptp(domain.bounds, axis=1)]
    terms = np.abs(problem.operator._matrix(domain, points)).max(axis=-1)
    strengths: Array = np.einsum("isjt,s,t->ij", terms, rates, rates)
    masses = np.abs(np.atleast_2d(data.sampler_of("capacity", capacity)(*points))).max(axis=1)
    own = strengths.diagonal() + masses / duration
    np.fill_diagonal(strengths, 0)
    strengths /= own[:, None]
    return strengths


def sizes_of(peaks: Array, couplings: Array) -> Array:
    """Each component's own peak, or if it is zero but for rounding, what the others could drive."""
    sizes = peaks
    for _ in peaks:  # what one is driven to, it may hand on
        driven = couplings @ sizes
        sizes = np.where(sizes < _ROUNDED_TO_ZERO * driven, driven, sizes)
    return np.where(sizes > 0, sizes, sizes.max())


def units_for(problem: Problem, sizes: Array) -> Array | None:
    """Powers of two, which scale without rounding. None if there is no need."""
    # Slip mixes the components, which are then of one vector.
    if sizes.max() <= _ALIKE * sizes.min() or any(own._kind for own in problem.conditions):
        return None
    units: Array = np.exp2(np.round(np.log2(sizes)))
    return units


def over_units(name: str, entries: Any, units: Array) -> tuple[Any, ...]:
    return tuple(
        data.affine(name, entry, 1 / unit)
        for entry, unit in zip(entries, units.tolist(), strict=True)
    )


def in_units(problem: Problem, units: Array) -> Problem:
    """Its conditions must each be for one component."""
    assert isinstance(problem.operator, Equation)
    boundary = [
        own.with_value(data.affine("boundary", own.f, 1 / units.item(own.component or 0)))
        for own in problem.conditions
    ]
    return Problem(
        problem.domain,
        problem.operator._in_units(units),
        over_units("source", problem.source, units),
        boundary,
    )
