"""The components of an `Equation` in units of their own sizes.

A run measures all its errors against one size. In these units that serves for each component.
"""

from typing import Any

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.general import Equation
from ..equations.problem import Problem

# Sizes within this factor of each other need no units.
_ALIKE = 3


def has_own_sizes(problem: Problem) -> bool:
    return isinstance(problem.operator, Equation) and (problem.components or 1) > 1


def units_for(problem: Problem, peaks: Array) -> Array | None:
    """Powers of two, which scale without rounding. None if there is no need."""
    sizes = np.where(peaks > 0, peaks, peaks.max())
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
