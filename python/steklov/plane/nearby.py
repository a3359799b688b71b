"""Which points are near which, and which items are connected.

SciPy's parts for this are imported when first used: they would add half to the time of an import.
"""

from itertools import chain
from typing import Any

import numpy as np

from ..base.checks import Array
from .curves import parts


def _coordinates(points: Array) -> Array:
    """Points are complex numbers, or rows of coordinates."""
    return points if points.ndim == 2 else parts(points)


def search_tree(points: Array) -> Any:
    from scipy.spatial import KDTree

    return KDTree(_coordinates(points))


def within(centres: Array, reach: Array, points: Array) -> tuple[Array, Array]:
    """The pairs of a centre and a point that is within its reach."""
    found = search_tree(points).query_ball_point(_coordinates(centres), reach, return_sorted=False)
    first = np.repeat(np.arange(len(centres)), list(map(len, found)))
    return first, np.fromiter(chain.from_iterable(found), int, len(first))


def groups(count: int, first: Array, second: Array) -> Array:
    """A number for each item, which those that these pairs connect have in common."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    labels: Array = connected_components(links, directed=False)[1]
    return labels
