"""Linear maps from the `values` of solutions to what is measured of them, with their transposes.

Arrays have a leading axis that counts the solutions.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array

from ..base.checks import Array
from ..geometry.tree import Tree
from ..questions.polynomials import from_chebyshev_grid
from ..scattering.series import Circle, Terms

_ENTRIES_A_BLOCK = 2**23  # of a sparse matrix, which then takes about 100 MB
_NEGLIGIBLE = 1e-17  # of a term of a series, against the first


class Reading(Protocol):
    size: int

    def read(self, values: Array) -> Array: ...

    def transposed(self, weights: Array) -> Array: ...


class Everywhere:
    def __init__(self, size: int) -> None:
        self.size = size

    def read(self, values: Array) -> Array:
        return values

    def transposed(self, weights: Array) -> Array:
        return weights


class AtPoints:
    def __init__(self, tree: Tree, order: int, at: Sequence[Array]) -> None:
        self._leaves, self.size = tree._leaf_at(at), at[0].size
        places = [tree._core.places_in_leaves(at, axis) for axis in range(len(at))]
        self._factors = [from_chebyshev_grid(order, own) for own in places]
        self._each = order ** len(at)
        self._columns = len(tree) * self._each

    def _matrix(self, some: slice) -> Any:
        leaves = self._leaves[some]
        entries = np.ones((len(leaves), 1))
        for factor in self._factors:
            entries = np.repeat(entries, factor.shape[1], 1) * np.tile(
                factor[some], entries.shape[1]
            )
        columns = leaves[:, None] * self._each + np.arange(self._each)
        starts = np.arange(len(leaves) + 1) * self._each
        return csr_array((entries.ravel(), columns.ravel(), starts), (len(leaves), self._columns))

    @cached_property
    def _whole(self) -> Any:
        return self._matrix(slice(None))

    def _blocks(self) -> Iterable[tuple[slice, Any]]:
        """Of the matrix's rows. A large one is made anew each time, in parts."""
        step = _ENTRIES_A_BLOCK // self._each
        if self.size <= step:
            return [(slice(None), self._whole)]
        parts = (slice(first, first + step) for first in range(0, self.size, step))
        return ((some, self._matrix(some)) for some in parts)

    def read(self, values: Array) -> Array:
        return np.hstack([np.array([own @ row for row in values]) for _, own in self._blocks()])

    def transposed(self, weights: Array) -> Array:
        result = np.zeros((len(weights), self._columns), weights.dtype)
        for some, matrix in self._blocks():
            for row, own in zip(result, weights[:, some], strict=True):
                row += own @ matrix
        return result


def _until_negligible(terms: Terms) -> Iterator[tuple[Array, Array]]:
    first = next(terms)
    yield first
    yield from itertools.takewhile(
        lambda pair: (np.abs(pair[0]) > _NEGLIGIBLE * np.abs(first[0])).any(), terms
    )


class Radiated:
    """Of a scattered wave: at the points of a mask that are `near`, and by `terms` at the rest."""

    def __init__(
        self, tree: Tree, order: int, circle: Circle, at: Sequence[Array], near: Array, terms: Terms
    ) -> None:
        """`at` are the near points alone."""
        self.size, self._near, ring = near.size, near, circle.points()
        self._on_ring = len(ring[0])
        self._points = AtPoints(tree, order, [*map(np.concatenate, zip(ring, at, strict=True))])
        pairs = [*itertools.islice(_until_negligible(terms), math.floor(self._on_ring / 2))]
        self._orders = np.append(np.arange(len(pairs)), -np.arange(1, len(pairs)))
        self._terms = np.array([pair[0] for pair in pairs] + [pair[1] for pair in pairs[1:]])

    def read(self, values: Array) -> Array:
        on_ring, inside = np.split(self._points.read(values), [self._on_ring], axis=1)
        result = np.empty((len(values), self.size), complex)
        result[:, self._near] = inside
        series = np.fft.fft(on_ring, norm="forward")[:, self._orders]
        # As in the transpose, a matrix product would leave NumPy's threads spinning.
        result[:, ~self._near] = np.einsum("kn,np->kp", series, self._terms)
        return result

    def transposed(self, weights: Array) -> Array:
        series = np.zeros((len(weights), self._on_ring), complex)
        series[:, self._orders] = np.einsum("kp,np->kn", weights[:, ~self._near], self._terms)
        on_ring = np.fft.fft(series, norm="forward")
        return self._points.transposed(np.hstack([on_ring, weights[:, self._near]]))
