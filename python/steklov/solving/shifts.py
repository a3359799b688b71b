"""What time stepping and eigenvalues share: the operator plus a multiple of a weight."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .. import _core
from ..base.checks import Array
from ..equations import data, entries
from ..equations.data import Datum
from ..equations.operators import second_order_name
from ..equations.problem import Problem
from ..equations.systems import System
from ..geometry.tree import Tree
from .solution import Solution
from .solver import Solver


def validated_weight(name: str, weight: object, problem: Problem) -> Any:
    """Samples it once, so that a fault is laid to it and not to the operator it goes into.

    In a system it is a tuple, or one datum for all components.
    """
    checked = entries.validated(name, weight)
    count = (
        problem.components if isinstance(checked, tuple) or entries.is_formula(checked) else None
    )
    checked = entries.suited(name, checked, count, problem.domain, may_be_shared=True)
    data.sample_on(name, checked, Tree.uniform(problem.domain, 1), [-0.83, -0.29, 0.31, 0.87])
    return checked


def for_each_component(weight: Any, problem: Problem) -> Any:
    """As a source of the problem."""
    if problem.components is None or isinstance(weight, tuple):
        return weight
    return (weight,) * problem.components


def shifted(problem: Problem, shift: complex, weight: Any = 1, name: str = "weight") -> Problem:
    """`(A + shift weight) u = 0`, with zero boundary values."""
    operator, boundary = (
        problem.operator,
        [condition.with_value(0) for condition in problem.conditions],
    )
    if isinstance(operator, System):
        weights = weight if isinstance(weight, tuple) else (weight,) * (problem.components or 1)
        added = tuple(data.affine(name, own, scale=shift) for own in weights)
        return Problem(problem.domain, operator._with_shift(added), 0, boundary)
    if callable(weight) or isinstance(weight, Mapping):
        reaction, weighting = data.sampler_of("c", operator.c), data.sampler_of(name, weight)
        c: Datum = data.Batch(lambda points: reaction(*points) + shift * weighting(*points))
    else:
        c = data.affine("c", operator.c, shift=shift * weight)
    return Problem(problem.domain, replace(operator, c=c), 0, boundary)


def own_diffusion(problem: Problem, points: data.Points) -> Array:
    """`[component, axis, point]`: the coefficient of each one's own second derivative."""
    operator = problem.operator
    if isinstance(operator, System):
        own: Array = np.einsum("ikikp->ikp", operator._matrix(problem.domain, points))[:, 1:]
        return own
    names = [second_order_name(axis, axis) for axis in range(problem.domain.dimension)]
    return np.array([[data.sample(name, getattr(operator, name), points) for name in names]])


def correction_of(u: Solution) -> Array:
    """The smooth part of the exact solution less a checked one."""
    assert u.solver is not None
    return Solution._wrap(u._core.correction(), u.solver).values


def to_samples(solver: Solver, values: Array, transposed: bool = False) -> Array:
    """Values on the solver's Chebyshev grids, interpolated to its `points`; or the transpose."""
    if len(solver.nodes) == solver.order - 2:  # collocation samples at the grid's own inner nodes
        if transposed:
            return np.pad(values, [(0, 0), *[(1, 1)] * (values.ndim - 1)])
        return values[(slice(None), *[slice(1, -1)] * (values.ndim - 1))]
    along = _interpolation(tuple(_core.chebyshev_nodes(solver.order)), tuple(solver.nodes))
    return _along_each_axis(
        along.T if transposed else along, values, solver.problem.domain.dimension
    )


def from_samples(solver: Solver, samples: Array) -> Array:
    """Samples at the solver's `points`, interpolated to its Chebyshev grids."""
    along = _interpolation(tuple(solver.nodes), tuple(_core.chebyshev_nodes(solver.order)))
    return _along_each_axis(along, samples, solver.problem.domain.dimension)


def _along_each_axis(along: Array, values: Array, dimension: int) -> Array:
    # A small product for each leaf: a large one would leave NumPy's threads spinning.
    leading, sides = values.shape[:-dimension], values.shape[-dimension:]
    for side in sides:
        values = values.reshape(math.prod(leading), side, -1).swapaxes(1, 2) @ along.T
    return values.reshape(*leading, *[len(along)] * dimension)


@cache
def _interpolation(nodes: tuple[float, ...], targets: tuple[float, ...]) -> Array:
    given, wanted = (chebyshev.chebvander(x, len(nodes) - 1) for x in (nodes, targets))
    return np.linalg.solve(given.T, wanted.T).T
