"""The flux through the boundary, as the solver's leaves exchange it.

Each leaf balances these fluxes against its source, and what leaves one enters the next. So their
sum over the boundary is conserved, which the gradient of the polynomials is not.
"""

from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.boundary import Where
from ..equations.operators import Operator, second_order_name
from ..geometry.tree import Tree
from .field import Field
from .integrals import over_part
from .integrands import from_real_parts, real_parts, stacked
from .pieces import INSIDE, Geometry, Pieces, end_of, nodes_by_axis
from .polynomials import (
    along,
    along_each,
    batches,
    chebyshev_derivative,
    chebyshev_nodes,
    from_chebyshev_grid,
    gauss,
    interpolation,
    level_of,
    over_grids,
)
from .quadrature import Integral, Integrand


def sample_in_leaves(
    name: str, datum: data.Datum, tree: Tree, leaves: Array, at: list[Array]
) -> Array:
    """On a grid in each of these leaves, whose coordinates broadcast."""
    shape, names = np.broadcast_shapes(*(x.shape for x in at)), tree.domain.regions
    regions = None
    if names:
        regions = data.Regional(names, tree._region_tags[leaves].repeat(np.prod(shape[1:])))
    points = data.Points([np.broadcast_to(x, shape).ravel() for x in at], (), regions)
    return data.sample(name, datum, points).reshape(shape)


def _is_same_datum(a: object, b: object) -> bool:
    if isinstance(a, data.ByRegion) and isinstance(b, data.ByRegion):
        parts = a.parts.items()
        return a.parts.keys() == b.parts.keys() and all(
            _is_same_datum(part, b.parts[name]) for name, part in parts
        )
    return a is b or bool(a == b)


class Law(NamedTuple):
    """How a solution's flux follows from its values."""

    operator: Operator
    is_weak: bool
    """Whether its leaves were in weak form, and not collocated."""

    def has_matrix_of(self, other: "Law", dimension: int) -> bool:
        names = [second_order_name(k, m) for k in range(dimension) for m in range(k + 1)]
        mine, theirs = vars(self.operator), vars(other.operator)
        return all(_is_same_datum(mine[name], theirs[name]) for name in names)

    def matrix(self, tree: Tree, leaves: Array, at: list[Array]) -> list[list[Any]]:
        """`a` on grids in these leaves. A constant entry is a number."""
        d = len(at)
        sampled: dict[int, Array] = {}  # a function that serves twice is sampled once

        def entry(name: str) -> Any:
            if not callable(datum := getattr(self.operator, name)):
                return datum
            if id(datum) not in sampled:
                sampled[id(datum)] = sample_in_leaves(name, datum, tree, leaves, at)
            return sampled[id(datum)]

        return [[entry(second_order_name(k, m)) for m in range(d)] for k in range(d)]


def _across(geometry: Geometry, side: int, a: list[list[Any]], slopes: list[Array]) -> Array:
    """The outward flux for a unit of the leaf's own coordinates along a side."""
    gradient, areas = geometry.gradient(slopes), end_of(side) * geometry.areas[:, side // 2]
    axes = range(len(slopes))
    return np.asarray(sum(areas[k] * a[k][m] * gradient[m] for k in axes for m in axes))


class _Density(Integrand):
    """On each side of a leaf, a polynomial that is known at `order - 2` nodes along each axis."""

    def __init__(self, field: Field, law: Law, order: int) -> None:
        """For the leaves that have this `order` as their own."""
        self.tree, self.order, self.is_smooth = field.tree, order, True
        self._field, self._law, self._dimension = field, law, field.dimension
        self._nodes = gauss(order - 2)[0] if law.is_weak else chebyshev_nodes(order)[1:-1]

    def _own_values(self, leaves: Array) -> Array:
        """On the Chebyshev grids of their own order, less a constant."""
        values = self._field.values[leaves]
        matrix = from_chebyshev_grid(self._field.order, chebyshev_nodes(self.order))
        return along_each([matrix] * self._dimension, values - level_of(values))

    def _of_weak_form(self, leaves: Array, side: int) -> Array:
        """The form, tested with the side's functions: see `cpp/src/leaf/weak_form.cpp`."""
        p, axes, values = self.order, range(self._dimension), self._own_values(leaves)
        samples = gauss(p)[0]
        slope = from_chebyshev_grid(p, samples) @ chebyshev_derivative(p)
        projection = interpolation(chebyshev_nodes(p), samples, p - 3)
        slopes = [along_each([slope if k == m else projection for k in axes], values) for m in axes]
        geometry = Geometry(self.tree, self.tree.leaves[leaves], INSIDE, samples)
        inside = _across(geometry, side, self._law.matrix(self.tree, leaves, geometry.at), slopes)
        to_end = interpolation(samples, end_of(side), p - 2)
        to_nodes = interpolation(samples, self._nodes, p - 3)
        return along_each([to_end if k == side // 2 else to_nodes for k in axes], inside)

    def _of_collocation(self, leaves: Array, side: int) -> Array:
        """The gradient at the side's nodes, and `a` continued from the nodes inside."""
        p, boxes, values = self.order, self.tree.leaves[leaves], self._own_values(leaves)
        lines = nodes_by_axis(self._dimension, side, self._nodes)
        to_side = [from_chebyshev_grid(p, line) for line in lines]
        slopes = [
            along_each(to_side, along(chebyshev_derivative(p), values, 1 + axis))
            for axis in range(self._dimension)
        ]
        inside = Geometry(self.tree, boxes, INSIDE, self._nodes).at
        to_end = interpolation(self._nodes, end_of(side))
        a = [
            [along(to_end, entry, 1 + side // 2) if np.ndim(entry) else entry for entry in row]
            for row in self._law.matrix(self.tree, leaves, inside)
        ]
        return _across(Geometry(self.tree, boxes, side, self._nodes), side, a, slopes)

    def fields(self, alike: Pieces, nodes: Array) -> Array:
        d, side = self._dimension, int(alike.sides[0])
        leaves, places = np.unique(alike.leaves, return_inverse=True)
        at_nodes = self._of_weak_form if self._law.is_weak else self._of_collocation
        parts = [at_nodes(leaves[some], side) for some in batches(len(leaves), self.order**d)]
        density = np.concatenate(parts)[places]
        depths, targets = alike.within_leaves(self.tree, nodes)
        for axis in alike.axes[0]:
            density = along(interpolation(self._nodes, targets[axis]), density, 1 + axis)
        density = density * over_grids(2.0 ** (d - 1 - depths.sum(axis=1)), d)
        at = Geometry(self.tree, alike.boxes, side, nodes).at
        return stacked([*at, *real_parts([density], True)], alike, nodes)

    def density(self, fields: Array) -> Array:
        parts = fields[self._dimension :]
        density: Array = from_real_parts(parts, True)[0] if parts[1].any() else parts[0]
        return density


class Term(NamedTuple):
    """A solution's flux is that of one of these. That of a sum may take several."""

    field: Field
    law: Law
    factor: complex = 1

    def integrands(self, sides: Pieces) -> list[tuple[Integrand, Pieces]]:
        orders = self.field.orders[sides.leaves]
        return [
            (_Density(self.field, self.law, order), sides.taken(orders == order))
            for order in np.unique(orders).tolist()
        ]


def flux_parts(terms: list[Term], where: Where, tol: float) -> list[Integral]:
    return [
        part.times(term.factor)
        for term in terms
        for part in over_part(term.field.tree, where, term.integrands, tol)
    ]
