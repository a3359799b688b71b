"""The flux through the boundary, as the solver's leaves exchange it.

Each leaf balances these fluxes against its source, and what leaves one enters the next. So their
sum over the boundary is conserved, which the gradient of the polynomials is not.
"""

from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.boundary import Where
from ..equations.operators import second_order_name
from ..geometry.tree import Tree
from .field import Field
from .integrals import over_part
from .integrands import from_real_parts, real_parts, stacked
from .pieces import INSIDE, Geometry, Pieces, end_of, lengths, nodes_by_axis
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

# A point this far from a side, relative to the coordinates, is off it in spite of rounding.
_INSET = 64 * np.finfo(float).eps


def points_in_leaves(tree: Tree, leaves: Array, at: list[Array]) -> data.Points:
    """Of a grid in each of these leaves, whose coordinates broadcast."""
    shape, names = np.broadcast_shapes(*(x.shape for x in at)), tree.domain.regions
    regions = None
    if names:
        regions = data.Regional(names, tree._region_tags[leaves].repeat(np.prod(shape[1:])))
    return data.Points([np.broadcast_to(x, shape).ravel() for x in at], (), regions)


def just_inside(tree: Tree, leaves: Array, at: list[Array]) -> data.Points:
    """Points of these leaves, moved off their sides, where a material may jump."""
    whole = Pieces.of_leaves(tree, np.arange(len(tree)))
    rounding = _INSET * np.abs(tree.domain.bounds).max()
    shares = np.minimum(rounding / lengths(tree, whole).min(axis=1), 0.5)[leaves]
    centres = (x.ravel()[leaves] for x in tree.grid([0.0]))
    return points_in_leaves(
        tree, leaves, [x + shares * (c - x) for x, c in zip(at, centres, strict=True)]
    )


def sample_in_leaves(
    name: str, datum: data.Datum, tree: Tree, leaves: Array, at: list[Array]
) -> Array:
    shape = np.broadcast_shapes(*(x.shape for x in at))
    return data.sample(name, datum, points_in_leaves(tree, leaves, at)).reshape(shape)


def _is_same_datum(a: object, b: object) -> bool:
    if isinstance(a, data.ByRegion) and isinstance(b, data.ByRegion):
        parts = a.parts.items()
        return a.parts.keys() == b.parts.keys() and all(
            _is_same_datum(part, b.parts[name]) for name, part in parts
        )
    return a is b or bool(a == b)


class Law(NamedTuple):
    """How a solution's flux follows from its values."""

    operator: Any
    is_weak: bool
    """Whether its leaves were in weak form, and not collocated."""

    def density(self, field: Field, order: int) -> "Density":
        return _OfOperator(field, self, order)

    def has_matrix_of(self, other: object, dimension: int) -> bool:
        if not isinstance(other, Law):
            return False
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


class Density(Integrand):
    """On each side of a leaf, a polynomial that is known at `order - 2` nodes along each axis."""

    def __init__(self, field: Field, order: int, nodes: Array) -> None:
        """For the leaves that have this `order` as their own."""
        self.tree, self.order, self.is_smooth = field.tree, order, True
        self._field, self._dimension, self._nodes = field, field.dimension, nodes

    def at_nodes(self, leaves: Array, side: int) -> Array:
        raise NotImplementedError

    def own_values(self, field: Field, leaves: Array) -> tuple[Array, Array]:
        """A constant for each leaf, and the rest on the Chebyshev grids of their own order."""
        values = field.values[leaves]
        matrix = from_chebyshev_grid(field.order, chebyshev_nodes(self.order))
        return level_of(values), along_each([matrix] * self._dimension, values - level_of(values))

    def weak_jet(self, field: Field, leaves: Array) -> list[Array]:
        """`Pu`, and `Gu` along each of a leaf's axes: see `cpp/src/leaf/weak_form.cpp`."""
        p, axes, (level, values) = (
            self.order,
            range(self._dimension),
            self.own_values(field, leaves),
        )
        samples = gauss(p)[0]
        slope = from_chebyshev_grid(p, samples) @ chebyshev_derivative(p)
        projection = interpolation(chebyshev_nodes(p), samples, p - 3)
        value, *slopes = (
            along_each([slope if k == m else projection for k in axes], values) for m in (-1, *axes)
        )
        return [value + level, *slopes]

    def on_side(self, inside: Array, side: int) -> Array:
        """A weak form's flux toward a side, tested with that side's functions."""
        p, samples = self.order, gauss(self.order)[0]
        to_end = interpolation(samples, end_of(side), p - 2)
        to_nodes = interpolation(samples, self._nodes, p - 3)
        return along_each(
            [to_end if k == side // 2 else to_nodes for k in range(self._dimension)], inside
        )

    def fields(self, alike: Pieces, nodes: Array) -> Array:
        d, side = self._dimension, int(alike.sides[0])
        leaves, places = np.unique(alike.leaves, return_inverse=True)
        parts = [self.at_nodes(leaves[some], side) for some in batches(len(leaves), self.order**d)]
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


class _OfOperator(Density):
    def __init__(self, field: Field, law: Law, order: int) -> None:
        super().__init__(
            field, order, gauss(order - 2)[0] if law.is_weak else chebyshev_nodes(order)[1:-1]
        )
        self._law = law

    def at_nodes(self, leaves: Array, side: int) -> Array:
        if not self._law.is_weak:
            return self._of_collocation(leaves, side)
        geometry = Geometry(self.tree, self.tree.leaves[leaves], INSIDE, gauss(self.order)[0])
        matrix, slopes = (
            self._law.matrix(self.tree, leaves, geometry.at),
            self.weak_jet(self._field, leaves)[1:],
        )
        return self.on_side(_across(geometry, side, matrix, slopes), side)

    def _of_collocation(self, leaves: Array, side: int) -> Array:
        """The gradient at the side's nodes, and `a` continued from the nodes inside."""
        p, boxes, values = (
            self.order,
            self.tree.leaves[leaves],
            self.own_values(self._field, leaves)[1],
        )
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


class Term(NamedTuple):
    """A solution's flux is that of one of these. That of a sum may take several."""

    field: Field
    law: Any
    """A `Law`; or one of a system, which holds the fields that it needs."""
    factor: complex = 1

    def integrands(self, sides: Pieces) -> list[tuple[Integrand, Pieces]]:
        orders = self.field.orders[sides.leaves]
        return [
            (self.law.density(self.field, order), sides.taken(orders == order))
            for order in np.unique(orders).tolist()
        ]


def flux_parts(terms: list[Term], where: Where, tol: float) -> list[Integral]:
    return [
        part.times(term.factor)
        for term in terms
        for part in over_part(term.field.tree, where, term.integrands, tol)
    ]
