"""How the error of a leaf at a singular point spreads over the domain.

The core's correction measures only the pollution that the mesh can represent. That is enough for
the largest error, but far from a corner it can miss nearly all. There the error of a solution like
`r^α` falls as `r^-α`, so it is modelled thus, with `α` read off the solution.
"""

import numpy as np

from ..base.checks import Array
from .field import Field

# It is followed from so many leaves with the largest errors, and as many that reach the furthest.
_POLLUTERS = 24
# No greater `α` is relied on than that at the tip of a crack.
_FASTEST_DECAY = 0.5
# A smaller `α` is taken for a jump in the boundary values, whose pollution falls fast.
_SLOWEST_DECAY = 0.04
# `α` comes from how much the solution varies within so many widths of the leaf, and so many.
_NEAR, _FAR = 4, 256


def _distances(bounds: Array, source: Array) -> Array:
    gaps = np.maximum(bounds[..., 0] - source[..., 1], source[..., 0] - bounds[..., 1])
    distances: Array = np.linalg.norm(np.maximum(gaps, 0), axis=-1)
    return distances


def _decay(ranges: Array, distances: Array, width: float) -> float:
    far = min(_FAR * width, distances.max() / 4)
    if far < 4 * _NEAR * width:  # there are too few scales to tell
        return _FASTEST_DECAY
    inner, outer = (
        (ranges[1][:, within].max(axis=1) - ranges[0][:, within].min(axis=1)).max()
        for within in (distances < _NEAR * width, distances < far)
    )
    if inner == 0:
        return _FASTEST_DECAY
    power = float(np.log(outer / inner) / np.log(far / (_NEAR * width)))
    return power if _SLOWEST_DECAY < power < _FASTEST_DECAY else _FASTEST_DECAY


def pollution(field: Field, errors: Array) -> Array:
    """On each leaf, if those that cause it passed the whole of their `errors` on."""
    bounds, felt = field.tree.bounds, np.zeros(len(errors))
    if field.dimension == 1:  # on a line it does not fall
        return np.full(len(errors), errors.max())
    widths, ranges = np.ptp(bounds, axis=2).max(axis=1), field.ranges
    strengths = (errors, errors * widths**_FASTEST_DECAY)
    for leaf in np.union1d(*(np.argsort(-strength)[:_POLLUTERS] for strength in strengths)):
        distances = _distances(bounds, bounds[leaf])
        # A polynomial follows a singular point down to the spacing of its nodes at the edge.
        spacing = widths[leaf] / field.orders[leaf] ** 2
        decay = _decay(ranges, distances, widths[leaf])
        felt = np.maximum(felt, errors[leaf] * (1 + distances / spacing) ** -decay)
    return felt
