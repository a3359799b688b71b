"""What time stepping and eigenvalues share: the operator plus a multiple of a weight."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from .. import _core
from ..base.checks import Array
from ..equations import data
from ..equations.data import Datum
from ..equations.problem import Problem
from ..geometry.tree import Tree
from .solver import Solver


def validated_weight(name: str, weight: object, problem: Problem) -> Datum:
    """Samples it once, so that a fault is laid to it and not to the operator it goes into."""
    checked = data.validated(name, weight, problem.domain.dimension)
    data.check_for(name, checked, problem.domain)
    data.sample_on(name, checked, Tree.uniform(problem.domain, 1), [-0.83, -0.29, 0.31, 0.87])
    return checked


def shifted(problem: Problem, shift: complex, weight: Datum = 1, name: str = "weight") -> Problem:
    """`(A + shift weight) u = 0`, with zero boundary values."""
    c = problem.operator.c
    if callable(weight) or isinstance(weight, Mapping):
        reaction, weighting = data.sampler_of("c", c), data.sampler_of(name, weight)
        c = data.Batch(lambda points: reaction(*points) + shift * weighting(*points))
    else:
        c = data.affine("c", c, shift=shift * weight)
    boundary = [condition.with_value(0) for condition in problem.conditions]
    return Problem(problem.domain, replace(problem.operator, c=c), 0, boundary)


def to_samples(solver: Solver, values: Array, transposed: bool = False) -> Array:
    """Values on the solver's Chebyshev grids, interpolated to its `points`; or the transpose."""
    if len(solver.nodes) == solver.order - 2:  # collocation samples at the grid's own inner nodes
        if transposed:
            return np.pad(values, [(0, 0), *[(1, 1)] * (values.ndim - 1)])
        return values[(slice(None), *[slice(1, -1)] * (values.ndim - 1))]
    along = _interpolation(tuple(_core.chebyshev_nodes(solver.order)), tuple(solver.nodes))
    return _along_each_axis(along.T if transposed else along, values)


def from_samples(solver: Solver, samples: Array) -> Array:
    """Samples at the solver's `points`, interpolated to its Chebyshev grids."""
    along = _interpolation(tuple(solver.nodes), tuple(_core.chebyshev_nodes(solver.order)))
    return _along_each_axis(along, samples)


def _along_each_axis(along: Array, values: Array) -> Array:
    # A small product for each leaf: a large one would leave NumPy's threads spinning.
    leaves, *sides = values.shape
    for side in sides:
        values = values.reshape(leaves, side, -1).swapaxes(1, 2) @ along.T
    return values.reshape(leaves, *[len(along)] * len(sides))


@cache
def _interpolation(nodes: tuple[float, ...], targets: tuple[float, ...]) -> Array:
    given, wanted = (chebyshev.chebvander(x, len(nodes) - 1) for x in (nodes, targets))
    return np.linalg.solve(given.T, wanted.T).T
