"""Adaptive quadrature over dyadic boxes, or over sides of them."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..geometry.tree import Tree
from .lines import Lines, OverBudgetError
from .pieces import Pieces, lengths
from .polynomials import batches, by_box, over_grids
from .rule import rule_of

# By the axes of a piece: the fewest Gauss nodes along each, which a curved cell's map needs.
_FEWEST_NODES = (2, 16, 16, 12)
# By the axes of a piece and the dimension: a user's function is first sampled at so many points
# across the domain, to find what is narrow.
_SCAN = {(1, 1): 8192, (1, 2): 4096, (2, 2): 400, (2, 3): 100, (3, 3): 80}
# Every integral aims at rounding for as long as that is cheap. The last two are numbers of points.
_AIM, _CHEAP, _DEAR = 1e-13, 2e6, 4e7
# More boxes than this along a jump would exceed the budget line by line.
_MOST_BOXES_BY_LINES = 600
# A round halves the pieces, and of those the axes, whose errors are within these of the worst.
_PIECE_SHARE, _AXIS_SHARE = 1 / 16, 1 / 4
# In a narrower piece, relative to its coordinates, the nodes would run together.
_NARROWEST = 2.0**-44
_DEEPEST_LEVEL = 60


class Integrand(ABC):
    """Any function of a few fields that are smooth within each leaf."""

    tree: Tree
    order: int
    """Of the polynomials among the fields."""
    is_smooth: bool
    """Whether no function of the user's has a part in it."""

    @abstractmethod
    def fields(self, alike: Pieces, nodes: Array) -> Array:
        """`[field, piece, *grid]` on pieces with the same side: real, and the coordinates first."""

    @abstractmethod
    def density(self, fields: Array) -> Array:
        """From `[field, point]` to values whose mean over a piece is its integral."""

    def perturbed(self, fields: Array) -> Array:
        """The fields as other rounding might have left them."""
        return fields


class Integral(NamedTuple):
    value: complex
    error: float
    size: float
    """The integral of the modulus."""

    def times(self, factor: complex) -> "Integral":
        return Integral(factor * self.value, abs(factor) * self.error, abs(factor) * self.size)


class _Sums(NamedTuple):
    """What the rule found on each of some pieces."""

    boxes: Array
    sides: Array
    leaves: Array
    roots: Array
    """Which of the first pieces each is a part of."""
    values: Array
    sizes: Array
    errors: Array
    """By axis."""
    halvable: Array

    def taken(self, which: Array) -> "_Sums":
        return _Sums(*(part[which] for part in self))

    def joined(self, *others: "_Sums") -> "_Sums":
        return _Sums(*map(np.concatenate, zip(self, *others, strict=True)))

    @property
    def pieces(self) -> Pieces:
        return Pieces(self.boxes, self.sides, self.leaves)

    @property
    def total(self) -> Integral:
        return Integral(self.values.sum().item(), float(self.errors.sum()), float(self.sizes.sum()))


