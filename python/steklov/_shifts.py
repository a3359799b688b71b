"""What time stepping and eigenvalues share: the operator plus a multiple of the identity."""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from . import data
from ._checks import Array
from .problem import Problem
from .solver import Solver
from .tree import Tree


def shifted(problem: Problem, shift: complex) -> Problem:
    """`(A + shift) u = 0`, with zero boundary values."""
    operator = replace(problem.operator, c=data.affine("c", problem.operator.c, shift=shift))
    boundary = [condition.with_value(0) for condition in problem.conditions]
    return Problem(problem.domain, operator, 0, boundary)


def diffusion_rate(problem: Problem) -> complex:
    """A typical `c11` over the squared size of the domain: the unit of the eigenvalues."""
    c11 = data.sample(
        "c11", problem.operator.c11, *Tree.uniform(problem.domain, 1).grid([-0.41, 0.37])
    )
    return complex(c11.mean() / np.ptp(problem.domain.bounds, axis=1).max() ** 2)


def to_samples(solver: Solver, values: Array) -> Array:
    """Values on the solver's Chebyshev grids, interpolated to its `points`."""
    if len(solver.nodes) == solver.order - 2:
        return values[:, 1:-1, 1:-1]  # collocation samples at the grid's own inner nodes
    along = _interpolation(solver.order, tuple(solver.nodes))
    result: Array = along @ values @ along.T
    return result


@cache
def _interpolation(order: int, nodes: tuple[float, ...]) -> Array:
    grid = chebyshev.chebvander(chebyshev.chebpts2(order), order - 1)
    return np.linalg.solve(grid.T, chebyshev.chebvander(nodes, order - 1).T).T
