"""Moves a piecewise polynomial to a domain of the same shape whose cells are others."""

from typing import Any

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError, warn_inaccurate
from ..geometry.breaks import cut_right_across
from ..geometry.domain import Domain
from ..geometry.tree import Tree
from .field import Field
from .pieces import INSIDE, Pieces, tangents
from .polynomials import (
    along,
    along_each,
    batches,
    by_box,
    chebyshev_nodes,
    gauss,
    interpolation,
    level_of,
    to_legendre,
)

# Shapes that differ by less than this share of their size are the same. Maps are good to less.
_SAME_SHAPE = 1e-10
# Interpolating and locating points leave this relative error in any case.
_ROUNDING = 3e-13
# An interpolant is tested this far inside a leaf's edge, where a point surely belongs to the leaf.
_TEST_INSET = 1e-7
# The largest misfit between the points that are tested may be this many times theirs.
_MARGIN = 2
# A leaf is halved along an axis while it is wider than the old leaves there, by more than rounding.
_WIDER = 1.01
# To follow kinks that lie on no edge of a cell, the mesh may grow to so many points, and by this.
_MOST_POINTS, _MOST_GROWTH = 2**21, 2
_DEEPEST_LEVEL = 44
# A leaf is halved along the axes whose tails are within this share of the largest.
_AXIS_SHARE = 1 / 8


def owners(coarse: Tree, fine: Tree) -> Array:
    """For each leaf of `fine`, the leaf of `coarse` that it lies in."""
    if coarse == fine:
        return np.arange(len(fine))
    numbers = np.arange(len(coarse), dtype=float).reshape(-1, *[1] * coarse.domain.dimension)
    steps = Field.of(coarse, np.broadcast_to(numbers, coarse._grid_shape(4)).copy())
    found: Array = np.rint(steps.core.on_grid(fine._core, [0.0])).astype(int)
    return found


def _volume(domain: Domain) -> float:
    tree = Tree.uniform(domain, 0)
    # The order sets the quadrature, which need be no more than exact for the cells' Jacobians.
    degree = domain.dimension * (domain._core.record()["map_samples"].shape[-1] - 1)
    order = min(max(degree + 1, 4), 16)
    return Field.of(tree, np.ones(tree._grid_shape(order))).core.integral().real


def _have_same_cells(a: dict[str, Any], b: dict[str, Any]) -> bool:
    return all(np.array_equal(a[key], b[key]) for key in ("cells", "map_pieces", "map_samples"))


def _check_same_shape(a: Domain, b: Domain) -> None:
    if a.dimension != b.dimension:
        cause = f"one is in {a.dimension}D and the other in {b.dimension}D"
    elif np.abs(a.bounds - b.bounds).max() > _SAME_SHAPE * np.ptp(a.bounds, axis=1).max() and not (
        a.is_curved or b.is_curved  # the bounds of a curve come from samples
    ):
        cause = f"{a} and {b} have different bounds"
    elif abs(_volume(a) / _volume(b) - 1) > _SAME_SHAPE:
        cause = f"{a} and {b} differ in size"
    else:
        return  # any other difference shows when one is sampled on the other
    raise InvalidProblemError(f"solutions on different domains cannot be combined: {cause}")


def _precedence(domain: Domain) -> tuple[int, bool, int]:
    """A sum is periodic only if both operands are. It keeps regions, and then the finer cells."""
    periods = int(domain._core.record()["periodic"]).bit_count()
    return periods, not domain.regions, -domain._core.cell_count()


def common_domain(a: Domain, b: Domain) -> Domain:
    """One with the cells of both if they are straight, or else one of the two."""
    if a == b:
        return a
    _check_same_shape(a, b)
    first, second = sorted((a, b), key=_precedence)
    if a.is_curved or b.is_curved:
        return first
    cells = second._core.record()["cells"]
    return cut_right_across(first, [np.unique(cells[:, axis]) for axis in range(a.dimension)])


def _halved(tree: Tree, marks: Array) -> Tree:
    pieces = Pieces.of_leaves(tree, np.arange(len(tree)))
    return Tree(tree.domain, pieces.halved(marks)[0].boxes)


def _leaves_at(tree: Tree, at: list[Array]) -> Array:
    leaves = tree._leaf_at(at, nan_outside=True)
    if (leaves < 0).any():
        raise InvalidProblemError(
            "solutions on different domains cannot be combined: "
            f"{checks.place(at, leaves.argmin())} is in one, but not in {tree.domain}"
        )
    return leaves


