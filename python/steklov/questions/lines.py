"""Integration over a rectangle line by line, which follows a curved jump at little cost.

Halving boxes along a curve doubles the work for each further bit. On a line, a jump is a point.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..base.checks import Array
from .polynomials import along, batches, gauss, interpolation
from .rule import Rule, rule_of

# Of a piece of a line, relative to the size of the box's integral; ten times that across the lines.
_TOLERANCE = 1e-12
_DEEPEST_ALONG = 46
# Enough for the kink where a curve leaves the box, but not for a jump. The lines' integrals jump
# where they begin to overlook a thin tip, so such a box must not pass.
_DEEPEST_ACROSS = 18
# After so many halvings all that is smooth is nearly flat, and few nodes will do.
_FLAT_DEPTH, _FEW_NODES = 7, 6


class OverBudgetError(Exception):
    pass


@cache
def _to_rule(count: int) -> Array:
    return interpolation(gauss(count)[0], rule_of(count).nodes)


@cache
def _to_halves(count: int, new_count: int) -> Array:
    nodes = gauss(new_count)[0]
    return interpolation(gauss(count)[0], np.concatenate([nodes - 1, nodes + 1]) / 2)


def _resampled(matrix: Array, fields: Array) -> Array:
    """Along the first axis of the grids. A constant stays exact, for the likes of `z == 1`."""
    level = fields[:, :, :1]
    resampled = along(matrix, fields - level, 2)
    resampled += level
    return resampled


class Lines:
    """Integrates `density`, a function of smooth fields that are known at Gauss nodes."""

    def __init__(self, density: Callable[[Array], Array], budget: float) -> None:
        self._density, self._budget = density, budget

    def means(self, fields: Array, sizes: Array) -> tuple[Array, Array]:
        """For `fields[field, box, *grid]`, each box's mean and its error: infinite on failure.

        Lines run along the last axis. `sizes` are what the errors are to be small against.
        """
        if fields.ndim == 2:
            self._budget -= len(sizes)
            if self._budget < 0:
                raise OverBudgetError
            return self._density(fields), np.zeros(len(sizes))
        is_line = fields.ndim == 3
        deepest = _DEEPEST_ALONG if is_line else _DEEPEST_ACROSS
        allowed = sizes * _TOLERANCE * (1 if is_line else 10)
        means, errors = np.zeros(len(sizes), complex), np.zeros(len(sizes))
        owners = np.arange(len(sizes))
        for depth in range(deepest + 1):
            count, width = fields.shape[2], 0.5**depth
            pieces = [
                self._pieces(fields[:, some], sizes[owners[some]], rule_of(count))
                for some in batches(len(owners), fields[0, 0].size * (1 if is_line else count))
            ]
            mean, own, inherited = (width * np.concatenate(p) for p in zip(*pieces, strict=True))
            done = own <= allowed[owners]
            np.add.at(means, owners[done], mean[done])
            np.add.at(errors, owners[done], (own + inherited)[done])
            owners, fields = owners[~done], fields[:, ~done]
            if len(owners) == 0:
                break
            new_count = count if depth + 1 < _FLAT_DEPTH else _FEW_NODES
            halves = _resampled(_to_halves(count, new_count), fields)
            fields = halves.reshape(len(fields), -1, new_count, *fields.shape[3:])
            owners = owners.repeat(2)
        errors[owners] = np.inf
        return means, errors

    def _pieces(self, fields: Array, sizes: Array, rule: Rule) -> tuple[Array, Array, Array]:
        """Each piece's mean, the rule's error along its first axis, and the error of the rest."""
        at_nodes = _resampled(_to_rule(fields.shape[2]), fields)
        lower = at_nodes.reshape(len(fields), -1, *fields.shape[3:])
        values, errors = (
            part.reshape(len(sizes), -1)
            for part in self.means(lower, sizes.repeat(len(rule.nodes)))
        )
        with np.errstate(invalid="ignore"):
            own = np.nan_to_num(rule.errors(values)[:, 0], nan=np.inf)
            return rule.mean(values), own, rule.inside(errors, 1).max(axis=1)
