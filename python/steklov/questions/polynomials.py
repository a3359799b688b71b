"""Matrices that act on the values of a polynomial at nodes in [-1, 1]."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from .. import _core
from ..base.checks import Array, frozen

# Work goes in batches of about this many points, whose arrays stay in the cache.
_POINTS_A_BATCH = 2**16


def batches(count: int, points_each: int) -> Iterator[slice]:
    step = max(1, _POINTS_A_BATCH // points_each)
    return (slice(first, first + step) for first in range(0, count, step))


def chebyshev_nodes(order: int) -> Array:
    return np.array(_core.chebyshev_nodes(order))


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """The nodes, and the weights that give a mean."""
    nodes, weights = legendre.leggauss(count)
    return frozen(nodes), frozen(weights / 2)


def to_legendre(nodes: Array) -> Array:
    """From values to Legendre coefficients."""
    return np.linalg.inv(legendre.legvander(nodes, len(nodes) - 1))


def interpolation(nodes: Array, targets: Array, degree: int | None = None) -> Array:
    """To the values at `targets`; with a `degree`, to those of the L2 projection on it."""
    degree = len(nodes) - 1 if degree is None else degree
    matrix: Array = legendre.legvander(targets, degree) @ to_legendre(nodes)[: degree + 1]
    return matrix


def from_chebyshev_grid(order: int, targets: Array) -> Array:
    """To the values at `targets`, which may have a row for each of several matrices."""
    nodes, weights = chebyshev_nodes(order), (-1.0) ** np.arange(order)
    weights[[0, -1]] /= 2
    gaps = targets[..., None] - nodes
    terms = weights / np.where(gaps == 0, 1e-200, gaps)  # on a node, that term is all there is
    matrices: Array = terms / terms.sum(axis=-1, keepdims=True)
    return matrices


@cache
def chebyshev_derivative(order: int) -> Array:
    """From the values at `chebyshev_nodes` to those of the derivative."""
    nodes, weights = chebyshev_nodes(order), (-1.0) ** np.arange(order)
    weights[[0, -1]] /= 2
    matrix = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(order))
    return frozen(matrix - np.diag(matrix.sum(axis=1)))


def along(matrix: Array, values: Array, axis: int) -> Array:
    """Applies a matrix along an axis; or a stack of them, one to each of `values`."""
    # Many small products: a large one would leave NumPy's threads spinning.
    if np.iscomplexobj(values):  # complex products go to the threads at far smaller sizes
        real, imag = (along(matrix, part.copy(), axis) for part in (values.real, values.imag))
        return real + 1j * imag
    axis %= values.ndim
    if matrix.ndim == 3:
        lines = np.moveaxis(values, axis, 1)
        product = matrix @ lines.reshape(*lines.shape[:2], -1)
        return np.moveaxis(product.reshape(*matrix.shape[:2], *lines.shape[2:]), 1, axis)
    before, size, after = values.shape[:axis], values.shape[axis], values.shape[axis + 1 :]
    if after:
        result = matrix @ values.reshape(*before, size, int(np.prod(after)))
    else:
        result = values @ matrix.T
    shaped: Array = result.reshape(*before, len(matrix), *after)
    return shaped


def along_each(matrices: Sequence[Array], values: Array) -> Array:
    """A matrix for each of the last axes."""
    for axis, matrix in enumerate(matrices, -len(matrices)):
        values = along(matrix, values, axis)
    return values


def by_box(values: Array, leading: int = 1) -> Array:
    """With the axes of each grid, which follow the `leading` ones, joined into one."""
    return values.reshape(*values.shape[:leading], int(np.prod(values.shape[leading:])))


def over_grids(numbers: Array, axes: int) -> Array:
    """Shaped to broadcast against grids that have so many further axes."""
    return numbers.reshape(*numbers.shape, *[1] * axes)


def level_of(values: Array) -> Array:
    """One value of each grid. Taking it off keeps its rounding out of derivatives."""
    return values[(slice(None), *[slice(1)] * (values.ndim - 1))]