class _Quadrature:
    def __init__(self, integrand: Integrand, pieces: Pieces) -> None:
        self._integrand, self._dimension = integrand, pieces.dimension
        self._axes = pieces.axes.shape[1]
        # Two more than the order, so that the polynomials have no tail; even, to miss the centre.
        count = max(_FEWEST_NODES[self._axes], integrand.order + 2)
        self._rule = rule_of(count + count % 2)
        # A curved side is cut out of a whole box of points.
        sampled = self._dimension if integrand.tree.domain.is_curved else self._axes
        self._box_points = len(self._rule.nodes) ** sampled
        self._typical = 0.0
        self.is_complex = False

    def scanned(self, pieces: Pieces) -> tuple[Pieces, Array]:
        """Cut small enough to show what is narrow; and the piece that each part is of."""
        origins = np.arange(len(pieces.sides))
        if self._integrand.is_smooth or self._axes == 0:
            return pieces, origins
        tree = self._integrand.tree
        spacing = np.ptp(tree.domain.bounds, axis=1).max() / _SCAN[self._axes, self._dimension]
        excess = lengths(tree, pieces) / (spacing * len(self._rule.inner))
        while (marks := excess > 1).any():
            pieces, parents = pieces.halved(marks)
            excess, origins = excess[parents] / 2, origins[parents]
        return pieces, origins

    def _batches(self, pieces: Pieces) -> list[Array]:
        """The places of a few pieces at a time, all with the same side."""
        groups = [np.flatnonzero(pieces.sides == side) for side in np.unique(pieces.sides)]
        return [group[some] for group in groups for some in batches(len(group), self._box_points)]

    def _fields(self, alike: Pieces) -> Array:
        return self._integrand.fields(alike, self._rule.nodes)

    def _density(self, fields: Array) -> Array:
        with np.errstate(all="ignore"):  # a guard may lie on a pole
            values = self._integrand.density(by_box(fields))
        self.is_complex |= np.iscomplexobj(values)
        return values.reshape(fields.shape[1:])

    def sums(self, pieces: Pieces, roots: Array) -> _Sums:
        found = [self._sum_alike(pieces.taken(some), roots[some]) for some in self._batches(pieces)]
        return _Sums.joined(*found)

    def _sum_alike(self, pieces: Pieces, roots: Array) -> _Sums:
        rule, fields = self._rule, self._fields(pieces)
        values, at = self._density(fields), fields[: self._dimension]
        inner = rule.inside(values, self._axes)
        if not (finite := np.isfinite(inner)).all():
            first = finite.argmin()
            place = checks.place(list(rule.inside(at, self._axes)), first)
            raise InvalidProblemError(f"f is {inner.flat[first]} at {place}")
        ends = at[(slice(None),) * 2 + (slice(None, None, len(rule.nodes) - 1),) * self._axes]
        grid = tuple(range(2, at.ndim))
        reach = np.abs(ends).max(axis=grid)
        halvable = pieces.levels < _DEEPEST_LEVEL
        for k, axis in enumerate(grid):
            extents = np.abs(np.diff(ends, axis=axis)).max(axis=grid)
            halvable[:, k] &= (extents > _NARROWEST * reach).any(axis=0)
        shares = 0.5 ** pieces.levels.sum(axis=1)
        values = rule.tamed(values, self._typical * shares)
        sizes = rule.mean(np.abs(values))
        return _Sums(*pieces, roots, rule.mean(values), sizes, rule.errors(values), halvable)

    def first_sums(self, pieces: Pieces) -> _Sums:
        sums = self.sums(pieces, np.arange(len(pieces.sides)))
        self._typical = sums.sizes.sum() / (0.5 ** pieces.levels.sum(axis=1)).sum()
        return sums._replace(roots=np.arange(len(sums.roots)))

    def _parts(self, sums: _Sums, marks: Array) -> _Sums:
        pieces, parents = sums.pieces.halved(marks)
        return self.sums(pieces, sums.roots[parents])

    def halving(self, sums: _Sums, tol: float, budget: float) -> _Sums:
        """Halves the worst pieces until the relative error is `tol` or the budget is spent."""
        affordable = budget / self._box_points
        while True:
            errors = sums.errors * sums.halvable
            if affordable <= 0 or errors.sum() <= tol * sums.sizes.sum():
                return sums
            worst = errors.max(axis=1)
            chosen = np.flatnonzero(worst >= _PIECE_SHARE * worst.max())
            chosen = chosen[np.argsort(-worst[chosen])[: 1 + int(affordable / 2**self._axes)]]
            marks = errors[chosen] >= _AXIS_SHARE * worst[chosen, None]
            parts = self._parts(sums.taken(chosen), marks)
            sums = sums.taken(np.delete(np.arange(len(worst)), chosen)).joined(parts)
            affordable -= len(parts.roots)

    def noise(self, sums: _Sums) -> float:
        """What rounding alone does to the integral, as when it is of a small difference."""
        step = 1 + int(len(sums.roots) * self._box_points / _CHEAP)
        pieces, noise = sums.pieces.taken(slice(None, None, step)), 0.0
        for some in self._batches(pieces):
            fields = self._rule.inside(self._fields(pieces.taken(some)), self._axes)
            moved = self._density(self._integrand.perturbed(fields))
            # The median ignores the nodes at which a jump has moved across.
            change = np.nan_to_num(np.abs(moved - self._density(fields)), posinf=0)
            noise += np.median(by_box(change), axis=1).sum()
        return step * noise

    def by_lines(self, first: _Sums, halved: _Sums, allowed: float) -> Integral | None:
        """Starts again, line by line, on those first pieces that halving did not settle."""
        left = np.bincount(halved.roots, halved.errors.sum(axis=1))
        ranked = np.argsort(left)
        hard = ranked[left[ranked].cumsum() > allowed / 4]
        if self._axes != 2 or len(hard) > _MOST_BOXES_BY_LINES:
            return None
        value, error, _ = halved.taken(~np.isin(halved.roots, hard)).total
        lines, open_ = Lines(self._density, _DEAR), first.taken(hard)
        while open_.errors.sum() > allowed / 4 and open_.halvable.all():
            try:
                means, errors = self._on_lines(lines, open_)
            except OverBudgetError:
                return None
            passed = np.isfinite(errors)
            value, error = value + means[passed].sum(), error + errors[passed].sum()
            open_ = open_.taken(~passed)
            if len(open_.roots):
                open_ = self._parts(open_, open_.halvable)
        rest = open_.total
        # Halving has looked more closely, and may have seen what the lines passed by.
        if abs(value + rest.value - halved.total.value) > halved.total.error + error + rest.error:
            return None
        return Integral(value + rest.value, error + rest.error, halved.total.size)

    def _on_lines(self, lines: Lines, sums: _Sums) -> tuple[Array, Array]:
        means, errors = np.zeros(len(sums.roots), complex), np.zeros(len(sums.roots))
        sizes = np.maximum(sums.sizes, self._typical * 0.5 ** sums.pieces.levels.sum(axis=1))
        for some in self._batches(sums.pieces):
            fields = self._rule.inside(self._fields(sums.pieces.taken(some)), 2)
            # The lines must cross the jump, not run beside it.
            turned = over_grids(sums.errors[some, 0] > sums.errors[some, 1], 2)
            fields = np.where(turned, fields.swapaxes(2, 3), fields)
            means[some], errors[some] = lines.means(fields, sizes[some])
        return means, errors