def _as_fine_as(old: Tree, domain: Domain) -> Tree:
    """A tree whose leaves are no wider than the old ones that have their centres in them."""
    centres, steps = [x.ravel() for x in old.grid([0.0])], tangents(old, old.leaves)
    tree = Tree.uniform(domain, 0)
    while True:
        leaves = _leaves_at(tree, centres)
        widths = np.abs(np.linalg.solve(tangents(tree, tree.leaves)[leaves], steps)).sum(axis=2)
        marks = np.zeros((len(tree), domain.dimension), bool)
        np.logical_or.at(marks, leaves, _WIDER * widths < 1)
        marks &= tree.leaves[:, 1 : 1 + domain.dimension] < _DEEPEST_LEVEL
        if not marks.any():
            return tree
        is_open = marks[leaves].any(axis=1)
        tree, centres, steps = _halved(tree, marks), [x[is_open] for x in centres], steps[is_open]


def _interpolated(field: Field, errors: Array, tree: Tree, boxes: Array) -> list[Array]:
    """For each box: the values, their misfit, the largest old error, and the tail of each axis."""
    order, d = field.order, field.dimension
    # Gauss nodes are never on an edge, where the old polynomials jump.
    nodes, tests = gauss(order)[0], chebyshev_nodes(order) * (1 - _TEST_INSET)
    samples, checked = [], []
    for grid in (nodes, tests):
        at = [x.ravel() for x in tree.domain._core.grid(boxes, grid.tolist())[0]]
        checked.append(errors[_leaves_at(field.tree, at)].reshape(len(boxes), -1).max(axis=1))
        samples.append(field.core.evaluate(at, False).reshape(-1, *[order] * d))
    level = level_of(samples[0])
    rest = samples[0] - level
    misfits = along_each([interpolation(nodes, tests)] * d, rest) + level - samples[1]
    values = along_each([interpolation(nodes, chebyshev_nodes(order))] * d, rest) + level
    # The tails miss a kink beyond the last node, which the tested points see.
    tails = [
        by_box(np.abs(along(to_legendre(tests)[-2:], samples[1], 1 + axis))).max(axis=1)
        for axis in range(d)
    ]
    misfit = by_box(np.abs(misfits)).max(axis=1)
    return [values, misfit, np.maximum(*checked), np.column_stack(tails)]


def transferred(field: Field, errors: Array, domain: Domain) -> tuple[Field, Array]:
    """The function on `domain`, and the errors of its new leaves, which include what was lost."""
    old, d, points = field.tree, field.dimension, field.order**field.dimension
    if old.domain == domain:
        return field, errors
    if _have_same_cells(old.domain._core.record(), domain._core.record()):
        return Field.of(Tree(domain, old.leaves), field.values, field.orders), errors
    start = _as_fine_as(old, domain)
    boxes, finished, left_over = start.leaves, [], 0.0
    room = max(_MOST_POINTS // points, _MOST_GROWTH * len(start)) - len(start)
    while len(boxes):
        parts = [_interpolated(field, errors, start, boxes[k]) for k in batches(len(boxes), points)]
        values, misfits, inherited, tails = map(np.concatenate, zip(*parts, strict=True))
        is_poor = misfits > np.maximum(inherited, _ROUNDING * field.size)
        marks = is_poor[:, None] & (tails >= _AXIS_SHARE * tails.max(axis=1, keepdims=True))
        marks &= boxes[:, 1 : 1 + d] < _DEEPEST_LEVEL
        room -= (2 ** marks.sum(axis=1) - 1).sum()
        goes_on = marks.any(axis=1) & (room >= 0)
        left_over = max(left_over, misfits[is_poor & ~goes_on].max(initial=0))
        finished.append([part[~goes_on] for part in (boxes, values, inherited + _MARGIN * misfits)])
        count = np.count_nonzero(goes_on)
        pieces = Pieces(boxes[goes_on], np.full(count, INSIDE), np.arange(count))
        boxes = pieces.halved(marks[goes_on])[0].boxes
    if left_over > max(errors.max(), _ROUNDING * field.size):
        warn_inaccurate(
            f"moving a solution to the cells of {domain} lost {left_over / field.size:.1e} of its "
            "size, since it has a kink that crosses them. error_estimate includes that."
        )
    boxes, values, new_errors = map(np.concatenate, zip(*finished, strict=True))
    tree = Tree(domain, boxes)
    places = np.empty(len(tree), int)  # a tree numbers its leaves in its own way
    places[np.lexsort(tree.leaves.T)] = np.lexsort(boxes.T)
    return Field.of(tree, values[places]), new_errors[places]
