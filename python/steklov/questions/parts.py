"""The parts of a domain and of its boundary that a user selects."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..equations import data
from ..equations.boundary import Where
from ..errors import InvalidProblemError
from ..geometry.tree import Tree
from .integrands import stacked
from .pieces import Geometry, Pieces, lengths
from .quadrature import Integrand, integrate_each

# A predicate such as `np.isclose(x, 1)` also takes a sliver of the next side, which a boundary
# condition does not see. A sliver is within these shares of the coordinates and of its leaf's side.
_SLIVER_OF_COORDINATES, _SLIVER_OF_LEAF = 2.5e-5, 2e-3
# A share of a side that differs from all or nothing by rounding alone.
_ROUNDING = 1e-14


def _names(name: str, given: object, wanted: str) -> list[str]:
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
        raise InvalidProblemError(f"{name} must be {wanted}, not {checks.describe(given)}")
    return list(names)


def in_regions(tree: Tree, region: str | Sequence[str] | None) -> Pieces:
    if region is None:
        return Pieces.of_leaves(tree, np.arange(len(tree)))
    known = tree.domain.regions
    names = _names("region", region, "a region's name or a tuple of names")
    listed = f"whose regions are {', '.join(map(repr, known))}" if known else "which has none"
    for name in [name for name in names if name not in known][:1]:
        raise InvalidProblemError(f"{name!r} is no region of this domain, {listed}")
    chosen = np.isin(tree._region_tags, [known.index(name) for name in names])
    return Pieces.of_leaves(tree, np.flatnonzero(chosen))


def _on_sides(tree: Tree, names: list[str] | None) -> Pieces:
    record, d, rows = tree.domain._core.record(), tree.domain.dimension, tree.leaves
    is_chosen = record["seams"][..., 0] < 0
    if names is not None:
        is_chosen &= np.isin(record["side_tags"], tree.domain._side_tags(names))
    levels, indices = rows[:, 1 : 1 + d], rows[:, 1 + d :]
    at_ends = np.stack([indices == 0, indices == (1 << levels) - 1], axis=2).reshape(-1, 2 * d)
    leaves, sides = np.nonzero(at_ends & is_chosen[rows[:, 0]])
    return Pieces(rows[leaves], sides, leaves)


class Restricted(Integrand):
    """An integrand on the boundary where a predicate holds, and zero elsewhere."""

    def __init__(self, whole: Integrand, predicate: Callable[..., Array]) -> None:
        self.tree, self.order, self.is_smooth = whole.tree, whole.order, False
        self._whole, self._predicate, self._dimension = whole, predicate, self.tree.domain.dimension

    def fields(self, alike: Pieces, nodes: Array) -> Array:
        geometry = Geometry(self.tree, alike.boxes, int(alike.sides[0]), nodes)
        own = stacked([*geometry.at, *geometry.normal], alike, nodes)
        return np.concatenate([own, self._whole.fields(alike, nodes)])

    def density(self, fields: Array) -> Array:
        at, normal, rest = np.split(fields, [self._dimension, 2 * self._dimension])
        holds = self._predicate(list(at.copy()), list(normal.copy())) != 0
        holds = np.broadcast_to(holds, at[0].shape)
        if not holds.any():
            return np.zeros(len(holds))
        values = self._whole.density(rest[:, holds])  # it need not be defined elsewhere
        density = np.zeros(len(holds), values.dtype)
        density[holds] = values
        return density

    def perturbed(self, fields: Array) -> Array:
        own, rest = np.split(fields, [2 * self._dimension])
        return np.concatenate([own, self._whole.perturbed(rest)])


class _Share(Integrand):
    """What has the integral 1 over each side of each leaf."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.order, self.is_smooth = tree, 0, True

    def fields(self, alike: Pieces, nodes: Array) -> Array:
        levels = slice(1, 1 + alike.dimension)
        depths = (alike.boxes - self.tree.leaves[alike.leaves])[:, levels].sum(axis=1)
        return stacked([0.5 ** depths.reshape(-1, *[1] * alike.dimension)], alike, nodes)

    def density(self, fields: Array) -> Array:
        shares: Array = fields[0]
        return shares


class BoundaryPart(NamedTuple):
    whole: Pieces
    """Sides of leaves that belong to it."""
    cut: Pieces
    """Those of which only some belongs: where `predicate` holds."""
    predicate: Callable[..., Array] | None = None


def _largest_slivers(tree: Tree, sides: Pieces) -> Array:
    """For each side of a leaf, as a share of it. There are none but at the edges of cells."""
    indices = np.take_along_axis(sides.boxes, 1 + sides.dimension + sides.axes, axis=1)
    ends = (indices == 0).astype(int) + (indices == (1 << sides.levels) - 1)
    width = _SLIVER_OF_COORDINATES * np.abs(tree.domain.bounds).max()
    shares: Array = (ends * np.minimum(width / lengths(tree, sides), _SLIVER_OF_LEAF)).sum(axis=1)
    return shares


def on_boundary(tree: Tree, where: Where) -> BoundaryPart:
    if not callable(where):
        wanted = "a side's name, a tuple of names or a function"
        sides = _on_sides(tree, None if where is None else _names("where", where, wanted))
        return BoundaryPart(sides, sides.taken(slice(0)))
    checked: Any = data.validated("where", where, tree.domain.dimension)
    sides, predicate = _on_sides(tree, None), data.sampler_of("where", checked)
    if len(sides.leaves) == 0:
        return BoundaryPart(sides, sides)
    shares, errors = integrate_each(Restricted(_Share(tree), predicate), sides)
    slack = _largest_slivers(tree, sides) + _ROUNDING - errors
    is_whole, is_left_out = 1 - shares <= slack, shares <= slack
    return BoundaryPart(sides.taken(is_whole), sides.taken(~is_whole & ~is_left_out), predicate)
