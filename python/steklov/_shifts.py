"""What time stepping and eigenvalues share: the operator plus a multiple of a weight."""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from . import _core, data
from ._checks import Array
from .data import Datum
from .problem import Problem
from .solver import Solver


def shifted(problem: Problem, shift: complex, weight: Datum = 1, name: str = "weight") -> Problem:
    """`(A + shift weight) u = 0`, with zero boundary values."""
    c = problem.operator.c
    if callable(weight):
        reaction, weighting = data.sampler_of("c", c), data.sampler_of(name, weight)
        c = lambda x, y: reaction(x, y) + shift * weighting(x, y)  # noqa: E731
    else:
        c = data.affine("c", c, shift=shift * weight)
    boundary = [condition.with_value(0) for condition in problem.conditions]
    return Problem(problem.domain, replace(problem.operator, c=c), 0, boundary)


def to_samples(solver: Solver, values: Array) -> Array:
    """Values on the solver's Chebyshev grids, interpolated to its `points`."""
    if len(solver.nodes) == solver.order - 2:
        return values[:, 1:-1, 1:-1]  # collocation samples at the grid's own inner nodes
    return _resampled(values, _core.chebyshev_nodes(solver.order), solver.nodes)


def from_samples(solver: Solver, samples: Array) -> Array:
    """Samples at the solver's `points`, interpolated to its Chebyshev grids."""
    return _resampled(samples, solver.nodes, _core.chebyshev_nodes(solver.order))


def _resampled(values: Array, nodes: Array | list[float], targets: Array | list[float]) -> Array:
    along = _interpolation(tuple(nodes), tuple(targets))
    result: Array = along @ values @ along.T
    return result


@cache
def _interpolation(nodes: tuple[float, ...], targets: tuple[float, ...]) -> Array:
    given, wanted = (chebyshev.chebvander(x, len(nodes) - 1) for x in (nodes, targets))
    return np.linalg.solve(given.T, wanted.T).T
