"""A Gauss rule that estimates its own error."""

from functools import cache

import numpy as np

from ..base.checks import Array
from .polynomials import along, along_each, by_box, gauss, interpolation, to_legendre

# A guard is this far inside its end, so that a jump on the very edge of a box costs nothing.
_GUARD_INSET = 2.0**-40
# A guard counts for at most this times the largest value at a node, since it may be beside a pole.
_HIGHEST_GUARD = 10


class Rule:
    """Gauss nodes between two guards, which have no weight but see a jump beyond the last node."""

    def __init__(self, count: int) -> None:
        self.inner, weights = gauss(count)
        guards = np.array([-1, 1]) * (1 - _GUARD_INSET)
        self.nodes = np.concatenate([guards[:1], self.inner, guards[1:]])
        gap = (1 + self.inner[0]) / 2
        self._mean = np.pad(weights, 1)[None]
        self._mean_with_guards = np.pad(weights, 1, constant_values=gap)[None]
        # With the last two coefficients scaled so, their sum exceeds the error of a step.
        tails = np.pad(to_legendre(self.inner)[-2:], ((0, 0), (1, 1))) * 2 / np.sqrt(count)
        misses = np.pad(interpolation(self.inner, guards), ((0, 0), (1, 1)))
        misses[[0, 1], [0, -1]] = -1
        self._defects = np.vstack([tails, gap * misses])

    def mean(self, values: Array) -> Array:
        """Of `values[box, *grid]` over each box."""
        return along_each([self._mean] * (values.ndim - 1), values).ravel()

    def errors(self, values: Array) -> Array:
        """Of `mean`, by box and by the axis that is not resolved."""
        axes = values.ndim - 1
        errors = np.zeros((len(values), axes))
        for axis in range(axes):
            defects = np.abs(along(self._defects, values, 1 + axis)).sum(axis=1 + axis)
            errors[:, axis] = along_each([self._mean_with_guards] * (axes - 1), defects).ravel()
        return errors

    @staticmethod
    def inside(values: Array, axes: int) -> Array:
        """Without the guards of the last axes."""
        return values[(slice(None),) * (values.ndim - axes) + (slice(1, -1),) * axes]

    def tamed(self, values: Array, typical: Array) -> Array:
        """With no guard far above its box's nodes and the `typical` value there."""
        sizes = by_box(np.abs(values))
        peaks = by_box(np.abs(self.inside(values, values.ndim - 1))).max(axis=1)
        limits = _HIGHEST_GUARD * np.maximum(peaks, typical)[:, None]
        if (sizes <= limits).all():
            return values
        with np.errstate(all="ignore"):
            shares = np.where((sizes > limits) & (limits > 0), limits / sizes, 1)
            return np.where(np.isfinite(sizes), by_box(values) * shares, 0).reshape(values.shape)


@cache
def rule_of(count: int) -> Rule:
    return Rule(count)