def integrate(integrand: Integrand, pieces: Pieces, tol: float) -> Integral:
    """To rounding if that is cheap; if not, to the relative error `tol` as far as is affordable.

    An error that the integrand's own rounding explains is given as zero.
    """
    if len(pieces.sides) == 0:
        return Integral(0.0, 0.0, 0.0)
    quadrature = _Quadrature(integrand, pieces)
    first = quadrature.first_sums(quadrature.scanned(pieces)[0])
    sums = quadrature.halving(first, _AIM, _CHEAP)
    best = sums.total
    if best.error > tol * best.size:
        noise = quadrature.noise(first)
        allowed = max(tol * best.size, noise)
        if best.error > allowed:
            best = quadrature.by_lines(first, sums, allowed) or best
        if best.error > allowed:
            further = quadrature.halving(sums, allowed / best.size if best.size else tol, _DEAR)
            best = min(best, further.total, key=lambda integral: integral.error)
        if best.error <= noise:
            best = best._replace(error=0.0)
    return best._replace(value=complex(best.value) if quadrature.is_complex else best.value.real)


def integrate_each(integrand: Integrand, pieces: Pieces) -> tuple[Array, Array]:
    """The integral of a real function over each piece, and its error, with little effort."""
    quadrature = _Quadrature(integrand, pieces)
    sums = quadrature.halving(quadrature.sums(*quadrature.scanned(pieces)), _AIM, _CHEAP)
    return np.bincount(sums.roots, sums.values), np.bincount(sums.roots, sums.errors.sum(axis=1))
