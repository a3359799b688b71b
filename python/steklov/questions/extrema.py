"""The largest value of a real piecewise polynomial.

With `x = cos θ` along each axis, a leaf's polynomial is a sum of cosines, and its Chebyshev grid is
uniform. Every maximum is then a stationary point, on the edges too, and the curvature bounds how
far it can rise above the nearest node.
"""

from functools import cache
from itertools import product

import numpy as np

from ..base.checks import Array
from .polynomials import along_each, batches, by_box, level_of

_ROUNDING = 2 * np.finfo(float).eps
# Climbs start on a grid that is so many times finer than the leaf's, by dimension.
_OVERSAMPLING = {1: 8, 2: 3, 3: 2}
_MOST_STARTS = 16  # in one leaf; more peaks than that are those of a ridge or of noise
_MOST_STEPS = 60  # a top that is flat to fourth order gains a factor of five a step


def _cosines(angles: Array, order: int) -> Array:
    cosines: Array = np.cos(angles[..., None] * np.arange(order))
    return cosines


@cache
def _to_cosines(order: int) -> Array:
    return np.linalg.inv(_cosines(np.linspace(0, np.pi, order), order))


def _coefficients(values: Array) -> Array:
    dimension = values.ndim - 1
    coefficients = along_each([_to_cosines(values.shape[1])] * dimension, values - level_of(values))
    level_of(coefficients)[...] += level_of(values)
    return coefficients


def _rise(coefficients: Array, spacing: float) -> Array:
    """How far each leaf's maximum can be above the nearest point of a grid of angles."""
    frequencies = np.indices(coefficients.shape[1:]).sum(axis=0).ravel()
    rise: Array = (by_box(np.abs(coefficients)) * frequencies**2).sum(axis=1) * spacing**2 / 8
    return rise


def _jets(coefficients: Array, angles: Array) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian of each sum of cosines at its own point."""
    (count, dimension), order = angles.shape, coefficients.shape[1]
    k = np.arange(order)
    cosines, sines = _cosines(angles, order), np.sin(angles[..., None] * k)
    factors = np.stack([cosines, -k * sines, -k * k * cosines], axis=-1)
    table = coefficients
    for axis in range(dimension):
        table = table.reshape(count, order, -1).swapaxes(1, 2) @ factors[:, axis]
    table, place = table.reshape(count, -1), 3 ** np.arange(dimension)[::-1]
    return table[:, 0], table[:, place], table[:, place[:, None] + place]


def _climb(coefficients: Array, angles: Array, spacing: float, rounding: float) -> float:
    """The highest that Newton's method gets from these starts, with steps that never descend."""
    height, slope, curvature = _jets(coefficients, angles)
    reach, best = np.full(len(angles), spacing), height.max()
    for _ in range(_MOST_STEPS):
        bends, directions = np.linalg.eigh(curvature)
        slopes = np.einsum("nij,ni->nj", directions, slope)
        # Where it is flat or hollow, go as far as is trusted.
        steps = slopes / np.maximum(-bends, np.abs(slopes) / reach[:, None] + np.finfo(float).tiny)
        going = (slopes * steps + np.maximum(bends, 0) * steps**2).sum(axis=1) > rounding / 8
        if not going.any():
            break
        trial = (angles + np.einsum("nij,nj->ni", directions, steps))[going]
        coefficients, reach = coefficients[going], reach[going]
        state = [part[going] for part in (angles, height, slope, curvature)]
        found = [trial, *_jets(coefficients, trial)]
        better = found[1] > state[1]
        for old, new in zip(state, found, strict=True):
            old[better] = new[better]
        angles, height, slope, curvature = state
        reach = np.where(better, np.minimum(2 * reach, spacing), reach / 4)
        best = max(best, height.max())
    return float(best)


def _peaks(heights: Array) -> Array:
    """Whether each point of each grid is as high as its neighbours along the axes."""
    is_peak = np.ones(heights.shape, bool)
    for axis, sense in product(range(1, heights.ndim), (1, -1)):
        line, flags = (np.moveaxis(array, axis, 0)[::sense] for array in (heights, is_peak))
        flags[1:] &= line[1:] >= line[:-1]
    return is_peak


def _search(values: Array, best: float, rounding: float) -> float:
    dimension, order = values.ndim - 1, values.shape[1]
    coefficients = _coefficients(values)
    angles = np.linspace(0, np.pi, _OVERSAMPLING[dimension] * (order - 1) + 1)
    heights = along_each([_cosines(angles, order)] * dimension, coefficients)
    best = max(best, heights.max())
    peaks = by_box(np.where(_peaks(heights), heights, -np.inf))
    highest = np.argpartition(-peaks, _MOST_STARTS, axis=1)[:, :_MOST_STARTS]
    hopes = np.take_along_axis(peaks, highest, 1) + _rise(coefficients, angles[1])[:, None]
    leaves, ranks = np.nonzero(hopes > best + rounding)
    if len(leaves) == 0:
        return float(best)
    starts = angles[np.column_stack(np.unravel_index(highest[leaves, ranks], heights.shape[1:]))]
    # An edge is stationary even where it is no maximum, so start beside it.
    starts = np.clip(starts, angles[1] / 2, np.pi - angles[1] / 2)
    return max(best, _climb(coefficients[leaves], starts, angles[1], rounding))


def maximum(values: Array, sign: int = 1) -> float:
    """Of `sign` times the polynomials with these values on Chebyshev grids."""
    dimension, order, points = values.ndim - 1, values.shape[1], values[0].size
    highest, lowest = by_box(values).max(axis=1), by_box(values).min(axis=1)
    tops = highest if sign > 0 else -lowest
    best, size = float(tops.max()), float(max(highest.max(), -lowest.min()))
    if not 0 < size < np.inf:
        return best
    # By the Lebesgue constant, most leaves are out before they are transformed.
    lebesgue = (1 + 2 / np.pi * np.log(order)) ** dimension
    leaves = np.flatnonzero(tops + (lebesgue - 1) * (highest - lowest) / 2 > best)
    hopes = tops[leaves]
    for some in batches(len(leaves), points):
        hopes[some] += _rise(_coefficients(values[leaves[some]]), np.pi / (order - 1))
    ranked = np.argsort(-hopes)
    for some in batches(len(leaves), points):
        open_ = ranked[some][hopes[ranked[some]] > best + _ROUNDING * size]
        if len(open_) == 0:
            break
        best = _search(sign * values[leaves[open_]], best, _ROUNDING * size)
    return float(best)
