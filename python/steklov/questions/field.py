"""A function that is a polynomial on each leaf of a tree."""

from functools import cached_property

from .._core import Solution as CoreSolution
from ..base.checks import Array, frozen
from ..geometry.tree import Tree
from .pieces import Pieces
from .polynomials import (
    along,
    along_each,
    chebyshev_derivative,
    from_chebyshev_grid,
    level_of,
    over_grids,
)


class Field:
    def __init__(self, tree: Tree, core: CoreSolution, holds_factors: bool = False) -> None:
        self.tree, self.core, self._holds_factors = tree, core, holds_factors
        self.dimension, self.order = tree.domain.dimension, core.order()

    @classmethod
    def of(cls, tree: Tree, values: Array, orders: Array | None = None) -> "Field":
        own = [] if orders is None else orders.tolist()
        return cls(tree, CoreSolution(tree._core, values.shape[1], values, own))

    def detached(self) -> "Field":
        """One that does not keep a solver's memory alive."""
        return Field.of(self.tree, self.values, self.orders) if self._holds_factors else self

    @cached_property
    def values(self) -> Array:
        return frozen(self.core.values()).reshape(self.tree._grid_shape(self.order))

    @cached_property
    def orders(self) -> Array:
        return frozen(self.core.orders().astype(int))

    def values_of(self, leaves: range) -> Array:
        """On several ranks, this does not bring each the rest."""
        found = self.core.values_of(leaves.start, len(leaves))
        return found.reshape(len(leaves), *[self.order] * self.dimension)

    @cached_property
    def _extremes(self) -> Array:
        return self.core.leaf_extremes().reshape(len(self.tree), -1)

    @property
    def ranges(self) -> Array:
        """`[end, part, leaf]`: the least and greatest of the real and the imaginary part."""
        return self._extremes[:, :4].reshape(-1, 2, 2).T

    @property
    def size(self) -> float:
        """The largest modulus at a node."""
        return float(self._extremes[:, 4].max())

    def on_pieces(
        self, alike: Pieces, nodes: Array, with_slopes: bool = False, values: Array | None = None
    ) -> list[Array]:
        """The values on a grid in pieces with one side; then any derivatives along their axes.

        `values` are those of each piece's leaf, if the caller has them.
        """
        d, (depths, lines) = self.dimension, alike.within_leaves(self.tree, nodes)
        matrices = [from_chebyshev_grid(self.order, line) for line in lines]
        values = self.values[alike.leaves] if values is None else values
        level = level_of(values)
        rest = values - level
        found = [along_each(matrices, rest) + level]
        for axis in range(d if with_slopes else 0):
            slopes = along_each(matrices, along(chebyshev_derivative(self.order), rest, 1 + axis))
            found.append(slopes * over_grids(0.5 ** depths[:, axis], d))
        return found
